"""A user's indicators, checked and standardised."""

import functools
import itertools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simlib._base import caveats, checks, limits
from simlib._base.truths import as_numbers

from .identifiers import counts_rows
from .keying import keyed_against_the_rest
from .scoring import Scales, scales_of
from .screening import Screening, find_screening

FEWEST_CASES = 60
ADVISED_CASES = 300
MOST_OUTLIERS = 0.03  # of the cases, at one end of an indicator
MOST_CODES = 3  # for missing answers, such as 97, 98 and 99


@dataclass(frozen=True)
class Indicators:
    scores: np.ndarray  # complete cases, sorted, so that nothing depends on the order of the user's rows
    z: np.ndarray  # the same, standardised
    names: list[Hashable]
    reversed_names: list[Hashable]
    index: pd.Index  # of all the user's rows
    rows: np.ndarray  # where each row of z came from
    taxon: np.ndarray | None  # the user's putative taxon members
    screened: bool = False  # as the user has declared
    scales: Scales = field(default_factory=dict)  # how `score_items` made the indicators, if it did

    @functools.cached_property
    def tied(self) -> bool:
        return bool((np.diff(np.sort(self.z, axis=0), axis=0) == 0).any())

    @functools.cached_property
    def screening(self) -> Screening | None:
        return find_screening(self.scores)

    @property
    def is_screened(self) -> bool:
        return self.screened or self.screening is not None

    @property
    def screening_weights(self) -> list[np.ndarray]:
        """Of each total that may have been cut. A declared cut need not show, so it may be at either end."""
        found = [] if self.screening is None else [self.screening.weights]
        if not self.screened:
            return found
        sds = self.scores.std(axis=0)
        weights = found[0] if found else sds / sds.mean()
        return [weights, -weights]

    def by_case(self, values: np.ndarray, name: str, dtype: str) -> pd.Series:
        """Put a value for each row of z back in the user's order, missing where a row was dropped."""
        everyone = np.full(len(self.index), np.nan)
        everyone[self.rows] = values
        return pd.Series(everyone, self.index, dtype, name)


def prepare(
    indicators: pd.DataFrame | ArrayLike,
    groups: Hashable | ArrayLike | None = None,
    fewest: int = 2,
    reverse: Sequence[Hashable] = (),
    screened: bool = False,
) -> Indicators:
    checks.choice("screened", screened, [True, False])
    caveats.inherit(caveats.attached(indicators))
    table = _as_table(indicators)
    if groups is not None and not pd.api.types.is_list_like(groups):
        name = checks.column("groups", groups, table)
        groups = table[name]
        table = table.drop(columns=name)
    checks.whole("the number of indicators", table.shape[1], fewest, limits.INDICATORS)
    checks.whole("the number of cases", len(table), 0, limits.CASES)
    names = list(table.columns)
    x = _numbers(table if all(kind.kind != "O" for kind in table.dtypes) else as_numbers(table))
    if groups is None:
        group = np.zeros(len(x))
    else:
        group = _group_codes(groups, table.index)

    missing = np.column_stack([np.isnan(x), group < 0])
    _count_cases(missing, [*names, "groups"], table.index)
    rows = np.flatnonzero(~missing.any(axis=1))
    if identifiers := [name for name, column in zip(names, x[rows].T) if counts_rows(column)]:
        caveats.warn(
            "id_as_indicator",
            f"indicator {checks.listing(identifiers)} has a different whole number for every case. If it is "
            "a row number or an ID, leave it out, since it can change the verdict",
        )
    reversed_names = list(
        dict.fromkeys(checks.column("reverse", name, names) for name in checks.names(reverse))
    )
    for j, name in enumerate(names):
        if name in reversed_names:
            x[:, j] = x[rows, j].min() + x[rows, j].max() - x[:, j]
    rows = rows[np.lexsort([group[rows], *x[rows].T])]

    scores = x[rows]
    constant = [name for name, column in zip(names, scores.T) if np.ptp(column) == 0]
    if constant:
        raise ValueError(f"indicator {checks.listing(constant)} is constant; leave it out")
    z = (scores - scores.mean(axis=0)) / scores.std(axis=0, ddof=1)
    _check_outliers(scores, names, table.index[rows])
    _check_correlations(z, names)

    taxon = None if groups is None else _higher(z, group[rows])
    scales = scales_of(indicators, names)
    return Indicators(scores, z, names, reversed_names, table.index, rows, taxon, screened, scales)


def _numbers(table: pd.DataFrame) -> np.ndarray:
    x = np.column_stack([checks.floats(f"indicator {name!r}", column) for name, column in table.items()])
    if np.isinf(x).any():
        row, column = np.argwhere(np.isinf(x))[0]
        name = checks.listing([table.columns[column]])
        raise ValueError(f"indicator {name} is infinite in row {checks.listing([table.index[row]])}")
    return x


def _as_table(indicators: pd.DataFrame | ArrayLike) -> pd.DataFrame:
    if isinstance(indicators, pd.DataFrame | dict):
        return pd.DataFrame(indicators)
    if np.ndim(indicators) != 2:
        raise ValueError(
            "indicators must be a table with one row per case and one column per indicator, "
            f"not of shape {np.shape(indicators)}"
        )
    return pd.DataFrame(checks.floats("indicators", indicators))


def _group_codes(groups: pd.Series, index: pd.Index) -> np.ndarray:
    if np.shape(groups) != (len(index),):
        raise ValueError(
            f"groups must have one value for each of {len(index):,} cases, not {np.shape(groups)}"
        )
    # A Series with the same labels in another order is matched by label.
    reordered = isinstance(groups, pd.Series) and not groups.index.equals(index)
    if reordered and index.is_unique and set(groups.index) == set(index):
        groups = groups.loc[index]
    codes, levels = pd.factorize(pd.Series(groups), sort=True)
    if len(levels) != 2:
        raise ValueError(f"groups must have two values, not {len(levels)}: {checks.listing(levels)}")
    return codes


def _higher(z: np.ndarray, group: np.ndarray) -> np.ndarray:
    """The taxon is the group with the higher scores, whatever it is called."""
    if min(np.sum(group == 0), np.sum(group == 1)) < 3:
        raise ValueError(
            f"groups must each have 3 or more complete cases, not {np.bincount(group, minlength=2)}"
        )
    if z[group == 1].mean() >= 0:
        return group == 1
    return group == 0


def _count_cases(missing: np.ndarray, names: list[Hashable], index: pd.Index) -> None:
    dropped = missing.any(axis=1)
    loss = ""
    if dropped.any():
        columns = [name for name, column in zip(names, missing.T) if column.any()]
        loss = (
            f"{dropped.sum():,} of {len(index):,} rows were dropped for missing values in "
            f"{checks.listing(columns)}: rows {checks.listing(index[dropped])}"
        )

    n = np.sum(~dropped)
    if n < FEWEST_CASES:
        problem = f"too few cases: {n} are complete, and {FEWEST_CASES} are needed"
        raise ValueError(f"{problem}; {loss}" if loss else problem)
    if loss:
        caveats.warn("rows_dropped", loss)
    if n < ADVISED_CASES:
        caveats.warn(
            "few_cases",
            f"too few cases for a dependable result: {n}, where {ADVISED_CASES} are advised. With fewer, "
            "taxa are missed and skewed dimensions pass for them more often",
        )


def _check_outliers(scores: np.ndarray, names: list[Hashable], labels: pd.Index) -> None:
    ordered = np.sort(scores, axis=0)
    far = (scores >= _first_outlier(ordered)) | (-scores >= _first_outlier(-ordered[::-1]))
    for j, column in enumerate(ordered.T):
        low, high = _ends_of_the_scale(column)
        far[:, j] |= (scores[:, j] < low) | (scores[:, j] > high)
    if not far.any():
        return
    columns = [name for name, column in zip(names, far.T) if column.any()]
    caveats.warn(
        "outliers",
        f"some scores on {checks.listing(columns)} lie far from all the others: rows "
        f"{checks.listing(labels[far.any(axis=1)])}. They can hide a taxon or make one, so check that they "
        "are not data-entry errors, or codes for a missing answer",
    )


def _first_outlier(ordered: np.ndarray) -> np.ndarray:
    """In each ascending column, the lowest score above a gap that is wider than all the scores below it."""
    top = ordered[-int(MOST_OUTLIERS * len(ordered)) - 1 :]
    spans = top[:-1] - ordered[0]
    beyond_a_gap = (np.diff(top, axis=0) > spans * (1 + 1e-9)) & (spans > 0)
    return np.where(beyond_a_gap, top[1:], np.inf).min(axis=0)


def _ends_of_the_scale(ordered: np.ndarray) -> tuple[float, float]:
    """Of an ascending column, without any codes for a missing answer. Those are few, but may be common."""
    values = ordered[np.append(True, np.diff(ordered) > 0)]
    last = len(values) - 1

    def is_a_break(edge: int, beyond: int, scale: np.ndarray) -> bool:
        gap = abs(values[beyond] - values[edge])
        span = scale[-1] - scale[0]
        if gap < span / 2 or gap < 3 * np.diff(scale).max():
            return False
        return gap >= span or np.mean((ordered - values[edge]) * (beyond - edge) > 0) > MOST_OUTLIERS

    for below, above in itertools.product(range(MOST_CODES, -1, -1), repeat=2):
        low, high = below, last - above
        if low < high:
            scale = values[low : high + 1]
            starts = not below or is_a_break(low, low - 1, scale)
            if starts and (not above or is_a_break(high, high + 1, scale)):
                return values[low], values[high]
    return values[0], values[-1]


def _check_correlations(z: np.ndarray, names: list[Hashable]) -> None:
    r = z.T @ z / (len(z) - 1)
    for i, j in np.argwhere(np.triu(np.abs(r) > 1 - 1e-10, 1)):
        raise ValueError(f"indicator {names[j]!r} duplicates {names[i]!r} (r = {r[i, j]:.0f}); leave one out")

    suspects = [name for name, against in zip(names, keyed_against_the_rest(r, len(z))) if against]
    if not suspects:
        return
    if len(suspects) == 1:
        finding = f"indicator {checks.listing(suspects)} looks reverse-keyed: it correlates"
    else:
        finding = f"each of the indicators {checks.listing(suspects)} looks reverse-keyed: they correlate"
    them = "it" if len(suspects) == 1 else "them"
    caveats.warn(
        "reverse_keyed",
        f"{finding} negatively with the others. If the questionnaire bears that out, name {them} in the "
        "option `reverse`, or the results mean little. Leave a correct key as it is: screening on a total "
        "also causes negative correlations, just as a wrong key can make a sample look screened",
        "reverse",
    )
