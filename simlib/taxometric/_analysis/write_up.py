"""Method and Results paragraphs, with rounded tables, as Markdown."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pandas as pd

from simlib._base import caveats
from simlib._base.escaping import plain
from simlib._base.version import __version__
from simlib.taxometric._curves.settings import TITLES

from .power import Power
from .sensitivity import Sensitivity

STRICT = (
    "Because a non-normal dimension can pass for a taxon on that index, we also computed simlib's strict "
    "CCFI, which is particular to that program and has not been published elsewhere. It replaces the normal "
    "dimension by the best-fitting of 20 one-factor models whose factor is skewed, flat or heavy-tailed, "
    "again with the sample's distributions and correlations. If the total scores end abruptly, as after "
    "screening, it also tries dimensions that are screened on their total."
)
# Notes that the paragraphs cover in their own words.
SAID = {"base_rate_estimated", "circular_validity", "weak_taxon_not_excluded", "all_items_answered"}
REFERENCE = "Ruscio, J. and Wang, S. *RTaxometrics*, version 3.2.1. R package."


class Markdown(str):
    """Text that a notebook shows as formatted."""

    def _repr_markdown_(self) -> str:
        return str(self)


def write_up(result: Any, has_groups: bool, power: Power | None, sensitivity: Sensitivity | None) -> Markdown:
    """`result` is an Analysis."""
    parts = ["## Method", *_method(result, has_groups), "## Results", *_results(result)]
    notes = list(result.notes)
    if power is not None:
        is_too_low = caveats.has(power.notes, "correlations_too_low")
        matched = "size and distributions, but higher" if is_too_low else "size, distributions and"
        parts.append(
            f"To gauge power, we analysed simulated two-class samples with this sample's {matched} "
            f"correlations (seed {power.seed}). The separation is Cohen's d on each indicator, before the "
            "scores were rounded or transformed to match the sample's. "
            f"{' '.join(power._conclusion())}"
        )
        notes += power.notes
    if sensitivity is not None:
        parts.append(
            f"We repeated the analysis without each indicator in turn. {plain(sensitivity._conclusion()[0])}"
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


def _listed(names: Iterable[object]) -> str:
    *others, last = map(plain, names)
    return f"{', '.join(others)} and {last}" if others else last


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
    details = {
        "mambac": f" ({settings['cuts']} cuts, from {settings['end']} cases inside each end)",
        "maxeig": f" ({windows})",
        "maxcov": f" ({windows})",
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
        source = "the model described below estimated" if settings["base_rate"] is None else "we specified"
        groups = f"the {share} of the cases with the highest total scores, a share that {source}"
    low, high = settings["ambiguous"]
    index = "the lower of the two mean CCFIs" if settings["strict"] else "the mean CCFI"
    return [
        f"We analysed {len(names)} indicators ({_listed(names)}) in {cases:,} cases{dropped}, with simlib "
        f"{__version__} and the random seed {result.seed}.{turned} The procedures were {methods}{ties}. "
        "They follow the conventions of RTaxometrics (Ruscio and Wang).",
        f"Each averaged curve was compared with those of {settings['samples']:,} categorical and as many "
        "dimensional comparison samples, which had the sample's size, distributions and correlations. The "
        f"categorical ones were based on {groups}. The comparison curve fit index (CCFI) runs from 0, for a "
        "perfect match to the dimensional samples, to 1 for the categorical ones. "
        f"{STRICT + ' ' if settings['strict'] else ''}We took {index} to indicate a categorical structure "
        f"above {high:g}, a dimensional one below {low:g}, and to be ambiguous between those.",
        "The base rate was estimated by a latent class model for the binned indicators, in which a normal "
        "factor allows for correlation within the classes, and a prior pulls the loadings toward zero and "
        "the classes toward one shape. Its interval is heuristic: a bootstrap interval, widened for the "
        "model's possible bias. BIC compared one class with two or more of similar shapes, fitted with and "
        "without a normal factor until the factor no longer lowered the BIC.",
    ]


def _results(result: Any) -> list[str]:
    def index(values: pd.Series, errors: pd.Series) -> str:
        return f"{values['mean']:.3f} (Monte Carlo SE {errors['mean']:.3f})"

    first = (
        f"The structure was judged {result.verdict}. The mean CCFI was {index(result.ccfi, result.ccfi_mcse)}"
    )
    if result.strict_ccfi is not None:
        strict = index(result.strict_ccfi, result.strict_ccfi_mcse)
        first += f", and the mean strict CCFI was {strict} (best-fitting dimension: {result.dimension_shape})"
    first += "."
    if caveats.has(result.notes, "screened_sample"):
        first += (
            " The total scores ended abruptly, as they do in a sample that was screened on its total. "
            "Screening can make a dimension look like two classes."
        )
    if result.verdict == "categorical":
        first += (
            " A categorical verdict assumes that the cases were not selected on these indicators or on a "
            "related measure, and that distinct samples were not pooled, since either can create classes."
        )
    bic = result.bic.bic.sort_values()
    best, runner_up = map(_classes, bic.index[:2])
    first += f" BIC was lowest for {best}, by {bic.iloc[1] - bic.iloc[0]:,.1f} against {runner_up}."

    rates = result.curve_base_rates.dropna()
    spread = ""
    if len(rates) > 1:
        spread = (
            f" Over {len(rates)} separate curves, the classical estimates of the base rate had a mean of "
            f"{rates.mean():.2f} and an SD of {rates.std():.2f}."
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
    return [
        first,
        f"{opening} estimated base rate was {result.base_rate:.2f} (95% interval {low:.2f} to "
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
    if result.verdict != "dimensional":
        methods["Base rate"] = result.base_rates
        methods["SD of base rates over curves"] = result.base_rate_spread.sd
    bic = result.bic
    columns = {"Log-likelihood": bic.log_likelihood, "Effective parameters": bic.parameters, "BIC": bic.bic}
    models = pd.DataFrame(columns).map("{:,.1f}".format)
    models.insert(0, "Factor", bic.has_factor.map({True: "yes", False: "no"}))
    return [
        "**Table 1.** The indicators. Each r is a mean correlation with the others; it and d use the "
        f"putative groups.{circular}",
        _table(indicators),
        "**Table 2.** The fit of the comparison data, by procedure.",
        _table(methods.rename(index=TITLES).rename_axis("Procedure")),
        "**Table 3.** Latent class models. A lower BIC is better.",
        _table(models.rename_axis("Classes")),
    ]


def _table(table: pd.DataFrame) -> str:
    cells = table.map(lambda x: x if isinstance(x, str) else "" if pd.isna(x) else f"{x:z,.2f}")
    rows = [[table.index.name, *table], [":---", *["---:"] * table.shape[1]]]
    rows += [[plain(name), *values] for name, *values in cells.itertuples()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
