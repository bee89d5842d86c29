"""Figures as files that are the same on every build."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simlib._base.style import in_style

from ._figure_data import numbers
from ._narrow import can_be_narrowed, narrow

__all__ = ["Drawn", "figure_of", "for_a_phone", "numbers", "pdf", "png", "save_for_a_phone", "screen_size"]

SCREEN_DPI = 110
DENSITY = 2  # pixels of the image for each one of an ordinary screen, so that it is sharp on a dense one

# What a drawing function returns.
Drawn: TypeAlias = Axes | Sequence[Axes] | np.ndarray


def figure_of(drawn: Drawn) -> Figure:
    """The figure that holds the axes that a drawing function returned."""
    return np.asarray(drawn).flat[0].figure


def png(figure: Figure) -> bytes:
    """Render and close the figure."""
    return _rendered(figure, format="png", dpi=DENSITY * SCREEN_DPI, metadata={"Software": None})


def save_for_a_phone(figure: Figure, wide_file: Path) -> None:
    """Rearrange the figure, if its layout allows, and save it in the folder `narrow` beside its wide form."""
    if not can_be_narrowed(figure):
        return
    with in_style():
        narrow(figure)
    file = for_a_phone(wide_file)
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(png(figure))


def for_a_phone(wide_file: Path) -> Path:
    return wide_file.parent / "narrow" / wide_file.name


def pdf(figure: Figure) -> bytes:
    """The same, as a vector graphic."""
    return _rendered(figure, format="pdf", metadata={"CreationDate": None})


def _rendered(figure: Figure, **options: Any) -> bytes:
    buffer = io.BytesIO()
    with in_style():
        figure.savefig(buffer, **options)
    plt.close(figure)
    return buffer.getvalue()


def screen_size(figure: Figure) -> dict[str, int]:
    width, height = figure.get_size_inches() * SCREEN_DPI
    return {"width": round(width), "height": round(height)}
