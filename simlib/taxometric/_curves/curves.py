"""MAMBAC, MAXEIG and MAXCOV, for a whole stack of samples at once.

Each sorts the cases by an input, and looks at other indicators, the outputs, along that order.
MAMBAC takes an output's mean above a cut less its mean below. MAXCOV takes two outputs' covariance
in a sliding window, and MAXEIG the top eigenvalue of several. A window that mixes two classes evenly
has the most covariance, and a cut between them the largest difference; a dimension has no such place.

Every cut and window is a subtraction of running sums, so a curve costs one pass over the cases.
"""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simlib._base.compiling import compiled
from simlib.taxometric._indicators.samples import Samples

from .settings import Settings


class Roles(NamedTuple):
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]


class Batch(NamedTuple):
    """Some of a method's curves."""

    x: np.ndarray  # (sample or 1, point)
    y: np.ndarray  # (sample, curve, point)
    roles: list[Roles]  # of each curve


def _others(k: int, *used: int) -> tuple[int, ...]:
    return tuple(i for i in range(k) if i not in used)


def mambac(samples: Samples, settings: Settings) -> Iterator[Batch]:
    cuts, plans = _mambac_plans(samples, settings)
    for inputs, outputs in plans:
        orders = samples.orders(inputs)
        differences = [_mean_differences(samples.z, j, orders, cuts) for j in outputs]
        yield Batch(cuts[None], np.stack(differences, axis=1), [Roles(inputs, (j,)) for j in outputs])


def mambac_by_input(samples: Samples, settings: Settings) -> Iterator[Batch]:
    """The mean of each input's curves. MAMBAC is linear in its output, so one pass serves them all."""
    cuts, plans = _mambac_plans(samples, settings)
    for roles in plans:
        output = _mean_of(samples.z, np.array(roles.outputs))
        differences = _mean_differences(output, 0, samples.orders(roles.inputs), cuts)
        yield Batch(cuts[None], differences[:, None], [roles])


def _mambac_plans(samples: Samples, settings: Settings) -> tuple[np.ndarray, list[Roles]]:
    _, k, n = samples.z.shape
    cuts = np.round(np.linspace(settings.end, n - settings.end, settings.cuts)).astype(int)
    if settings.mambac_assign == "pairs":
        return cuts, [Roles(inputs=(i,), outputs=_others(k, i)) for i in range(k)]
    return cuts, [Roles(inputs=_others(k, i), outputs=(i,)) for i in range(k)]


def maxeig(samples: Samples, settings: Settings) -> Iterator[Batch]:
    for roles, _, covariances in window_moments(samples, settings):
        x = _window_centres(samples, roles, settings)
        if settings.maxeig_assign == "each":
            yield Batch(x, _top_eigenvalues(covariances, len(roles.outputs)).mean(axis=1), [roles])
        else:
            # With two outputs and a zero diagonal, the top eigenvalue is the covariance's size.
            yield Batch(x, np.abs(covariances).mean(axis=1), _pairs(roles))


def maxcov(samples: Samples, settings: Settings) -> Iterator[Batch]:
    if settings.maxeig_assign == "each":
        settings = replace(settings, maxeig_assign="triplets")
    for roles, _, covariances in window_moments(samples, settings):
        yield Batch(_window_centres(samples, roles, settings), covariances.mean(axis=1), _pairs(roles))


@functools.lru_cache(maxsize=8)
def window_edges(n: int, settings: Settings) -> np.ndarray:
    """The number of cases below each window, and the number up to its end."""
    windows = settings.windows or 0
    advance = 1 - settings.overlap
    width = n / (windows * advance + settings.overlap)
    starts = width * advance * np.arange(windows)
    # Counting from 1 before rounding puts the halves where RTaxometrics has them.
    return np.array([np.round(1 + starts) - 1, np.round(width + starts)]).astype(int)


def window_moments(samples: Samples, settings: Settings) -> Iterator[tuple[Roles, np.ndarray, np.ndarray]]:
    """For each input, its outputs' means and pairs' covariances as (sample, replication, term, window)."""
    _, k, n = samples.z.shape
    if settings.maxeig_assign == "sum":
        plans = [Roles(_others(k, *pair), pair) for pair in itertools.combinations(range(k), 2)]
    else:
        plans = [Roles((i,), _others(k, i)) for i in range(k)]
    low, high = window_edges(n, settings)
    for roles in plans:
        orders = samples.orders(roles.inputs)
        means, covariances = _moments(samples.z, orders, np.array(roles.outputs), low, high)
        yield roles, means, covariances


def _pairs(roles: Roles) -> list[Roles]:
    return [Roles(roles.inputs, pair) for pair in itertools.combinations(roles.outputs, 2)]


def _window_centres(samples: Samples, roles: Roles, settings: Settings) -> np.ndarray:
    """The mean input in each window of the first sample."""
    scores = np.sort(samples.z[0, list(roles.inputs)].sum(axis=0))
    low, high = window_edges(len(scores), settings)
    running = np.cumsum(np.append(0, scores))
    return ((running[high] - running[low]) / (high - low))[None]


def _top_eigenvalues(covariances: np.ndarray, outputs: int) -> np.ndarray:
    samples, replications, _, windows = covariances.shape
    first, second = np.triu_indices(outputs, 1)
    matrices = np.zeros((samples, replications, windows, outputs, outputs))
    matrices[..., second, first] = covariances.swapaxes(2, 3)
    return np.linalg.eigvalsh(matrices)[:, :, None, :, -1]


@compiled
def _mean_of(z: np.ndarray, indicators: np.ndarray) -> np.ndarray:
    """As samples that have this one indicator."""
    mean = np.zeros((len(z), 1, z.shape[2]))
    share = 1 / len(indicators)
    for s in range(len(z)):
        for j in indicators:
            for case in range(z.shape[2]):
                mean[s, 0, case] += share * z[s, j, case]
    return mean


@compiled
def _gather(scores: np.ndarray, order: np.ndarray, in_order: np.ndarray, running: np.ndarray) -> None:
    """The scores in order, and their running sums after a zero."""
    # Two values are added at a time, here and below, since each addition waits on the last.
    total = 0.0
    for half in range(len(order) // 2):
        first = in_order[2 * half] = scores[order[2 * half]]
        second = in_order[2 * half + 1] = scores[order[2 * half + 1]]
        running[2 * half + 1] = total + first
        total += first + second
        running[2 * half + 2] = total
    if len(order) % 2:
        in_order[-1] = scores[order[-1]]
        running[-1] = total + in_order[-1]


@compiled
def _accumulate_products(one: np.ndarray, other: np.ndarray, running: np.ndarray) -> None:
    total = 0.0
    for half in range(len(one) // 2):
        first = one[2 * half] * other[2 * half]
        running[2 * half + 1] = total + first
        total += first + one[2 * half + 1] * other[2 * half + 1]
        running[2 * half + 2] = total
    if len(one) % 2:
        running[-1] = total + one[-1] * other[-1]


@compiled
def _mean_differences(z: np.ndarray, output: int, orders: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    samples, replications, n = orders.shape
    differences = np.zeros((samples, len(cuts)))
    in_order = np.empty(n)
    running = np.zeros(n + 1)
    # Standardised scores add up to zero, so the sum above a cut is minus the sum below it.
    per_sum_below = -(1 / (n - cuts) + 1 / cuts) / replications
    for s in range(samples):
        for r in range(replications):
            _gather(z[s, output], orders[s, r], in_order, running)
            for c in range(len(cuts)):
                differences[s, c] += running[cuts[c]] * per_sum_below[c]
    return differences


@compiled
def _moments(
    z: np.ndarray, orders: np.ndarray, outputs: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    samples, replications, n = orders.shape
    m = len(outputs)
    size = high - low
    per_case = 1 / size
    per_freedom = 1 / (size - 1)
    means = np.empty((samples, replications, m, len(size)))
    covariances = np.empty((samples, replications, m * (m - 1) // 2, len(size)))
    in_order = np.empty((m, n))
    running = np.zeros(n + 1)
    for s in range(samples):
        for r in range(replications):
            for a in range(m):
                _gather(z[s, outputs[a]], orders[s, r], in_order[a], running)
                for w in range(len(size)):
                    means[s, r, a, w] = (running[high[w]] - running[low[w]]) * per_case[w]

            pair = 0
            for a in range(m):
                for b in range(a + 1, m):
                    _accumulate_products(in_order[a], in_order[b], running)
                    for w in range(len(size)):
                        total = running[high[w]] - running[low[w]]
                        from_the_means = size[w] * means[s, r, a, w] * means[s, r, b, w]
                        covariances[s, r, pair, w] = (total - from_the_means) * per_freedom[w]
                    pair += 1
    return means, covariances
