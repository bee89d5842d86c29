"""A stack of samples, each sorted once by each indicator.

Comparison samples take their scores from the user's sample. So a score is held as a code, its place
among the indicator's distinct values, and sorting is a matter of counting codes. Tied scores come in
a fresh random order for each replication.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simlib._base.compiling import compiled


class Coded(NamedTuple):
    """One sample."""

    codes: np.ndarray  # (indicator, case)
    values: np.ndarray  # (indicator, code)


def encode(z: np.ndarray) -> Coded:
    codes = np.empty(z.T.shape, np.uint32)
    values = np.zeros(z.T.shape)
    for j, column in enumerate(z.T):
        distinct, codes[j] = np.unique(column, return_inverse=True)
        values[j, : len(distinct)] = distinct
    return Coded(codes, values)


def sorted_quantile(ordered: np.ndarray, level: float) -> np.ndarray:
    """Along the last axis, which is sorted. `np.quantile` takes several times as long as the sorting."""
    place = level * (ordered.shape[-1] - 1)
    below = ordered[..., math.floor(place)]
    above = ordered[..., math.ceil(place)]
    return below + (place % 1) * (above - below)


class Samples:
    """`codes` and the standardised scores `z` have the axes sample, indicator and case."""

    def __init__(
        self, codes: np.ndarray, values: np.ndarray, replications: int, rng: np.random.Generator
    ) -> None:
        self.z = _standardised(codes, values)
        self._codes = codes
        self._replications = replications
        self._rng = rng
        self._orders: dict[int, np.ndarray] = {}

    def orders(self, inputs: Sequence[int]) -> np.ndarray:
        """The cases in order of the summed inputs, as (sample, replication, place)."""
        if len(inputs) > 1:
            return self._sort(self._codes_of_sum(inputs))
        (i,) = inputs
        if i not in self._orders:
            self._orders[i] = self._sort(np.ascontiguousarray(self._codes[:, i]))
        return self._orders[i]

    def _sort(self, codes: np.ndarray) -> np.ndarray:
        return _orders(codes, self._replications, self._rng.integers(2**62))

    def _codes_of_sum(self, inputs: Sequence[int]) -> np.ndarray:
        # Added indicator by indicator, so that equal rows get sums that are equal to the last bit.
        total = np.zeros_like(self.z[:, 0])
        for i in inputs:
            total += self.z[:, i]
        return np.array([np.unique(row, return_inverse=True)[1] for row in total], np.uint32)


@compiled
def _standardised(codes: np.ndarray, values: np.ndarray) -> np.ndarray:
    samples, k, n = codes.shape
    z = np.empty((samples, k, n))
    for s in range(samples):
        for j in range(k):
            # Measured from one of the scores, so that a constant indicator comes out as exact zeros.
            origin = values[j, codes[s, j, 0]]
            total = 0.0
            squares = 0.0
            for i in range(n):
                score = values[j, codes[s, j, i]] - origin
                z[s, j, i] = score
                total += score
                squares += score * score
            mean = total / n
            variance = (squares - total * mean) / (n - 1)
            scale = variance**-0.5 if variance > 0 else 0.0
            for i in range(n):
                z[s, j, i] = (z[s, j, i] - mean) * scale
    return z


@compiled
def _orders(codes: np.ndarray, replications: int, seed: int) -> np.ndarray:
    """A counting sort that puts each case at a random place among its equals so far."""
    samples, n = codes.shape
    orders = np.zeros((samples, replications, n), np.uint32)
    first_place = np.empty(codes.max() + 1, np.uint32)
    placed = np.empty_like(first_place)
    state = np.uint64(seed)
    for s in range(samples):
        placed[:] = 0
        for case in range(n):
            placed[codes[s, case]] += 1
        total = 0
        for code in range(len(placed)):
            first_place[code] = total
            total += placed[code]

        for r in range(replications):
            placed[:] = 0
            for case in range(n):
                code = codes[s, case]
                # The top bits of a 64-bit congruential stream: far cheaper here than a Generator call.
                state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
                offset = ((state >> np.uint64(32)) * np.uint64(placed[code] + 1)) >> np.uint64(32)
                chosen = first_place[code] + offset
                orders[s, r, first_place[code] + placed[code]] = orders[s, r, chosen]
                orders[s, r, chosen] = case
                placed[code] += 1
    return orders
