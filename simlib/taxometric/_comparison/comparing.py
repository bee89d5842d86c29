"""Set a sample's curves against those of comparison data."""

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from simlib._base import checks
from simlib._base.progress import progress
from simlib.taxometric._curves.curves import mambac_by_input
from simlib.taxometric._curves.methods import PROCEDURES, curves_of
from simlib.taxometric._curves.settings import Settings, chosen_methods
from simlib.taxometric._indicators.bins import Binned
from simlib.taxometric._indicators.preparation import Indicators
from simlib.taxometric._indicators.samples import Samples, encode, sorted_quantile

from . import fit_index
from .comparison_data import draw, normal_source
from .dimensions import best_dimension
from .fit_index import ORDERS_TRIED, Averages, Distances, Index
from .screened import FACTORS, LENGTHS, SHARES_KEPT, ScreenedDimension

CHUNK_VALUES = 2**21  # bounds the memory that a stack of samples and its sorts can take
TRIAL_SAMPLES = 20  # of each screened dimension, to choose among them
UNAFFECTED_BY_ORDER = ("lmode", "maxslope")


class Comparison(NamedTuple):
    """One kind of comparison data."""

    bands: dict[str, Averages]
    distances: Distances


class Comparer:
    """One sample's curves, ready to be set against any kind of comparison data."""

    def __init__(
        self,
        data: Indicators,
        methods: Sequence[str] | None,
        samples: int,
        settings: Settings,
        rng: np.random.Generator,
    ) -> None:
        self.methods = chosen_methods(methods, len(data.names))
        self.samples = checks.whole("samples", samples, 2, 100_000)
        self.settings = settings.for_data(data)
        self._z = data.z
        lengths = LENGTHS if data.screened else [1]
        self._screens = list(itertools.product(data.screening_weights, FACTORS, SHARES_KEPT, lengths))
        self._coded = encode(data.z)
        self._replications = self.settings.replications or 1
        self._rng = rng

        own = Samples(self._coded.codes[None], self._coded.values, self._replications, rng)
        self.curves = {method: curves_of(method, data, own, self.settings) for method in self.methods}

        # More orders of the ties, taken one at a time, show how much the order matters.
        self._orders = {}
        if data.tied:
            copies = np.repeat(self._coded.codes[None], ORDERS_TRIED, axis=0)
            reordered = Samples(copies, self._coded.values, 1, rng)
            for method in self.methods:
                if method not in UNAFFECTED_BY_ORDER:
                    self._orders[method] = self._averages(method, reordered).y

    def dimensional(self) -> Comparison:
        return self._compare(partial(draw, [normal_source(self._coded, slice(None))]), self.samples)

    def categorical(self, taxon: np.ndarray) -> Comparison:
        sources = [normal_source(self._coded, taxon), normal_source(self._coded, ~taxon)]
        return self._compare(partial(draw, sources), self.samples)

    def non_normal(self, binned: Binned) -> tuple[str, Comparison]:
        """The best dimension that is not normal. For a screened sample, it may be a screened one."""
        shape, source = best_dimension(self._coded, self._z, binned)
        drawers: dict[str, Callable] = {shape: partial(draw, [source])}
        if screens := self._screens:
            for weights, name, kept, length in progress(screens, len(screens), "screened dimensions"):
                screened = ScreenedDimension(self._coded, self._z, weights, name, kept, self._rng, length)
                drawers[screened.name] = screened.draw
            trials = min(self.samples, TRIAL_SAMPLES)
            distances = {
                name: self._compare(drawer, trials).distances.values for name, drawer in drawers.items()
            }
            shape = min(distances, key=lambda name: np.log(distances[name] + 1e-100).sum())
        return shape, self._compare(drawers[shape], self.samples)

    def with_errors(self, index: Index, name: str) -> tuple[pd.Series, pd.Series]:
        """An index and its Monte Carlo standard error, by method."""
        labels = pd.Index([*self.methods, "mean"])
        errors = fit_index.mcse(index, self._replications)
        return pd.Series(index.values, labels, name=name), pd.Series(errors, labels, name=f"{name}_mcse")

    def _compare(self, drawer: Callable[[int, np.random.Generator], np.ndarray], count: int) -> Comparison:
        n, k = self._z.shape
        values_per_sample = k * self._replications * (n + k * (self.settings.windows or 0))
        chunk = max(1, CHUNK_VALUES // values_per_sample)

        parts: dict[str, list[Averages]] = {method: [] for method in self.methods}
        starts = range(0, count, chunk)
        for start in progress(starts, len(starts), "comparison samples"):
            codes = drawer(min(chunk, count - start), self._rng)
            samples = Samples(codes, self._coded.values, self._replications, self._rng)
            for method in self.methods:
                parts[method].append(self._averages(method, samples))

        bands = {}
        for method, averages in parts.items():
            x, y = zip(*averages)
            bands[method] = Averages(np.concatenate(x), np.concatenate(y))
        own = {method: (curves.x, curves.curve) for method, curves in self.curves.items()}
        return Comparison(bands, fit_index.distances(own, self._orders, bands))

    def _averages(self, method: str, samples: Samples) -> Averages:
        """Every batch has as many curves, so the mean of their means is the mean of all."""
        procedure = mambac_by_input if method == "mambac" else PROCEDURES[method]
        xs, ys = zip(*((batch.x, batch.y.mean(axis=1)) for batch in procedure(samples, self.settings)))
        return Averages(np.mean(xs, axis=0), np.mean(ys, axis=0))


def band_table(comparisons: dict[str, Comparison], methods: Sequence[str]) -> pd.DataFrame:
    """A row for each method, structure and point: the comparison curves' mean, range and quartiles."""
    labels = []
    blocks = []
    for method in methods:
        for structure, comparison in comparisons.items():
            x, y = comparison.bands[method]
            ordered = np.sort(np.ascontiguousarray(y.T))
            spread = [sorted_quantile(ordered, level) for level in (0, 0.25, 0.75, 1)]
            blocks.append(np.column_stack([x.mean(axis=0), y.mean(axis=0), *spread]))
            labels.append((method, structure))
    points = [len(block) for block in blocks]
    names = {
        name: pd.Index(column).repeat(points) for name, column in zip(["method", "structure"], zip(*labels))
    }
    numbers = dict(zip(["x", "mean", "minimum", "lower", "upper", "maximum"], np.vstack(blocks).T))
    return pd.DataFrame(names | numbers)
