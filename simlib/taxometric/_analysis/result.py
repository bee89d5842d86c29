"""What a taxometric analysis found."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from simlib._base import checks
from simlib._base.caveats import Caveat
from simlib._base.checks import Seed
from simlib._base.results import Interval, Result
from simlib.taxometric._curves.classical import classical_base_rate
from simlib.taxometric._curves.methods import Curves
from simlib.taxometric._indicators.preparation import Indicators
from simlib.taxometric._models.base_rate import LatentClasses

from . import display, verdicts
from .judging import Procedure
from .notes import DISAGREEMENT
from .power import Power, simulated_power
from .sensitivity import Sensitivity, leave_each_out
from .write_up import write_up

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Result):
    """The result of a taxometric analysis, as returned by `analyze`.

    Attributes
    ----------
    verdict : {"categorical", "dimensional", "ambiguous"}
        Whether the lower of the two mean CCFIs is above the ambiguous zone, below it, or within it.
    ccfi : Series
        The customary comparison curve fit index (CCFI), for each method and for their ``mean``. 1 is a
        perfect match to the categorical comparison data, and 0 to the dimensional.
    strict_ccfi : Series or None
        The same index against the best-fitting non-normal dimension, or None with ``strict=False``. This
        index is simlib's own.
    ccfi_mcse : Series
        The Monte Carlo standard errors of ``ccfi``, which show how far another seed would move it. Another
        sample of people would move it far more.
    strict_ccfi_mcse : Series or None
        The Monte Carlo standard errors of ``strict_ccfi``.
    dimension_shape : str or None
        The shape of the non-normal dimension.
    base_rate : float
        The taxon's proportion of the population, estimated by a latent class model (see Notes). It does not
        use the putative groups, and means nothing if the structure is dimensional.
    base_rates : Series
        Each method's classical estimate, read from its averaged curve. Unless the customary CCFI favours a
        dimension, a note says when one is more than 0.1 from ``base_rate``; either may then be wrong.
    putative_base_rate : float
        The taxon's proportion in the categorical comparison data.
    probability : Series
        Each case's probability of being in the taxon under the model. It is missing for dropped rows.
    classes : Series
        1 where that probability is above one half, and otherwise 0.
    indicator_table : DataFrame
        Each indicator's mean, SD, skewness and excess kurtosis; its Cohen's d between the putative groups;
        and its mean correlation with the others, overall and within each group. The last row has the means.
    correlations : DataFrame
        The indicators' correlation matrices: overall, in the putative taxon, and in the complement.
    curves : dict of Curves
        The sample's curves, by method.
    comparison : DataFrame
        The comparison curves' mean, range and quartiles, by method and structure.
    suitability : DataFrame
        The checks of `check_suitability`, for the putative groups.
    notes : tuple of str
        The caveats on the result, including every warning that the call gave.
    seed : int
        The seed that was used.
    settings : dict
        The options that were used: ``analyze(indicators, groups, rng=seed, **settings)`` repeats the
        analysis.

    See Also
    --------
    simlib.taxometric.analyze : Run the analysis.
    simlib.taxometric.Power : How often a simulated taxon would have been found.
    simlib.taxometric.Sensitivity : The verdict with each indicator left out.

    Notes
    -----
    In the latent class model, each indicator is cut into at most 14 ordered bins, each class has its own
    distribution over them, and one normal factor carries any correlation within the classes. A prior pulls
    the model toward the indicators' own scales, toward classes of one shape, and toward no correlation. So
    the model allows any marginal distributions, but it does use the spacing of the scores, and a strong
    transformation can move the estimate a little. It uses at most 20,000 evenly spread cases.

    If far more cases have the lowest score on every indicator than two classes explain, the model sets the
    excess apart, counts it in the complement, and says so. The CCFIs make no such allowance.

    Examples
    --------
    >>> from simlib.taxometric import ContinuousPopulation, analyze
    >>> scores = ContinuousPopulation(base_rate=0.25).sample(600, rng=1)
    >>> result = analyze(scores, rng=1, samples=20)
    >>> result.verdict
    'categorical'
    >>> result.to_frame().index.tolist()
    ['mambac', 'maxeig', 'lmode', 'mean']
    >>> low, high = result.confidence_interval()
    >>> bool(low < 0.25 < high)
    True
    """

    verdict: str
    ccfi: pd.Series
    base_rate: float
    base_rates: pd.Series
    putative_base_rate: float
    classes: pd.Series
    curves: dict[str, Curves]
    comparison: pd.DataFrame
    suitability: pd.DataFrame
    notes: tuple[Caveat, ...]
    ccfi_mcse: pd.Series | None = None
    strict_ccfi: pd.Series | None = None
    strict_ccfi_mcse: pd.Series | None = None
    dimension_shape: str | None = None
    probability: pd.Series | None = None
    indicator_table: pd.DataFrame | None = None
    correlations: pd.DataFrame | None = None
    seed: int | None = None
    settings: dict[str, object] = field(default_factory=dict)
    _model: LatentClasses | None = None
    _data: Indicators | None = None
    _procedure: Procedure | None = None

    @property
    def findings(self) -> dict[str, float]:
        """The values that `run_bench` records: ``base_rate``, and the lower mean CCFI as ``evidence``."""
        return {"base_rate": self.base_rate, "evidence": verdicts.lowest_mean(self.ccfi, self.strict_ccfi)}

    @property
    def bic(self) -> pd.DataFrame:
        """The Bayesian information criterion (BIC) of latent class models with one, two and more classes.

        Classes of similar shapes are added until BIC stops falling; lower is better. Each model is fitted
        with no factor and with a free normal factor, and ``has_factor`` says which was better. Once the
        factor has lost, models with more classes are fitted without it. The first row is usually a graded
        response model with free thresholds. A row with no factor is a latent class model whose classes
        differ mainly in location, and so has fewer parameters than a free one. A skewed dimension is also
        fitted better by several classes, so BIC does not replace the verdict. If a note reports an excess
        of cases at the floor, every model has a further class for them, which is not counted in the index.
        """
        return self._fitted_model.bic.copy()

    def confidence_interval(self, confidence_level: float = 0.95) -> Interval[float]:
        """Compute a heuristic confidence interval for the base rate, assuming two classes.

        The interval has no proven coverage. Asking again gives the same ends.

        Parameters
        ----------
        confidence_level : float, default 0.95
            The nominal coverage, between 0 and 1.

        Returns
        -------
        Interval
            A named tuple ``(low, high)``.

        Notes
        -----
        The model is refitted to 100 resamples of the cases. The interval is then widened in three ways:

        - by an allowance for the model's bias, which was tuned on simulations and grows with the overlap of
          the classes;
        - by how far the estimate moves when the correlation within each class is left almost free;
        - if BIC prefers more than two classes, by the distance to the median of the classical estimates,
          when that exceeds 0.1.
        """
        level = checks.number("confidence_level", confidence_level, 0, 1)
        model = self._fitted_model
        return Interval(*model.interval(level, np.random.default_rng(self.seed), self._doubt(model)))

    @property
    def curve_base_rates(self) -> pd.Series:
        """The classical base rate estimate from each separate curve, or NaN where a curve gives none."""
        data, procedure = self._source
        settings = procedure.curves.for_data(data)
        rates = [
            (method, name, classical_base_rate(method, found.x, curve.to_numpy(), len(data.z), settings))
            for method, found in self.curves.items()
            for name, curve in found.curves.items()
        ]
        return (
            pd.DataFrame(rates, columns=["method", "curve", "base_rate"])
            .set_index(["method", "curve"])
            .base_rate
        )

    @property
    def base_rate_spread(self) -> pd.DataFrame:
        """The spread of the base rate estimates over the separate curves (Meehl's consistency check).

        If there is a taxon, every curve should give much the same base rate. For each method and for
        ``all``, the table has the number of ``curves`` that give an estimate, and their ``mean``, ``sd``,
        ``minimum`` and ``maximum``. A dimension can be consistent too, so this does not replace the verdict.
        """
        rates = self.curve_base_rates
        rates = pd.concat([rates, rates.rename(lambda _: "all", level="method")])
        statistics = {"curves": "count", "mean": "mean", "sd": "std", "minimum": "min", "maximum": "max"}
        return rates.groupby("method", sort=False).agg(**statistics)

    def power(
        self,
        *,
        separation: float = 1.5,
        base_rate: float = 0.25,
        runs: int = 50,
        rng: Seed = None,
        workers: int | None = None,
    ) -> Power:
        """Estimate the power of this analysis to detect a taxon, by running it on simulated taxa.

        Each simulated sample has two classes, and your sample's size, distributions and correlations.
        Whatever correlation the classes do not explain lies within them. If your correlations are too low
        for such a taxon, there is a warning.

        Parameters
        ----------
        separation : float, default 1.5
            Cohen's d between the classes on each indicator, before the scores are rounded or transformed to
            match your distributions.
        base_rate : float, default 0.25
            The simulated taxon's proportion of the population.
        runs : int, default 50
            The number of simulated samples. Each takes at most as long as the analysis did.
        rng : int or numpy.random.Generator, optional
            The seed or generator. By default a new seed is drawn.
        workers : int, optional
            The number of processes, or -1 for one per core. By default the work is done in this process.
            The number does not change the result.

        Returns
        -------
        Power
            The verdict on each simulated sample.
        """
        return simulated_power(*self._source, separation, base_rate, runs, rng, workers)

    def sensitivity(self) -> Sensitivity:
        """Repeat the analysis with each indicator left out in turn.

        The cases, the seed and any groups that you gave stay the same. Three or more indicators are needed.
        If the sample looks screened, the repeats have ``screened=True``, since the cut may no longer show in
        the total of the remaining indicators.

        Returns
        -------
        Sensitivity
            The verdict, the mean CCFIs and the base rate without each indicator.
        """
        return leave_each_out(*self._source, self.verdict, self.seed)

    def write_up(self, *, power: Power | None = None, sensitivity: Sensitivity | None = None) -> str:
        """Draft the Method and Results sections of a paper, with their tables and caveats, as Markdown.

        Parameters
        ----------
        power : Power, optional
            A result of `Analysis.power` for the same data, to be reported as well.
        sensitivity : Sensitivity, optional
            A result of `Analysis.sensitivity` for the same data, to be reported as well.

        Returns
        -------
        str
            A notebook shows it formatted. Square brackets mark what only you can supply. To save it, use
            ``Path("results.md").write_text(text)``.
        """
        for name, given, kind in (("power", power, Power), ("sensitivity", sensitivity, Sensitivity)):
            if not isinstance(given, kind | None):
                raise ValueError(f"{name} must be what the result's {name}() returns, not {given!r}")
            if given is not None and not self._has_the_source_of(given):
                raise ValueError(
                    f"{name} comes from an analysis of other data, or with other settings; call this "
                    f"result's {name}()"
                )
        return write_up(self, self._source[0], power, sensitivity)

    def _has_the_source_of(self, other: Power | Sensitivity) -> bool:
        data, procedure = self._source
        return (
            procedure == other._procedure
            and data.screened == other._data.screened
            and np.array_equal(data.scores, other._data.scores)
            and np.array_equal(np.asarray(data.taxon), np.asarray(other._data.taxon))
        )

    @property
    def _source(self) -> tuple[Indicators, Procedure]:
        if self._data is None or self._procedure is None:
            raise ValueError("this Analysis has no data, since `analyze` did not make it")
        return self._data, self._procedure

    def _doubt(self, model: LatentClasses) -> float:
        """Where two classes do not fit, the distance to the classical estimates gauges the model's bias."""
        classical = self.base_rates.dropna()
        if classical.empty:
            return 0.0
        distance = abs(float(classical.median()) - self.base_rate)
        if distance > DISAGREEMENT and model.bic.bic.idxmin() > 2:
            return distance
        return 0.0

    @property
    def _fitted_model(self) -> LatentClasses:
        if self._model is None:
            raise ValueError("this Analysis has no model, since `analyze` did not make it")
        return self._model

    def to_frame(self) -> pd.DataFrame:
        """Return each CCFI, its Monte Carlo error and the classical base rate, by method and on average."""
        return display.by_row(
            self.ccfi, self.ccfi_mcse, self.strict_ccfi, self.strict_ccfi_mcse, self.base_rates
        )

    def _conclusion(self) -> list[str]:
        proviso = "" if self.verdict == "categorical" else ", if there is a taxon"
        base_rate = f"Base rate {self.base_rate:.3f}{proviso}."
        return [f"Structure: {self.verdict}. {base_rate} {self.classes.count():,} cases."]

    def _table_as_text(self) -> list[str]:
        lines = [f"{display.index_line('Mean CCFI', self.ccfi, self.ccfi_mcse)}."]
        if self.strict_ccfi is not None:
            index = display.index_line("Strict CCFI", self.strict_ccfi, self.strict_ccfi_mcse)
            lines.append(f"{index}, against the best-fitting dimension.")
        return [*lines, f"Classical base rates: {display.by_method(self.base_rates)}."]

    def _tables(self) -> dict[str, pd.DataFrame]:
        indices = {
            "customary CCFI": (self.ccfi, self.ccfi_mcse),
            "strict CCFI": (self.strict_ccfi, self.strict_ccfi_mcse),
        }
        caption = "Comparison curve fit indices (CCFI), ± one Monte Carlo standard error."
        if self.dimension_shape:
            caption += f" The strict one is simlib's own; its dimension is {self.dimension_shape}."
        tables = {caption: display.method_table(indices, self.base_rates.rename("classical base rate"))}
        if self.indicator_table is not None:
            caption = "Indicators. Cohen's d and the mean correlations r use putative groups."
            tables[caption] = self.indicator_table.round(3)
        if self._data is not None:
            caption = "The spread of the classical base rates, over the separate curves that give one."
            tables[caption] = self.base_rate_spread.round(3)
        if self._model is not None:
            caption = "Latent class models, by number of classes. A lower BIC is better."
            tables[caption] = self.bic.drop(columns="converged").round(
                {"log_likelihood": 1, "parameters": 1, "bic": 1, "smallest_share": 3}
            )
        return tables

    def _footnote(self) -> str:
        return display.settings_line(self.seed, self.settings)

    def plot(self, ax: Axes | Sequence[Axes] | None = None) -> list[Axes]:
        """Draw each method's curve over the categorical (left) and dimensional (right) comparison data.

        For a journal, save it as a vector graphic: ``result.plot()[0].figure.savefig("curves.pdf")``. If
        the journal refuses Type 3 fonts, first set ``matplotlib.rcParams["pdf.fonttype"] = 42``.

        Parameters
        ----------
        ax : sequence of matplotlib.axes.Axes, optional
            Two axes for each method. By default a new figure is made.

        Returns
        -------
        list of matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from .plots import plot_analysis

        curves = {method: (found.x, found.curve) for method, found in self.curves.items()}
        is_screened = self._data is not None and self._data.is_screened
        return plot_analysis(curves, self.comparison, self.ccfi, self.strict_ccfi, ax, is_screened)
