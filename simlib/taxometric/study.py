"""The study that the report proposes and does not run, and its section VI on real items."""

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from simlib._base import caveats
from simlib._base.checks import Seed, integer_seed
from simlib._base.estimates import estimate, with_errors
from simlib.montecarlo import replicate

from ._analysis.analysis import analyze
from ._analysis.judging import Procedure
from ._bench.result import BenchResult, accurate, passes
from ._curves.methods import maxcov
from ._curves.settings import Settings
from ._generator.bernoulli import CorrelatedBernoulli
from ._generator.keys import ItemPopulation, LatentClass
from ._indicators.preparation import prepare
from ._models.normal_method import normal_mixture
from .reproduction import phi_for_key_correlation

T = TypeVar("T")

FACTORS = ["separation", "base_rate", "phi"]
CLASSICAL = {"MAXCOV": maxcov, "normal": normal_mixture}
quick_ccfi = functools.partial(analyze, samples=10, strict=False)


def ccfi_alone(indicators: pd.DataFrame, rng: Seed = None) -> dict[str, float]:
    """The evidence of `quick_ccfi`, without the tables and notes that take a third of its time."""
    procedure = Procedure(None, None, 10, False, (0.45, 0.55), Settings())
    judgement = procedure.judge(prepare(indicators), np.random.default_rng(integer_seed(rng)))
    return {"evidence": judgement.indices.ccfi["mean"]}


def two_classes(separation: float, base_rate: float, phi: float, items: int = 20) -> ItemPopulation:
    """Three keys, with item proportions either side of 1/2 that put the classes `separation` SDs apart."""
    # With proportions 1/2 - g and 1/2 + g, the separation fixes the ratio of g to an item's SD.
    ratio = separation * np.sqrt((1 + (items - 1) * phi) / items) / 2
    half_gap = ratio / np.sqrt(1 + ratio**2) / 2
    complement = LatentClass(1 - base_rate, 0.5 - half_gap, phi, phi)
    taxon = LatentClass(base_rate, 0.5 + half_gap, phi, phi)
    return ItemPopulation([complement, taxon], [items] * 3)


def taxonic_situations(items: int) -> dict[tuple, ItemPopulation]:
    levels = itertools.product((1.0, 1.5, 2.0), (0.1, 0.3, 0.5), (0.0, 0.02, 0.05))
    return {level: two_classes(*level, items) for level in levels}


def dimensional_situations(items: int) -> dict[tuple, ItemPopulation]:
    """One class, with symmetric keys (p = .5) or skewed ones (p = .2)."""
    levels = itertools.product((0.5, 0.2), (0.02, 0.05, 0.1))
    return {(p, phi): ItemPopulation([LatentClass(1, p, phi, phi)], [items] * 3) for p, phi in levels}


def correlated_situations(items: int, base_rate: float) -> dict[float, ItemPopulation]:
    """A clear taxon, by the keys' correlation within the classes."""
    situations = {}
    for r in (0, 0.3, 0.5, 0.65, 0.8):
        situations[r] = two_classes(2, base_rate, phi_for_key_correlation(items, r), items)
    return situations


def one_class_like(
    separation: float, base_rate: float, within: float, items: int, item_mean: float = 0.5
) -> ItemPopulation:
    """One class whose keys correlate overall as those of two classes do, with `within` inside each class.

    The keys are symmetric if `item_mean` is one half, and skewed otherwise.
    """
    between = base_rate * (1 - base_rate) * separation**2
    phi = phi_for_key_correlation(items, (within + between) / (1 + between))
    return ItemPopulation([LatentClass(1, item_mean, phi, phi)], [items] * 3)


def rates(outcomes: Mapping[str, pd.Series], situation: pd.Series, factors: Sequence[str]) -> pd.DataFrame:
    """The rate of each outcome at each level of each factor, averaged over the other factors."""
    levels = pd.DataFrame(list(situation), situation.index, factors)
    rows = {}
    for factor in factors:
        for level, group in levels.groupby(factor):
            pairs = {name: estimate(outcome.reindex(group.index)) for name, outcome in outcomes.items()}
            rows[factor, level] = with_errors(pairs)
    return pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows, names=["factor", "level"]))


def by_situation(outcomes: pd.DataFrame, situation: pd.Series, names: Sequence[str]) -> pd.DataFrame:
    """The rate of each column in each situation. `names` are those of the parts of a situation's label."""
    rows = {}
    for label, group in outcomes.groupby(situation, sort=False):
        rows[label] = with_errors({name: estimate(group[name]) for name in group})
    return pd.DataFrame(rows.values(), pd.Index(list(rows)).set_names(names))


def detected(bench: BenchResult, thresholds: Mapping[str, float]) -> pd.DataFrame:
    """A row a replication and a column a method: does its evidence pass its threshold?"""
    return pd.DataFrame({method: bench.wide(method).evidence > limit for method, limit in thresholds.items()})


def detected_against(bench: BenchResult, null: BenchResult) -> pd.DataFrame:
    """The same, with thresholds that 5% of the `null` samples with the same situation's label pass."""
    found = {}
    for method in bench.table.method.unique():
        thresholds = null.wide(method).groupby("situation").evidence.quantile(0.95).to_dict()
        wide = bench.wide(method)
        found[method] = wide.evidence > wide.situation.map(thresholds.get)
    return pd.DataFrame(found)


def within(bench: BenchResult, tolerance: float) -> pd.DataFrame:
    """The same for whether its base rate is within the tolerance."""
    methods = bench.table.method.unique()
    return pd.DataFrame({method: accurate(bench.wide(method), tolerance) for method in methods})


def detection(bench: BenchResult, thresholds: Mapping[str, float], factors: Sequence[str]) -> pd.DataFrame:
    """How often each method's evidence passes its threshold. A failed replication detects nothing."""
    return rates(dict(detected(bench, thresholds)), situations(bench), factors)


def accuracy(bench: BenchResult, factors: Sequence[str], tolerance: float) -> pd.DataFrame:
    """How often each method's base rate is within the tolerance."""
    return rates(dict(within(bench, tolerance)), situations(bench), factors)


def situations(bench: BenchResult) -> pd.Series:
    """Each replication's situation."""
    return bench.wide(bench.table.method.iloc[0]).situation


def hit_rates(bench: BenchResult, critical: Mapping[str, pd.Series], tolerance: float) -> pd.DataFrame:
    """How often MAXCOV's tests are right: passed if the estimate is accurate, and flagged if it is not."""
    wide = bench.wide("MAXCOV")
    right = accurate(wide, tolerance)
    hits = {name: passes(wide, values) == right for name, values in critical.items()}
    return rates(hits | {"pass everything": right}, wide.situation, FACTORS)


def flag_rates(
    benches: Mapping[str, BenchResult], critical: Mapping[str, pd.Series], tolerance: float
) -> pd.DataFrame:
    """How often MAXCOV's tests flag accurate, inaccurate and spurious estimates."""
    wide = pd.concat([bench.wide("MAXCOV") for bench in benches.values()], ignore_index=True)
    kind = np.select([~wide.taxonic, accurate(wide, tolerance)], ["no taxon", "accurate"], "inaccurate")
    flagged = {name: ~passes(wide, values) for name, values in critical.items()}
    return rates(flagged, pd.Series(kind), ["kind"]).loc["kind"].rename_axis("estimate")


def keyed(votes: pd.DataFrame) -> pd.DataFrame:
    """Yes and no as 1 and 0, each item turned to agree with the first principal component."""
    items = votes.apply(lambda column: column.map({"y": 1.0, "n": 0.0}))
    _, vectors = np.linalg.eigh(items.corr())
    component = vectors[:, -1]
    strongest = component[np.abs(component).argmax()]
    for name in items.columns[component * strongest < 0]:
        items[name] = 1 - items[name]
    return items


def keys(items: pd.DataFrame, length: int) -> pd.DataFrame:
    """Sums of consecutive items, scaled up from those that were answered."""
    scores = {}
    for number, start in enumerate(range(0, items.shape[1], length), 1):
        scores[f"key {number}"] = length * items.iloc[:, start : start + length].mean(axis=1)
    return pd.DataFrame(scores)


def quietly(method: Callable[..., T], indicators: pd.DataFrame, **options: object) -> T:
    """Run a method on a sample that is known to be smaller than advised."""
    with caveats.ignoring("few_cases"):
        return method(indicators, **options)


def misclassification(probability: pd.Series) -> tuple[float, float]:
    """The expected error rates in the two groups that a cut at probability 1/2 makes."""
    in_complement = probability[probability <= 0.5]
    in_taxon = probability[probability > 0.5]
    return float(in_complement.mean()), float(1 - in_taxon.mean())


def real_against_simulated(real: Mapping[str, float], bench: BenchResult) -> pd.DataFrame:
    """Each finding on real data, beside its mean and SD over samples from the fitted classes."""
    rows = []
    for name, value in real.items():
        simulated = bench.table.value[bench.table.quantity == name]
        summary = with_errors({"simulated": estimate(simulated), "sd": estimate(simulated, "sd")})
        rows.append({"real": value, **summary})
    return pd.DataFrame(rows, pd.Index(real, name="finding"))


def _pattern_counts(rows: np.ndarray) -> np.ndarray:
    """How often each pattern of answers occurs, read as a binary number."""
    items = rows.shape[1]
    place_values = 2 ** np.arange(items - 1, -1, -1)
    return np.bincount(rows @ place_values, minlength=2**items)


def _fit_patterns(
    rows: np.ndarray, draws: int, rng: np.random.Generator
) -> tuple[CorrelatedBernoulli, np.ndarray, float]:
    """The generator with the rows' means and phi, the counts that it expects, and Pearson's statistic."""
    items = CorrelatedBernoulli(rows.mean(axis=0), np.corrcoef(rows.T), repair=True)
    expected = (_pattern_counts(items.rvs(draws, rng)) + 0.5) * len(rows) / draws
    statistic = np.sum((_pattern_counts(rows) - expected) ** 2 / expected)
    return items, expected, float(statistic)


def _refits(
    items: CorrelatedBernoulli, size: int, draws: int, runs: range, rng: np.random.Generator
) -> pd.DataFrame:
    statistics = []
    for _ in runs:
        _, _, statistic = _fit_patterns(items.rvs(size, rng), draws, rng)
        statistics.append(statistic)
    return pd.DataFrame({"statistic": statistics})


def pattern_fit(
    patterns: pd.DataFrame, runs: int, rng: Seed
) -> tuple[pd.DataFrame, dict[str, tuple[float, float]]]:
    """Observed and expected counts of every answer pattern, and a parametric bootstrap test of the fit."""
    rng = np.random.default_rng(rng)
    draws = 2_000_000
    rows = np.repeat(patterns.drop(columns="count").to_numpy(), patterns["count"], axis=0)
    items, expected, statistic = _fit_patterns(rows, draws, rng)
    refit = functools.partial(_refits, items, len(rows), draws // 25)
    null = replicate(refit, runs, block=25, rng=rng, workers=-1)

    observed = _pattern_counts(rows)
    errors = np.sqrt(expected * (len(rows) - expected) / draws)
    labels = pd.Index([f"{i:0{rows.shape[1]}b}" for i in range(len(expected))], name="pattern")
    table = pd.DataFrame({"observed": observed, "expected": expected, "expected_mcse": errors}, labels)

    # The delta method carries the expected counts' errors into the statistic.
    statistic_mcse = float(np.linalg.norm((1 - (observed / expected) ** 2) * errors))
    return table, {"statistic": (statistic, statistic_mcse), "pvalue": estimate(null.statistic >= statistic)}
