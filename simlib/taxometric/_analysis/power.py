"""Would this analysis have seen a taxon?"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from simlib._base import caveats, checks
from simlib._base.caveats import Caveat
from simlib._base.checks import Seed
from simlib._base.results import Result, with_error
from simlib.montecarlo import replicate
from simlib.taxometric._comparison.taxa import Taxon
from simlib.taxometric._indicators.preparation import Indicators, prepare

from .judging import Procedure
from .verdicts import VERDICTS

MOST_DRAWS = 100


@dataclass(frozen=True, repr=False, eq=False)
class Power(Result):
    """The power of an analysis to detect a taxon, as returned by `Analysis.power`.

    The power is the proportion of simulated taxa that got the verdict "categorical". Report it with a
    dimensional verdict, which is no evidence against a taxon that the analysis would have missed.

    Attributes
    ----------
    verdicts : Series
        The verdict on each simulated sample.
    separation : float
        Cohen's d between the simulated classes, on each indicator.
    base_rate : float
        The simulated taxon's proportion of the population.
    seed : int
        The seed that was used.
    notes : tuple of str
        The caveats on the result, including every warning that the call gave.

    See Also
    --------
    simlib.taxometric.Analysis : The result whose ``power`` method runs the simulation.
    simlib.taxometric.run_bench : Test any method on populations of your choice.

    Examples
    --------
    The numbers of runs and comparison samples are kept very small here, for speed.

    >>> from simlib.taxometric import ContinuousPopulation, analyze
    >>> scores = ContinuousPopulation(base_rate=0.25).sample(600, rng=1)
    >>> result = analyze(scores, rng=1, samples=10, strict=False)
    >>> power = result.power(separation=2, base_rate=0.25, runs=3, rng=1)
    >>> power.verdicts.tolist()
    ['categorical', 'categorical', 'categorical']
    """

    verdicts: pd.Series
    separation: float
    base_rate: float
    seed: int
    _data: Indicators
    _procedure: Procedure
    notes: tuple[Caveat, ...] = field(default=(), kw_only=True)

    def to_frame(self) -> pd.DataFrame:
        """Return each verdict's proportion of the runs (``estimate``) and its standard error (``mcse``)."""
        hits = pd.DataFrame({verdict: self.verdicts == verdict for verdict in VERDICTS}, dtype=float)
        return pd.DataFrame({"estimate": hits.mean(), "mcse": hits.sem()}).rename_axis("verdict")

    def _conclusion(self) -> list[str]:
        counts = self.verdicts.value_counts().reindex(VERDICTS, fill_value=0)
        runs = len(self.verdicts)
        return [
            f"A taxon with a separation of {self.separation:g} and a base rate of {self.base_rate:g} was "
            f"found in {counts['categorical']} of {runs} simulated samples, and was called dimensional in "
            f"{counts['dimensional']}.",
            f"That is a power of {counts['categorical'] / runs:.2f}, with a 95% Monte Carlo interval of "
            f"{self._interval('categorical')}.",
        ]

    def _interval(self, verdict: str) -> str:
        """Exact, since a share of 0 or 1 has a standard error of 0, however few the runs."""
        from scipy import stats

        low, high = stats.binomtest((self.verdicts == verdict).sum(), len(self.verdicts)).proportion_ci()
        return f"{low:.2f} to {high:.2f}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        table = self.to_frame()
        caption = "The share of each verdict, with one Monte Carlo standard error:"
        shown = with_error(table.estimate, table.mcse, 2).to_frame("share")
        shown["exact 95% interval"] = shown.index.map(self._interval)
        return {caption: shown}


@caveats.with_notes
def simulated_power(
    data: Indicators,
    procedure: Procedure,
    separation: float,
    base_rate: float,
    runs: int,
    rng: Seed,
    workers: int | None,
) -> Power:
    separation = checks.number("separation", separation, 0, 10, "(]")
    base_rate = checks.number("base_rate", base_rate, 0, 1)
    seed = checks.integer_seed(rng)
    taxon = Taxon(data.scores, separation, base_rate)
    if taxon.least - taxon.observed > 2 * (1 - taxon.least**2) / np.sqrt(len(data.z) * (len(data.names) - 1)):
        meaning = "That is evidence against it"
        if data.is_screened:
            meaning = "Screening lowers correlations, so that is no evidence against it"
        caveats.warn(
            "correlations_too_low",
            f"the indicators' mean correlation, {taxon.observed:.2f}, is too low for such a taxon, which "
            f"alone would make it {taxon.least:.2f}. {meaning}. The simulated samples have the "
            "higher correlation; try a smaller separation or base rate",
            "separation",
        )
    elif taxon.within > 0.3:
        caveats.note(
            "correlation_within_classes",
            f"To have your correlations, such a taxon needs a correlation of {taxon.within:.2f} within its "
            "classes, which makes it hard to find. A taxon that explained them by itself would have a "
            "larger separation.",
            "separation",
        )
    if data.is_screened:
        caveats.note(
            "power_unscreened",
            "The simulated samples are not screened, so the power for a screened sample is overestimated.",
        )
    if data.taxon is not None or procedure.base_rate is not None:
        caveats.note(
            "power_without_guess",
            "Each simulated sample's groups were estimated, and your guess was not used.",
        )

    simulation = partial(_verdicts, taxon, replace(procedure, base_rate=None), data.screened)
    found = replicate(simulation, checks.whole("runs", runs, 2), block=2, rng=seed, workers=workers)
    return Power(found.verdict, separation, base_rate, seed, data, procedure)


def _verdicts(
    taxon: Taxon, procedure: Procedure, screened: bool, numbers: range, rng: np.random.Generator
) -> pd.DataFrame:
    with caveats.ignoring():
        samples = (_usable_sample(taxon, screened, rng) for _ in numbers)
        verdicts = [procedure.judge(sample, rng).indices.verdict for sample in samples]
    return pd.DataFrame({"verdict": verdicts})


def _usable_sample(taxon: Taxon, screened: bool, rng: np.random.Generator) -> Indicators:
    """By chance a rare item can be constant, or two can be the same, unlike in the user's own sample."""
    for _ in range(MOST_DRAWS):
        try:
            return prepare(taxon.sample(rng), screened=screened)
        except ValueError:
            continue
    raise ValueError(
        "in nearly every sample simulated with such a taxon, an indicator is constant or duplicates "
        "another. Try a lower separation"
    )
