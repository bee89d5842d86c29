"""Drawing for a readout and for a plan."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter

from simlib._base.style import BLUE, COLOURS, GREY, MARKERS, ink, literal, panel, panels, styled

from .metric import Metric

LIFT = ["lift", "lift_low", "lift_high"]
DIFFERENCE = ["difference", "low", "high"]


@styled
def plot_readout(
    history: pd.DataFrame, metrics: Sequence[Metric], is_in_doubt: bool, ax: Axes | Sequence[Axes] | None
) -> list[Axes]:
    arms = history.index.unique("arm")
    axes = panels(len(metrics), 2, ax, height=max(1.9, 0.9 + 0.3 * len(arms)))
    if ax is None:
        axes[0, 0].figure.set_figwidth(9)
    with_lifts = []
    for metric, (now, over_time) in zip(metrics, axes):
        rows = history.xs(metric.name, level="metric")
        paths = [rows.xs(arm, level="arm") for arm in arms]
        last = pd.DataFrame([path.iloc[-1] for path in paths], arms)
        has_lift = np.isfinite(last.lift_high).all()
        columns = LIFT if has_lift else DIFFERENCE
        margin = _margin(metric, last.control_mean.iloc[0], has_lift)
        decisions = last.decision.astype(str)
        if is_in_doubt:  # a figure travels without the warnings
            decisions = decisions.replace(
                ["better", "no worse"], ["better (in doubt)", "no worse (in doubt)"]
            )
        _side_by_side(now, last[columns], decisions, margin)
        _over_time(over_time, [path[columns] for path in paths], last[columns], margin)

        effect = "lift" if has_lift else "difference"
        direction = f"{metric.better or 'higher'} is better"
        now.set_title(f"{literal(metric.name)} ({direction})", loc="left")
        now.set_xlabel(effect if np.isnan(margin) else f"{effect} (dashed: the margin)")
        over_time.set_title(f"{literal(metric.name)}, at each look", loc="left")
        over_time.set_ylabel(effect)
        if has_lift:
            with_lifts.append(now)
            for axis in (now.xaxis, over_time.yaxis):
                axis.set_major_formatter(PercentFormatter(1))
                axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))

    limits = [cell.get_xlim() for cell in with_lifts]
    for cell in with_lifts:
        cell.set_xlim(np.min(limits), np.max(limits))
    return list(axes.flat)


def _margin(metric: Metric, control_mean: float, as_lift: bool) -> float:
    """Where the margin lies on the scale that is drawn."""
    margin = -metric._sign * metric._tolerated
    if metric._is_relative == as_lift:
        return margin
    return margin / abs(control_mean) if as_lift else margin * abs(control_mean)


def _side_by_side(ax: Axes, effects: pd.DataFrame, decisions: pd.Series, margin: float) -> None:
    ax.axvline(0, color=GREY, linewidth=1)
    ax.axvline(margin, color=ink(), linestyle="--", linewidth=1, label="_margin")
    for place, (estimate, low, high) in enumerate(effects.to_numpy(float)):
        colour = COLOURS[place % len(COLOURS)]
        ax.plot([low, high], [place, place], color=colour, linewidth=2.5, label="_interval")
        ax.plot(estimate, place, MARKERS[place % len(MARKERS)], color=colour, markersize=6, label="_estimate")
    labels = [f"{literal(arm)}: {decision}" for arm, decision in decisions.items()]
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(len(labels) - 0.4, -0.6)


def _over_time(ax: Axes, paths: list[pd.DataFrame], last: pd.DataFrame, margin: float) -> None:
    ax.axhline(0, color=GREY, linewidth=1)
    ax.axhline(margin, color=ink(), linestyle="--", linewidth=1, label="_margin")
    # The first intervals are vast, so the scale is set by the last, and by any that exclude zero.
    estimate, low, high = last.to_numpy(float).T
    shown = [0, margin, *estimate, *(estimate - 1.5 * (high - low)), *(estimate + 1.5 * (high - low))]
    unbounded = []
    for place, (arm, path) in enumerate(zip(last.index, paths)):
        times = _times(path.index)
        estimate, low, high = path.to_numpy(float).T
        colour = COLOURS[place % len(COLOURS)]
        ax.fill_between(
            times,
            low,
            high,
            np.isfinite(high - low),
            color=colour,
            alpha=0.2,
            linewidth=0,
            label=f"_{arm}, interval",
        )
        unbounded.append((times, ~np.isfinite(high - low), colour))
        ax.plot(times, estimate, color=colour, marker="o" if len(path) == 1 else None, label=f"_{arm}")
        shown += list(estimate[(low > 0) | (high < 0) | np.isinf(high[-1])])
    finite = np.array(shown)[np.isfinite(shown)]
    if (last.iloc[:, 1] >= -1).all() and last.columns[0] == "lift":
        finite = finite.clip(min=-1)  # nothing falls by more than 100%
    if reach := np.ptp(finite):
        ax.set_ylim(finite.min() - 0.05 * reach, finite.max() + 0.05 * reach)

    # Where there is no interval yet, anything is possible, so the band fills the panel.
    ends = ax.set_ylim(ax.get_ylim())
    for times, where, colour in unbounded:
        ax.fill_between(times, *ends, where, color=colour, alpha=0.2, linewidth=0, label="_no interval yet")
    _label_the_time(ax, paths[0].index)


def _times(looks: pd.Index) -> pd.Index:
    return looks.total_seconds() / 86400 if looks.dtype.kind == "m" else looks


def _label_the_time(ax: Axes, looks: pd.Index) -> None:
    if looks.dtype.kind == "M":
        locator = AutoDateLocator(minticks=2, maxticks=6, tz=looks.tz)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=looks.tz))
    elif looks.name == "row":
        ax.xaxis.set_major_formatter(EngFormatter(sep=""))
        ax.set_xlabel("rows")
    else:
        ax.set_xlabel("days" if looks.dtype.kind == "m" else "time")


@styled
def plot_split(observed: pd.DataFrame, planned: pd.DataFrame, ax: Axes | Sequence[Axes] | None) -> list[Axes]:
    cell = panel(ax if ax is None or isinstance(ax, Axes) else np.asarray(ax).flat[0], height=3.0)
    times = _times(observed.index)
    for place, arm in enumerate(observed.columns[1:]):
        colour = COLOURS[place % len(COLOURS)]
        cell.plot(
            times, observed[arm], color=colour, marker="o" if len(times) < 30 else None, label=literal(arm)
        )
        marker = "x" if len(times) == 1 else None
        cell.plot(times, planned[arm], "--", color=colour, marker=marker, label=f"{literal(arm)}, as planned")
    cell.set(title="Invalid: a sample ratio mismatch", ylabel="share of the units so far")
    cell.yaxis.set_major_formatter(PercentFormatter(1))
    _label_the_time(cell, observed.index)
    cell.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return [cell]


@styled
def plot_power(curve: pd.Series, units: int, power: float, lift: float, ax: Axes | None) -> Axes:
    ax = panel(ax, height=3.0)
    ax.plot(curve, color=BLUE)
    ax.plot([0, units, units], [power, power, 0], color=ink(), linestyle=":", linewidth=1, label="_the plan")
    ax.set(
        title=f"The chance of a decision if the lift is {100 * lift:+,.4g}%", xlim=(0, None), ylim=(0, 1.02)
    )
    ax.set(xlabel="units in the control and one treated arm", ylabel="power")
    ax.xaxis.set_major_formatter(EngFormatter(sep=""))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return ax
