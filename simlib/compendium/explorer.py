"""Sliders over a figure, for a live notebook."""

from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets

from . import figures


def explorer(draw: Callable[..., Any], sliders: Mapping[str, tuple[float, ...]], first: bytes) -> Any:
    """Each slider is (start, low, high, step), and `first` is the picture at the starts."""
    look = {"style": {"description_width": "9em"}, "layout": {"width": "32em"}, "readout_format": ".3g"}
    controls = {
        name: ipywidgets.FloatSlider(
            start, min=low, max=high, step=step, description=name, continuous_update=False, **look
        )
        for name, (start, low, high, step) in sliders.items()
    }
    picture = ipywidgets.Image(value=first, layout={"align_self": "flex-start", "max_width": "100%"})

    def redraw(change: Any) -> None:
        drawn = draw(**{name: control.value for name, control in controls.items()})
        picture.value = figures.png(figures.figure_of(drawn))

    for control in controls.values():
        control.observe(redraw, "value")
    return ipywidgets.VBox([*controls.values(), picture])
