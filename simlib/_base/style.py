"""The look that every figure shares. Importing this loads matplotlib."""

import functools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, ParamSpec, TypeVar, cast

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from cycler import cycler
from matplotlib._pylab_helpers import Gcf
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from numpy.typing import ArrayLike

P = ParamSpec("P")
T = TypeVar("T")

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
BLUE = "#0072B2"
RED = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
COLOURS = BLUE, RED, GREEN, ORANGE, PURPLE, SKY
GREY = "#999999"
INK = "#222222"
MARKERS = "os^Dvp"

STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "figure.constrained_layout.use": True,
    "font.size": 9.5,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # TrueType; many journals refuse the default, Type 3
    # The rest hold off a user's settings that would break a layout, or read a label as TeX.
    "axes.labelsize": "medium",
    "figure.autolayout": False,
    "text.parse_math": True,
    "text.usetex": False,
    "xtick.labelsize": "medium",
    "ytick.labelsize": "medium",
}


def ink() -> str:
    """The colour of the main line: near black, unless the user's theme is dark."""
    background = mpl.rcParams["axes.facecolor"]
    if to_rgba(background)[3] == 0:
        return mpl.rcParams["text.color"]
    return INK if sum(to_rgba(background)[:3]) > 1.5 else "#EEEEEE"


def literal(text: object) -> str:
    """A user's label, in which a dollar sign is not mathematics."""
    return str(text).replace("$", r"\$")


@contextmanager
def in_style() -> Iterator[None]:
    """Apply simlib's style, and afterwards put back those settings alone.

    matplotlib's `rc_context` puts back all of them. A notebook's first figure switches interactive mode on,
    so that would switch it off again, and no later figure would show.
    """
    before = {name: mpl.rcParams[name] for name in STYLE}
    mpl.rcParams.update(STYLE)
    try:
        yield
    finally:
        mpl.rcParams.update(before)


class AxesList(list):
    """A notebook shows the figure of these axes, and not their names."""

    def _ipython_display_(self) -> None:
        _show(self[0])


def _show(ax: Axes) -> None:
    """A notebook draws its open figures when the cell ends. Any other must be shown here."""
    from IPython.display import display

    figure = ax.figure.figure  # the whole, if these axes are in a subfigure
    is_open = any(manager.canvas.figure is figure for manager in Gcf.get_all_fig_managers())
    if not (is_open and mpl.is_interactive()):
        display(figure)


def styled(draw: Callable[P, T]) -> Callable[P, T]:
    """Run a function that draws and returns axes in simlib's style, leaving the user's settings alone."""

    @functools.wraps(draw)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        with in_style():
            drawn: Any = draw(*args, **kwargs)
            # Ticks are made when they are first needed, which must be while the style holds.
            for ax in np.asarray(drawn).flat:
                ax.xaxis.get_major_ticks(1)
                ax.yaxis.get_major_ticks(1)
        if isinstance(drawn, list):
            return cast(T, AxesList(drawn))
        if isinstance(drawn, Axes):
            vars(drawn)["_ipython_display_"] = functools.partial(_show, drawn)
        return drawn

    return wrapper


def panel(ax: Axes | None = None, height: float = 3.6) -> Axes:
    """The user's axes, or new ones."""
    if ax is None:
        _, ax = plt.subplots(figsize=(6.8, height))
    if not isinstance(ax, Axes):
        raise ValueError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    return ax


def panels(
    rows: int,
    columns: int,
    ax: Axes | Sequence[Axes] | np.ndarray | None = None,
    height: float = 2.7,
    *,
    sharex: bool | Literal["row", "col"] = False,
    sharey: bool | Literal["row", "col"] = False,
) -> np.ndarray:
    """Return a grid of axes: new ones, the user's own, or a subdivision of the user's one."""
    if ax is None:
        size = (min(9.0, 3.6 * columns), height * rows + 0.4)
        _, axes = plt.subplots(rows, columns, figsize=size, squeeze=False, sharex=sharex, sharey=sharey)
        return axes
    if isinstance(ax, Axes) and rows * columns > 1 and (place := ax.get_subplotspec()):
        ax.set_axis_off()
        figure = ax.figure.figure
        if figure.get_layout_engine() is None and len(figure.axes) == 1:
            figure.set_layout_engine("constrained")  # or the panels' labels would overlap
        grid = place.subgridspec(rows, columns)
        return np.asarray(grid.subplots(squeeze=False, sharex=sharex, sharey=sharey))
    given = np.asarray(ax)
    if given.size != rows * columns:
        raise ValueError(f"ax must be one Axes or {rows} x {columns} of them, not {given.size}")
    return given.reshape(rows, columns)


def rate_bars(rates: ArrayLike, mcse: ArrayLike, top: float = 1) -> np.ndarray:
    """Error bars of two standard errors each way, cut off at 0 and at the top."""
    rates = np.asarray(rates)
    reach = 2 * np.asarray(mcse)
    return np.array([np.minimum(reach, rates), np.minimum(reach, top - rates)])


def legend_above(axes: np.ndarray, columns: int = 4) -> None:
    """One legend for a grid, from the labels of its first panel."""
    first = axes.flat[0]
    first.figure.legend(*first.get_legend_handles_labels(), loc="outside upper center", ncols=columns)
