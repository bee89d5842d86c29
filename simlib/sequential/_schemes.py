"""What a stage of each test consumes, and how the two counting tests score it."""

from dataclasses import dataclass

import numpy as np

from . import _spacings


@dataclass(frozen=True)
class Scheme:
    name: str
    x_per_stage: int
    y_per_stage: int
    extra_y: int  # the spacings test looks one Y ahead
    p0: float  # a stage's chance of success when F = G

    def sizes(self, stages: int) -> tuple[int, int]:
        """How many X's and Y's it takes to complete this many stages."""
        return self.x_per_stage * stages, self.y_per_stage * stages + self.extra_y * (stages > 0)

    def stages(self, n_x: int, n_y: int) -> int:
        return max(0, min(n_x // self.x_per_stage, (n_y - self.extra_y) // self.y_per_stage))

    def order(self, x: np.ndarray, y: np.ndarray, stages: int, seed: int | None) -> np.ndarray:
        n_x, n_y = self.sizes(stages)
        return pooled_order(x[:n_x], y[:n_y], seed)

    def path(self, order: np.ndarray) -> np.ndarray:
        """The running count of successes."""
        if self.name == "spacings":
            return np.cumsum(_spacings.successes(order), dtype=np.int64)
        rank = np.empty_like(order)
        rank[order] = np.arange(len(order))
        x, y = rank.reshape(2, -1, 2)
        return np.cumsum((x.max(axis=1) < y.min(axis=1)) | (y.max(axis=1) < x.min(axis=1)))


SCHEMES = {
    "spacings": Scheme("spacings", 3, 1, 1, 1 / 2),
    "lehmann": Scheme("lehmann", 2, 2, 0, 1 / 3),
    "betting": Scheme("betting", 1, 1, 0, np.nan),
}


def pooled_order(x: np.ndarray, y: np.ndarray, seed: int | None) -> np.ndarray:
    """Sort x and y together, breaking ties at random, or without a seed by the rule of right-closed gaps."""
    pooled = np.concatenate([x, y])
    order = np.argsort(pooled)
    ordered = pooled[order]
    if not (ordered[1:] == ordered[:-1]).any():
        return order
    if seed is None:
        keys = np.concatenate([np.zeros(len(x)), np.arange(len(y), 0, -1)])
    else:
        # An observation's key depends only on the seed and its position, so batches do not matter.
        streams = [np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(i,))) for i in (0, 1)]
        keys = np.concatenate([streams[0].random_raw(len(x)), streams[1].random_raw(len(y))])
    return np.lexsort((keys, pooled))
