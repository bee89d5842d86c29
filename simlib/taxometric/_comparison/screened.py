"""Comparison data from a dimension that was screened on its total score.

Screening leaves many cases just past the cut, whose indicators correlate negatively, and a tail of cases who
are high on all. That looks like a complement and a taxon. So a population with one factor is screened in the
same way. Its correlations and its scales are adjusted in turn, until the cases that pass have the sample's.

The screening scale may be longer than the indicators. Its other items then measure the same factor, and
they blur the cut.
"""

from __future__ import annotations

import numpy as np

from simlib._base.matrices import correlations, one_factor, square_root
from simlib.taxometric._indicators.samples import Coded

from .dimensions import FACTOR_SCORES, SHAPES, WEIGHTS

FACTORS = {
    "normal": FACTOR_SCORES,
    "skewed": SHAPES["skewed right, lognormal with log SD 0.4"],
    "flat": SHAPES["flat, uniform"],
}
SHARES_KEPT = (0.1, 0.35, 0.7)
LENGTHS = (1, 1.15, 1.5, 3)  # of the screening scale, as a multiple of the indicators' total
FITTED_CASES = 3000
STEPS = 10
LEVELS = np.linspace(0, 1, 101)


class ScreenedDimension:
    def __init__(
        self,
        sample: Coded,
        z: np.ndarray,
        weights: np.ndarray,
        shape: str,
        kept: float,
        rng: np.random.Generator,
        length: float = 1,
    ) -> None:
        scale = "its total" if length == 1 else f"a scale {length:g} times as long"
        end = "top" if weights[0] > 0 else "bottom"
        self.name = f"{shape}, and screened on {scale} to keep the {end} {kept:.0%}"
        self._other_indicators = (length - 1) * len(weights)
        self._codes = np.sort(sample.codes, axis=1)
        self._factor = FACTORS[shape] if weights[0] > 0 else -FACTORS[shape][::-1]
        self._weights = weights
        self._kept = kept
        self._scores = np.quantile(z, LEVELS, axis=0, method="inverted_cdf").T
        self._knots = self._scores  # the latent scores that lead to those

        wanted = correlations(z)
        self._r = 0.5 + 0.5 * wanted
        draws = self._draws(FITTED_CASES, rng)
        for _ in range(STEPS):
            latent = self._passing(*draws)
            self._knots = np.quantile(latent, LEVELS, axis=1).T
            found = correlations(np.take_along_axis(np.sort(z.T), self._ranks(latent), axis=1).T)
            self._r = np.clip(self._r + 0.6 * (wanted - found), -0.95, 0.97)
            np.fill_diagonal(self._r, 1)

    def draw(self, samples: int, rng: np.random.Generator) -> np.ndarray:
        """Codes as (sample, indicator, case)."""
        k, n = self._codes.shape
        ranks = self._ranks(self._passing(*self._draws(samples * n, rng)))
        codes = np.take_along_axis(self._codes, ranks, axis=1)
        return np.ascontiguousarray(codes.reshape(k, samples, n).swapaxes(0, 1))

    def _draws(self, passing: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, int]:
        size = round(passing / self._kept)
        errors = len(self._codes) + bool(self._other_indicators)  # the others' errors are drawn as one sum
        return rng.choice(self._factor, size, p=WEIGHTS), rng.standard_normal((errors, size)), passing

    def _passing(self, factor: np.ndarray, errors: np.ndarray, count: int) -> np.ndarray:
        """The latent scores of the cases that pass, as (indicator, case)."""
        loadings = one_factor(self._r, largest=0.97)
        unique = np.sqrt(1 - loadings**2)
        root = square_root((self._r - np.outer(loadings, loadings)) / np.outer(unique, unique))
        latent = np.outer(loadings, factor) + unique[:, None] * (root.T @ errors[: len(root)])
        scores = np.array([np.interp(*columns) for columns in zip(latent, self._knots, self._scores)])
        total = self._weights @ (scores + 1e-6 * latent)  # which orders equal totals
        if others := self._other_indicators:
            their_sum = others * loadings.mean() * factor + np.sqrt(others) * unique.mean() * errors[-1]
            total += self._weights.mean() * their_sum
        return latent[:, np.sort(np.argpartition(-total, count - 1)[:count])]

    def _ranks(self, latent: np.ndarray) -> np.ndarray:
        """Each latent score's quantile, as a rank among the sample's cases."""
        ranks = np.empty(latent.shape, int)
        places = np.arange(latent.shape[1]) * self._codes.shape[1] // latent.shape[1]
        np.put_along_axis(ranks, latent.argsort(axis=1), places, axis=1)
        return ranks
