"""A latent class model that needs no common shape, and allows correlation within the classes.

Each indicator is cut into a few ordered bins. A case belongs to one class and also has a normal
nuisance factor f. Given both, its indicators are independent, and indicator j is at or below its
b-th bin with probability

    logistic(1.7 * (cut[j, class, b] - loading[j, class] * f)).

Every class has cuts of its own, so its margins may have any shape: a floor, a ceiling, a wider
spread. The loadings carry the correlation within a class, whether all pairs share it or only one.

So free a model can trade the classes against the factor. The prior in `class_prior` holds it.

Some people answer "never" to everything, and two classes are too few for them and a taxon both. So
a fit may also have a heap: a share of cases that lie in the lowest bin of every indicator for sure.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from simlib.taxometric._indicators.bins import Binned

from .class_likelihood import (
    FIRST_CUT,
    LOADING,
    LOG_GAPS,
    bin_chances,
    cuts_of,
    gradient_in_units,
    item_information,
    likelihood_and_gradient,
    moved,
    posterior_loss,
)
from .class_prior import Differences, factor_points, prior_precision

TOLERANCE = 0.02  # on the gradient, where the unit is about a standard error
MOST_STEPS = 1000
MEMORY = 12  # steps from which the curvature is learned


class Heap(NamedTuple):
    share: float  # of all cases, that is in no class
    rest: np.ndarray  # the part of each case's weight that is left to the classes
    log_likelihood: float  # what must be added to that of the rest


@dataclass(frozen=True)
class Fit:
    logits: np.ndarray  # of the classes' shares
    items: np.ndarray  # (indicator, class, parameter)
    loss: float  # with the prior
    converged: bool
    heap: Heap
    differences: Differences

    @property
    def factor(self) -> np.ndarray:
        return factor_points(self.differences.points)

    @property
    def has_factor(self) -> bool:
        return self.differences.points > 1

    @property
    def shares(self) -> np.ndarray:
        """Of the cases outside the heap."""
        return special.softmax(self.logits)


def start_from(
    data: Binned, membership: np.ndarray, loadings: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Logits and item parameters that match a guess at each case's chance of each class."""
    classes = membership.shape[1]
    items = np.zeros((len(data.counts), classes, data.counts.max()))
    items[:, :, LOADING] = 0.3 if loadings is None else loadings[:, None]
    spreads = np.ones(len(items)) if loadings is None else np.hypot(1, loadings)
    for j, count in enumerate(data.counts):
        cases = np.array([np.bincount(data.bins[:, j], members) for members in membership.T]) + 0.5
        running = cases.cumsum(axis=1)
        cuts = spreads[j] * special.ndtri(running[:, :-1] / running[:, -1:])
        items[j, :, FIRST_CUT] = cuts[:, 0]
        items[j, :, LOG_GAPS:count] = np.log(cuts[:, 1:] - cuts[:, :-1])
    return np.log(membership.sum(axis=0) + 0.5), items


class Search:
    """The search for the posterior's mode from one start. Resamples of as many cases can share it."""

    def __init__(
        self,
        data: Binned,
        logits: np.ndarray,
        items: np.ndarray,
        cases: float,
        differences: Differences,
        heaped: bool = False,
    ) -> None:
        self._data = data
        self._logits = logits
        self._items = items
        self._heaped = heaped
        self._differences = differences
        self._factor = factor_points(differences.points)
        self._precision = prior_precision(tuple(data.counts), len(logits), differences)
        self._centre = np.zeros_like(items)
        self._centre[:, :, LOG_GAPS:] = data.log_gaps[:, None]

        # The search runs in units of what the standard errors would be if the classes were known.
        class_sizes = cases * special.softmax(logits)
        information = item_information(items, data.counts, class_sizes, self._factor) + self._precision
        inverse_root = np.linalg.inv(np.linalg.cholesky(information))
        self._units = ((class_sizes + 1) ** -0.5, np.ascontiguousarray(inverse_root.transpose(0, 2, 1)))

    def fit(self, weights: np.ndarray) -> Fit:
        """The mode nearest to the start. `weights` counts each case."""
        start = np.zeros(self._logits.size + self._items.size)

        # scipy asks for the loss and then for its gradient. Its own way of keeping one for the other is slow.
        @functools.lru_cache(maxsize=1)
        def evaluate(step: bytes) -> tuple[float, np.ndarray]:
            return self._loss(np.frombuffer(bytearray(step)), weights)

        step, loss, report = optimize.fmin_l_bfgs_b(
            lambda step: evaluate(step.tobytes())[0],
            start,
            lambda step: evaluate(step.tobytes())[1],
            m=MEMORY,
            factr=0,  # so that only a small gradient ends the search
            pgtol=TOLERANCE,
            maxiter=MOST_STEPS,
        )
        converged = bool(np.abs(report["grad"]).max() <= TOLERANCE)
        logits, items, heap = self._at(step, weights)
        return Fit(logits, items, loss, converged, heap, self._differences)

    def _at(self, step: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, Heap]:
        logits, items = moved(self._logits, self._items, step, *self._units)
        heap = (
            _best_heap(self._data, logits, items, weights, self._factor)
            if self._heaped
            else Heap(0.0, weights, 0.0)
        )
        return logits, items, heap

    def _loss(self, step: np.ndarray, weights: np.ndarray) -> tuple[float, np.ndarray]:
        logits, items, heap = self._at(step, weights)
        value, by_logit, by_item = posterior_loss(
            logits,
            items,
            self._data.bins,
            self._data.counts,
            heap.rest,
            self._centre,
            self._precision,
            self._factor,
        )
        return value - heap.log_likelihood, gradient_in_units(by_logit, by_item, *self._units)


def log_likelihood_of(data: Binned, fitted: Fit) -> float:
    heap = fitted.heap
    of_the_rest, _, _ = likelihood_and_gradient(
        fitted.logits, fitted.items, data.bins, data.counts, heap.rest, fitted.factor
    )
    return of_the_rest + heap.log_likelihood


def _best_heap(
    data: Binned, logits: np.ndarray, items: np.ndarray, weights: np.ndarray, factor: np.ndarray
) -> Heap:
    """The heap takes the cases at the floor that the classes do not account for."""
    floor_pattern = np.zeros((1, len(items)), np.uint8)
    log_chance, _, _ = likelihood_and_gradient(logits, items, floor_pattern, data.counts, np.ones(1), factor)
    cases = weights.sum()
    at_floor = weights[data.at_floor].sum()
    above = cases - at_floor
    expected = above * math.exp(log_chance) / -math.expm1(log_chance)
    if above == 0 or expected >= at_floor:
        return Heap(0.0, weights, 0.0)

    share = (at_floor - expected) / cases
    rest = np.where(data.at_floor, weights * expected / at_floor, weights)
    log_likelihood = (
        at_floor * math.log(at_floor / cases) + above * math.log1p(-share) - expected * log_chance
    )
    return Heap(float(share), rest, log_likelihood)


def class_probabilities(data: Binned, fitted: Fit) -> np.ndarray:
    """A row a case and a column a class, for a case that is not in the heap."""
    chances, _ = bin_chances(cuts_of(fitted.items), fitted.items, data.counts, fitted.factor)
    joint = np.tile(np.outer(fitted.shares, fitted.factor[:, 1]).ravel(), (len(data.bins), 1))
    for j, by_bin in enumerate(chances):
        joint *= by_bin[data.bins[:, j]]
        joint /= joint.sum(axis=1, keepdims=True)
    return joint.reshape(len(joint), -1, len(fitted.factor)).sum(axis=2)


def sums_by_class(data: Binned, fitted: Fit, values: np.ndarray) -> np.ndarray:
    """`values @ class_probabilities(...)`, in one pass that keeps no case's probabilities."""
    _, sums, _ = likelihood_and_gradient(
        fitted.logits, fitted.items, data.bins, data.counts, values, fitted.factor
    )
    return sums


def effective_parameters(data: Binned, fitted: Fit, cases: float) -> float:
    """The number of parameters, with each counted by how far the data and not the prior fix it."""
    classes = len(fitted.logits)
    information = item_information(fitted.items, data.counts, cases * fitted.shares, fitted.factor)
    precision = prior_precision(tuple(data.counts), classes, fitted.differences)
    from_the_data = np.linalg.solve(information + precision, information)
    return classes - 1 + float(np.einsum("jaa->", from_the_data))
