"""L-Mode: the density of one-factor scores, in which two classes show as two modes.

The scores weight each indicator by its loading. Their density is a normal kernel estimate with
Silverman's bandwidth, computed on a grid by Fourier transform.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from simlib._base.compiling import compiled
from simlib._base.matrices import one_factor
from simlib.taxometric._indicators.samples import Samples, sorted_quantile

from .curves import Batch, Roles
from .settings import Settings

POINTS = 512


def lmode(samples: Samples, settings: Settings) -> Iterator[Batch]:
    z = samples.z
    _, k, n = z.shape
    correlations = z @ z.transpose(0, 2, 1) / (n - 1)
    loadings = one_factor(correlations, sweeps=10)[:, None, :]
    variance = loadings @ correlations @ loadings.transpose(0, 2, 1)
    scores = np.sort((loadings / np.sqrt(np.maximum(variance, 1e-300)) @ z)[:, 0], axis=1)

    interquartile = sorted_quantile(scores, 0.75) - sorted_quantile(scores, 0.25)
    spread = np.where(interquartile > 0, np.minimum(1, interquartile / 1.34), 1)
    bandwidth = 0.9 * spread * n**-0.2
    start = scores[:, 0] - 3 * bandwidth
    step = (scores[:, -1] + 3 * bandwidth - start) / (POINTS - 1)

    # Beyond these frequencies every kernel is below rounding error.
    decay = np.pi * bandwidth / step
    frequencies = fft.rfftfreq(POINTS)
    frequencies = frequencies[decay.min() * frequencies < 4.5]
    kernel = np.exp(-2 * np.outer(decay, frequencies) ** 2)
    spectrum = fft.rfft(_histograms(scores, start, step))[:, : len(frequencies)]
    density = fft.irfft(spectrum * kernel, POINTS)
    x = start[:, None] + np.outer(step, np.arange(POINTS))
    yield Batch(x, density[:, None], [Roles(tuple(range(k)), ())])


@compiled
def _histograms(scores: np.ndarray, start: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Densities on the grids, with each score shared between its two neighbouring points."""
    samples, n = scores.shape
    heights = np.zeros((samples, POINTS))
    for s in range(samples):
        height = 1 / (n * step[s])
        for score in scores[s]:
            place = (score - start[s]) / step[s]
            left = min(int(place), POINTS - 2)
            heights[s, left] += (left + 1 - place) * height
            heights[s, left + 1] += (place - left) * height
    return heights
