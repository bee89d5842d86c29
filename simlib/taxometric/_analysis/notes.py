"""What a reader should know beside a verdict. Each function adds its caveats to the result's notes."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from simlib._base.caveats import note, warn
from simlib._base.checks import listing
from simlib.taxometric._curves.settings import TITLES
from simlib.taxometric._indicators.preparation import Indicators
from simlib.taxometric._models.base_rate import LatentClasses

from .verdicts import Indices

DISAGREEMENT = 0.1  # between two estimates of the base rate
MISPLACED = 0.2  # the share of cases in which given groups may differ from the model's, without a note
NEARLY_REDUNDANT = 0.6  # a mean correlation
CROWDED_FLOOR = 1 / 3


def on_what_the_indicators_can_show(data: Indicators, strict: bool) -> None:
    z = data.z
    n, k = z.shape
    _on_screening(data, strict)
    r = z.T @ z / (n - 1) - np.eye(k)
    pairs = r[np.triu_indices(k, 1)]
    chance = 3 / np.sqrt(n)
    unrelated = [name for name, row in zip(data.names, r) if np.abs(row).max() < chance]
    if unrelated and pairs.max() > 2 * chance and not data.is_screened:
        warn(
            "unrelated_indicators",
            f"the columns {listing(unrelated)} are unrelated to all the others, so they only blur the "
            "curves. If they are not indicators, such as a survey's seed or timing, leave them out",
            "indicators",
        )
    if abs(pairs.mean()) < 2 / np.sqrt(n * len(pairs)):
        note(
            "uncorrelated_indicators",
            f"the indicators' mean correlation, {pairs.mean():.2f}, is within chance of zero, so there may "
            "be neither a taxon nor a dimension behind them",
        )
    elif k == 2 and all(len(np.unique(column)) == 2 for column in z.T):
        note(
            "two_binary_items",
            "two binary items are too few to tell a taxon from a dimension, or to identify a base rate",
        )
    elif k == 2:
        note("two_indicators", "two indicators allow only MAMBAC and MAXSLOPE, which miss more taxa")


def _on_screening(data: Indicators, strict: bool) -> None:
    remedy = "The strict CCFI also tries a screened dimension" if strict else "strict=True allows for that"
    meaning = (
        f"Screening makes a dimension pass for a taxon on the customary CCFI. {remedy}, but the unscreened "
        "sample is far better evidence, and a base rate here is not the population's. Screening also "
        "distorts the correlations, so they may not reveal an item or indicator that is keyed the wrong way"
    )
    if data.screened:
        report = note if strict else warn
        report("screened_sample", f"the sample is declared to be screened. {meaning}")
    elif data.screening is not None:
        warn(
            "screened_sample",
            f"the sample looks screened: its total scores end abruptly, as if only {data.screening.kept} "
            f"scorers were included. {meaning}. If the screening scale had other items too, set `screened`",
            "screened",
        )


def on_a_categorical_verdict(data: Indicators, verdict: str) -> None:
    if verdict != "categorical":
        return
    if data.screened:
        warn(
            "categorical_but_screened",
            "some screened dimensions pass for a taxon even when the screen is declared, so confirm this "
            "categorical verdict in an unscreened sample",
        )
    elif data.screening is None:
        note(
            "assumed_unscreened",
            "a categorical verdict assumes that the cases were not selected on these indicators or on a "
            "related measure. Screening on a scale with even one more item can go undetected, and make a "
            "dimension pass for a taxon, so if only high or low scorers were admitted, set `screened`",
            "screened",
        )


def on_a_dimensional_verdict(data: Indicators, verdict: str) -> None:
    if verdict != "dimensional":
        return
    note(
        "weak_taxon_not_excluded",
        "a dimensional verdict is no evidence against a weak or rare taxon, which these data might not "
        "show. The result's power() gives the chance that a taxon of a stated size would have been found",
    )
    pairs = np.corrcoef(data.z.T)[np.triu_indices(len(data.names), 1)]
    if pairs.mean() > NEARLY_REDUNDANT and max(len(np.unique(column)) for column in data.z.T) <= 3:
        note(
            "redundant_items",
            f"these coarse items correlate {pairs.mean():.2f} on average. Curves from such data cannot tell "
            "two classes from a dimension with highly discriminating items, so the verdict means little. "
            "Compare the latent class models in the result's bic table",
        )


def on_the_indices(indices: Indices, name: str = "customary") -> None:
    _on_monte_carlo_error(indices.zone, name, indices.ccfi, indices.ccfi_mcse)
    if indices.strict_ccfi is None:
        return
    if indices.verdict != indices.customary_verdict:
        how_well = "better than" if indices.verdict == "dimensional" else "about as well as"
        note(
            "indices_disagree",
            f"the customary CCFI alone would say {indices.customary_verdict}, but a dimension "
            f"({indices.dimension_shape}) fits {how_well} a taxon. Such a dimension can pass for a taxon; "
            "but a rare taxon, or one with weak or coarse indicators, can also look like it",
        )
    _on_monte_carlo_error(indices.zone, "strict", indices.strict_ccfi, indices.strict_ccfi_mcse)


def _on_monte_carlo_error(zone: tuple[float, float], name: str, index: pd.Series, errors: pd.Series) -> None:
    threshold = min(zone, key=lambda end: abs(index["mean"] - end))
    if abs(index["mean"] - threshold) < 2 * errors["mean"]:
        note(
            "near_threshold",
            f"the {name} CCFI, {index['mean']:.3f}, is within two Monte Carlo errors of the threshold "
            f"{threshold:g}, so another seed could put it on the other side; increase `samples`, and "
            "also `replications` if there are tied scores",
            "samples",
        )


def on_a_poor_guess(as_guessed: pd.Series, models_taxon: np.ndarray) -> None:
    note(
        "strict_index_regrouped",
        f"the strict CCFI uses the {models_taxon.sum():,} cases with the highest totals as the putative "
        "taxon, as the latent class model's base rate suggests. With the groups as given, which the plot "
        f"shows, it is {as_guessed['mean']:.3f}. "
        "Either the guess is poor, or a flat or skewed dimension passes for a taxon",
        "groups",
    )


def on_the_model(model: LatentClasses, names: list[Hashable], classical: pd.Series, indices: Indices) -> None:
    _on_the_floor(model.binned.bins, model.heap, indices.verdict)
    if indices.customary_verdict != "dimensional":
        _on_the_base_rate(model.base_rate, classical)
    if not model.converged:
        note("not_converged", "the latent class model did not converge, so its base rate is rough")
    if indices.strict_ccfi is not None:
        if unfinished := model.bic.index[~model.bic.converged].tolist():
            note(
                "not_converged",
                f"the latent class models with {unfinished} classes did not converge, so their BIC is "
                "too high",
            )
        if steep := [name for name, is_steep in zip(names, model.is_too_steep) if is_steep]:
            note(
                "bic_is_rough",
                f"the one-factor model gives {listing(steep)} a standardised loading above 0.98, as happens "
                "when two indicators measure almost the same thing. Such models have many local maxima, so "
                "their BIC can be wrong by tens or more. Merge or drop near-duplicates before relying on it",
                "indicators",
            )
        _on_the_number_of_classes(model.bic.bic, indices.verdict, indices.customary_verdict)


def _on_the_floor(bins: np.ndarray, heap: float, verdict: str) -> None:
    lowest = bins == 0
    at_floor = lowest.all(axis=1).mean()
    if heap:
        note(
            "heap_at_floor",
            f"{at_floor:.0%} of cases are lowest on every indicator, which is more than two classes "
            f"explain. Every latent class model, in the BIC table too, sets such cases apart. The base "
            f"rate counts this excess, {heap:.0%} of the sample, in the complement; if it is the whole "
            f"complement, the base rate is {1 - heap:.2f}. Such an excess at the floor (zero "
            "inflation) can hide a taxon from the CCFIs, or pass for a class if a screening question "
            "caused it",
        )
    elif verdict == "categorical" and at_floor > CROWDED_FLOOR:
        note(
            "floor_effect",
            f"{at_floor:.0%} of cases are lowest on every indicator. A screening question, or a trait that "
            "shows only above a threshold, can make such a class out of a dimension",
        )
    elif verdict == "dimensional" and lowest.mean() > CROWDED_FLOOR:
        note(
            "floor_effect",
            f"{lowest.mean():.0%} of scores are at the floor (the lowest value). With such a floor effect, a "
            "weak taxon can get a dimensional verdict",
        )


def _on_the_base_rate(base_rate: float, classical: pd.Series) -> None:
    far = {method: rate for method, rate in classical.items() if abs(rate - base_rate) > DISAGREEMENT}
    if far:
        estimates = ", ".join(f"{TITLES[method]} {rate:.2f}" for method, rate in far.items())
        note(
            "base_rates_disagree",
            f"the classical base rates disagree with the model's {base_rate:.2f}: {estimates}. Either side "
            "may be wrong: skew and correlation within the classes bias them, and subgroups within a class "
            "can mislead the model",
        )


def _on_the_number_of_classes(bic: pd.Series, verdict: str, customary_verdict: str) -> None:
    best = bic.idxmin()
    if best == 1 and verdict == "categorical":
        note("bic_prefers_one_class", "BIC prefers one class with a normal factor to two classes")
    if best == 2 and customary_verdict == "dimensional":
        gain = bic[1] - bic[2]
        note(
            "bic_prefers_two_classes", f"BIC prefers two classes to one with a normal factor, by {gain:,.0f}"
        )
    if best <= 2:
        return

    at_least = " or more" if best == bic.index[-1] else ""
    finding = f"BIC prefers {best}{at_least} classes to two, by {bic[2] - bic[best]:,.0f}"
    if verdict == "categorical":
        meaning = (
            "There may be a third class, and then the base rate merges two of them, perhaps not the two that "
            "you would. Nearly redundant indicators also make BIC prefer more"
        )
    else:
        meaning = (
            "The CCFIs set a dimension against two classes only, and with a third class they can favour the "
            "dimension; but a non-normal dimension too is fitted well by several classes"
        )
    note("bic_prefers_more_classes", f"{finding}. {meaning}")


def on_the_guess(
    taxon: np.ndarray, has_groups: bool, model: LatentClasses, classical: pd.Series, verdict: str
) -> None:
    """The user gave either the groups or their base rate."""
    guessed = taxon.mean()
    if not any(abs(guessed - rate) <= DISAGREEMENT for rate in [model.base_rate, *classical]):
        note(
            "guessed_rate_is_far",
            f"the putative taxon has {guessed:.0%} of the cases, which is far from every estimate of the "
            "base rate. Wrong groups make indicators look weak, and can hide a taxon, so try without them",
            "groups" if has_groups else "base_rate",
        )
    differing = np.mean(taxon != (model.probability > 0.5))
    if has_groups and verdict != "categorical" and differing > MISPLACED:
        note(
            "groups_differ_from_model",
            f"the given groups differ from the model's two classes in {differing:.0%} of cases. If there is "
            "a taxon, groups so far from it can hide it from both CCFIs, so try without them",
            "groups",
        )


def on_the_peaks(peaks: pd.Series, rates: np.ndarray) -> None:
    if np.isclose(peaks["mean"], [rates[0], rates[-1]]).any():
        note(
            "peak_at_an_end",
            "the profile is highest at an end of its range, so its peak is no estimate of a base rate",
            "base_rates",
        )
    by_method = peaks.drop("mean")
    if np.ptp(by_method) > 2 * DISAGREEMENT:
        note(
            "peaks_disagree",
            f"the methods' peaks disagree, from {by_method.min():.2f} ({TITLES[by_method.idxmin()]}) "
            f"to {by_method.max():.2f} ({TITLES[by_method.idxmax()]})",
        )
