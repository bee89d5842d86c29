"""The CCFI across putative base rates.

The categorical comparison data fit a taxon best when their base rate is the true one. So the CCFI is
computed over a range of base rates, a polynomial of degree six is fitted to it, and that curve's peak
estimates the base rate. The aggregate CCFI averages the profile with weights that form a triangle: 1 at
the peak, and 0 at base rates of 0 and 1. Both definitions are those of RTaxometrics.

The strict CCFI is read at the base rate nearest to the peak. Away from the true rate a non-normal
dimension fits better than the wrong taxon does, so an average would hide real taxa.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simlib._base import checks
from simlib._base.caveats import Caveat, with_notes
from simlib._base.checks import Seed
from simlib._base.progress import progress
from simlib._base.results import Result
from simlib._base.threads import one_thread
from simlib.taxometric._comparison import fit_index
from simlib.taxometric._comparison.comparing import Comparer
from simlib.taxometric._curves.settings import Settings, record
from simlib.taxometric._indicators.bins import cut_into_bins
from simlib.taxometric._indicators.preparation import prepare

from . import display, notes
from .groups import note_failures, putative_taxon, suitability
from .verdicts import Indices, ambiguous_zone

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEGREE = 6


@dataclass(frozen=True, repr=False, eq=False)
class Profile(Result):
    """The comparison curve fit index (CCFI) over a range of base rates, as returned by `ccfi_profile`.

    Attributes
    ----------
    table : DataFrame
        The customary CCFI, with one row per putative base rate, one column per method, and their ``mean``.
    base_rate : float
        The base rate at which the smoothed mean profile peaks. It means nothing if the structure is
        dimensional.
    base_rates : Series
        The base rate at which each method's smoothed profile peaks.
    ccfi : Series
        The aggregate CCFI: the average of each column of ``table``, with weights that fall linearly from 1
        at its peak to 0 at base rates of 0 and 1.
    strict_table : DataFrame or None
        As ``table``, but against the best-fitting dimension that is skewed, flat or heavy-tailed. It is
        None with ``strict=False``.
    strict_ccfi : Series or None
        The row of ``strict_table`` nearest to the peak. This index is simlib's own.
    ccfi_mcse : Series
        The Monte Carlo standard errors of ``ccfi``, given the peak.
    strict_ccfi_mcse : Series or None
        The Monte Carlo standard errors of ``strict_ccfi``, given the peak.
    dimension_shape : str or None
        The shape of the non-normal dimension.
    verdict : {"categorical", "dimensional", "ambiguous"}
        Whether the lower of the two mean CCFIs is above the ambiguous zone, below it, or within it.
    notes : tuple of str
        The caveats on the result, including every warning that the call gave.
        The putative groups that are checked for suitability are those at the peak.
    seed : int
        The seed that was used.
    settings : dict
        The options that were used: ``ccfi_profile(indicators, seed, **settings)`` repeats the analysis.

    See Also
    --------
    simlib.taxometric.ccfi_profile : Compute a profile.
    simlib.taxometric.Analysis : The result of an analysis at one base rate.

    Examples
    --------
    >>> from simlib.taxometric import ContinuousPopulation, ccfi_profile
    >>> scores = ContinuousPopulation(base_rate=0.25).sample(600, rng=1)
    >>> profile = ccfi_profile(scores, rng=1, base_rates=[0.1, 0.25, 0.5, 0.75], samples=10)
    >>> float(profile.table["mean"].idxmax())
    0.25
    """

    table: pd.DataFrame
    base_rate: float
    ccfi: pd.Series
    verdict: str
    base_rates: pd.Series | None = None
    ccfi_mcse: pd.Series | None = None
    strict_table: pd.DataFrame | None = None
    strict_ccfi: pd.Series | None = None
    strict_ccfi_mcse: pd.Series | None = None
    dimension_shape: str | None = None
    notes: tuple[Caveat, ...] = ()
    seed: int | None = None
    settings: dict[str, object] = field(default_factory=dict)

    def to_frame(self) -> pd.DataFrame:
        """Return each CCFI, its Monte Carlo error and the peak's base rate, by method and on average."""
        return display.by_row(
            self.ccfi, self.ccfi_mcse, self.strict_ccfi, self.strict_ccfi_mcse, self.base_rates
        )

    def _conclusion(self) -> list[str]:
        peak = f"Over {len(self.table)} base rates, the profile peaks at {self.base_rate:.3f}."
        return [f"Structure: {self.verdict}. {peak}"]

    def _table_as_text(self) -> list[str]:
        lines = [f"{display.index_line('Aggregate CCFI', self.ccfi, self.ccfi_mcse)}."]
        if self.strict_ccfi is not None:
            index = display.index_line("Strict CCFI", self.strict_ccfi, self.strict_ccfi_mcse)
            lines.append(f"{index} at the peak, against the best-fitting dimension.")
        if self.base_rates is not None:
            lines.append(f"Each method's peak: {display.by_method(self.base_rates)}.")
        return lines

    def _tables(self) -> dict[str, pd.DataFrame]:
        indices = {
            "aggregate CCFI": (self.ccfi, self.ccfi_mcse),
            "strict CCFI at the peak": (self.strict_ccfi, self.strict_ccfi_mcse),
        }
        peaks = None if self.base_rates is None else self.base_rates.rename("peak")
        caption = "Indices, ± one Monte Carlo standard error. The strict one is simlib's own."
        return {caption: display.method_table(indices, peaks)}

    def _footnote(self) -> str:
        return display.settings_line(self.seed, self.settings)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each method's CCFI against the putative base rate, with the means of both indices.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from .plots import plot_profile

        zone = checks.names(self.settings.get("ambiguous", (0.45, 0.55)))
        return plot_profile(self.table, self.strict_table, zone, ax)


@with_notes
def ccfi_profile(
    indicators: pd.DataFrame | ArrayLike,
    rng: Seed = None,
    *,
    base_rates: Sequence[float] | None = None,
    methods: Sequence[Literal["mambac", "maxeig", "lmode", "maxcov", "maxslope"]] | None = None,
    samples: int = 100,
    strict: bool = True,
    ambiguous: tuple[float, float] = (0.45, 0.55),
    reverse: Sequence[Hashable] = (),
    screened: bool = False,
    cuts: int = 50,
    end: int = 25,
    mambac_assign: Literal["pairs", "sum"] = "pairs",
    windows: int | None = None,
    overlap: float = 0.9,
    maxeig_assign: Literal["triplets", "each", "sum"] = "triplets",
    mode_left: float = -0.001,
    mode_right: float = 0.001,
    replications: int | None = None,
) -> Profile:
    """Compute the comparison curve fit index (CCFI) over a range of putative base rates.

    Use a profile when you cannot guess the base rate. The comparisons of `analyze` are repeated at each
    rate. Categorical comparison data fit a taxon best at its true base rate, so the peak of the profile
    estimates that rate.

    Parameters
    ----------
    indicators : DataFrame or array_like
        One row per case and one column per indicator, with higher scores toward the taxon. Incomplete rows
        are dropped with a warning. At least two indicators and 60 complete cases are needed.
    rng : int or numpy.random.Generator, optional
        The seed or generator for the simulations. By default a new seed is drawn. The result keeps the seed
        that was used.
    base_rates : list of float, optional
        Three or more putative base rates. The default is 0.025, 0.05, ..., 0.975, without any that would
        leave fewer than 3 cases in a group.
    methods : list of {"mambac", "maxeig", "lmode", "maxcov", "maxslope"}, optional
        The taxometric procedures to run. The default is the first three, or MAMBAC and MAXSLOPE if there
        are only two indicators.
    samples : int, default 100
        The number of comparison samples of each structure. More samples reduce the Monte Carlo error.
    strict : bool, default True
        Whether to compare the taxon with the best non-normal dimension too, as `analyze` does. If False,
        the verdict is the customary one.
    ambiguous : (float, float), default (0.45, 0.55)
        The limits between which a mean CCFI is called ambiguous.
    reverse : list of column names, default ()
        The reverse-keyed indicators, on which the taxon scores low. They are reversed before use.
    screened : bool, default False
        Set this if only high scorers, or only low scorers, were admitted, whether on these indicators, on a
        longer scale or on a related measure. The strict CCFI then allows for that, which takes several
        seconds. By default, only a sharp cut on the indicators' own total is detected and allowed for.
    cuts : int, default 50
        The number of evenly spaced cuts on each MAMBAC curve.
    end : int, default 25
        The number of cases below the first cut, and above the last.
    mambac_assign : {"pairs", "sum"}, default "pairs"
        How MAMBAC assigns the indicators. "pairs" uses every ordered pair as input and output. "sum" uses
        each indicator as the output, with the sum of the rest as the input.
    windows : int, optional
        The number of windows on each MAXEIG or MAXCOV curve. The default is 50, or a tenth of the number of
        cases if that is fewer.
    overlap : float, default 0.9
        The proportion of its cases that a window shares with the next.
    maxeig_assign : {"triplets", "each", "sum"}, default "triplets"
        How MAXEIG assigns the indicators. "triplets" uses each input with each pair of outputs. "each" uses
        each input with all the other indicators as outputs. "sum" uses each pair of outputs with the sum of
        the rest as the input.
        MAXCOV follows this setting too, but treats "each" as "triplets".
    mode_left, mode_right : float, default -0.001 and 0.001
        L-Mode looks for the complement's mode below `mode_left` and for the taxon's above `mode_right`, on
        the scale of the standardised factor scores.
    replications : int, optional
        The number of random orderings of tied scores over which each curve is averaged. The default is 10.
        If there are no ties, one ordering is always used.

    Returns
    -------
    Profile
        The CCFIs at each base rate, their aggregate, the peak and the verdict.

    See Also
    --------
    simlib.taxometric.analyze : Run a full analysis at one base rate.

    Notes
    -----
    The peak is that of a polynomial of degree six (or less, with under seven rates) fitted to the profile.
    The peak and the aggregate CCFI are defined as in RTaxometrics. The strict CCFI is read at the peak and
    is not averaged, because away from the true rate a non-normal dimension fits better than the wrong taxon.

    References
    ----------
    Ruscio, J. and Wang, S. *RTaxometrics*, version 3.2.1. R package.

    Examples
    --------
    >>> from simlib.taxometric import ContinuousPopulation, ccfi_profile
    >>> scores = ContinuousPopulation(base_rate=0.25).sample(600, rng=1)
    >>> profile = ccfi_profile(scores, rng=1, base_rates=[0.1, 0.2, 0.3, 0.4, 0.5], samples=10)
    >>> profile.verdict
    'categorical'
    """
    checks.choice("strict", strict, [True, False])
    zone = ambiguous_zone(ambiguous)
    seed = checks.integer_seed(rng)
    curve_settings = Settings(
        cuts, end, mambac_assign, windows, overlap, maxeig_assign, mode_left, mode_right, replications
    )
    data = prepare(indicators, reverse=reverse, screened=screened)
    notes.on_what_the_indicators_can_show(data, strict)
    rates = _rates(base_rates, len(data.z))
    groups = [putative_taxon(data, rate) for rate in rates]

    with one_thread():
        comparer = Comparer(data, methods, samples, curve_settings, np.random.default_rng(seed))
        dimensional = comparer.dimensional().distances
        to_taxa = [
            comparer.categorical(taxon).distances for taxon in progress(groups, len(groups), "base rates")
        ]

        # The customary profile.
        by_rate = [fit_index.ccfi(dimensional, categorical) for categorical in to_taxa]
        table = _table(by_rate, rates, comparer.methods)
        peaks = table.apply(peak).rename("base_rate")
        weights = np.column_stack([triangle(rates, top) for top in peaks])
        indices = Indices(zone, *comparer.with_errors(fit_index.weighted(by_rate, weights), "ccfi"))
        at_peak = np.abs(rates - peaks["mean"]).argmin()

        # The strict one.
        strict_table = None
        if strict:
            shape, shaped = comparer.non_normal(cut_into_bins(data.z))
            by_rate = [fit_index.ccfi(shaped.distances, categorical) for categorical in to_taxa]
            strict_table = _table(by_rate, rates, comparer.methods)
            indices = indices.with_strict(shape, *comparer.with_errors(by_rate[at_peak], "strict_ccfi"))

    notes.on_the_indices(indices, "aggregate")
    if indices.customary_verdict != "dimensional":
        notes.on_the_peaks(peaks, rates)
    note_failures(suitability(data, groups[at_peak]))
    notes.on_a_categorical_verdict(data, indices.verdict)

    settings = record(comparer.methods, comparer.samples, strict, zone, data, comparer.settings)
    return Profile(
        **indices.as_fields(),
        table=table,
        base_rate=float(peaks["mean"]),
        base_rates=peaks.drop("mean"),
        strict_table=strict_table,
        seed=seed,
        settings={"base_rates": None if base_rates is None else rates.tolist(), **settings},
    )


def peak(profile: pd.Series) -> float:
    """Where a polynomial through the profile is highest, to three places."""
    rates = profile.index.to_numpy()
    smooth = np.polynomial.Polynomial.fit(rates, profile, min(DEGREE, len(rates) - 1))
    grid = np.append(np.arange(rates[0], rates[-1], 0.001), rates[-1]).round(10)
    return float(grid[smooth(grid).argmax()])


def triangle(rates: np.ndarray, top: float) -> np.ndarray:
    return np.minimum(rates / top, (1 - rates) / (1 - top))


def _rates(given: Sequence[float] | None, cases: int) -> np.ndarray:
    if given is None:
        usual = np.arange(1, 40) / 40
        return usual[np.minimum(usual, 1 - usual) * cases >= 3]
    rates = np.unique(checks.floats("base_rates", given))
    checks.whole("the number of base_rates", len(rates), 3, 1000)
    return rates


def _table(indices: list[fit_index.Index], rates: np.ndarray, methods: Sequence[str]) -> pd.DataFrame:
    rows = [index.values for index in indices]
    return pd.DataFrame(rows, pd.Index(rates, name="base_rate"), [*methods, "mean"])
