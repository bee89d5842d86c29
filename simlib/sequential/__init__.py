"""Sequential two-sample tests: do X and Y have the same distribution?"""

from ._design import Design, design, operating_characteristic
from ._monitors import BettingMonitor, LehmannMonitor, SpacingsMonitor, load_monitor
from ._probabilities import lehmann_probability, spacings_limit
from ._result import SequentialResult
from ._simulate import simulate
from ._tests import betting_test, lehmann_test, spacings_path, spacings_test

__all__ = [
    "BettingMonitor",
    "Design",
    "LehmannMonitor",
    "SequentialResult",
    "SpacingsMonitor",
    "betting_test",
    "design",
    "lehmann_probability",
    "lehmann_test",
    "load_monitor",
    "operating_characteristic",
    "simulate",
    "spacings_limit",
    "spacings_path",
    "spacings_test",
]
