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
WIDEST_EDGES = {(0.01, 0.11): 0.9, (0.05, 0.2): 0.65}  # between these quantiles of the total
LEAST_GAP = 0.5  # from the sum of the indicators' floors up to the edge
COMMON_SHARE = 0.05  # of the cases; rarer scores, such as prorated ones, do not set a scale's step
PLACES_IN_A_STEP = np.linspace(-0.45, 0.45, 10)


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

    # Coarse scores give tied totals, which would make any edge look abrupt. So each stands for a whole step.
    steps = np.abs(totals) @ [_step(column) for column in z.T] / len(sds)
    untied_total = np.sort(sorted_total + np.outer(steps, np.resize(PLACES_IN_A_STEP, len(z))))

    caution = 1 - 2 / np.sqrt(len(z))  # a small sample's edge can be narrow by chance
    for (lower, upper), widest in WIDEST_EDGES.items():
        distances = sorted_quantile(untied_total, upper) - sorted_quantile(untied_total, lower)
        widths = distances / np.maximum(spreads, 1e-9)
        # An edge that is only the indicators' floor does not count.
        gaps = sorted_quantile(sorted_total, lower) - sorted_quantile(sorted_parts, lower).sum(axis=1)
        widths = np.where((spreads > 1e-9) & (gaps > LEAST_GAP * spreads), widths.round(9), np.inf)
        if widths.min() < caution * widest:
            return Screening(totals[widths.argmin()], float(widths.min()))
    return None


def _step(scores: np.ndarray) -> float:
    """The distance between neighbouring points of a coarse scale, or 0 for continuous scores."""
    values, counts = np.unique(scores, return_counts=True)
    shares = counts / len(scores)
    is_common = shares >= COMMON_SHARE
    # Heaps at a floor and a ceiling are not neighbours, since many cases lie between them.
    share_between = np.diff(np.cumsum(shares * ~is_common)[is_common])
    distances = np.diff(values[is_common])[share_between < COMMON_SHARE]
    return float(distances.min()) if len(distances) else 0.0
