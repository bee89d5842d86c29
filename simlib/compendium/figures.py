"""Figures as files that are the same on every build, and the numbers behind them."""

import io
from collections.abc import Iterator
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle


def figure_of(drawn: Any) -> Figure:
    """The figure that holds the axes that a drawing function returned."""
    return np.ravel(drawn)[0].figure


def png(figure: Figure) -> bytes:
    """Render and close the figure."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110, metadata={"Software": None})
    plt.close(figure)
    return buffer.getvalue()


def numbers(figure: Figure) -> pd.DataFrame:
    """Every point that the figure draws."""
    parts = [
        pd.DataFrame({"panel": i + 1, "series": j + 1, "x": points[:, 0], "y": points[:, 1]})
        for i, ax in enumerate(figure.axes)
        for j, points in enumerate(np.ma.filled(series, np.nan) for series in _series(ax))
    ]
    return pd.concat(parts, ignore_index=True)


def _series(ax: Axes) -> Iterator[Any]:
    yield from (line.get_xydata() for line in ax.lines)
    for collection in ax.collections:
        if isinstance(collection, PathCollection):
            yield collection.get_offsets()
        elif isinstance(collection, PolyCollection):
            yield from (path.vertices for path in collection.get_paths())
    if bars := [(bar.get_center()[0], bar.get_height()) for bar in ax.patches if isinstance(bar, Rectangle)]:
        yield np.array(bars)
    for image in ax.images:
        values: np.ndarray = np.ma.asarray(image.get_array()).ravel()
        yield np.ma.column_stack([np.arange(len(values)), values])
