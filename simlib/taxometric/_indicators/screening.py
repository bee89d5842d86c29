"""Was the sample chosen by its total score, as clinics and trials choose theirs?

In an unselected sample the lowest totals thin out gradually, since each indicator has an error of its own.
After screening they end at a wall: the cases there differ widely on each indicator, and hardly at all in
their total. A floor makes a wall too, but there every indicator is at its own lowest.
"""

from typing import NamedTuple

import numpy as np

from .samples import sorted_quantile

# Widths and gaps are in units of the SD that the lowest totals would have, were the indicators independent
# among them. The second reading of the edge passes over a few cases that were let in from below the cut.
WIDEST_EDGES = {(0.01, 0.11): 0.75, (0.05, 0.2): 0.55}  # between these quantiles of the total
LEAST_GAP = 0.5  # from the sum of the indicators' floors up to the edge


class Screening(NamedTuple):
    weights: np.ndarray  # of the standardised indicators; negative if those with low totals were kept
    width: float

    @property
    def kept(self) -> str:
        return "high" if self.weights[0] > 0 else "low"


def find_screening(scores: np.ndarray) -> Screening | None:
    """The total may be of raw or of standard scores, and cut from below or from above."""
    sds = scores.std(axis=0)
    z = scores / sds
    totals = [
        weights / np.abs(weights).mean() for weights in (sds, -sds, np.ones_like(sds), -np.ones_like(sds))
    ]
    parts = np.array(totals)[:, :, None] * z.T  # (kind of total, indicator, case)
    total = parts.sum(axis=1)
    sorted_parts = np.sort(parts)
    sorted_total = np.sort(total)
    is_low = total <= sorted_quantile(sorted_total, 0.25)[:, None] + 1e-9
    spreads = np.sqrt(parts.var(axis=2, where=is_low[:, None]).sum(axis=1))

    for (lower, upper), widest in WIDEST_EDGES.items():
        edges = sorted_quantile(sorted_total, lower)
        widths = (sorted_quantile(sorted_total, upper) - edges) / np.maximum(spreads, 1e-9)
        # An edge that is only the indicators' floor does not count.
        gaps = edges - sorted_quantile(sorted_parts, lower).sum(axis=1)
        widths = np.where((spreads > 1e-9) & (gaps > LEAST_GAP * spreads), widths.round(9), np.inf)
        if widths.min() < widest:
            return Screening(totals[widths.argmin()], float(widths.min()))
    return None
