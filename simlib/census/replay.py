"""The report's own random numbers, spent in the order that its program spends them.

This exists to explain the printed runs. It is a poor generator: use `simulate` for anything else.

The numbers that a run draws do not depend on the model's coefficients. So `draw` keeps them, and `counts`
turns them into people for any coefficients. Rounding matters to `draw`: one rejection that goes the other
way puts every later number out of step. The program keeps its variables in single precision, and its
machine seems to have worked out each formula in more, but for a value that it held over a function call.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from simlib._base.compiling import compiled

from .model import COEFFICIENTS, FIRST_GROUP_SIZE, GROUPS, LARGEST_GROUP, PEOPLE, PROFILES, specify, tally

# Three congruential streams, and a table that shuffles their draws.
_LEADING = 0  # a draw's leading digits
_TRAILING = 1  # its trailing digits
_SHUFFLING = 2  # the slot in the table that is used next
MODULUS = (259_200, 134_456, 243_000)
MULTIPLIER = (7_141, 8_121, 4_561)
INCREMENT = (54_773, 28_411, 51_349)
SLOTS = 97
SHARED_PERIOD = math.lcm(MODULUS[_LEADING], MODULUS[_SHUFFLING])
_SEED = -5
YEARS = (1980, 1970)
_GAMMA_MARGIN = 2e-6  # the program redraws a uniform this near 0 or 1
_LOG_FACTORIALS = special.gammaln(np.arange(LARGEST_GROUP * GROUPS) + 1).astype(np.float32).astype(float)


class _Generator(NamedTuple):
    streams: np.ndarray
    table: np.ndarray
    draws: np.ndarray  # one count, in an array so that compiled code can raise it


def _seeded() -> _Generator:
    streams = np.zeros(3, np.int64)
    streams[_LEADING] = (INCREMENT[_LEADING] - _SEED) % MODULUS[_LEADING]
    streams[_TRAILING] = _step(streams, _LEADING) % MODULUS[_TRAILING]
    streams[_SHUFFLING] = _step(streams, _LEADING) % MODULUS[_SHUFFLING]
    table = np.array([_fresh(streams) for _ in range(SLOTS)])
    return _Generator(streams, table, np.zeros(1, np.int64))


@compiled
def _step(streams: np.ndarray, i: int) -> int:
    streams[i] = (MULTIPLIER[i] * streams[i] + INCREMENT[i]) % MODULUS[i]
    return streams[i]


@compiled
def _fresh(streams: np.ndarray) -> float:
    leading = _step(streams, _LEADING)
    trailing = _step(streams, _TRAILING)
    return _single((leading + trailing * _single(1 / MODULUS[_TRAILING])) * _single(1 / MODULUS[_LEADING]))


@compiled
def _single(value: float) -> float:
    return np.float64(np.float32(value))


@compiled
def _uniform(generator: _Generator) -> float:
    generator.draws[0] += 1
    slot = SLOTS * _step(generator.streams, _SHUFFLING) // MODULUS[_SHUFFLING]
    drawn = generator.table[slot]
    generator.table[slot] = _fresh(generator.streams)
    return drawn


@compiled
def _uniforms(n: int, generator: _Generator) -> np.ndarray:
    drawn = np.empty(n)
    for i in range(n):
        drawn[i] = _uniform(generator)
    return drawn


@compiled
def _inner_uniforms(n: int, generator: _Generator) -> np.ndarray:
    """The next n draws that are not too near 0 or 1."""
    drawn = np.zeros(n)
    for i in range(n):
        while not _GAMMA_MARGIN < drawn[i] < 1 - _GAMMA_MARGIN:
            drawn[i] = _uniform(generator)
    return drawn


@compiled
def _binomial(n: int, p: float, generator: _Generator) -> int:
    """The program counts the rarer outcome: by coin flips for small n, and otherwise by rejection."""
    p = _single(p)
    rarer = min(p, _single(1 - p))
    if n < 25:
        count = 0
        for _ in range(n):
            if _uniform(generator) < rarer:
                count += 1
    else:
        count = _binomial_under_a_cauchy_curve(n, rarer, generator)
    return count if p == rarer else n - count


@compiled
def _binomial_under_a_cauchy_curve(n: int, p: float, generator: _Generator) -> int:
    mean = _single(n * p)
    scale = _single(math.sqrt(2 * mean * _single(1 - p)))
    log_p = _single(math.log(p))
    log_q = _single(math.log(_single(1 - p)))
    while True:
        cauchy = _single(math.tan(_single(math.pi) * _uniform(generator)))
        candidate = _single(mean + scale * cauchy)
        if 0 <= candidate < n + 1:
            k = int(candidate)
            held = _single(_LOG_FACTORIALS[n] - _LOG_FACTORIALS[k])
            mass = math.exp(held - _LOG_FACTORIALS[n - k] + k * log_p + (n - k) * log_q)
            if _uniform(generator) <= _single(_single(1.2) * scale * (1 + cauchy**2) * mass):
                return k


@compiled
def _sizes(first: int, p: float, generator: _Generator) -> np.ndarray:
    """Draw each size together with the sum of the later ones, until the two fit the total."""
    sizes = np.full(GROUPS, first)
    for i in range(1, GROUPS):
        people_left = PEOPLE - sizes[:i].sum()
        while True:
            sizes[i] = _binomial(LARGEST_GROUP, p, generator)
            later = _binomial(LARGEST_GROUP * (GROUPS - 1 - i), p, generator)
            if sizes[i] + later == people_left:
                break
    return sizes


def _subset(generator: _Generator) -> np.ndarray:
    """Selection sampling, with the report's count of the remaining profiles: one short, after the first."""
    remaining = len(PROFILES) - np.arange(len(PROFILES))
    remaining[1:] -= 1
    thresholds = _uniforms(len(PROFILES), generator) * remaining
    chosen: list[int] = []
    for i in np.flatnonzero(thresholds < GROUPS):
        if thresholds[i] < GROUPS - len(chosen):
            chosen.append(int(i))
    return np.array(chosen)


def first_profiles() -> pd.DataFrame:
    """The 200 profiles of the program's first run."""
    return PROFILES.iloc[_subset(_seeded())]


class Draws(NamedTuple):
    """The first axis is the run. Then come the group and the year, or else the person."""

    profiles: np.ndarray
    sizes: np.ndarray
    uniforms: np.ndarray  # for a group's gamma factor, and the two gammas of its beta
    cell: np.ndarray  # each person's group and year, as one index
    tosses: np.ndarray  # each person's uniform
    spent: np.ndarray  # how many numbers a run drew


@functools.lru_cache(maxsize=8)
def draw(runs: int = 100, p_1970: float = 0.45) -> Draws:
    generator = _seeded()
    return Draws(*map(np.array, zip(*(_one_run(p_1970, generator) for _ in range(runs)))))


def _one_run(p_1970: float, generator: _Generator) -> tuple:
    before = generator.draws[0]
    profiles = _subset(generator)
    sizes_1980 = _sizes(FIRST_GROUP_SIZE[1980], 0.5, generator)
    sizes_1970 = _sizes(FIRST_GROUP_SIZE[1970], p_1970, generator)
    sizes = np.column_stack([sizes_1980, sizes_1970])
    uniforms = _inner_uniforms(3 * sizes.size, generator).reshape(*sizes.shape, 3)
    # People are coded group by group, with 1980 before 1970 in each.
    cell = np.repeat(np.arange(sizes.size), sizes.ravel())
    return profiles, sizes, uniforms, cell, _uniforms(len(cell), generator), generator.draws[0] - before


def chances(
    draws: Draws, coefficients: pd.Series, intercept_1970: float, intercept_1980: float = 0.436
) -> np.ndarray:
    """Each person's chance of code 1. The program draws a gamma by inverting its distribution function."""
    model = specify("program", intercept_1970, intercept_1980)
    log_odds = (PROFILES.to_numpy() @ coefficients[PROFILES.columns].to_numpy())[draws.profiles]
    means = np.array([model.gamma_mean[year] for year in YEARS])
    factor = special.gammaincinv(model.gamma_shape, draws.uniforms[..., 0]) * means / model.gamma_shape
    mean = special.expit(np.log(factor) + log_odds[..., None])
    for_one = special.gammaincinv(model.precision * mean, draws.uniforms[..., 1])
    for_zero = special.gammaincinv(model.precision * (1 - mean), draws.uniforms[..., 2])
    by_cell = (for_one / (for_one + for_zero)).reshape(len(mean), -1)
    return np.take_along_axis(by_cell, draws.cell, axis=1)


def counts(
    draws: Draws, coefficients: pd.Series = COEFFICIENTS, intercept_1970: float = 0.436
) -> pd.DataFrame:
    """The counts of `simulate`, with their margins."""
    coded_one = draws.tosses <= chances(draws, coefficients, intercept_1970)
    ones = np.array(
        [np.bincount(cell[one], minlength=2 * GROUPS) for cell, one in zip(draws.cell, coded_one)]
    )
    ones = ones.reshape(draws.sizes.shape)
    columns: dict[str, np.ndarray] = {}
    for i, year in enumerate(YEARS):
        columns |= tally(year, draws.profiles, draws.sizes[..., i], ones[..., i], margins=True)
    return pd.DataFrame(columns, pd.RangeIndex(1, len(ones) + 1, name="run"))


def run(runs: int = 100, p_1970: float = 0.45) -> pd.DataFrame:
    """Replay the listing: the draws that each run used, and the counts of `simulate`."""
    draws = draw(runs, p_1970)
    replayed = counts(draws)
    replayed.insert(0, "draws", draws.spent)
    return replayed


def sums_over_the_1980_sizes(draws: Draws, coefficients: pd.Series) -> np.ndarray:
    """The listing's own sum for 1970. It reads too few of some groups' people, and stale ones in others."""
    coded_one = draws.tosses <= chances(draws, coefficients, 0.436)
    places = np.arange(LARGEST_GROUP)
    stored = np.zeros((GROUPS, LARGEST_GROUP), int)
    sums = []
    for sizes, cell, ones in zip(draws.sizes, draws.cell, coded_one):
        stored[places < sizes[:, [1]]] = ones[cell % 2 == 1]
        sums.append(stored[places < sizes[:, [0]]].sum())
    return np.array(sums)
