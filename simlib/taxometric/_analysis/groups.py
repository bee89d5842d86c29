"""Putative groups: assigning cases to them, and judging whether they suit a taxometric analysis.

A putative taxon is customarily the cases with the highest total scores, as many as the base rate says.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simlib._base import caveats, checks
from simlib._base.caveats import with_notes
from simlib._base.checks import Seed
from simlib._base.matrices import correlations
from simlib._base.threads import one_thread
from simlib.taxometric._indicators.preparation import ADVISED_CASES, Indicators, prepare
from simlib.taxometric._models.base_rate import LatentClasses

CIRCULAR = (
    "circular: the groups were cut from these indicators' own total, so even a dimension gives a large d"
)


class Check(NamedTuple):
    check: str
    value: float
    rule: str
    passed: bool
    code: str  # of its caveat
    indicator: Hashable = None  # whose validity it checks
    remark: str = ""


def highest(z: np.ndarray, share: float, rng: np.random.Generator) -> np.ndarray:
    """Mark the given share of cases with the highest total scores, choosing at random among equals."""
    order = np.lexsort([rng.random(len(z)), z.sum(axis=1).round(10)])
    marked = np.zeros(len(z), bool)
    marked[order[len(z) - round(share * len(z)) :]] = True
    return marked


def highest_raw(scores: np.ndarray, share: float) -> np.ndarray:
    """Mark the cases above the cut on the raw total that comes nearest to the share."""
    totals = scores.sum(axis=1).round(10)
    values, counts = np.unique(totals, return_counts=True)
    if len(values) == 1:
        raise ValueError("every case has the same raw total, so no cut can divide them")
    above = len(totals) - np.cumsum(counts)[:-1]
    # Of two cuts that are as near, the first has the larger taxon.
    cut = np.abs(above - round(share * len(totals))).argmin()
    return totals > values[cut]


def putative_taxon(data: Indicators, base_rate: float, rng: Seed = 0) -> np.ndarray:
    """By default equal totals are split in one fixed way, so that the groups add no Monte Carlo error."""
    share = checks.number("base_rate", base_rate, 0, 1)
    taxon = highest(data.z, share, checks.generator(rng))
    if min(taxon.sum(), (~taxon).sum()) < 3:
        raise ValueError(
            f"base_rate must leave 3 or more of the {len(taxon):,} cases in each group, not {base_rate}"
        )
    return taxon


@with_notes
def classify(
    indicators: pd.DataFrame | ArrayLike,
    base_rate: float | None = None,
    *,
    rng: Seed = None,
    totals: Literal["standard", "raw"] = "standard",
    reverse: Sequence[Hashable] = (),
) -> pd.Series:
    """Assign the cases with the highest total scores to the taxon, and the rest to the complement.

    This is the base-rate classification that customarily gives the putative groups. It does not test
    whether there is a taxon.

    Parameters
    ----------
    indicators : DataFrame or array_like
        One row per case and one column per indicator, with higher scores toward the taxon. Incomplete rows
        are dropped with a warning. At least two indicators and 60 complete cases are needed.
    base_rate : float, optional
        The proportion of cases to put in the taxon. By default it is estimated, as in `analyze`.
    rng : int or numpy.random.Generator, optional
        The seed or generator for splitting tied standardised totals. By default a new seed is drawn.
    totals : {"standard", "raw"}, default "standard"
        "standard" adds z-scores and splits ties at random, so that the base rate is met to the nearest
        case. "raw" adds raw scores and keeps tied totals together, as ``ClassifyCases`` in RTaxometrics
        does, and comes as near to the base rate as it can.
    reverse : list of column names, default ()
        The reverse-keyed indicators, on which the taxon scores low. They are reversed before use.

    Returns
    -------
    Series
        1 for the taxon and 0 for the complement, in the order of the rows. Incomplete rows are missing.

    See Also
    --------
    simlib.taxometric.analyze : Test for a taxon, and classify the cases by a latent class model.
    simlib.taxometric.check_suitability : Check putative groups against the rules of thumb.

    References
    ----------
    Ruscio, J. and Wang, S. *RTaxometrics*, version 3.2.1. R package.

    Examples
    --------
    >>> from simlib.taxometric import ContinuousPopulation, classify
    >>> scores = ContinuousPopulation(base_rate=0.25).sample(600, rng=1)
    >>> int(classify(scores, base_rate=0.25, rng=1).sum())
    150
    """
    checks.choice("totals", totals, ["standard", "raw"])
    data = prepare(indicators, reverse=reverse)
    if base_rate is None:
        with one_thread():
            share = LatentClasses(data.z).base_rate
    else:
        share = checks.number("base_rate", base_rate, 0, 1)

    if totals == "raw":
        taxon = highest_raw(data.scores, share)
    else:
        taxon = highest(data.z, share, checks.generator(rng))
    return data.by_case(taxon, "taxon", "Int64")


@with_notes
def check_suitability(
    indicators: pd.DataFrame | ArrayLike,
    groups: Hashable | ArrayLike | None = None,
    *,
    base_rate: float | None = None,
    rng: Seed = None,
    reverse: Sequence[Hashable] = (),
) -> pd.DataFrame:
    """Check the data against the usual rules of thumb for a taxometric analysis.

    The rules ask for at least 300 cases, a putative base rate from 0.1 to 0.9, at least 50 cases in the
    smaller group, a validity (Cohen's d between the groups) of at least 1.25 for each indicator, and
    correlations within each group (nuisance correlations) of at most 0.3.

    Parameters
    ----------
    indicators : DataFrame or array_like
        One row per case and one column per indicator, with higher scores toward the taxon. Incomplete rows
        are dropped with a warning. At least two indicators and 60 complete cases are needed.
    groups : array_like or column name, optional
        The putative groups: your guess at each case's class, with exactly two distinct values. The group
        with the higher scores is taken as the taxon. A column named here is not used as an indicator.
    base_rate : float, optional
        The proportion of cases, those with the highest total scores, to treat as the taxon. Give exactly
        one of `groups` and `base_rate`.
    rng : int or numpy.random.Generator, optional
        The seed or generator for splitting tied totals. By default a new seed is drawn.
    reverse : list of column names, default ()
        The reverse-keyed indicators, on which the taxon scores low. They are reversed before use.

    Returns
    -------
    DataFrame
        One row per check, with the columns ``check``, ``value``, ``rule``, ``passed`` and ``remark``.
        The remark says that Cohen's d is circular if the groups are cut from the indicators' own total, as
        they are by `base_rate` and by `classify`. Such groups differ widely even for a dimension.

    See Also
    --------
    simlib.taxometric.analyze : Run the analysis, which includes these checks.
    simlib.taxometric.classify : Assign cases to putative groups by their total scores.

    Examples
    --------
    >>> from simlib.taxometric import ContinuousPopulation, check_suitability
    >>> scores = ContinuousPopulation(base_rate=0.25).sample(600, rng=1)
    >>> table = check_suitability(scores, base_rate=0.25, rng=1)
    >>> table[["check", "rule", "passed"]].head(4)
                            check          rule  passed
    0                       cases   300 or more    True
    1          putative base rate    0.1 to 0.9    True
    2  cases in the smaller group    50 or more    True
    3             Cohen's d of v1  1.25 or more    True
    """
    if (groups is None) == (base_rate is None):
        raise ValueError(
            "give either groups, your guess at each case's class, or base_rate, the share of the highest "
            "total scores to treat as the taxon, such as 0.25"
        )
    data = prepare(indicators, groups, reverse=reverse)
    taxon = data.taxon
    if taxon is None:
        taxon = putative_taxon(data, base_rate or 0, rng)
    return as_table(suitability(data, taxon))


def suitability(data: Indicators, taxon: np.ndarray) -> list[Check]:
    n = len(taxon)
    smaller = int(min(taxon.sum(), (~taxon).sum()))
    found = [
        Check("cases", n, f"{ADVISED_CASES} or more", n >= ADVISED_CASES, "few_cases"),
        # A tenth of the cases may not be a whole number of them.
        Check(
            "putative base rate", float(taxon.mean()), "0.1 to 0.9", smaller >= n // 10, "extreme_base_rate"
        ),
        Check("cases in the smaller group", smaller, "50 or more", smaller >= 50, "small_group"),
    ]
    # The rules are given to two places, so values are judged as they would be printed.
    remark = CIRCULAR if _is_cut_from_a_total(data, taxon) else ""
    for name, d in zip(data.names, cohens_d(data.z, taxon)):
        found.append(
            Check(
                f"Cohen's d of {name}",
                d,
                "1.25 or more",
                round(d, 2) >= 1.25,
                "weak_indicators",
                name,
                remark,
            )
        )
    first, second = np.triu_indices(len(data.names), 1)
    for label, cases in (("taxon", taxon), ("complement", ~taxon)):
        r = correlations(data.z[cases])[first, second]
        pair = r.round(10).argmax()
        name = f"highest correlation in the {label} ({data.names[first[pair]]}, {data.names[second[pair]]})"
        found.append(Check(name, r[pair], "0.3 or less", round(r[pair], 2) <= 0.3, "nuisance_correlation"))
    return found


def _is_cut_from_a_total(data: Indicators, taxon: np.ndarray) -> bool:
    """As the default groups are, and those of `classify`."""
    totals = [scores.sum(axis=1).round(10) for scores in (data.z, data.scores)]
    return any(total[taxon].min() >= total[~taxon].max() for total in totals)


def as_table(found: list[Check]) -> pd.DataFrame:
    shown = ("check", "value", "rule", "passed", "remark")
    return pd.DataFrame({name: [getattr(check, name) for check in found] for name in shown})


def note_failures(found: list[Check]) -> None:
    """Too few cases has its warning already, and many weak indicators share one note."""
    if any(row.remark for row in found):
        caveats.note("circular_validity", f"Cohen's d is {CIRCULAR}", "groups")
    failed = [row for row in found if not row.passed and row.code != "few_cases"]
    weak = [row for row in failed if row.code == "weak_indicators"]
    for row in failed:
        if row not in weak or len(weak) <= 2:
            caveats.note(row.code, f"{row.check} is {row.value:.3g}, where the rule of thumb is {row.rule}")
    if len(weak) > 2:
        values = ", ".join(f"{row.indicator} {row.value:.3g}" for row in weak)
        message = f"Cohen's d should be {weak[0].rule}, and is less for {len(weak)} indicators: {values}"
        caveats.note("weak_indicators", message)


def cohens_d(z: np.ndarray, taxon: np.ndarray) -> np.ndarray:
    high = z[taxon]
    low = z[~taxon]
    pooled_variance = (len(high) * high.var(axis=0) + len(low) * low.var(axis=0)) / (len(z) - 2)
    return (high.mean(axis=0) - low.mean(axis=0)) / np.maximum(np.sqrt(pooled_variance), 1e-12)
