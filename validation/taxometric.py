"""The taxometric analysis on populations that break its assumptions, and on real samples."""

import functools
import warnings
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from scipy import stats

from simlib import taxometric
from simlib.compendium.markdown import pm, rate
from simlib.taxometric import (
    ContinuousPopulation,
    CountPopulation,
    DimensionalPopulation,
    ItemPopulation,
    LatentClass,
)
from simlib.taxometric.known_classes import most_valid

from . import awkward_populations, real_samples
from .tables import Settings, Skipped, captioned

CASES = 600
THRESHOLD = 0.55


def _clinical(kind: str) -> dict:
    populations = taxometric.clinical_populations()
    return {name.removeprefix(kind): found for name, found in populations.items() if name.startswith(kind)}


def _classical(result: taxometric.Analysis) -> float:
    """The mean of MAMBAC's and MAXEIG's estimates, or with two indicators of MAMBAC's and MAXSLOPE's."""
    return result.base_rates.drop("lmode", errors="ignore").mean()


def _is_screened(result: taxometric.Analysis) -> bool:
    return any(note.code == "screened_sample" for note in result.notes)


def _guarded(result: taxometric.Analysis) -> float:
    """The best guard on the earlier real samples. It failed on the fresh ones, and is not in simlib."""
    median = np.median([result.base_rate, *result.base_rates.drop("lmode", errors="ignore").dropna()])
    is_in_doubt = abs(median - result.base_rate) > 0.1 and result.bic.bic.idxmin() != 2
    return median if is_in_doubt else result.base_rate


def _verdict(sample: pd.DataFrame, rng: np.random.Generator) -> dict[str, float]:
    result = taxometric.analyze(sample, rng=rng)
    third_class = any(note.code == "bic_prefers_more_classes" for note in result.notes)
    return result.findings | {
        "customary": result.ccfi["mean"],
        "third_class": third_class,
        "noted": _is_screened(result),
    }


def _everything(sample: pd.DataFrame, rng: np.random.Generator) -> dict[str, float]:
    result = taxometric.analyze(sample, rng=rng)
    low, high = result.confidence_interval()
    return result.findings | {
        "customary": result.ccfi["mean"],
        "classical": _classical(result),
        "guarded": _guarded(result),
        "noted": _is_screened(result),
        "low": low,
        "high": high,
    }


def _bench(method: Callable, populations: Mapping, runs: int, seed: int, cases: int = CASES) -> pd.DataFrame:
    bench = taxometric.run_bench(method, populations, runs, cases, rng=seed, workers=-1)
    wide = bench.wide()
    if wide.failed.any():
        messages = bench.table.message[bench.table.kind == "failure"]
        raise RuntimeError(f"{len(messages)} replications failed, the first with {messages.iloc[0]}")
    return wide.assign(truth=wide.situation.map(bench.situations.base_rate))


def _mean(values: pd.Series) -> str:
    return pm(values.mean(), values.sem())


def _worst_first(
    wide: pd.DataFrame, badness: pd.Series, summary: Callable[[pd.DataFrame], dict]
) -> pd.DataFrame:
    order = badness.groupby(wide.situation, sort=False).mean().sort_values(ascending=False, kind="stable")
    rows = [{"population": name, **summary(wide[wide.situation == name])} for name in order.index]
    return pd.DataFrame([*rows, {"population": "all", **summary(wide)}])


def _called_categorical(runs: pd.DataFrame) -> dict[str, str]:
    return {"customary CCFI": rate(runs.customary > THRESHOLD), "verdict": rate(runs.evidence > THRESHOLD)}


def _base_rate_errors(runs: pd.DataFrame) -> dict[str, str]:
    return {
        "classical error": _mean((runs.classical - runs.truth).abs()),
        "error": _mean(runs.base_rate_error.abs()),
        "bias": _mean(runs.base_rate_error),
        "coverage": rate((runs.low <= runs.truth) & (runs.truth <= runs.high)),
        "width": _mean(runs.high - runs.low),
    }


@functools.cache
def _taxa(settings: Settings) -> pd.DataFrame:
    return _bench(_everything, _clinical("taxon: "), settings.runs(100), settings.seed)


@functools.cache
def _dimensions(settings: Settings) -> pd.DataFrame:
    return _bench(_verdict, _clinical("dimension: "), settings.runs(200), settings.seed)


def false_taxa(settings: Settings) -> str:
    runs = settings.runs(200)
    wide = _dimensions(settings)
    return captioned(
        f"Dimensions: the share of {runs:,} samples that are wrongly called categorical.",
        _worst_first(wide, wide.evidence > THRESHOLD, _called_categorical),
    )


def awkward_dimensions(settings: Settings) -> str:
    runs = settings.runs(100)
    wide = _bench(_verdict, awkward_populations.DIMENSIONS, runs, settings.seed)
    return captioned(
        f"The same for awkward dimensions, in {runs:,} samples each.",
        _worst_first(wide, wide.evidence > THRESHOLD, _called_categorical),
    )


def taxa_found(settings: Settings) -> str:
    wide = _taxa(settings)

    def summary(runs: pd.DataFrame) -> dict[str, str]:
        return _called_categorical(runs) | {"called dimensional": rate(runs.evidence < 1 - THRESHOLD)}

    return captioned(
        f"Taxa: the share of {settings.runs(100):,} samples that are called categorical. The rest are "
        "ambiguous, or called dimensional.",
        _worst_first(wide, wide.evidence <= THRESHOLD, summary),
    )


def base_rates(settings: Settings) -> str:
    wide = _taxa(settings)
    return captioned(
        "The base rate in the same samples: mean absolute errors, and the 95% interval's coverage and width.",
        _worst_first(wide, wide.base_rate_error.abs(), _base_rate_errors),
    )


def hard_taxa(settings: Settings) -> str:
    populations = {
        "rate .02": ContinuousPopulation(0.02),
        "rate .05": ContinuousPopulation(0.05),
        "separation 1": ContinuousPopulation(0.25, separation=1),
        "separation 1.5": ContinuousPopulation(0.25, separation=1.5),
        "all correlated .5": ContinuousPopulation(0.25, correlation=0.5),
        "floored at 1, correlated .25": ContinuousPopulation(0.25, correlation=0.25, floor=1),
        "3 yes-or-no items": CountPopulation(0.25, 0.15, 0.85, most=1, indicators=3),
        "6 weak yes-or-no items, rate .1": CountPopulation(0.1, 0.2, 0.7, most=1, indicators=6),
        "6 yes-or-no items, correlated .3": CountPopulation(0.25, 0.15, 0.8, 0.3, most=1, indicators=6),
        **awkward_populations.TAXA,
    }
    runs = settings.runs(50)
    wide = _bench(_everything, populations, runs, settings.seed)

    def summary(rows: pd.DataFrame) -> dict[str, str]:
        errors = _base_rate_errors(rows)
        return _called_categorical(rows) | {
            name: errors[name] for name in ("classical error", "error", "coverage")
        }

    return captioned(
        f"Harder taxa, {runs:,} samples each: how often they are found, and the base rate.",
        _worst_first(wide, wide.evidence <= THRESHOLD, summary),
    )


def screened(settings: Settings) -> str:
    runs = settings.runs(50)

    def summary(rows: pd.DataFrame) -> dict[str, str]:
        is_silent = (rows.evidence > THRESHOLD) & (rows.noted == 0)
        return _called_categorical(rows) | {
            "warned": rate(rows.noted > 0),
            "categorical, and not warned": rate(is_silent),
        }

    dimensions = _bench(_verdict, awkward_populations.SCREENED_DIMENSIONS, runs, settings.seed)
    taxa = _bench(_verdict, awkward_populations.SCREENED_TAXA, runs, settings.seed)
    unscreened = pd.concat([_dimensions(settings).noted, _taxa(settings).noted]) > 0
    return "\n\n".join(
        [
            captioned(
                f"Screened dimensions: the share of {runs:,} samples that are wrongly called categorical.",
                _worst_first(dimensions, dimensions.evidence > THRESHOLD, summary),
            ),
            captioned(
                f"Screened taxa. Of the {len(unscreened):,} unscreened clinical samples above, the share "
                f"that got the warning is {rate(unscreened)}.",
                _worst_first(taxa, taxa.evidence <= THRESHOLD, summary).iloc[:, :-1],
            ),
        ]
    )


def _warned(sample: pd.DataFrame, rng: np.random.Generator) -> dict[str, float]:
    return {"noted": _is_screened(taxometric.analyze(sample, rng=rng, strict=False, samples=2))}


def false_screens(settings: Settings) -> str:
    runs = settings.runs(400)
    rates = {}
    for cases in (150, 300, 600):
        wide = _bench(_warned, awkward_populations.UNSCREENED, runs, settings.seed, cases)
        rates[f"{cases} cases"] = (wide.noted > 0).groupby(wide.situation, sort=False).agg(rate)
    return captioned(
        f"Unscreened populations: the share of {runs:,} samples that wrongly get the warning.",
        pd.DataFrame(rates).rename_axis("population").reset_index(),
    )


def _with_and_without_declaring(sample: pd.DataFrame, rng: np.random.Generator) -> dict[str, float]:
    unaided = taxometric.analyze(sample, rng=rng)
    return {
        "detected": _is_screened(unaided),
        "by default": unaided.verdict == "categorical",
        "declared": taxometric.analyze(sample, screened=True, rng=rng).verdict == "categorical",
    }


def declared_screens(settings: Settings) -> str:
    runs = settings.runs(30)
    populations = {
        f"{'taxon' if is_taxon else 'dimension'}: {name}": population
        for name, (population, is_taxon) in awkward_populations.PARTLY_SCREENED.items()
    }
    wide = _bench(_with_and_without_declaring, populations, runs, settings.seed)
    rates = wide.groupby("situation", sort=False)[["detected", "by default", "declared"]].agg(rate)
    rates.columns = ["screen detected", "categorical by default", "categorical when declared"]
    caption = f"Screened on more indicators than are analysed, in {runs:,} samples each."
    return captioned(caption, rates.rename_axis("population").reset_index())


def screened_samples(settings: Settings) -> str:
    rows = []
    for name, indicators in _available(real_samples.PRESUMED_DIMENSIONS).items():
        totals = indicators.sum(axis=1)
        for share in (0.5, 0.25):
            if len(kept := indicators[totals >= totals.quantile(1 - share)]) >= 100:
                result = _quietly(kept, settings.seed)
                row = {
                    "sample": name,
                    "cases": len(kept),
                    **_indices(result),
                    "warned": "yes" if _is_screened(result) else "no",
                }
                rows.append(row | {"evidence": result.findings["evidence"]})
    table = pd.DataFrame(rows).sort_values("evidence", ascending=False).drop(columns="evidence")
    return captioned("The top half or quarter of real samples in which no classes are known.", table)


def _classes_by_bic(sample: pd.DataFrame, rng: np.random.Generator) -> dict[str, float]:
    return {"classes": taxometric.analyze(sample, rng=rng, samples=2).bic.bic.idxmin()}


def bic(settings: Settings) -> str:
    populations = {
        "two classes, separation 1.5": (ContinuousPopulation(0.25, separation=1.5), 2),
        "two classes, correlated .25": (ContinuousPopulation(0.25, correlation=0.25), 2),
        "two classes, 4 yes-or-no items": (CountPopulation(0.25, 0.15, 0.85, most=1), 2),
        **{name: (population, 1) for name, population in awkward_populations.NORMAL_FACTORS.items()},
    }
    runs = settings.runs(100)
    wide = _bench(_classes_by_bic, {name: pair[0] for name, pair in populations.items()}, runs, settings.seed)
    wide["is_right"] = wide.classes == [populations[name][1] for name in wide.situation]
    table = _worst_first(wide, ~wide.is_right, lambda rows: {"right": rate(rows.is_right)})
    return captioned(f"The share of {runs:,} samples in which BIC prefers the true number of classes.", table)


def _with_guesses(sample: pd.DataFrame, rng: np.random.Generator) -> dict[str, float]:
    """The groups are the highest tenth of the totals, with one label in five turned."""
    groups = taxometric.classify(sample, 0.1, rng=rng).to_numpy(bool) ^ (rng.random(len(sample)) < 0.2)
    return {
        "no guess": taxometric.analyze(sample, rng=rng).verdict == "categorical",
        "base_rate=.5": taxometric.analyze(sample, base_rate=0.5, rng=rng).verdict == "categorical",
        "noisy groups": taxometric.analyze(sample, groups, rng=rng).verdict == "categorical",
    }


def poor_guesses(settings: Settings) -> str:
    clinical = taxometric.clinical_populations()
    names = [
        "dimension: uniform",
        "dimension: gamma",
        "dimension: lognormal",
        "taxon: rate .1",
        "taxon: normal",
    ]
    runs = settings.runs(100)
    wide = _bench(_with_guesses, {name: clinical[name] for name in names}, runs, settings.seed)
    rows = [
        {
            "population": name,
            **{guess: rate(found[guess] > 0) for guess in ("no guess", "base_rate=.5", "noisy groups")},
        }
        for name, found in wide.groupby("situation", sort=False)
    ]
    return captioned(f"The share of {runs:,} samples called categorical, by the guess.", pd.DataFrame(rows))


def third_class(settings: Settings) -> str:
    populations = {
        "three classes, 1.5 SDs apart": ItemPopulation(
            [LatentClass(0.5, 0.335), LatentClass(0.3, 0.5), LatentClass(0.2, 0.665)], [20] * 4
        ),
        "three classes, 2.5 SDs apart": ItemPopulation(
            [LatentClass(0.5, 0.24), LatentClass(0.3, 0.5), LatentClass(0.2, 0.76)], [20] * 4
        ),
        "a third class, high on two keys of four": ItemPopulation(
            [LatentClass(0.6, 0.35), LatentClass(0.2, 0.6), LatentClass(0.2, np.repeat([0.6, 0.35], 40))],
            [20] * 4,
        ),
        "two classes": ContinuousPopulation(0.25, correlation=0.2, skew=1),
        "a gamma dimension": DimensionalPopulation(stats.gamma(4)),
        "a lognormal dimension": DimensionalPopulation(stats.lognorm(0.75)),
    }
    runs = settings.runs(50)
    wide = _bench(_verdict, populations, runs, settings.seed)
    rows = [
        {
            "population": name,
            "called categorical": rate(found.evidence > THRESHOLD),
            "third class noted": rate(found.third_class > 0),
        }
        for name, found in wide.groupby("situation", sort=False)
    ]
    return captioned(
        f"How often BIC leads to a note about a third class, in {runs:,} samples.", pd.DataFrame(rows)
    )


def _profile(sample: pd.DataFrame, rng: np.random.Generator) -> dict[str, float]:
    result = taxometric.ccfi_profile(sample, rng)
    customary = result.ccfi["mean"]
    return {
        "base_rate": result.base_rate,
        "customary": customary,
        "evidence": min(customary, result.strict_ccfi["mean"]),
    }


def profiles(settings: Settings) -> str:
    populations = {
        "dimension: uniform": DimensionalPopulation(stats.uniform()),
        "dimension: gamma": DimensionalPopulation(stats.gamma(4)),
        "dimension: lognormal": DimensionalPopulation(stats.lognorm(0.75)),
        "taxon: rate .1": ContinuousPopulation(0.1),
        "taxon: all correlated .25": ContinuousPopulation(0.25, correlation=0.25),
        "taxon: rate .5": ContinuousPopulation(0.5),
    }
    runs = settings.runs(50)
    wide = _bench(_profile, populations, runs, settings.seed)
    rows = [
        {
            "population": name,
            **_called_categorical(found),
            "error of the peak": _mean(found.base_rate_error.abs()),
        }
        for name, found in wide.groupby("situation", sort=False)
    ]
    return captioned(f"`ccfi_profile`: the share of {runs:,} samples called categorical.", pd.DataFrame(rows))


def _quietly(indicators: pd.DataFrame, seed: int) -> taxometric.Analysis:
    with warnings.catch_warnings(action="ignore"):  # many of these samples are smaller than advised
        return taxometric.analyze(indicators, rng=seed)


def _indices(result: taxometric.Analysis) -> dict[str, object]:
    return {
        "CCFI": pm(result.ccfi["mean"], result.ccfi_mcse["mean"]),
        "strict": pm(result.strict_ccfi["mean"], result.strict_ccfi_mcse["mean"]),
        "verdict": result.verdict,
    }


def _available(sources: Mapping[str, Callable]) -> dict:
    found = {}
    for name, load in sources.items():
        try:
            found[name] = load()
        except Skipped as reason:
            print(f"{name}: skipped, since {reason}.")
    if not found:
        raise Skipped("none of its samples is at hand")
    return found


def _two_classes(sources: Mapping[str, Callable], seed: int, which: str) -> str:
    rows = []
    for name, (candidates, taxon) in _available(sources).items():
        result = _quietly(most_valid(candidates, taxon), seed)
        low, high = result.confidence_interval()
        rows.append(
            {
                "sample": name,
                "cases": len(taxon),
                "true": taxon.mean(),
                "classical": _classical(result),
                "model": result.base_rate,
                "95% interval": f"{low:.2f} to {high:.2f}",
                "covered": "yes" if low <= taxon.mean() <= high else "no",
                **_indices(result),
            }
        )
    table = pd.DataFrame(rows)
    errors = (table.model - table.true).abs()
    classical_errors = (table.classical - table.true).abs()
    covered = (table.covered == "yes").sum()
    found = (table.verdict == "categorical").sum()
    return captioned(
        f"{len(table)} real samples {which}. The base rate's mean error is {_mean(errors)}, "
        f"and the classical one's {_mean(classical_errors)}; {found} read categorical, and {covered} "
        "intervals cover.",
        table.loc[errors.sort_values(ascending=False).index],
    )


def held_out_samples(settings: Settings) -> str:
    return _two_classes(real_samples.HELD_OUT, settings.seed, "that played no part in the tuning")


def awkward_samples(settings: Settings) -> str:
    return _two_classes(real_samples.AWKWARD, settings.seed, "that were chosen to be awkward")


def fresh_samples(settings: Settings) -> str:
    rows = []
    for name, (candidates, taxon) in _available(real_samples.FRESH).items():
        result = _quietly(most_valid(candidates, taxon), settings.seed)
        estimates = {"classical": _classical(result), "model": result.base_rate, "guarded": _guarded(result)}
        rows.append(
            {
                "sample": name,
                "cases": len(taxon),
                "true": taxon.mean(),
                **estimates,
                "verdict": result.verdict,
            }
        )
    table = pd.DataFrame(rows)
    errors = table[["model", "guarded", "classical"]].sub(table.true, axis=0).abs()
    simulated = _taxa(settings)
    return captioned(
        f"{len(table)} fresh real samples. The mean error is {_mean(errors.model)} for the model, "
        f"{_mean(errors.guarded)} with the guard, and {_mean(errors.classical)} for the classical estimate. "
        f"On the simulated taxa the guard's is {_mean((simulated.guarded - simulated.truth).abs())}.",
        table.loc[errors.model.sort_values(ascending=False).index],
    )


def tuning_samples(settings: Settings) -> str:
    return _two_classes(real_samples.TUNING, settings.seed, "that were used in the tuning")


def presumed_dimensions(settings: Settings) -> str:
    rows = []
    for name, indicators in _available(real_samples.PRESUMED_DIMENSIONS).items():
        result = _quietly(indicators, settings.seed)
        rows.append(
            {
                "sample": name,
                "cases": len(indicators),
                **_indices(result),
                "evidence": result.findings["evidence"],
            }
        )
    table = pd.DataFrame(rows).sort_values("evidence", ascending=False).drop(columns="evidence")
    return captioned("Real samples in which no classes are known.", table)


MEASURES = [
    false_taxa,
    awkward_dimensions,
    taxa_found,
    base_rates,
    hard_taxa,
    screened,
    false_screens,
    declared_screens,
    screened_samples,
    poor_guesses,
    bic,
    third_class,
    profiles,
    held_out_samples,
    awkward_samples,
    fresh_samples,
    tuning_samples,
    presumed_dimensions,
]
