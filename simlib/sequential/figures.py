"""The sequential notebook's figures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import stats

from simlib._base.style import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    MARKERS,
    PURPLE,
    RED,
    SKY,
    ink,
    legend_above,
    literal,
    panel,
    panels,
    rate_bars,
    styled,
)

from ._counting.procedures import spacings_path
from ._monitoring.bounds import Bounds, as_table, first_crossings, wald_bounds, wald_sizes
from ._monitoring.distributions import Distribution
from ._monitoring.result import SequentialResult
from .proposals import chance_of_success
from .reproduction import gaps


@styled
def example(x: np.ndarray, y: np.ndarray) -> Axes:
    ax = panel(height=3.4)
    stages = range(1, len(y))
    legend = {}
    for n in stages:
        ax.plot([0, 10], [n, n], color=GREY, linewidth=0.8)
        for gap in gaps(x, y, n).itertuples():
            ends = np.clip([gap.left, gap.right], 0, 10)
            if gap.taken:
                legend["taken gap"] = ax.plot(
                    ends, [n, n], color=SKY, linewidth=9, solid_capstyle="butt", zorder=0
                )
            ax.text(ends.mean(), n + 0.3, f"S = {gap.S}", ha="center")
        legend["X"] = ax.plot(x[: 3 * n], np.full(3 * n, n), "o", color=ink())
        ax.plot(y[:n], np.full(n, n), "|", color=RED, markersize=20, markeredgewidth=2, label="_Y")
        legend["Y"] = ax.plot([], [], "|", color=RED, markersize=8, markeredgewidth=2)  # of a legend's height
        legend["the next Y"] = ax.plot(y[n], n - 0.16, "v", color=RED, markersize=7)
    for label, (line,) in legend.items():
        line.set_label(label)
    ax.set(yticks=stages, ylabel="stage", xlabel="value", xlim=(0, 10), ylim=(len(y) - 0.5, 0.6))
    legend_above(np.array([ax]))
    return ax


@styled
def shaded_chance(stage: int, shift: float) -> Axes:
    """G's density, shaded over the gaps that are taken at this stage of one run."""
    x = np.random.default_rng(1).standard_normal(3 * stage)
    y = np.random.default_rng(2).standard_normal(stage + 1) + shift
    ax = panel(height=3.2)
    values = np.linspace(-3.5, max(shift, 2) + 3.5, 281)
    ax.plot(values, stats.norm.pdf(values), ":", color=ink(), label="density of F")
    ax.plot(values, stats.norm.pdf(values, shift), color=RED, label="density of G")
    label: str | None = "taken gaps"
    for gap in gaps(x, y, stage).query("taken").itertuples():
        inside = np.linspace(max(gap.left, values[0]), min(gap.right, values[-1]), 20)
        ax.fill_between(inside, stats.norm.pdf(inside, shift), color=SKY, linewidth=0, label=label)
        label = None
    ax.plot(x, np.full(3 * stage, -0.02), "o", color=ink(), markersize=3, label="X's")
    ax.plot(y[:stage], np.full(stage, -0.02), "|", color=RED, markersize=14, label="Y's")
    ax.set(xlabel="value", ylabel="density", yticks=[0, 0.2, 0.4])
    ax.set_title(f"The shaded area is {chance_of_success(x, y, stage, shift):.2f}.")
    legend_above(np.array([ax]), columns=5)
    return ax


def _heights(path: np.ndarray) -> np.ndarray:
    """Paths are drawn as d_n - n / 2, or they would all lie along the diagonal."""
    return np.append(0, path) - np.arange(len(path) + 1) / 2


def _draw_bounds(ax: Axes, bounds: Bounds, stages: int, colour: str, suffix: str = "") -> None:
    ends = np.array([0, stages])
    for line, style, label in zip(bounds.lines(ends), (":", "--"), ("accept", "reject")):
        ax.plot(ends, line - ends / 2, style, color=colour, label=label + suffix)
    ax.set(xlabel="stage n", ylabel="successes minus n / 2")


@styled
def batches(path: np.ndarray, bounds: Bounds, ends: list[int]) -> Axes:
    ax = panel(height=3.2)
    heights = _heights(path[: ends[-1]])
    ax.plot(heights, color=BLUE, linewidth=0.9, label="the path")
    ax.plot(ends, heights[ends], "o", color=RED, markersize=5, label="end of a batch")
    _draw_bounds(ax, bounds, ends[-1], ink())
    legend_above(np.array([ax]))
    return ax


@styled
def nested_bounds(path: np.ndarray, by_alpha: Mapping[float, Bounds]) -> Axes:
    """One path, until it has crossed a bound for each alpha."""
    ax = panel(height=3.4)
    stages, _ = first_crossings(path, as_table(list(by_alpha.values())))
    heights = _heights(path[: stages.max()])
    for (alpha, bounds), stage, colour in zip(by_alpha.items(), stages, (RED, GREEN)):
        _draw_bounds(ax, bounds, stages.max(), colour, f", α = {alpha}")
        ax.plot(stage, heights[stage], "o", color=colour, markersize=7, label=f"_decision, α = {alpha}")
    ax.plot(heights, color=BLUE, linewidth=0.9, label="_the path")
    legend_above(np.array([ax]))
    return ax


@styled
def ratios_to_wald(by_limit: Mapping[str, Mapping[str, pd.DataFrame]]) -> np.ndarray:
    """Each table is from `proposals.against_wald`."""
    axes = panels(1, 2, sharey=True, height=3)
    for ax, (truth, title) in zip(axes.flat, {"null": "F = G", "alternative": "F and G differ"}.items()):
        for (name, tables), colour, marker in zip(by_limit.items(), (RED, BLUE), MARKERS):
            table = tables[truth]
            ax.errorbar(
                table.index, table.ratio, 2 * table.ratio_mcse, fmt=f"{marker}-", color=colour, label=name
            )
        ax.axhline(1, color=GREY, linewidth=1)
        ax.set(xscale="log", xlabel="α = β", title=title)
        ax.invert_xaxis()
    axes[0, 0].set(ylabel="mean size over Wald's size", ylim=(0, None))
    legend_above(axes)
    return axes


@styled
def tie_rule(limits: pd.DataFrame, simulated: pd.DataFrame) -> Axes:
    ax = panel(height=3.2)
    ax.axhline(0.5, color=GREY, linewidth=1)
    ax.plot(limits["from the left"], color=BLUE, label="equal gaps from the left, as the report does")
    ax.plot(limits["evenly"], "--", color=GREEN, label="equal gaps spread evenly")
    ax.errorbar(
        simulated.index, simulated.chance, 2 * simulated.chance_mcse, fmt="o", color=ink(), label="simulated"
    )
    ax.set(xlabel="shift of G, in standard deviations", ylabel="limit of the chance of success")
    legend_above(np.array([ax]))
    return ax


@styled
def paths(f: Distribution, g: Distribution, p1: float, alpha: float, rng: int, count: int = 12) -> Axes:
    ax = panel()
    random = np.random.default_rng(rng)
    bounds = wald_bounds(p1, alpha)
    expected_stages, _ = wald_sizes(p1, alpha)
    horizon = int(min(4 * expected_stages, 5000)) + 10

    longest = 10
    for other, colour, label, marker in ((f, BLUE, "F = G", "o"), (g, RED, "F and G differ", "s")):
        for i in range(count):
            path = spacings_path(f.rvs(3 * horizon, random), other.rvs(horizon + 1, random))
            (stage,), _ = first_crossings(path, as_table([bounds]))
            height = _heights(path[:stage])
            ax.plot(height, color=colour, linewidth=0.7, alpha=0.6)
            ax.plot(stage, height[-1], marker, color=colour, label=label if i == 0 else None)
            longest = max(longest, stage)

    _draw_bounds(ax, bounds, longest, ink())
    legend_above(np.array([ax]))
    return ax


def explorer(shift: float, scale: float, p1: float, alpha: float) -> Axes:
    return paths(stats.norm(), stats.norm(shift, scale), p1, alpha, rng=0)


@styled
def choice_of_beta(p1: float, alpha: float) -> Axes:
    ax = panel(height=3)
    betas = np.geomspace(alpha / 1000, 6 * alpha, 40)
    sizes = np.array([wald_sizes(p1, alpha, beta) for beta in betas])
    ax.semilogx(betas, sizes[:, 0], label="under the null")
    ax.semilogx(betas, sizes[:, 1], "--", label="under the alternative")
    ax.axvline(alpha, color=GREY, linewidth=1, label="β = α")
    ax.set(xlabel="β", ylabel="Wald's expected stages", ylim=(0, None))
    ax.set_xticks([0.0001, 0.001, 0.01, 0.1], ["0.0001", "0.001", "0.01", "0.1"], minor=False)
    ax.legend()
    return ax


def _band(ax: Axes, chances: pd.DataFrame, colour: str, label: str) -> None:
    low, high = chances.quantile([0.025, 0.975]).to_numpy()
    ax.fill_between(
        chances.columns, low, high, color=colour, alpha=0.22, linewidth=0, label=f"95% of {label}"
    )


@styled
def single_paths(
    printed: pd.DataFrame, simulated: Mapping[float, pd.DataFrame], limits: pd.DataFrame
) -> np.ndarray:
    axes = panels(1, len(simulated), sharey=True, height=3)
    for ax, (shift, chances) in zip(axes.flat, simulated.items()):
        _band(ax, chances, BLUE, "simulated paths")
        ax.plot(
            printed[f"shift_{shift}"].dropna(),
            "o-",
            color=ink(),
            markersize=3,
            linewidth=0.8,
            label="printed path",
        )
        ax.axhline(limits.limit[shift], color=GREEN, label="true limit")
        ax.axhline(limits.printed[shift], color=RED, linestyle="--", label="printed limit")
        ax.set(xlabel="stage n", title=f"shift {shift}")
    axes[0, 0].set_ylabel("chance of success at stage n")
    legend_above(axes)
    return axes


@styled
def convergence(
    simulated: Mapping[str, pd.DataFrame],
    limits: Mapping[str, float],
    printed: float | None = None,
    table: pd.Series | None = None,
) -> Axes:
    """`printed` is the report's limit for the first case, and `table` its mean P_n by stage."""
    ax = panel(height=3.4)
    for (label, chances), colour, marker in zip(simulated.items(), (BLUE, GREEN, PURPLE), MARKERS):
        ax.errorbar(
            chances.columns, chances.mean(), 2 * chances.sem(), fmt=f"{marker}-", color=colour, label=label
        )
        ax.axhline(limits[label], color=colour, linewidth=0.9, linestyle=":", label=f"_true limit of {label}")
    if printed:
        ax.axhline(printed, color=RED, linestyle="--", label="_printed limit")
        label = f"printed limit, {printed:.4f}"
        place = ax.get_yaxis_transform()
        ax.text(1, printed + 0.005, label, color=RED, ha="right", transform=place)
        true = next(iter(limits.values()))
        ax.text(0.01, true + 0.005, f"true limit, {true:.4f}", color=BLUE, transform=place)
    if table is not None:
        ax.plot(table, "x", color=ink(), markersize=6, zorder=3, label="the report's means")
    ax.set(xscale="log", xlabel="stage n", ylabel="mean chance of success")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    legend_above(np.array([ax]), columns=2)
    return ax


def _sizes(ax: Axes, table: pd.DataFrame, column: str, solid: pd.Series) -> None:
    """Mean observations with their errors. The table's rows are pairs of a G and a test."""
    labels = list(table.index.unique(0))
    tests = list(table.index.unique("test"))
    for i, test in enumerate(tests):
        ax.plot([], [], MARKERS[i], color=COLOURS[i], markersize=6, label=test)
        for place, label in enumerate(labels):
            row = table.loc[label, test]
            ax.errorbar(
                row[column],
                place + 0.2 * (i - (len(tests) - 1) / 2),
                xerr=2 * row[f"{column}_mcse"],
                fmt=MARKERS[i],
                color=COLOURS[i],
                capsize=3,
                markersize=5 if solid[label, test] else 8,
                markerfacecolor=COLOURS[i] if solid[label, test] else "white",
            )
    for between in np.arange(len(labels) - 1) + 0.5:
        ax.axhline(between, color=GREY, linewidth=0.4)
    ax.set(xscale="log", xlabel="mean observations", ylim=(len(labels) - 0.5, -0.5), xlim=(25, 3000))
    ax.set_xticks([30, 100, 300, 1000], ["30", "100", "300", "1,000"])
    ax.set_yticks(range(len(labels)), labels)


@styled
def as_shipped(table: pd.DataFrame) -> np.ndarray:
    axes = panels(1, 2, sharey=True, height=3.2)
    rejects, sizes = axes.flat
    _sizes(sizes, table, "observations", pd.Series(True, table.index))
    for i, (test, rows) in enumerate(table.groupby("test", sort=False)):
        places = np.arange(len(rows)) + 0.2 * (i - 1)
        bars = rate_bars(rows.rejects, rows.rejects_mcse)
        rejects.errorbar(
            rows.rejects, places, xerr=bars, fmt=MARKERS[i], color=COLOURS[i], capsize=3, label=test
        )
    for between in np.arange(len(rows) - 1) + 0.5:
        rejects.axhline(between, color=GREY, linewidth=0.4)
    rejects.set(xlabel="share of runs that reject", ylabel="how G differs", xlim=(-0.03, 1.03))
    legend_above(axes)
    return axes


@styled
def comparison(table: pd.DataFrame, reached: pd.Series) -> np.ndarray:
    axes = panels(1, 2, sharey=True, height=3.4)
    for ax, column, title in zip(axes.flat, ("size_alternative", "size_null"), ("F and G differ", "F = G")):
        _sizes(ax, table, column, reached)
        ax.set_title(title)
    axes[0, 0].set_ylabel("tuned against")
    legend_above(axes)
    return axes


@styled
def drift(values: np.ndarray, treated: np.ndarray, wealth: Mapping[str, np.ndarray]) -> np.ndarray:
    """The stream, with the rows that pairing uses; and each gambler's wealth."""
    axes = panels(1, 2, height=3)
    stream, money = axes.flat
    rows = np.arange(len(values))
    is_early = np.cumsum(~treated) <= treated.sum()
    kinds = {
        "other controls": (~treated & ~is_early, "0.8"),
        "paired controls": (~treated & is_early, BLUE),
        "treated": (treated, RED),
    }
    for label, (chosen, colour) in kinds.items():
        stream.plot(rows[chosen], values[chosen], ".", color=colour, markersize=3, label=label)
    stream.set(xlabel="row, in order of arrival", ylabel="value")
    stream.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, markerscale=3)

    for (label, path), colour in zip(wealth.items(), (GREEN, PURPLE)):
        at = rows if len(path) == len(rows) else rows[treated]
        money.plot(at, np.log(path), color=colour, label=label)
    money.axhline(np.log(20), color=ink(), linestyle="--", linewidth=1, label="reject, at α = 0.05")
    money.set(xlabel="row, in order of arrival", ylabel="log wealth")
    money.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return axes


@styled
def real_data(results: Mapping[tuple[str, str], SequentialResult]) -> np.ndarray:
    axes = panels(len(results) // 3, 3, height=2.6)
    for ax, ((label, test), result) in zip(axes.flat, results.items()):
        result.plot(ax).set_title(f"{literal(label)}\n{test}: {result.decision}")
        ax.legend().remove()
    legend_above(axes)
    return axes
