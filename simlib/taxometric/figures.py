"""The taxometric notebook's figures."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from scipy import stats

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

from ._analysis.plots import BANDS
from ._analysis.result import Analysis
from ._curves.methods import lmode, mambac, maxeig
from ._curves.plots import AXES
from ._curves.settings import TITLES
from ._generator.phi import phi_from_rho
from .reproduction import exact_table, gauss_table, key_correlation
from .study import two_classes

LIMITS = {"MAXCOV": 0.5, "the normal method": 0.8}  # the report's, for the correlation of two keys


@styled
def table_errors(error: pd.Series) -> Axes:
    """`error` is printed minus exact phi, by (p_i, p_j, line)."""
    ax = panel(height=6.2)
    grid = error.abs().unstack("line")
    edges = [0, 0.0005, 0.0015, 0.01, 0.1, 1]
    extent = (-0.0125, 0.9875, len(grid) - 0.5, -0.5)
    colours = ListedColormap(["#e8e8e8", "#fdd9a6", "#fd9d5c", "#d7301f", "#5e0000"])
    image = ax.imshow(grid, cmap=colours, norm=BoundaryNorm(edges, colours.N), aspect="auto", extent=extent)
    ax.set_yticks(range(len(grid)), [f"{a}, {b}" for a, b in grid.index], fontsize=7)
    ax.set(xlabel="the scores' correlation ρ, by line of the table", ylabel="the two items' means")
    ax.figure.colorbar(image, label="error in the printed φ", format="{x:g}", shrink=0.6)
    return ax


@styled
def three_tables(printed: pd.DataFrame, gauss: pd.DataFrame) -> np.ndarray:
    axes = panels(1, 3, sharey=True)
    rho = np.linspace(0, 1, 81)
    for ax, pair in zip(axes.flat, [(0.5, 0.5), (0.5, 0.8), (0.8, 0.9)]):
        rows = printed.loc[pair]
        ax.plot(rho, phi_from_rho(rho, *pair), color=BLUE, label="exact")
        ax.plot(rows.rho, gauss.loc[pair].phi, "--", color=RED, label="six-point rule")
        ax.plot(rows.rho, rows.phi, "o", color=ink(), markersize=2.5, label="printed")
        ax.set(xlabel="the scores' correlation ρ", title="means {} and {}".format(*pair))
    axes[0, 0].set_ylabel("item correlation φ")
    legend_above(axes)
    return axes


@styled
def grid_and_ridge(p_i: float, p_j: float, correlations: Sequence[float]) -> np.ndarray:
    """The density that is integrated to get p_ij, and the points at which the six-point rule looks at it."""
    axes = panels(1, len(correlations), sharex=True, sharey=True, height=3.3)
    ends = stats.norm.ppf([p_i, p_j])
    nodes, _ = np.polynomial.legendre.leggauss(6)
    points = np.meshgrid(*(-4 + (end + 4) * (1 + nodes) / 2 for end in ends))
    x, y = np.meshgrid(*(np.linspace(-4, end, 200) for end in ends))
    for ax, rho in zip(axes.flat, correlations):
        density = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).pdf(np.dstack([x, y]))
        ax.contourf(x, y, density / density.max(), np.linspace(0.02, 1, 8), cmap="Blues", vmin=-0.4)
        ax.plot(
            *(values.ravel() for values in points), "o", color=RED, markersize=3.5, label="points of the grid"
        )
        line = pd.DataFrame({"p_i": [p_i], "p_j": p_j, "rho": rho}).set_index(["p_i", "p_j"])
        by_rule = gauss_table(line, 6, -4).p_ij.item()
        title = f"ρ = {rho:g}\nthe rule gives {by_rule:.3f}; exactly, {exact_table(line).p_ij.item():.3f}"
        ax.set(xlabel="first normal score", title=title)
    axes[0, 0].set_ylabel("second normal score")
    return axes


@styled
def sliding_window(separation: float, base_rate: float, window: float) -> np.ndarray:
    """Why MAXCOV works. The window is centred on a score of one indicator, and two others are compared."""
    axes = panels(1, 3, height=2.7)
    classes, inside, curve = axes.flat
    scores = np.linspace(-3, separation + 3, 201)

    def densities(score: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        return (1 - base_rate) * stats.norm.pdf(score), base_rate * stats.norm.pdf(score, separation)

    def share(score: np.ndarray | float) -> np.ndarray:
        complement, taxon = densities(score)
        return taxon / (complement + taxon)

    rng = np.random.default_rng(0)
    is_taxon = (np.arange(200) + 0.5) / 200 < share(window)
    others = rng.standard_normal((2, 200)) + separation * is_taxon
    kinds = {"complement": (~is_taxon, BLUE), "taxon": (is_taxon, RED)}
    for density, (label, (members, colour)) in zip(densities(scores), kinds.items()):
        classes.plot(scores, density, color=colour, label=label)
        inside.plot(*others[:, members], ".", color=colour)
    classes.axvspan(window - 0.2, window + 0.2, color=GREY, alpha=0.4, linewidth=0, label="the window")
    classes.set(xlabel="first indicator", ylabel="density", title="1. sort the cases")
    limits = (scores[0], scores[-1])
    inside.set(xlabel="second indicator", ylabel="third indicator", xlim=limits, ylim=limits)
    inside.set_title("2. look inside the window")

    def covariance(score: np.ndarray | float) -> np.ndarray:
        return share(score) * (1 - share(score)) * separation**2

    curve.plot(scores, covariance(scores), color=ink())
    curve.plot(window, covariance(window), "o", color=GREY, markersize=9)
    curve.set(xlabel="the window's place", ylabel="covariance inside it", title="3. slide the window")
    legend_above(axes)
    return axes


@styled
def imitations(distances: pd.Series) -> Axes:
    """`distances` is indexed by sample, classes and statistic."""
    ax = panel(height=4.4)
    table = distances.unstack("statistic", sort=False)
    ax.axvspan(-3, 3, color=SKY, alpha=0.2, linewidth=0)
    for i, ((name, values), colour) in enumerate(zip(table.items(), [*COLOURS, ink()])):
        places = np.arange(len(table)) + 0.08 * (i - (table.shape[1] - 1) / 2)
        ax.plot(values, places, (MARKERS + "x")[i], color=colour, markersize=5, label=name)
    labels = [name if classes == "one" else f"{name}, {classes} classes" for name, classes in table.index]
    for between in np.arange(len(table) - 1) + 0.5:
        ax.axhline(between, color=GREY, linewidth=0.4)
    ax.set_yticks(range(len(table)), labels)
    ax.set(xlabel="real value minus the generated mean, in SDs", ylim=(len(table) - 0.5, -0.5))
    legend_above(np.array([ax]))
    return ax


@styled
def key_lengths() -> Axes:
    ax = panel()
    n = np.arange(1, 51)
    for phi, colour in zip((0.01, 0.02, 0.05, 0.1, 0.2, 0.4), COLOURS):
        r = key_correlation(n, phi, phi)
        ax.plot(n, r, color=colour, label=f"_φ = {phi}")
        ax.text(50.7, r[-1], f"φ = {phi}", va="center")
    for (method, limit), dashes in zip(LIMITS.items(), [":", "--"]):
        ax.plot([1, 50], [limit] * 2, color=GREY, linestyle=dashes, linewidth=1, label=f"limit for {method}")
    ax.legend(loc="lower right")
    ax.set(xlabel="items in each key", ylabel="correlation of two keys", xlim=(0, 57), ylim=(0, 1))
    return ax


def _rate_lines(ax: Axes, table: pd.DataFrame) -> None:
    names = [name for name in table if not name.endswith("_mcse")]
    for name, marker in zip(names, MARKERS):
        bars = rate_bars(table[name], table[f"{name}_mcse"])
        ax.errorbar(table.index, table[name], bars, fmt=f"{marker}-", fillstyle="none", capsize=2, label=name)
    ax.set(xticks=table.index, ylim=(-0.03, 1.03))


@styled
def by_factor(tables: Mapping[str, pd.DataFrame]) -> np.ndarray:
    """A row of panels for each table of rates, which is indexed by factor and level."""
    axes = panels(len(tables), 3, sharey=True, sharex="col", height=2.3)
    names = {"separation": "separation (SDs)", "base_rate": "base rate", "phi": "φ within classes"}
    for row, (label, table) in zip(axes, tables.items()):
        for ax, factor in zip(row, names):
            _rate_lines(ax, table.loc[factor])
        row[0].set_ylabel(label)
    for ax, name in zip(axes[-1], names.values()):
        ax.set_xlabel(name)
    legend_above(axes)
    return axes


@styled
def by_cell(table: pd.DataFrame, label: str) -> np.ndarray:
    """A panel for each base rate and phi. The table's index is (separation, base_rate, phi)."""
    axes = panels(3, 3, sharex=True, sharey=True, height=1.9)
    for ax, ((base_rate, phi), cell) in zip(axes.flat, table.groupby(["base_rate", "phi"])):
        _rate_lines(ax, cell.droplevel(["base_rate", "phi"]))
        ax.set_title(f"base rate {base_rate}, φ = {phi:g}")
    axes[1, 0].set_ylabel(label)
    axes[2, 1].set_xlabel("separation (SDs)")
    legend_above(axes)
    return axes


def _mark_limits(ax: Axes) -> None:
    for limit in LIMITS.values():
        ax.axvline(limit, color=GREY, linestyle=":", linewidth=1)
    ax.set_xticks([0, 0.3, *LIMITS.values()], ["0", "0.3", "0.5\nMAXCOV's\nlimit", "0.8\nnormal's\nlimit"])
    ax.set_xlim(-0.04, 0.9)


@styled
def robustness(tables: Mapping[str, pd.DataFrame]) -> np.ndarray:
    """A row of panels for each table of rates, whose index is (base_rate, key_correlation)."""
    axes = panels(len(tables), 2, sharex=True, sharey=True, height=2.3)
    for row, (label, table) in zip(axes, tables.items()):
        for ax, (base_rate, rates) in zip(row, table.groupby("base_rate")):
            _rate_lines(ax, rates.droplevel("base_rate"))
            _mark_limits(ax)
            ax.set_title(f"base rate {base_rate}")
        row[0].set_ylabel(label.replace(", ", ",\n"))
    for ax in axes[-1]:
        ax.set_xlabel("correlation of the keys within the classes")
    legend_above(axes)
    return axes


@styled
def bands(analysis: Analysis, methods: Sequence[str]) -> np.ndarray:
    """A row a method, and a column for each kind of comparison data."""
    axes = panels(len(methods), len(BANDS), sharex="row", sharey="row", height=2.1)
    for row, method in zip(axes, methods):
        curves = analysis.curves[method]
        comparison = analysis.comparison[analysis.comparison.method == method]
        for ax, (structure, (_, colour, _)) in zip(row, BANDS.items()):
            band = comparison[comparison.structure == structure]
            x = band.x if method == "lmode" else curves.x
            ax.fill_between(x, band.lower, band.upper, color=colour, alpha=0.6, linewidth=0)
            ax.plot(curves.x, curves.curve, color=ink())
        row[0].set_ylabel(f"{TITLES[method]}: {AXES[method][1]}")
        row[1].set_xlabel(AXES[method][0])
    for ax, (label, _, _) in zip(axes[0], BANDS.values()):
        ax.set_title(label)
    return axes


@styled
def limits(tables: Mapping[float, pd.DataFrame], tolerance: float) -> np.ndarray:
    axes = panels(1, len(tables), sharey=True)
    for ax, (base_rate, table) in zip(axes.flat, tables.items()):
        _rate_lines(ax, table)
        _mark_limits(ax)
        ax.set(xlabel="correlation of the keys within the classes", title=f"base rate {base_rate}")
    axes[0, 0].set_ylabel(f"share of estimates within {tolerance}")
    legend_above(axes)
    return axes


@styled
def patterns(table: pd.DataFrame) -> Axes:
    ax = panel()
    table = table.sort_values("observed", kind="stable")
    ax.errorbar(
        table.index,
        table.expected,
        2 * np.sqrt(table.expected),
        fmt="_",
        color=BLUE,
        label="generated, ± 2 SD of a count",
    )
    ax.plot(table.index, table.observed, "o", color=RED, label="observed")
    ax.set_yscale("function", functions=(lambda y: np.sqrt(np.maximum(y, 0)), np.square))
    ax.set(
        xlabel="answer pattern",
        ylabel="people (square-root scale)",
        yticks=[0, 10, 50, 100, 200, 300],
        ylim=(0, 360),
    )
    ax.tick_params("x", rotation=90, labelsize=7.5)
    ax.legend()
    return ax


@styled
def explorer(
    separation: float, base_rate: float, phi: float, items: int = 20, cases: int = 1500
) -> np.ndarray:
    sample = two_classes(separation, base_rate, phi, items).sample(cases, rng=0)
    axes = panels(1, 3)
    for ax, curves in zip(axes.flat, (mambac(sample, rng=0), maxeig(sample, rng=0), lmode(sample))):
        curves.plot(ax).set_ylim(0, None)
        ax.locator_params(nbins=4)
    # Fixed margins, since fitting them would take longer than all the rest.
    ax.figure.set_layout_engine("none")
    for i, ax in enumerate(axes.flat):
        ax.set_position((0.07 + i / 3, 0.16, 0.25, 0.74))
    return axes
