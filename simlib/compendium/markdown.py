"""Numbers, tables and users' text, as Markdown."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd


def plain(text: Any) -> str:
    """Text that Markdown will show as it is."""
    return re.sub(r"([\\`*\[\]<>|$&~]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(str(text).split()))


def pm(estimate: float, mcse: float) -> str:
    """An estimate and its Monte Carlo standard error, to the places that the error earns."""
    if not math.isfinite(estimate):
        return ""
    if not mcse > 0:
        return f"{estimate:,.0f}" if estimate % 1 == 0 else f"{estimate:.3g}"
    places = max(0, -math.floor(math.log10(mcse / 2.5)))
    return f"{round(estimate, places) + 0.0:,.{places}f} ± {mcse:,.{places}f}"


def table(frame: pd.DataFrame, places: int, keys: int = 0) -> str:
    """A column called `x_mcse` is shown with `x`, and one called `mcse` with `estimate`.

    The first `keys` columns label the rows, and are not rounded.
    """
    frame = frame.rename(columns=str).rename(columns={"mcse": "estimate_mcse"})
    columns = {
        name: [pm(*pair) for pair in zip(frame[name], frame[f"{name}_mcse"])]
        if f"{name}_mcse" in frame
        else _column(frame[name], None if i < keys else places)
        for i, name in enumerate(frame)
        if not name.endswith("_mcse")
    }
    heads = [
        plain(name if re.fullmatch("(.*_)?p_i?j?", name) else name.replace("_", " ")) for name in columns
    ]
    rules = ["---:" if frame[name].dtype.kind in "iuf" else ":---" for name in columns]
    return "\n".join(f"| {' | '.join(row)} |" for row in [heads, rules, *zip(*columns.values())])


def _column(values: pd.Series, places: int | None) -> list[str]:
    """Numbers to at most `places` places, or in full."""
    if values.dtype.kind != "f":
        return ["" if pd.isna(value) else plain(value) for value in values]
    if places is None:
        return [np.format_float_positional(value, 6, trim="-") for value in values]
    present = values.dropna().to_numpy(float)
    places = next((p for p in range(places) if np.allclose(present, present.round(p), 0, 1e-12)), places)
    return ["" if pd.isna(value) else f"{round(value, places) + 0.0:,.{places}f}" for value in values]
