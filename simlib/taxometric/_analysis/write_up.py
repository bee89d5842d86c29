"""Method and Results paragraphs, with rounded tables, as Markdown."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pandas as pd

from simlib._base import caveats
from simlib._base.escaping import plain
from simlib._base.version import __version__
from simlib.taxometric._curves.settings import TITLES
from simlib.taxometric._indicators.preparation import Indicators

from .judging import SMALLEST_GROUP
from .power import Power
from .sensitivity import Sensitivity

STRICT = (
    "Because a non-normal dimension can pass for a taxon on that index, we also computed simlib's strict "
    "CCFI, which is particular to that program and has not been published elsewhere. It replaces the normal "
    "dimension by the best-fitting of 20 one-factor models whose factor is skewed, flat or heavy-tailed, "
    "again with the sample's distributions and correlations."
)
DETECTED = (
    "If the total scores end abruptly, as after screening, it also tries dimensions that are screened on "
    "their total."
)
DECLARED = (
    "Since the sample was screened, it also tried dimensions that were screened at either end of their "
    "total, or of a scale up to three times as long."
)
REGROUPED = (
    "If it would overturn the customary index, it is also computed with a putative taxon of the estimated "
    "base rate, and the higher value is kept."
)
ASSIGNMENTS = {
    "pairs": "every ordered pair of indicators",
    "triplets": "every triplet of indicators",
    "each": "each indicator as the input to all the others",
    "sum": "the sum of the remaining indicators as the input",
}
# Notes that the paragraphs cover.
SAID = {
    "all_items_answered",
    "assumed_unscreened",
    "base_rate_estimated",
    "categorical_but_screened",
    "circular_validity",
    "power_unscreened",
    "strict_index_regrouped",
    "weak_taxon_not_excluded",
}
REFERENCE = "Ruscio, J. and Wang, S. (2023). *RTaxometrics*, version 3.2.1. R package."


class Markdown(str):
    """Text that a notebook shows as formatted."""

    def _repr_markdown_(self) -> str:
        return str(self)


def write_up(result: Any, data: Indicators, power: Power | None, sensitivity: Sensitivity | None) -> Markdown:
    """`result` is an Analysis."""
    has_groups = data.taxon is not None
    notes = list(result.notes)
    parts = ["## Method"]
    if data.scales:
        parts.append(f"{_scoring(data)}{_quoted(notes, 'people_kept')}")
        notes = [note for note in notes if note.code != "people_kept"]
    parts += [*_method(result, has_groups), "## Results", *_results(result)]
    if power is not None:
        is_too_low = caveats.has(power.notes, "correlations_too_low")
        matched = "size and distributions, but higher" if is_too_low else "size, distributions and"
        parts.append(
            f"To gauge power, we analysed simulated two-class samples with this sample's {matched} "
            f"correlations (seed {power.seed}). The separation is Cohen's d on each indicator, before the "
            "scores were rounded or transformed to match the sample's. "
            f"{' '.join(power._conclusion())}{_quoted(power.notes, 'power_unscreened')}"
        )
        notes += power.notes
    if sensitivity is not None:
        decisive = sensitivity.to_frame().filter(["ccfi", "strict_ccfi"]).min(axis=1)
        screen = (
            ", allowing for a screen on a longer scale"
            if data.is_screened and result.settings["strict"]
            else ""
        )
        parts.append(
            f"We repeated the analysis without each indicator in turn{screen}. "
            f"{plain(sensitivity._conclusion()[0])} The CCFI that gives the verdict ranged from "
            f"{decisive.min():.3f}, without {plain(decisive.idxmin())}, to {decisive.max():.3f}, without "
            f"{plain(decisive.idxmax())}."
        )
        notes += sensitivity.notes
    parts += [*_tables(result), "## References", REFERENCE]
    if unsaid := [note for note in notes if note.code not in SAID]:
        parts += [
            "## Caveats",
            "*These are simlib's notes to the analyst. Settle each one, or report it as a limitation.*",
            "\n".join(f"- {_sentence(note)}" for note in unsaid),
        ]
    settings = ", ".join(f"{name}={value!r}" for name, value in result.settings.items())
    inputs = "the same indicators and groups" if has_groups else "the same indicators"
    call = plain(f"rng={result.seed}, {settings}")
    parts.append(f"To repeat the analysis, call `analyze` with {inputs}, and with {call}.")
    return Markdown("\n\n".join(parts) + "\n")


def _sentence(note: str) -> str:
    return plain(note[0].upper() + note[1:].replace("`", "")).rstrip(".") + "."


def _quoted(notes: Iterable[caveats.Caveat], code: str) -> str:
    return "".join(f" {_sentence(note)}" for note in notes if note.code == code)


def _listed(names: Iterable[object]) -> str:
    *others, last = map(plain, names)
    return f"{', '.join(others)} and {last}" if others else last


def _scoring(data: Indicators) -> str:
    sentences = []
    for name, scale in data.scales.items():
        turned = scale["reversed"]
        items = _listed(f"{item} (reversed)" if item in turned else item for item in scale["items"])
        source = "the sum of" if len(scale["items"]) > 1 else "the item"
        reliability = "" if scale["alpha"] is None else f" (Cronbach's α = {scale['alpha']:z.2f})"
        sentences.append(f"The indicator {plain(name)} was scored as {source} {items}{reliability}.")
        if scale["is_changed"]:
            sentences.append("Its scores were then changed **[say how]**.")
    if with_alpha := [scale for scale in data.scales.values() if scale["alpha"] is not None]:
        people = with_alpha[0]["people"]
        selected = f", of whom {len(data.index):,} were selected" if len(data.index) < people else ""
        sentences.append(f"Each α comes from all {people:,} people whose items were scored{selected}.")
    return " ".join(sentences)


def _method(result: Any, has_groups: bool) -> list[str]:
    settings = result.settings
    names = result.indicator_table.index[:-1]
    cases = result.classes.count()
    dropped = (
        f", after {len(result.classes) - cases:,} with missing values were left out"
        if result.classes.hasnans
        else ""
    )
    turned = f" We reversed {_listed(settings['reverse'])}." if settings["reverse"] else ""
    windows = f"{settings['windows']} windows that overlapped by {settings['overlap']:.0%}"
    cuts = f"{settings['cuts']} cuts, from {settings['end']} cases inside each end"
    assignment = settings["maxeig_assign"]
    details = {
        "mambac": f" ({ASSIGNMENTS[settings['mambac_assign']]}; {cuts})",
        "maxeig": f" ({ASSIGNMENTS[assignment]}; {windows})",
        "maxcov": f" ({ASSIGNMENTS['triplets' if assignment == 'each' else assignment]}; {windows})",
    }
    methods = _listed(TITLES[method] + details.get(method, "") for method in settings["methods"])
    ties = (
        f", averaging over {settings['replications']} random orders of tied scores"
        if settings["replications"] > 1
        else ""
    )

    share = f"{result.putative_base_rate:.1%}"
    if has_groups:
        groups = f"a classification that we supplied, with {share} of the cases in the putative taxon"
    else:
        source = "we specified"
        if settings["base_rate"] is None:
            source = "the model described below estimated"
            if not SMALLEST_GROUP <= result.base_rate <= 1 - SMALLEST_GROUP:
                source = f"is as near to the model's estimate as groups of {SMALLEST_GROUP:.0%} or more allow"
        groups = (
            f"the {share} of the cases with the highest totals of standardised scores, a share that {source}"
        )
    strict = ""
    if settings["strict"]:
        screening = DECLARED if settings["screened"] else DETECTED
        strict = f"{STRICT} {screening} "
        if has_groups or settings["base_rate"] is not None:
            strict += f"{REGROUPED} "
    floor = ""
    if caveats.has(result.notes, "heap_at_floor"):
        floor = (
            " Every one of these models also had a class of cases who are lowest on all the indicators (zero "
            "inflation), which is not counted among its classes."
        )
    low, high = settings["ambiguous"]
    index = "the lower of the two mean CCFIs" if settings["strict"] else "the mean CCFI"
    return [
        f"We analysed {len(names)} indicators ({_listed(names)}) in {cases:,} cases{dropped}, with simlib "
        f"{__version__} and the random seed {result.seed}.{turned} The procedures were {methods}{ties}. "
        "They follow the conventions of RTaxometrics (Ruscio and Wang, 2023).",
        f"Each averaged curve was compared with those of {settings['samples']:,} categorical and as many "
        "dimensional comparison samples, which had the sample's size, distributions and correlations. The "
        f"categorical ones were based on {groups}. The comparison curve fit index (CCFI) runs from 0, for a "
        "perfect match to the dimensional samples, to 1 for the categorical ones. "
        f"{strict}We took {index} to indicate a categorical structure "
        f"above {high:g}, a dimensional one below {low:g}, and to be ambiguous between those.",
        "The base rate was estimated by a latent class model for the binned indicators, in which a normal "
        "factor allows for correlation within the classes, and a prior pulls the loadings toward zero and "
        "the classes toward one shape. Its interval is heuristic: a bootstrap interval, widened for the "
        "model's possible bias. BIC compared one class with two or more of similar shapes, fitted with and "
        f"without a normal factor until the factor no longer lowered the BIC.{floor}",
    ]


def _results(result: Any) -> list[str]:
    def index(values: pd.Series, errors: pd.Series) -> str:
        return f"{values['mean']:.3f} (Monte Carlo SE {errors['mean']:.3f})"

    first = (
        f"The structure was judged {result.verdict}. The mean CCFI was {index(result.ccfi, result.ccfi_mcse)}"
    )
    if result.strict_ccfi is not None:
        strict = index(result.strict_ccfi, result.strict_ccfi_mcse)
        first += f", and the mean strict CCFI was {strict}"
        first += ". Of the dimensions that were simulated for comparison, the one that fitted best was "
        first += str(result.dimension_shape)
    first += f".{_quoted(result.notes, 'strict_index_regrouped')}"
    if result.settings["screened"]:
        first += (
            " The sample was screened **[give the rule]**, which can make a dimension look like two classes."
        )
        if result.verdict == "categorical":
            first += " The verdict therefore needs to be confirmed in an unscreened sample."
    elif caveats.has(result.notes, "screened_sample"):
        first += (
            " The total scores ended abruptly, as they do in a sample that was screened on its total. "
            "Screening can make a dimension look like two classes."
        )
    elif result.verdict == "categorical":
        first += (
            " A categorical verdict assumes that the cases were not selected on these indicators or on a "
            "related measure, and that distinct samples were not pooled, since either can create classes."
        )
    bic = result.bic.bic.sort_values()
    best, runner_up = map(_classes, bic.index[:2])
    first += f" BIC was lowest for {best}, by {bic.iloc[1] - bic.iloc[0]:,.1f} against {runner_up}."
    if set(bic.index[:2]) != {1, 2}:
        direction = "lower" if bic[2] < bic[1] else "higher"
        first += f" For two classes it was {abs(bic[2] - bic[1]):,.1f} {direction} than for one."

    rates = result.curve_base_rates
    spread = ""
    if rates.count() > 1:
        spread = (
            f" Of the {len(rates)} separate curves, {rates.count() if rates.hasnans else 'all'} gave a "
            f"classical estimate of the base rate, with a mean of {rates.mean():.2f} and an SD of "
            f"{rates.std():.2f}."
        )
    if result.verdict == "dimensional":
        classes = ""
        if bic.index[0] > 1:
            classes = " A dimension that is not normal can also be fitted better by several classes."
        return [
            first + classes,
            "No base rate is reported, since the curves did not indicate a taxon. That is no evidence "
            "against a weak or rare one.",
        ]
    low, high = result.confidence_interval()
    opening = "The" if result.verdict == "categorical" else "If there is a taxon, the"
    where = " in this screened sample" if caveats.has(result.notes, "screened_sample") else ""
    return [
        first,
        f"{opening} estimated base rate{where} was {result.base_rate:.2f} (95% interval {low:.2f} to "
        f"{high:.2f}).{spread}",
    ]


def _classes(count: int) -> str:
    return "one class" if count == 1 else f"{count} classes"


def _tables(result: Any) -> list[str]:
    titles = ["M", "SD", "Skewness", "Kurtosis", "Cohen's d", "r overall", "r in taxon", "r in complement"]
    indicators = result.indicator_table.set_axis(titles, axis=1).rename_axis("Indicator")
    circular = ""
    if caveats.has(result.notes, "circular_validity"):
        circular = " Those were cut from the indicators' own total, so d is circular and overstates validity."

    methods = pd.DataFrame({"CCFI": result.ccfi, "Strict CCFI": result.strict_ccfi}).dropna(axis=1, how="all")
    methods = methods.map("{:.3f}".format)
    blanks = ""
    if result.verdict != "dimensional":
        if result.base_rates.hasnans:
            blanks = " A procedure has no base rate if its averaged curve gave no estimate."
        methods["Base rate"] = result.base_rates
        methods["SD of base rates over curves"] = result.base_rate_spread.sd
    bic = result.bic
    columns = {"Log-likelihood": bic.log_likelihood, "Effective parameters": bic.parameters, "BIC": bic.bic}
    models = pd.DataFrame(columns).map("{:,.1f}".format)
    models.insert(0, "Factor", bic.has_factor.map({True: "yes", False: "no"}))
    floor = ", each with a further class at the floor" if caveats.has(result.notes, "heap_at_floor") else ""
    return [
        "**Table 1.** The indicators. Each r is a mean correlation with the others; it and d use the "
        f"putative groups.{circular}",
        _table(indicators),
        f"**Table 2.** The fit of the comparison data, by procedure.{blanks}",
        _table(methods.rename(index=TITLES).rename_axis("Procedure")),
        f"**Table 3.** Latent class models{floor}. A lower BIC is better.",
        _table(models.rename_axis("Classes")),
    ]


def _table(table: pd.DataFrame) -> str:
    cells = table.map(lambda x: x if isinstance(x, str) else "" if pd.isna(x) else f"{x:z,.2f}")
    rows = [[table.index.name, *table], [":---", *["---:"] * table.shape[1]]]
    rows += [[plain(name), *values] for name, *values in cells.itertuples()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
