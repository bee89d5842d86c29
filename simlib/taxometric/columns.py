"""Which columns of a table can be indicators?"""

import re

import numpy as np
import pandas as pd

_ID_NAME = re.compile(
    r"(.*[ _.-])?(id|no|nr|number|index)|id[ _.-].*|[a-z]id|seqn|serial|unnamed: 0"
    r"|(case|subj(ect)?|resp(ondent)?|participant|person|patient|row|obs|record|student|user)"
    r"([ _.-]?(id|no|nr|num|number))?"
)


def choose(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The columns that can, and a sentence on those left out."""
    reasons = {name: reason for name, column in table.items() if (reason := _objection(str(name), column))}
    note = "not used as indicators: " + "; ".join(f"{name!r} ({reason})" for name, reason in reasons.items())
    if len(table.columns) - len(reasons) < 2:
        raise ValueError(
            f"fewer than two columns can be indicators, so name them{'; ' + note if reasons else ''}"
        )
    return table.drop(columns=list(reasons)), note if reasons else ""


def _objection(name: str, column: pd.Series) -> str:
    values = column.dropna()
    if column.dtype.kind not in "iuf" or values.empty:
        return "not numbers"
    if _ID_NAME.fullmatch(name) or ((values % 1 == 0).all() and values.is_unique and _counts_rows(values)):
        return "looks like an ID"
    return "only two values" if values.nunique() == 2 else ""


def _counts_rows(values: pd.Series) -> bool:
    """Whole scores that never repeat would have to be spread far more thinly than this."""
    return values.is_monotonic_increasing or np.ptp(values) < len(values) ** 2 / 10
