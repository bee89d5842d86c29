"""The census notebook's figures."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simlib._base.style import (
    BLUE,
    COLOURS,
    GREY,
    MARKERS,
    RED,
    SKY,
    ink,
    legend_above,
    panel,
    panels,
    rate_bars,
    styled,
)

from .model import simulate

# A value of p has one colour and one marker in every figure.
_PS = (0.45, 0.5, 0.55, 0.475, 0.525)
_COLOUR = dict(zip(_PS, COLOURS))
_MARKER = dict(zip(_PS, MARKERS))


def _histogram(ax: Axes, ones: pd.Series, colour: str, label: str, width: int = 1) -> None:
    edges = np.arange(ones.min() - 0.5, ones.max() + width + 0.5, width)
    heights, _ = np.histogram(ones, edges, density=True)
    ax.bar(edges[:-1], heights, width, align="edge", color=colour, alpha=0.65, label=label)


@styled
def variants(runs: Mapping[str, pd.DataFrame], printed: float) -> Axes:
    ax = panel(height=3.2)
    for (name, simulated), colour in zip(runs.items(), (SKY, GREY)):
        _histogram(ax, simulated.ones_1980, colour, f"the {name}'s model")
    ax.axvline(printed, color=ink(), linestyle="--", label="printed mean")
    ax.set(xlabel="people coded 1 in 1980, out of 300", ylabel="share of runs")
    ax.legend()
    return ax


@styled
def totals(printed: pd.Series, simulated: pd.Series, copied: tuple[float, float] | None = None) -> Axes:
    """Both are the 1970 means, by intercept and p. `copied` is a printed one to point out."""
    ax = panel()
    curve = simulated.groupby("intercept").first()
    ax.plot(curve.index, curve, color=GREY, label="simulated, any p")
    for p, column in printed.groupby("p"):
        ax.plot(
            column.index.get_level_values("intercept"),
            column,
            _MARKER[p],
            color=_COLOUR[p],
            markersize=7,
            fillstyle="none",
            label=f"printed, p = {p}",
        )
    if copied:
        arrow = {"arrowstyle": "->", "color": ink(), "shrinkB": 5}
        place = (copied[0], printed[copied])
        ax.annotate(
            "a copy of the value\nat the next intercept",
            place,
            (-125, -14),
            textcoords="offset points",
            arrowprops=arrow,
        )
    ax.set(xlabel="1970 intercept", ylabel="mean people coded 1 in 1970")
    ax.legend()
    return ax


@styled
def one_run(odds: np.ndarray, chances: np.ndarray, sizes: np.ndarray, ones: np.ndarray) -> np.ndarray:
    """From each profile's odds to its chance of code 1, and from there to its people's codes."""
    axes = panels(1, 2, sharey=True, height=3)
    profiles, people = axes.flat
    profiles.plot(np.log(odds), chances, "o", color=ink(), markersize=3, alpha=0.6, label="_profiles")
    profiles.set(
        xlabel="the profile's score, x · β", ylabel="chance of code 1, π", title="200 profiles", ylim=(0, 1)
    )
    edges = np.linspace(0, 1, 11)
    coded_1, _ = np.histogram(chances, edges, weights=ones)
    coded_0, _ = np.histogram(chances, edges, weights=sizes - ones)
    people.barh(edges[:-1] + 0.05, coded_1, 0.09, color=BLUE, label=f"coded 1: {ones.sum()}")
    people.barh(
        edges[:-1] + 0.05, coded_0, 0.09, coded_1, color=GREY, label=f"coded 0: {np.sum(sizes - ones)}"
    )
    people.set(xlabel="people", title="their 300 people")
    people.legend()
    return axes


@styled
def predictions(results: Mapping[str, pd.DataFrame]) -> Axes:
    ax = panel(height=3.2)
    for (name, runs), colour in zip(results.items(), (RED, SKY, GREY)):
        _histogram(ax, (runs.predicted - runs.true).round(), colour, name, width=3)
    ax.axvline(0, color=ink(), linestyle="--", linewidth=1)
    ax.set(xlabel="predicted minus true number of people coded 1 in 1970", ylabel="share of runs, per person")
    legend_above(np.array([ax]))
    return ax


@styled
def cycle(printed: pd.DataFrame, replayed: pd.DataFrame, shown: int = 45) -> np.ndarray:
    axes = panels(2, 1, height=2, sharex=True)
    axes[0, 0].figure.set_figwidth(6.8)
    for ax, year in zip(axes.flat, (1980, 1970)):
        ax.plot(printed[f"ones_{year}"].head(shown), "o-", color=_COLOUR[0.45], label="printed")
        ax.plot(
            replayed[f"ones_{year}"].head(shown),
            "x:",
            color=ink(),
            linewidth=1,
            label="replayed from the listing",
        )
        for boundary in np.arange(3.5, shown, 7):
            ax.axvline(boundary, color=GREY, linewidth=0.6)
        ax.set_ylabel(f"coded 1 in {year}")
    axes[1, 0].set_xlabel("run")
    legend_above(axes)
    return axes


@styled
def replays(printed: pd.Series, replayed: Mapping[str, pd.Series]) -> np.ndarray:
    """A panel for each replay of the totals, whose index has a level p."""
    axes = panels(1, len(replayed), sharex=True, sharey=True, height=3.2)
    for ax, (title, ours) in zip(axes.flat, replayed.items()):
        for p, theirs in printed.groupby("p"):
            ax.plot(
                ours[theirs.index], theirs, _MARKER[p], color=_COLOUR[p], markersize=2.5, label=f"p = {p}"
            )
        exact = f"{np.sum(ours == printed):,} of {len(printed):,} exact"
        ax.set(xlabel="replayed total", title=f"{title}\n{exact}")
    axes[0, 0].set_ylabel("printed total")
    legend_above(axes)
    return axes


@styled
def printed_against_simulated(appendix: pd.DataFrame, runs: Mapping[float, pd.DataFrame]) -> np.ndarray:
    axes = panels(1, 3, sharey=True)
    for ax, (intercept, printed) in zip(axes.flat, appendix.groupby("intercept")):
        ones = np.sort(runs[intercept].ones_1970)
        scores = np.arange(ones[0], ones[-1] + 1)
        ax.step(
            scores,
            np.searchsorted(ones, scores, "right") / len(ones),
            where="post",
            color=GREY,
            lw=4,
            label="simulated",
        )
        for (p, column), style in zip(printed.ones_1970.groupby("p"), ("-", "--", ":")):
            ax.ecdf(column, linestyle=style, color=_COLOUR[p], label=f"printed, p = {p}")
        ax.set(xlabel="people coded 1 in 1970", title=f"intercept {intercept}")
    axes[0, 0].set_ylabel("share of runs at or below")
    legend_above(axes)
    return axes


@styled
def coverage(studies: Mapping[int, pd.DataFrame], quantities: list[str]) -> np.ndarray:
    axes = panels(1, len(quantities), sharey=True)
    for ax, quantity in zip(axes.flat, quantities):
        ax.axvline(95, color=GREY, linewidth=1, label="the promised 95%")
        for i, (size, study) in enumerate(studies.items()):
            rows = study.loc[quantity]
            place = np.arange(len(rows)) + 0.24 * (i - (len(studies) - 1) / 2)
            ax.errorbar(
                rows.coverage,
                place,
                xerr=rate_bars(rows.coverage, rows.coverage_mcse, top=100),
                fmt=MARKERS[i],
                color=ink(),
                markerfacecolor="white" if i else ink(),
                label=f"{size:,} double-coded",
            )
        ax.set_yticks(range(len(rows)), rows.index)
        ax.set(
            xlabel="coverage of 95% intervals (%)",
            title=quantity,
            xlim=(-4, 108),
            ylim=(len(rows) - 0.5, -0.5),
        )
    legend_above(axes)
    return axes


@styled
def explorer(
    intercept_1970: float, factor_1970: float, gamma_shape: float, precision: float, **constants: Any
) -> Axes:
    runs = simulate(
        1000,
        intercept_1970=intercept_1970,
        factor_1970=factor_1970,
        gamma_shape=gamma_shape,
        precision=precision,
        rng=0,
        **constants,
    )
    ax = panel(height=3)
    for year, colour in ((1980, BLUE), (1970, RED)):
        ones = runs[f"ones_{year}"]
        _histogram(ax, ones, colour, f"{year}: mean {ones.mean():.1f} ± {ones.sem():.1f}", width=3)
    ax.set(xlabel="people coded 1, out of 300", ylabel="share of runs, per person", xlim=(0, 300))
    ax.legend()
    return ax
