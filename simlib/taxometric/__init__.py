"""Correlated binary items, and methods that tell a latent class from a dimension."""

from ._analysis import Analysis, analyze
from ._bench import run_bench
from ._bench_result import BenchResult
from ._bernoulli import CorrelatedBernoulli
from ._consistency import linearised_critical_value, maxcov_critical_values
from ._groups import check_suitability, classify
from ._methods import Curves, lmode, mambac, maxcov, maxeig, maxslope
from ._mixtures import normal_mixture
from ._phi import phi_bounds, phi_from_rho, rho_from_phi
from ._populations import ContinuousPopulation, ItemPopulation, LatentClass
from ._profile import Profile, ccfi_profile
from ._shapes import ShapeCatalogue
from ._unmixing import hidden_classes, unmix

__all__ = [
    "Analysis",
    "BenchResult",
    "ContinuousPopulation",
    "CorrelatedBernoulli",
    "Curves",
    "ItemPopulation",
    "LatentClass",
    "Profile",
    "ShapeCatalogue",
    "analyze",
    "ccfi_profile",
    "check_suitability",
    "classify",
    "hidden_classes",
    "linearised_critical_value",
    "lmode",
    "mambac",
    "maxcov",
    "maxcov_critical_values",
    "maxeig",
    "maxslope",
    "normal_mixture",
    "phi_bounds",
    "phi_from_rho",
    "rho_from_phi",
    "run_bench",
    "unmix",
]
