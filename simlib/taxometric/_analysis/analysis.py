"""A whole taxometric analysis: curves, comparison data, a verdict and a base rate.

Curves alone mislead, since skew and coarse scales bend them. So the sample's curves are set beside those
of simulated data that have its margins and correlations and a known structure: two classes; a normal
dimension; and the best dimension that is skewed, flat or heavy-tailed. The structure is called categorical
only if the two classes fit better than both.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simlib._base import checks
from simlib._base.caveats import with_notes
from simlib._base.checks import Seed
from simlib.taxometric._comparison.comparing import band_table
from simlib.taxometric._curves.settings import Settings, record
from simlib.taxometric._indicators.preparation import prepare

from . import notes
from .description import describe
from .groups import as_table, note_failures, suitability
from .judging import Procedure
from .result import Analysis
from .verdicts import ambiguous_zone


@with_notes
def analyze(
    indicators: pd.DataFrame | ArrayLike,
    groups: Hashable | ArrayLike | None = None,
    *,
    base_rate: float | None = None,
    rng: Seed = None,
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
) -> Analysis:
    """Test whether indicators reflect two latent classes or a latent dimension.

    The two classes are called the taxon (the higher-scoring one) and the complement. The sample's
    taxometric curves are compared with those of simulated comparison data that have its distributions and
    correlations, either within two putative groups (categorical) or over the whole sample (dimensional).
    The comparison curve fit index (CCFI) runs from 0, for a match to the dimensional data, to 1, for a
    match to the categorical data.

    A skewed, flat or heavy-tailed dimension can pass that customary test for a taxon, so a second, strict
    CCFI compares the taxon with the best such dimension. The verdict rests on the lower of the two.

    Parameters
    ----------
    indicators : DataFrame or array_like
        One row per case and one column per indicator, with higher scores toward the taxon. Incomplete rows
        are dropped with a warning. At least two indicators and 60 complete cases are needed.
    groups : array_like or column name, optional
        The putative groups: your guess at each case's class, with exactly two distinct values. The group
        with the higher scores is taken as the taxon. A column named here is not used as an indicator.
    base_rate : float, optional
        An alternative to `groups`: this proportion of the cases, those with the highest total scores, is
        the putative taxon. If neither is given, the base rate is estimated and kept within 0.05 to 0.95 for
        this purpose, and a note says so.
    rng : int or numpy.random.Generator, optional
        The seed or generator for the simulations. By default a new seed is drawn. The result keeps the seed
        that was used.
    methods : list of {"mambac", "maxeig", "lmode", "maxcov", "maxslope"}, optional
        The taxometric procedures to run. The default is the first three, or MAMBAC and MAXSLOPE if there
        are only two indicators.
    samples : int, default 100
        The number of comparison samples of each structure. More samples reduce the Monte Carlo error.
    strict : bool, default True
        Whether to compute the strict CCFI. If False, the verdict is the customary one, and the Bayesian
        information criterion (`Analysis.bic`) is computed only on request and gives no note.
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
    Analysis
        The verdict, both CCFIs, the base rate estimates, the curves and any caveats.

    Raises
    ------
    ValueError
        If an indicator is constant, duplicates another or holds text, if fewer than 60 cases are complete,
        or if both `groups` and `base_rate` are given.

    See Also
    --------
    simlib.taxometric.score_items : Make indicators from a questionnaire's items.
    simlib.taxometric.ccfi_profile : Repeat the comparison over a range of base rates.
    simlib.taxometric.Analysis : The result, with its power analysis, sensitivity analysis and write-up.

    Notes
    -----
    **The strict CCFI** is simlib's own and is not in the literature, so describe it if you report it.
    Twenty unimodal shapes are tried for the latent factor: uniform, a rounded flat one, Laplace, t with 3
    degrees of freedom, and in each direction triangular, half-normal, exponential and five lognormals. The
    one under which the binned sample is most likely is kept. Its comparison data are that factor plus
    correlated normal errors, mapped by rank to the sample's marginal distributions.

    **A sample that was screened on its total score** looks like a taxon on the customary CCFI. If the raw
    or standardised totals end abruptly, away from the indicators' floors or ceilings, there is a warning
    and the strict CCFI also tries nine screened dimensions: a normal, skewed or flat factor, of which 10%,
    35% or 70% pass the screen. The one whose curves fit best is kept. Screening on another measure, or on a
    scale with more items than the indicators have, is usually not detected, so declare it with `screened`.
    Each of the nine is then also tried with a screening scale that is 1.15, 1.5 and 3 times as long, and
    with the cut at either end, so it does not matter which way the indicators are keyed.

    **A poor guess at the groups** would lose to the freely fitted dimension. So if the strict CCFI would
    overturn the customary verdict, it also tries the groups that it would use with no guess, keeps the
    better fit, and says so. A flat dimension then passes for a taxon about as often as with no guess.

    **The data are checked.** There is a warning for a reverse-keyed indicator, for dropped rows, for fewer
    than 300 cases, and for a few scores far from all the others or a code such as 99 far beyond the scale,
    however common. Uncorrelated or weak indicators, many scores at the floor, small groups and high
    correlations within the groups each add a note to the result.

    References
    ----------
    The curves and the customary CCFI follow the conventions of RTaxometrics.

    Ruscio, J. and Wang, S. *RTaxometrics*, version 3.2.1. R package.

    Ruscio, J. and Kaczetow, W. (2009). Differentiating categories and dimensions: evaluating the robustness
    of taxometric analyses. *Multivariate Behavioral Research*, 44, 259-280.

    Examples
    --------
    Simulate a taxon with a base rate of 0.25, and recover it. Use the default `samples` for real work.

    >>> from simlib.taxometric import ContinuousPopulation, analyze
    >>> scores = ContinuousPopulation(base_rate=0.25).sample(600, rng=1)
    >>> result = analyze(scores, rng=1, samples=20)
    >>> result.verdict
    'categorical'
    >>> round(result.base_rate, 2)
    0.25
    """
    if groups is not None and base_rate is not None:
        raise ValueError(f"give groups or base_rate, and not both; base_rate is {base_rate!r}")
    checks.choice("strict", strict, [True, False])
    zone = ambiguous_zone(ambiguous)
    seed = checks.integer_seed(rng)
    curve_settings = Settings(
        cuts, end, mambac_assign, windows, overlap, maxeig_assign, mode_left, mode_right, replications
    )
    has_guess = groups is not None or base_rate is not None

    data = prepare(indicators, groups, reverse=reverse, screened=screened)
    notes.on_what_the_indicators_can_show(data, strict)
    procedure = Procedure(base_rate, methods, samples, strict, zone, curve_settings)
    comparer, model, taxon, comparisons, indices = procedure.judge(data, np.random.default_rng(seed))
    classical = pd.Series(
        {name: found.base_rate for name, found in comparer.curves.items()}, name="base_rate"
    )
    rules = suitability(data, taxon)
    indicator_table, correlations = describe(data, taxon)

    notes.on_the_indices(indices)
    notes.on_the_model(model, data.names, classical, indices)
    if has_guess:
        notes.on_the_guess(taxon, groups is not None, model, classical, indices.verdict)
    note_failures(rules)
    notes.on_a_categorical_verdict(data, indices.verdict)
    notes.on_a_dimensional_verdict(data, indices.verdict)

    settings = record(comparer.methods, comparer.samples, strict, zone, data, comparer.settings)
    return Analysis(
        **indices.as_fields(),
        base_rate=model.base_rate,
        base_rates=classical,
        putative_base_rate=float(taxon.mean()),
        probability=data.by_case(model.probability, "probability", "float64"),
        classes=data.by_case(model.probability > 0.5, "taxon", "Int64"),
        indicator_table=indicator_table,
        correlations=correlations,
        curves=comparer.curves,
        comparison=band_table(comparisons, comparer.methods),
        suitability=as_table(rules),
        notes=(),
        seed=seed,
        settings={"base_rate": base_rate, **settings},
        _model=model,
        _data=data,
        _procedure=procedure,
    )
