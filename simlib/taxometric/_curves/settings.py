"""The methods, and the settings of their curves."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from simlib._base import checks
from simlib.taxometric._indicators.preparation import Indicators

TITLES = {
    "mambac": "MAMBAC",
    "maxeig": "MAXEIG",
    "maxcov": "MAXCOV",
    "lmode": "L-Mode",
    "maxslope": "MAXSLOPE",
}
FEWEST_INDICATORS = {"mambac": 2, "maxeig": 3, "maxcov": 3, "lmode": 3, "maxslope": 2}
USUAL_REPLICATIONS = 10


@dataclass(frozen=True)
class Settings:
    cuts: int = 50
    end: int = 25
    mambac_assign: str = "pairs"
    windows: int | None = None
    overlap: float = 0.9
    maxeig_assign: str = "triplets"
    mode_left: float = -0.001
    mode_right: float = 0.001
    replications: int | None = None

    def for_data(self, data: Indicators) -> "Settings":
        """Check the settings against the data, and fill in those that depend on them."""
        n = len(data.z)
        checks.whole("end", self.end, 1, n // 2 - 1)
        checks.whole("cuts", self.cuts, 2, max(n, 50))
        checks.choice("the MAMBAC assignment", self.mambac_assign, ["pairs", "sum"])
        checks.choice("the MAXEIG assignment", self.maxeig_assign, ["triplets", "each", "sum"])
        checks.number("mode_left", self.mode_left, -np.inf, 0, "(]")
        checks.number("mode_right", self.mode_right, 0, np.inf, "[)")

        # A window must hold three cases.
        overlap = checks.number("overlap", self.overlap, 0, 1, "[)")
        most_windows = min(n, int((n / 3 - overlap) / (1 - overlap)))
        windows = min(50, n // 10) if self.windows is None else self.windows
        windows = checks.whole("windows", windows, 3, most_windows)

        replications = USUAL_REPLICATIONS if self.replications is None else self.replications
        replications = checks.whole("replications", replications, 1, 1000)
        return replace(self, windows=windows, replications=replications if data.tied else 1)


def chosen_methods(methods: Sequence[str] | None, indicators: int) -> list[str]:
    chosen = list(dict.fromkeys(checks.names(methods)))
    for method in chosen:
        checks.choice("methods", method, TITLES)
        checks.whole(f"the number of indicators for {method}", indicators, FEWEST_INDICATORS[method])
    if chosen:
        return chosen
    if indicators == 2:
        return ["mambac", "maxslope"]
    return ["mambac", "maxeig", "lmode"]


def record(
    methods: Sequence[str],
    samples: int,
    strict: bool,
    ambiguous: tuple[float, float],
    data: Indicators,
    curves: Settings,
) -> dict[str, object]:
    """The settings as they were used, under the names of the arguments that give them."""
    return {
        "methods": list(methods),
        "samples": samples,
        "strict": strict,
        "ambiguous": ambiguous,
        "reverse": list(data.reversed_names),
        "screened": data.screened,
        **asdict(curves),
    }
