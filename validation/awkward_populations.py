"""Populations outside what the taxometric models allow for. The bench takes them as it takes its own."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from simlib.taxometric import ContinuousPopulation, CountPopulation, DimensionalPopulation

INDICATORS = 4
BASE_RATE = 0.25
Draw = Callable[[int, np.random.Generator], np.ndarray]


@dataclass(frozen=True)
class Drawn:
    draw: Draw
    truth: dict[str, float]

    def sample(self, size: int, rng: np.random.Generator) -> pd.DataFrame:
        return pd.DataFrame(self.draw(size, rng))


def _with_errors(factor: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    standard = (factor - factor.mean()) / factor.std()
    return 0.75 * standard[:, None] + 0.66 * rng.normal(size=(len(factor), INDICATORS))


def _s_shaped(size: int, rng: np.random.Generator) -> np.ndarray:
    return _with_errors(np.tanh(rng.normal(size=size)), rng)


def _only_above_zero(size: int, rng: np.random.Generator) -> np.ndarray:
    return _with_errors(np.maximum(rng.normal(size=size), 0), rng)


def _screened(size: int, rng: np.random.Generator) -> np.ndarray:
    factor = rng.normal(size=size)
    items = np.digitize(_with_errors(factor, rng), [-0.3, 0.5, 1.2])
    asked = 0.8 * factor + 0.6 * rng.normal(size=size) > 0.3
    return items * asked[:, None]


def _small_sample(size: int, rng: np.random.Generator) -> np.ndarray:
    return _with_errors(rng.exponential(size=size // 4), rng)


def _heavy_tails(size: int, rng: np.random.Generator) -> np.ndarray:
    return _with_errors(rng.standard_t(4, size), rng)


def _severity_in_the_taxon(size: int, rng: np.random.Generator) -> np.ndarray:
    taxon = rng.random((size, 1)) < BASE_RATE
    return taxon * rng.normal(2.5, 1, (size, 1)) + rng.normal(size=(size, INDICATORS))


def _skewed_severity(size: int, rng: np.random.Generator) -> np.ndarray:
    taxon = rng.random(size) < BASE_RATE
    means = np.where(taxon, 5, 1) * rng.gamma(3, 1 / 3, size)
    return rng.poisson(means[:, None], (size, INDICATORS))


def _heaped(size: int, rng: np.random.Generator) -> np.ndarray:
    taxon = rng.random(size) < BASE_RATE
    items = np.digitize(2 * taxon[:, None] + rng.normal(size=(size, INDICATORS)), [-0.5, 0.5, 1.5, 2.5])
    items[~taxon & (rng.random(size) < 0.3)] = 0
    return items


NO_TAXON = {"base_rate": np.nan}
DIMENSIONS = {
    "scores rise with the factor in an S": Drawn(_s_shaped, NO_TAXON),
    "the factor shows only above its mean": Drawn(_only_above_zero, NO_TAXON),
    "a screening question sets 62% to zero": Drawn(_screened, NO_TAXON),
    "exponential, with a quarter of the cases": Drawn(_small_sample, NO_TAXON),
    "heavy tails, t with 4 df": Drawn(_heavy_tails, NO_TAXON),
}
TAXA = {
    "counts times a skewed severity": Drawn(_skewed_severity, {"base_rate": BASE_RATE}),
    "severity varies in the taxon alone": Drawn(_severity_in_the_taxon, {"base_rate": BASE_RATE}),
    "30% of the complement answer zero to all": Drawn(_heaped, {"base_rate": BASE_RATE}),
}


def _normal_factor(
    loading: float, count: int, cuts: list[float], size: int, rng: np.random.Generator
) -> np.ndarray:
    scores = loading * rng.normal(size=(size, 1)) + np.sqrt(1 - loading**2) * rng.normal(size=(size, count))
    return np.digitize(scores, cuts) if cuts else scores


def _factor(loading: float, count: int = INDICATORS, *cuts: float) -> Drawn:
    return Drawn(partial(_normal_factor, loading, count, list(cuts)), NO_TAXON)


NORMAL_FACTORS = {
    "one factor, loadings .5": _factor(0.5),
    "one factor, loadings .85": _factor(0.85),
    "one factor, 4 yes-or-no items": _factor(0.85, 4, 0),
    "one factor, 8 rare yes-or-no items": _factor(0.8, 8, 1),
    "one factor, 5-point items": _factor(0.8, 4, -1, 0, 0.7, 1.5),
    "one factor, 7-point items with uneven use": _factor(0.75, 4, -1.5, -1.3, -0.5, 0.6, 0.7, 1.6),
}


def _passing(population: Any, share: float, size: int, rng: np.random.Generator) -> np.ndarray:
    """A negative share keeps the lowest totals."""
    scores = population.sample(round(size / abs(share)), rng).to_numpy(float)
    totals = np.sign(share) * scores.sum(axis=1)
    return scores[totals >= np.quantile(totals, 1 - abs(share))][:size]


def _with_strays(population: Any, size: int, rng: np.random.Generator) -> np.ndarray:
    """The top 30%, and one case in 30 who was not screened."""
    strays = population.sample(size // 30, rng).to_numpy(float)
    return np.vstack([_passing(population, 0.3, size - len(strays), rng), strays])


def _screened_to(share: float, population: Any) -> Drawn:
    return Drawn(partial(_passing, population, share), NO_TAXON)


# None of these was used to tune the check for screening, or its comparison data.
SCREENED_DIMENSIONS = {
    "normal, loadings .55, top 15%": _screened_to(0.15, _factor(0.55)),
    "normal, loadings .85, top 25%": _screened_to(0.25, _factor(0.85)),
    "normal, loadings .85, top 75%": _screened_to(0.75, _factor(0.85)),
    "normal, 3 indicators, top 5%": _screened_to(0.05, _factor(0.8, 3)),
    "normal, 6 indicators, bottom 40%": _screened_to(-0.4, _factor(0.7, 6)),
    "normal, 4-point items, top 30%": _screened_to(0.3, _factor(0.75, 5, 0.2, 1, 1.7)),
    "normal, 9 yes-or-no items, top 30%": _screened_to(0.3, _factor(0.7, 9, 0.8)),
    "Weibull, top 40%": _screened_to(0.4, DimensionalPopulation(stats.weibull_min(1.5))),
    "logistic, top 20%": _screened_to(0.2, DimensionalPopulation(stats.logistic())),
    "beta, top 60%": _screened_to(0.6, DimensionalPopulation(stats.beta(2, 3))),
    "normal, top 30%, and 3% unscreened": Drawn(partial(_with_strays, _factor(0.7, 5)), NO_TAXON),
}
SCREENED_TAXA = {
    "rate .05, top 20%": _screened_to(0.2, ContinuousPopulation(0.05)),
    "rate .15, separation 2.5, top 35%": _screened_to(0.35, ContinuousPopulation(0.15, separation=2.5)),
    "rate .15, top 25%": _screened_to(0.25, ContinuousPopulation(0.15)),
    "rate .1, correlated .15, top 40%": _screened_to(0.4, ContinuousPopulation(0.1, correlation=0.15)),
    "rate .2, 5-point items, top 50%": _screened_to(0.5, ContinuousPopulation(0.2, categories=5)),
    "rate .1, counts, top 30%": _screened_to(0.3, CountPopulation(0.1, 1, 5)),
}

UNSCREENED = {
    "taxon, 3 items of 3 points": ContinuousPopulation(0.3, indicators=3, categories=3),
    "taxon, 4 items of 5 points": ContinuousPopulation(0.3, categories=5),
    "taxon, 6 items of 4 points": ContinuousPopulation(0.3, indicators=6, categories=4),
    "taxon, continuous scores": ContinuousPopulation(0.3),
    "loadings .5, 3 items of 3 points": _factor(0.5, 3, -0.9, 0.9),
    "loadings .6, 5 items of 5 points": _factor(0.6, 5, -1.6, -0.6, 0.4, 1.4),
}


def _first_of(population: Any, count: int, size: int, rng: np.random.Generator) -> np.ndarray:
    return population.sample(size, rng).to_numpy(float)[:, :count]


def _screened_on_more(share: float, population: Any, count: int) -> Drawn:
    """The screen uses all of the population's indicators, and the analysis only the first `count`."""
    return Drawn(partial(_first_of, _screened_to(share, population), count), NO_TAXON)


# Nor were these. Each has whether it is a taxon.
PARTLY_SCREENED = {
    "normal, 4 of 5, top 25%": (_screened_on_more(0.25, _factor(0.8, 5), 4), False),
    "normal, 4 of 8, top 15%": (_screened_on_more(0.15, _factor(0.75, 8), 4), False),
    "normal, 4-point items, 5 of 6, top 30%": (
        _screened_on_more(0.3, _factor(0.75, 6, 0.2, 1, 1.7), 5),
        False,
    ),
    "logistic, 3 of 4, top 20%": (_screened_on_more(0.2, DimensionalPopulation(stats.logistic()), 3), False),
    "beta, 3 of 4, top 50%": (_screened_on_more(0.5, DimensionalPopulation(stats.beta(2, 3)), 3), False),
    "rate .1, 4 of 5, top 30%": (_screened_on_more(0.3, ContinuousPopulation(0.1, indicators=5), 4), True),
    "rate .15, correlated .15, 4 of 8, top 40%": (
        _screened_on_more(0.4, ContinuousPopulation(0.15, indicators=8, correlation=0.15), 4),
        True,
    ),
}
