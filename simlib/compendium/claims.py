"""The rule that gives each printed result a verdict."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

COLUMNS = ["source", "item", "published", "reproduced", "tolerance", "verdict", "note"]
VERDICTS = ["agrees", "explained", "unexplained"]


def judge(
    source: str,
    published: pd.Series | pd.DataFrame,
    reproduced: Any,
    *,
    se: Any = 0.0,
    exact: bool = False,
    causes: Mapping[str, Any] | None = None,
    note: str = "no cause was found",
) -> pd.DataFrame:
    """Compare printed values with ours, a row each.

    `published` holds the values as printed, as text, from which the rounding is read; `exact`
    says that they are counts, with none. `se` is the combined Monte Carlo standard error, the
    report's and ours. `causes` maps each demonstrated cause to where it applies: one truth value,
    or one for each cell. `note` goes with the rows left unexplained. All line up by label.
    """
    printed = _cells(published).dropna()
    ours = _like(reproduced, printed, "reproduced").astype(float)
    tolerance = (0 if exact else printed.map(rounding)) + 3 * _like(se, printed, "se").astype(float)
    verdicts = pd.Series(
        np.where((ours - printed.astype(float)).abs() <= tolerance + 1e-12, "agrees", "unexplained")
    )
    notes = pd.Series(np.where(verdicts == "agrees", "", note), dtype=object)
    for cause, applies in (causes or {}).items():
        where = _cells(applies).reindex(printed.index, fill_value=False) if np.ndim(applies) else applies
        explained = (verdicts == "unexplained") & np.asarray(where, dtype=bool)
        verdicts[explained], notes[explained] = "explained", cause
    items = [_describe(printed.index.names, label) for label in printed.index]
    columns = [source, items, printed.to_numpy(), ours.to_numpy(), tolerance.to_numpy(), verdicts, notes]
    return pd.DataFrame(dict(zip(COLUMNS, columns))).set_axis(printed.index)


def rounding(printed: str) -> float:
    """Half a unit in the last printed place."""
    return 0.5 * 10.0 ** -len(printed.partition(".")[2])


def _cells(values: pd.Series | pd.DataFrame) -> pd.Series:
    return values.stack(future_stack=True) if isinstance(values, pd.DataFrame) else values


def _like(values: Any, printed: pd.Series, name: str) -> pd.Series:
    if np.ndim(values) == 0:
        return pd.Series(values, printed.index)
    if len(lacking := printed.index.difference(_cells(values).index)):
        raise ValueError(f"{name} has no value for the published {lacking[0]}")
    return _cells(values).reindex(printed.index)


def _describe(names: Any, label: Any) -> str:
    parts = zip(names, label if isinstance(label, tuple) else [label])
    return ", ".join(str(value) if name in (None, "item") else f"{name} {value}" for name, value in parts)
