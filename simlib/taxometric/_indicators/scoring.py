"""From a questionnaire's items to indicators."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simlib._base import caveats, checks
from simlib._base.checks import InputError
from simlib._base.truths import as_numbers

from .keying import keyed_against_the_rest

Scales = dict[str, dict[str, Any]]
Bounds = tuple[float, float] | Mapping[Hashable, tuple[float, float]] | None


@caveats.with_notes
def score_items(
    items: pd.DataFrame,
    scales: Mapping[Hashable, Sequence[Hashable]],
    *,
    reverse: Sequence[Hashable] = (),
    bounds: Bounds = None,
    min_answered: float = 0.5,
) -> pd.DataFrame:
    """Sum a questionnaire's items into indicators, reversing keys and prorating for missing answers.

    Parameters
    ----------
    items : DataFrame
        One row per person and one column per item. Answers are numbers, or yes and no. Codes for no answer
        must already be missing values.
    scales : mapping
        A mapping from each indicator's name to the list of its items' columns.
    reverse : list of column names, default ()
        The reverse-keyed items. Each answer becomes ``low + high - answer``.
    bounds : (low, high) or mapping, optional
        The lowest and the highest possible answer, for all the items or by item. An answer outside them,
        such as 9 for a refusal, is an error. By default they are the lowest and the highest answer to any
        item of the same scale.
    min_answered : float, default 0.5
        The proportion of a scale's items that a person must have answered to get a score.

    Returns
    -------
    DataFrame
        One column per scale. A score is the mean of the person's answers times the number of items, which is
        their sum if none is missing. ``attrs["notes"]`` says how many people got a score on every scale,
        and `analyze` repeats that note. ``attrs["scales"]`` has each scale's ``items``, those that were
        ``reversed``, its Cronbach's ``alpha`` and the number of ``people``, for `Analysis.write_up`.
        It also lists the ``scores`` that occurred, so that the write-up can tell if you change them later.

    See Also
    --------
    simlib.taxometric.analyze : Analyse the indicators.
    simlib.read_table : Read the items from a file.

    Examples
    --------
    >>> import pandas as pd
    >>> from simlib.taxometric import score_items
    >>> items = pd.DataFrame({"sad": [0, 3], "happy": [3, 1], "tired": [1, 2]})
    >>> score_items(items, {"mood": ["sad", "happy"], "energy": ["tired"]}, reverse=["happy"], bounds=(0, 3))
       mood  energy
    0   0.0     1.0
    1   5.0     2.0
    """
    if not isinstance(items, pd.DataFrame):
        raise ValueError(f"items must be a DataFrame, not {type(items).__name__}")
    if not isinstance(scales, Mapping) or not scales or not all(map(checks.names, scales.values())):
        raise ValueError("scales must map each indicator's name to a list of one or more items")
    checks.number("min_answered", min_answered, 0, 1, "[]")
    keys = {
        scale: [checks.column(f"scales[{scale!r}]", name, items) for name in checks.names(names)]
        for scale, names in scales.items()
    }
    listed = pd.Index([name for names in keys.values() for name in names], tupleize_cols=False)
    if listed.has_duplicates:
        caveats.warn(
            "shared_items",
            f"the items {checks.listing(listed[listed.duplicated()].unique())} are listed more than once. "
            "Indicators that share an item correlate within the classes, which can hide a taxon",
            "scales",
        )
    used = listed.unique()
    turned = {checks.column("reverse", name, items) for name in checks.names(reverse)}
    if unused := [name for name in items if name in turned and name not in used]:
        raise ValueError(f"reverse names {checks.listing(unused)}, which no scale uses; check scales")
    columns = as_numbers(items[used]).items()
    answers = pd.DataFrame({name: _answers(name, column) for name, column in columns}, items.index)
    declared = _declared(bounds, items, used)

    scores = {}
    described = {}
    for scale, names in keys.items():
        keyed = _keyed(answers[list(dict.fromkeys(names))], turned, declared)
        answered = keyed.count(axis=1)
        is_enough = (answered > 0) & (answered >= min_answered * keyed.shape[1] - 1e-9)
        scores[scale] = (keyed.sum(axis=1) * keyed.shape[1] / answered).where(is_enough)
        described[str(scale)] = _described(keyed, turned, scores[scale])
        _warn_of_unturned_items(keyed, scale, described[str(scale)]["alpha"])
        if (is_enough & (answered < keyed.shape[1])).any():
            _warn_of_unequal_ranges(keyed, declared, scale)
    table = pd.DataFrame(scores)
    table.attrs["scales"] = described
    caveats.inherit(caveats.attached(items))
    _say_who_is_kept(answers, table, min_answered)
    return table


def scales_of(table: Any, names: list[Hashable]) -> Scales:
    """How `score_items` made these columns of a table. Other programs may keep things in its attrs too."""
    attrs = getattr(table, "attrs", {})
    scales = attrs.get("scales", {}) if caveats.attached(table) else {}
    found = {}
    for name in names:
        if scale := scales.get(str(name)):
            # pandas hands the attrs on to a transformed table, as it does to a selection of rows.
            is_changed = not _distinct(table[name]) <= set(scale["scores"].split())
            found[str(name)] = scale | {"is_changed": is_changed}
    return found


def _distinct(scores: pd.Series) -> set[str]:
    return {f"{score:z.6g}" for score in as_numbers(scores.to_frame()).iloc[:, 0].dropna().unique()}


def _described(keyed: pd.DataFrame, turned: set[Hashable], scores: pd.Series) -> dict[str, Any]:
    """In plain types, which Parquet can hold. Each covariance uses everyone who answered both items."""
    k = keyed.shape[1]
    covariances = keyed.cov().to_numpy()
    alpha = None
    if k > 1 and covariances.sum() > 0:
        alpha = float(k / (k - 1) * (1 - covariances.trace() / covariances.sum()))
    return {
        "items": list(map(str, keyed)),
        "reversed": [str(name) for name in keyed if name in turned],
        "alpha": alpha,
        "people": len(keyed),
        "scores": " ".join(sorted(_distinct(scores), key=float)),  # one string is quick for pandas to copy
    }


def _answers(name: Hashable, column: pd.Series) -> np.ndarray:
    try:
        return checks.floats(f"item {name!r}", column)
    except ValueError as error:
        example = "items.replace({'Never': 0, 'Sometimes': 1, 'Often': 2})"
        raise ValueError(f"{error}. Turn answers in words into numbers first, as in {example}") from None


def _declared(bounds: Bounds, items: pd.DataFrame, used: pd.Index) -> dict[Hashable, tuple[float, float]]:
    if bounds is None:
        return {}
    declared = {}
    for name, given in (bounds if isinstance(bounds, Mapping) else dict.fromkeys(used, bounds)).items():
        ends = checks.floats("bounds", given)
        if ends.shape != (2,) or not -np.inf < ends[0] < ends[1] < np.inf:
            raise ValueError(f"bounds must be (low, high), with low below high, not {given!r}")
        declared[checks.column("bounds", name, items)] = ends[0], ends[1]
    return declared


def _keyed(
    answers: pd.DataFrame, turned: set[Hashable], declared: dict[Hashable, tuple[float, float]]
) -> pd.DataFrame:
    others = answers.drop(columns=list(declared), errors="ignore")
    seen = others.min().min(), others.max().max()
    _warn_of_codes(others)
    keyed = answers.copy()
    for name, column in answers.items():
        if column.isna().all():
            raise ValueError(f"item {name!r} has no answers; leave it out")
        low, high = declared.get(name, seen)
        if (is_outside := (column < low) | (column > high) | np.isinf(column)).any():
            raise InputError(
                f"item {name!r} has {checks.listing(column[is_outside].unique())}, outside the bounds "
                f"{low:g} to {high:g}, in the rows {checks.listing(column.index[is_outside], 5)}. If that is "
                "a code for no answer, make it missing",
                "bounds",
            )
        if name in turned:
            keyed[name] = low + high - column
    if assumed := [name for name in others if name in turned]:
        message = (
            f"{checks.listing(assumed)} were reversed between {seen[0]:g} and {seen[1]:g}, the range of "
            "their scale's answers. If either end is a code for no answer, or nobody chose the true ends, "
            "the scores are wrong, so give bounds"
        )
        caveats.warn("bounds_assumed", message, "bounds")
    return keyed


def _warn_of_codes(answers: pd.DataFrame) -> None:
    """Options are numbered in a run. A code for no answer, such as 7, 9 or -99, lies beyond a gap."""
    counts = pd.Series(answers.to_numpy().ravel()).value_counts().sort_index()
    if not 2 < len(counts) <= 15 or (counts.index % 1 != 0).any():
        return
    run = np.append(0, np.cumsum(np.diff(counts.index) > 1.5 * max(np.diff(counts.index).min(), 1)))
    strays = counts[run != counts.groupby(run).sum().idxmax()]
    if 0 < strays.sum() < counts.sum() / 5:
        caveats.warn(
            "possible_missing_codes",
            f"the items {checks.listing(answers.columns[answers.isin(strays.index).any()])} have the answers "
            f"{checks.listing(strays.index)}, which lie apart from the rest and were scored as they are. If "
            "they are codes for no answer, make them missing; otherwise give bounds",
            "bounds",
        )


def _warn_of_unturned_items(keyed: pd.DataFrame, scale: Hashable, alpha: float | None) -> None:
    r = keyed.corr().fillna(0).to_numpy(copy=True)
    np.fill_diagonal(r, 1)
    against = keyed.columns[keyed_against_the_rest(r, keyed.count())]
    advice = (
        "Check that `reverse` lists exactly the questionnaire's reverse-keyed items. If it does, the cause "
        "may be that the sample was screened on its total"
    )
    if len(against):
        caveats.warn(
            "item_against_its_scale",
            f"in {scale!r}, {checks.listing(against)} correlate negatively with the other items, so one "
            f"side cancels the other in the score. {advice}",
            "reverse",
        )
    elif alpha is not None and alpha < 0:
        caveats.warn(
            "negative_alpha",
            f"Cronbach's alpha for {scale!r} is negative, {alpha:.2f}, so it is no estimate of reliability. "
            f"{advice}",
            "reverse",
        )


def _warn_of_unequal_ranges(
    keyed: pd.DataFrame, declared: dict[Hashable, tuple[float, float]], scale: Hashable
) -> None:
    """Prorating lets a person's other answers stand for a missing one, so they must be on its scale."""
    ends = [declared.get(name, (column.min(), column.max())) for name, column in keyed.items()]
    lows, highs = np.transpose(ends)
    if max(np.ptp(lows), np.ptp(highs)) >= (highs.max() - lows.min()) / 2 > 0:
        caveats.warn(
            "unequal_item_ranges",
            f"the items of {scale!r} have very different ranges, so a prorated score depends on which item "
            "was skipped. Rescale the items to one range, or set min_answered=1",
            "min_answered",
        )


def _say_who_is_kept(answers: pd.DataFrame, scores: pd.DataFrame, min_answered: float) -> None:
    kept = scores.notna().all(axis=1).sum()
    complete = answers.notna().all(axis=1).sum()
    if complete == len(answers):
        message = f"When the items were scored, all {kept:,} people had answered every one."
        caveats.note("all_items_answered", message)
        return
    caveats.warn(
        "people_kept",
        f"when the items were scored, {kept:,} of {len(answers):,} people got a score on every scale, and "
        f"{complete:,} had answered every item. A score was prorated if at least {min_answered:.0%} of its "
        "items were answered",
        "min_answered",
    )
