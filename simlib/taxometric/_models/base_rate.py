"""The base rate and the cases' classes, from the latent class model.

Two classes are fitted from several starts, and the taxon is the one with the higher scores. The
interval comes from refitting to resampled cases. That cannot show the model's own bias, which grows
with the overlap of the classes, so the interval is widened by an allowance for it: the mean of p (1 - p)
over the cases' probabilities, which is the size that gave 95% coverage in tuning. It is widened
again by how far the base rate moves if the correlation within each class is left almost free.

If many cases are at the floor of every indicator, a heap is tried there. It is kept if it clearly
improves the fit, and then counts toward the complement.

To see whether two is the right number, the classes are held to similar shapes. Each number of classes is
fitted with no factor, which is the usual latent class model, and with a free one, and the better BIC is kept.
Each class in turn is split along its first principal component, for as long as BIC improves. More classes
leave less for a factor to explain, so once a model does better without it, it is not tried again.
"""

import functools
import math

import numpy as np
import pandas as pd
from scipy import special

from simlib._base.progress import progress
from simlib._base.threads import one_thread
from simlib.taxometric._indicators.bins import cut_into_bins

from . import class_model
from .class_likelihood import LOADING
from .class_model import Fit, Search
from .class_prior import FREE_FACTOR, FREE_LOADINGS, FREE_SHAPES, NO_FACTOR, STEEP_FACTOR, Differences

MOST_CASES = 20_000  # more would add time and no useful precision
STARTING_RATES = (0.2, 0.6)
MOST_CLASSES = 5
RESAMPLES = 100
SMALLEST_HEAP = 0.05
SLACK = 0.5  # in log-likelihood, for the prior and for a search that stops early
# A loading at which an indicator jumps between neighbouring values of the factor. Rounding error alone moved
# a BIC by more than 1 in 10 of 18 real samples above this, and in none of 38 below it.
STEEPEST = 6.0
HEAP_GAIN = 8.0  # in log posterior; a chi-square of 16, which chance hardly ever gives


class LatentClasses:
    """The model, fitted to standardised indicators."""

    def __init__(self, z: np.ndarray) -> None:
        self.binned = cut_into_bins(z)
        self._z = z
        self._totals = z.sum(axis=1).round(10)

        # Of a very large sample, use cases that are evenly spread over the total score.
        self._weights = np.zeros(len(z))
        self._weights[np.argsort(self._totals, kind="stable")[:: math.ceil(len(z) / MOST_CASES)]] = 1

        self._heaped = False
        self._modes = self._two_classes(self._totals)
        at_floor = self.binned.at_floor
        if at_floor.mean() >= SMALLEST_HEAP:
            self._heaped = True
            with_heap = self._two_classes(self._totals[~at_floor])
            self._heaped = with_heap[0].loss < self._modes[0].loss - HEAP_GAIN
            if self._heaped:
                self._modes = with_heap

        self.heap = self._modes[0].heap.share
        self.converged = self._modes[0].converged
        self.base_rate = self._base_rate(self._modes[0])
        self.probability = self._probability(self._modes[0])

    def interval(self, level: float, rng: np.random.Generator, doubt: float = 0) -> tuple[float, float]:
        """`doubt` is a further error to allow for."""
        cases = self._weights.sum()
        rates = []
        with one_thread():
            searches = [self._search(mode.logits, mode.items, FREE_SHAPES) for mode in self._modes]
            for _ in progress(range(RESAMPLES), RESAMPLES, "resampling"):
                weights = rng.multinomial(cases, self._weights / cases).astype(float)
                fits = [search.fit(weights) for search in searches]
                rates.append(self._base_rate(_distinct(fits)[0]))

            best = self._modes[0]
            freer = self._search(best.logits, best.items, FREE_LOADINGS).fit(self._weights)

        from_the_prior = self._base_rate(freer) - self.base_rate
        sampling_error = np.sqrt(np.mean((np.array(rates) - self.base_rate) ** 2))
        allowance = np.mean(self.probability * (1 - self.probability))
        # On the logit scale the interval stays within 0 and 1.
        error = math.hypot(sampling_error, allowance, from_the_prior, doubt)
        logit_error = error / (self.base_rate * (1 - self.base_rate))
        reach = special.stdtrit(RESAMPLES, (1 + level) / 2) * logit_error
        centre = special.logit(self.base_rate)
        return float(special.expit(centre - reach)), float(special.expit(centre + reach))

    @functools.cached_property
    def _one_factor(self) -> Fit:
        n, k = self._z.shape
        with one_thread():
            return self._fit(np.ones((n, 1)), STEEP_FACTOR, np.ones(k))

    @property
    def is_too_steep(self) -> np.ndarray:
        """For each indicator: does it follow the factor too closely for the BIC to be exact?"""
        return np.abs(self._one_factor.items[:, 0, LOADING]) > STEEPEST

    @functools.cached_property
    def bic(self) -> pd.DataFrame:
        n, k = self._z.shape
        with one_thread():
            best, row = self._better(self._fit(np.ones((n, 1)), NO_FACTOR, np.zeros(k)), self._one_factor)
            rows = [row]
            starts = [np.column_stack([1 - self.probability, self.probability])]
            while len(rows) < 3 or (len(rows) < MOST_CLASSES and rows[-1]["bic"] < rows[-2]["bic"]):
                if len(rows) > 1:
                    starts = self._splits(best)
                best, row = self._better(*self._with_one_more_class(starts, best))
                rows.append(row)
        return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="classes"))

    def _better(self, *fits: Fit) -> tuple[Fit, dict[str, float]]:
        """The fit with the lowest BIC, and its row of the table."""
        return min(((fitted, self._score(fitted)) for fitted in fits), key=lambda pair: pair[1]["bic"])

    def _with_one_more_class(self, starts: list[np.ndarray], fewer: Fit) -> list[Fit]:
        """With no factor, and with one if `fewer` has it. The quick first fit chooses among the starts."""
        fits = [self._fit(start, NO_FACTOR, np.zeros(len(fewer.items))) for start in starts]
        chosen = int(np.argmin([round(fitted.loss, 1) for fitted in fits]))
        if not fewer.has_factor:
            return [fits[chosen]]

        with_factor = self._fit(class_model.class_probabilities(self.binned, fits[chosen]), FREE_FACTOR)
        before, after = (
            class_model.log_likelihood_of(self.binned, fitted) for fitted in (fewer, with_factor)
        )
        # More classes cannot fit worse, so this is a local maximum, or the factor is too steep for 8 points.
        if after < before - SLACK:
            again = self._fit(starts[chosen], STEEP_FACTOR, fewer.items[:, :, LOADING].mean(axis=1))
            with_factor = _distinct([with_factor, again])[0]
        return [fits[chosen], with_factor]

    def _two_classes(self, totals: np.ndarray) -> list[Fit]:
        fits = []
        for rate in STARTING_RATES:
            high = _soft_cut(self._totals, np.quantile(totals, 1 - rate))
            fits.append(self._fit(np.column_stack([1 - high, high]), FREE_SHAPES))
        return _distinct(fits)

    def _fit(
        self, membership: np.ndarray, differences: Differences, loadings: np.ndarray | None = None
    ) -> Fit:
        logits, items = class_model.start_from(self.binned, membership, loadings)
        return self._search(logits, items, differences).fit(self._weights)

    def _search(self, logits: np.ndarray, items: np.ndarray, differences: Differences) -> Search:
        return Search(self.binned, logits, items, self._weights.sum(), differences, self._heaped)

    def _taxon(self, fitted: Fit) -> int:
        """The class with the higher scores."""
        return int(class_model.sums_by_class(self.binned, fitted, self._totals).argmax())

    def _base_rate(self, fitted: Fit) -> float:
        return float(fitted.shares[self._taxon(fitted)] * (1 - fitted.heap.share))

    def _probability(self, fitted: Fit) -> np.ndarray:
        """Of each case's being in the taxon."""
        probability = class_model.class_probabilities(self.binned, fitted)[:, self._taxon(fitted)]
        if fitted.heap.share:
            at_floor = self.binned.at_floor
            probability[at_floor] *= max(1 - fitted.heap.share / at_floor.mean(), 0)
        return probability

    def _splits(self, fitted: Fit) -> list[np.ndarray]:
        membership = class_model.class_probabilities(self.binned, fitted)
        splits = []
        for c, members in enumerate(membership.T):
            centred = self._z - np.average(self._z, axis=0, weights=members + 1e-12)
            _, vectors = np.linalg.eigh(centred.T * members @ centred)
            component = vectors[:, -1] * np.sign(vectors[:, -1].sum() or 1)
            upper = _soft_cut(centred @ component, 0)
            others = np.delete(membership, c, axis=1)
            splits.append(np.column_stack([others, members * upper, members * (1 - upper)]))
        return splits

    def _score(self, fitted: Fit) -> dict[str, float]:
        cases = self._weights.sum()
        parameters = class_model.effective_parameters(self.binned, fitted, cases)
        if self._heaped:
            parameters += 1
        log_likelihood = class_model.log_likelihood_of(self.binned, fitted)
        return {
            "log_likelihood": log_likelihood,
            "parameters": parameters,
            "bic": parameters * math.log(cases) - 2 * log_likelihood,
            "smallest_share": float(fitted.shares.min()),
            "has_factor": fitted.has_factor,
            "converged": fitted.converged,
        }


def _soft_cut(scores: np.ndarray, cut: float) -> np.ndarray:
    """From 0 well below the cut to 1 well above it."""
    return special.expit(6 * (scores - cut) / (scores.std() or 1))


def _distinct(fits: list[Fit]) -> list[Fit]:
    """The different modes among the fits, best first. Of two that reached the same, the first is kept."""
    modes: list[Fit] = []
    for fitted in fits:
        if all(abs(fitted.loss - mode.loss) > 0.05 for mode in modes):
            modes.append(fitted)
    return sorted(modes, key=lambda mode: mode.loss)
