"""What recoding can do to a series: where its break lies, and what could pass for a trend."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from scipy import special

from simlib._base import caveats, checks
from simlib.census._codes.labels import MISSING, Label, factorize, meaning, translate
from simlib.census._codes.wording import how_many

BY_CHANCE = 0.001  # of a warning, when the loss is the same in every period


def own_codes(records: pd.DataFrame, imputations: pd.DataFrame, role: str) -> tuple[np.ndarray, list[Label]]:
    """The records' old or new codes, if the imputations still say which column that is."""
    name = checks.fold(imputations.attrs.get(role))
    found = [column for column in records if checks.fold(column) == name]
    return factorize(records[found[0]]) if found else (np.full(len(records), MISSING), [])


def were_recoded(
    records: pd.DataFrame, imputations: pd.DataFrame, codes: np.ndarray, labels: Sequence[Label]
) -> np.ndarray:
    """Which records got a code that is not simply the one that they had."""
    is_recoded = (codes != codes[0]).any(axis=0)
    old, old_labels = own_codes(records, imputations, "old")
    place = {meaning(label): i for i, label in enumerate(labels)}
    unchanged = translate(old, [place.get(meaning(label), MISSING) for label in old_labels])
    is_changed = (old != MISSING) & (codes[0] != MISSING) & (codes[0] != unchanged)
    return is_recoded | (is_changed & (own_codes(records, imputations, "new")[0] == MISSING))


def lost_shares(
    gaps: np.ndarray,
    weights: np.ndarray,
    domain: np.ndarray,
    domains: pd.Index,
    old: tuple[np.ndarray, list[Label]],
) -> np.ndarray:
    """`gaps` is the share of the imputations in which each record has no code."""
    is_used = domain >= 0
    gaps, weights, domain, old_codes = gaps[is_used], weights[is_used], domain[is_used], old[0][is_used]
    with np.errstate(invalid="ignore"):
        lost = np.bincount(domain, weights * gaps) / np.bincount(domain, weights)
    if not gaps.any():
        return lost

    # Someone with no job has no code in either classification, and that makes no break.
    is_blank = (gaps > 0) & (old_codes == MISSING) & bool(old[1])
    blank = f" Of those, {is_blank.sum():,} had no old code." if is_blank.any() else ""
    caveats.note(
        "records_lost",
        f"The estimates leave out {how_many(np.count_nonzero(gaps), 'record')} with no new code "
        f"({np.average(gaps, weights=weights):.2%} of the total weight).{blank}",
        "fallback",
    )
    rows = pd.DataFrame({"domain": domain, "code": old_codes, "weight": weights, "lost": weights * gaps})
    _warn_if_uneven(rows[~is_blank & (weights > 0)], domains, old[1])
    return lost


def _warn_if_uneven(rows: pd.DataFrame, domains: pd.Index, old_labels: list[Label]) -> None:
    """A loss that differs by more than its own sampling error moves estimates by more than theirs."""
    sums = rows.assign(squares=rows.weight**2).groupby("domain").sum()
    sizes = sums.weight**2 / sums.squares  # Kish's effective ones
    by_code = rows[rows.lost > 0].groupby(["code", "domain"]).lost.sum().unstack(fill_value=0)
    by_code = by_code.reindex(columns=sums.index, fill_value=0) / sums.weight
    if len(sums) < 2 or by_code.empty:
        return
    ranges = (by_code.max(axis=1) - by_code.min(axis=1)).sort_values(ascending=False, kind="stable")
    shares = by_code.sum()
    which = "records that could not be recoded"
    if not _differ(shares.to_frame().T, sizes).any():
        # Equal losses still make a trend, if each period loses other codes.
        differing = ranges.index[_differ(by_code.loc[ranges.index], sizes)]
        if differing.empty:
            return
        shares = by_code.loc[differing[0]]
        which += f" and have the old code {old_labels[differing[0]]!r}"

    culprits = "Pass the records with their old codes, and the imputations as they came, to see which codes."
    if old_labels:
        culprits = (
            f"The old codes that differ most are {checks.listing(old_labels[i] for i in ranges.index)}."
        )
    most, least = (checks.listing([domains[i]]) for i in (shares.idxmax(), shares.idxmin()))
    caveats.warn(
        "uneven_loss",
        f"the weighted share of {which} differs by {' and '.join(map(str, domains.names))}, which can be "
        f"mistaken for a trend: {shares.max():.2%} in {most}, against {shares.min():.2%} in {least}. "
        f"{culprits} To recode them, pass a second recoder to impute as fallback",
        "fallback",
    )


def _differ(shares: pd.DataFrame, sizes: pd.Series) -> np.ndarray:
    """A likelihood ratio test of each row, whose columns are the domains, with Bonferroni's correction."""
    p = shares.to_numpy().clip(0, 1)
    overall = np.average(p, axis=1, weights=sizes, keepdims=True)
    deviance = 2 * (special.rel_entr(p, overall) + special.rel_entr(1 - p, 1 - overall)) @ sizes.to_numpy()
    return deviance > special.chdtri(len(sizes) - 1, BY_CHANCE / len(p))


def warn_of_codes_out_of_reach(records: np.ndarray, is_recoded: np.ndarray, names: pd.Index) -> None:
    """`records` is by domain and code."""
    before, after = records[is_recoded].sum(axis=0), records[~is_recoded].sum(axis=0)
    expected = np.minimum(after, after * before.sum() / max(after.sum(), 1))
    if (is_absent := (before == 0) & (expected >= 5)).any():
        caveats.warn(
            "codes_out_of_reach",
            f"no recoded record got the codes {checks.listing(names[is_absent])}, which have "
            f"{after[is_absent].sum() / after.sum():.2%} of the records in the other periods. Unless they "
            "are truly new, the crosswalk lacks their pairs, and their rise from zero is false",
        )


def note_what_was_no_predictor(
    value: Hashable | None, recoded_domains: pd.DataFrame, imputations: pd.DataFrame
) -> None:
    """Within an old code, new codes are drawn without regard to anything but the predictors."""
    effects = {
        name: "any difference between its values in how an old code splits is missed, unless the predictors "
        "explain it"
        for name, values in recoded_domains.items()
        if values.nunique() > 1
    }
    if value is not None:
        effects[value] = "its differences between the new codes that share an old code are biased toward zero"
    predictors = imputations.attrs.get("predictors")
    has_fallback = caveats.has(caveats.attached(imputations), "fallback_used")
    recoders = "both the recoder and its fallback" if has_fallback else "the recoder"
    for name, effect in effects.items():
        if checks.fold(name) not in map(checks.fold, predictors or ()):
            subject = f"If {name!r} was not" if predictors is None else f"Since {name!r} was not"
            caveats.note(
                "not_a_predictor",
                f"{subject} a predictor of {recoders}, {effect}. The confidence intervals do not allow for "
                "that.",
                "predictors",
            )


def note_periods_out_of_order(is_recoded: pd.Series) -> None:
    """`is_recoded` has an entry for each period, in the table's order."""
    if is_recoded.index.dtype == "category" or is_recoded.index.dtype.kind != "O":
        return
    if np.count_nonzero(np.diff(is_recoded)) > 1:
        caveats.note(
            "periods_out_of_order",
            f"{is_recoded.index.name!r} is text, so it is in alphabetical order, which mixes the two "
            "classifications. If it names periods, make it dates or an ordered categorical.",
            "by",
        )
