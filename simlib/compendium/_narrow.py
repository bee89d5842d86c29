"""Rearrange a finished figure for a phone: one panel to a row, with its text at full size."""

import textwrap

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec

WIDTH = 3.9  # inches
PANEL_HEIGHT = 2.5
LINE_HEIGHT = 0.19  # of a legend
LINE_LETTERS = 44
HALF_LINE_LETTERS = 24  # where names along the vertical axis take the other half


def can_be_narrowed(figure: Figure) -> bool:
    """Stacking would part twin axes, and spoil any other layout but a plain grid."""
    places = [ax.get_subplotspec() for ax in _panels(figure)]
    grids = {place and place.get_gridspec() for place in places}
    is_a_plain_grid = len(grids) == 1 and None not in grids and len(set(places)) == len(places)
    return is_a_plain_grid and figure.get_constrained_layout()


def _panels(figure: Figure) -> list[Axes]:
    return [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]


def narrow(figure: Figure) -> None:
    panels = _panels(figure)
    height = figure.get_figheight()
    if len(panels) > 1:
        height = PANEL_HEIGHT * len(panels)
        _stack(figure, panels)
    for ax in panels:
        _wrap_labels(ax)
    figure.set_size_inches(WIDTH, height + LINE_HEIGHT * _gather_legends(figure, panels))


def _stack(figure: Figure, panels: list[Axes]) -> None:
    """A panel that relied on the labels at the grid's left or bottom edge gets its own."""
    _, columns = panels[0].get_gridspec().get_geometry()  # type: ignore[union-attr]
    grid = GridSpec(len(panels), 1, figure, hspace=0.08)  # so that no title runs into the label above it
    for i, ax in enumerate(panels):
        below = panels[i::columns]
        to_the_left = panels[i - i % columns : i + 1]
        ax.set_xlabel(next(filter(None, (other.get_xlabel() for other in below)), ""))
        ax.set_ylabel(next(filter(None, (other.get_ylabel() for other in reversed(to_the_left))), ""))
        ax.tick_params(labelbottom=True, labelleft=True)
        ax.set_subplotspec(grid[i])


def _wrap_labels(ax: Axes) -> None:
    names = [label.get_text() for label in ax.get_yticklabels()]
    longest = max((len(name) for name in names if "$" not in name), default=0)
    if longest > HALF_LINE_LETTERS:
        ax.set_yticks(ax.get_yticks(), [_wrapped(name, HALF_LINE_LETTERS) for name in names])
    letters = HALF_LINE_LETTERS if longest > 10 else LINE_LETTERS
    ax.set_xlabel(_wrapped(ax.get_xlabel(), letters))
    for place in ("left", "center"):
        if title := ax.get_title(place):
            ax.set_title(_wrapped(title, letters), loc=place)


def _gather_legends(figure: Figure, panels: list[Axes]) -> int:
    """Replace the legends by one above the panels, and return its number of lines."""
    legends = [*figure.legends, *filter(None, (ax.get_legend() for ax in panels))]
    entries = {
        text.get_text(): handle
        for legend in legends
        for handle, text in zip(legend.legend_handles, legend.texts)
    }
    # A legend's own copy of an error bar has lost its marker.
    drawn = {label: handle for ax in panels for handle, label in zip(*ax.get_legend_handles_labels())}
    handles: list = [drawn.get(label, handle) for label, handle in entries.items()]
    labels = list(map(_wrapped, entries))
    for legend in legends:
        legend.remove()
    if labels:
        figure.legend(handles, labels, loc="outside upper center")
    return sum(1 + label.count("\n") for label in labels)


def _wrapped(text: str, letters: int = LINE_LETTERS) -> str:
    if "$" in text:  # mathematics cannot be broken
        return text
    return "\n".join(textwrap.fill(line, letters) for line in text.splitlines())
