"""Does the verdict rest on any one indicator?"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from simlib._base import caveats, checks
from simlib._base.caveats import Caveat
from simlib._base.progress import progress
from simlib._base.results import Result, with_error
from simlib.taxometric._curves.settings import FEWEST_INDICATORS
from simlib.taxometric._indicators.preparation import Indicators

from .judging import Procedure


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity(Result):
    """An analysis repeated with each indicator left out, as returned by `Analysis.sensitivity`.

    It shows whether the verdict depends on any one indicator.

    Attributes
    ----------
    verdict : {"categorical", "dimensional", "ambiguous"}
        The verdict with all the indicators. The other verdicts are in ``to_frame()``.
    notes : tuple of str
        The caveats on the result, including every warning that the call gave.

    See Also
    --------
    simlib.taxometric.Analysis : The result whose ``sensitivity`` method repeats the analysis.
    simlib.taxometric.Power : How often a simulated taxon would have been found.

    Examples
    --------
    >>> from simlib.taxometric import ContinuousPopulation, analyze
    >>> scores = ContinuousPopulation(base_rate=0.25).sample(600, rng=1)
    >>> sensitivity = analyze(scores, rng=1, samples=10, strict=False).sensitivity()
    >>> sensitivity.to_frame().verdict.to_dict()
    {'v1': 'categorical', 'v2': 'categorical', 'v3': 'categorical', 'v4': 'categorical'}
    """

    verdict: str
    _table: pd.DataFrame
    _data: Indicators
    _procedure: Procedure
    notes: tuple[Caveat, ...] = field(default=(), kw_only=True)

    def to_frame(self) -> pd.DataFrame:
        """Return one row per indicator left out, with the verdict, the mean CCFIs and the base rate."""
        return self._table.copy()

    def _conclusion(self) -> list[str]:
        changed = self._table.verdict[self._table.verdict != self.verdict]
        if changed.empty:
            return [f"The verdict stays {self.verdict} whichever indicator is left out."]
        changes = ", and ".join(
            f"{verdict} without {' or '.join(map(str, names))}"
            for verdict, names in changed.groupby(changed).groups.items()
        )
        return [f"The verdict is {self.verdict} with all the indicators, but {changes}."]

    def _tables(self) -> dict[str, pd.DataFrame]:
        table = self._table
        shown = table[["verdict"]].copy()
        for name, title in {"ccfi": "customary CCFI", "strict_ccfi": "strict CCFI"}.items():
            if name in table:
                shown[title] = with_error(table[name], table[f"{name}_mcse"], 3)
        shown["base rate"] = table.base_rate.round(3)
        return {"With each indicator left out, ± one Monte Carlo standard error:": shown}


@caveats.with_notes
def leave_each_out(data: Indicators, procedure: Procedure, verdict: str, seed: int | None) -> Sensitivity:
    k = checks.whole("the number of indicators, if one is to be left out,", len(data.names), 3)
    methods = [method for method in checks.names(procedure.methods) if FEWEST_INDICATORS[method] < k]
    if k == 3:
        caveats.note(
            "two_indicators_left",
            "With one indicator left out, only MAMBAC and MAXSLOPE can be run, and they miss more taxa.",
        )

    rows = []
    for j in progress(range(k), k, "indicators"):
        names = data.names[:j] + data.names[j + 1 :]
        scores, z = np.delete(data.scores, j, axis=1), np.delete(data.z, j, axis=1)
        # The rest are only a part of the scale on which the sample was screened, so the cut may not show.
        rest = replace(data, scores=scores, z=z, names=names, screened=data.is_screened)
        with caveats.ignoring():
            found = replace(procedure, methods=methods).judge(rest, np.random.default_rng(seed))
        means = {
            name: index["mean"]
            for name, index in found.indices._asdict().items()
            if isinstance(index, pd.Series)
        }
        rows.append({"verdict": found.indices.verdict, **means, "base_rate": found.model.base_rate})
    table = pd.DataFrame(rows, pd.Index(data.names, name="left_out", tupleize_cols=False))
    return Sensitivity(verdict, table, data, procedure)
