import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simlib import SimlibWarning
from simlib.taxometric import analyze, score_items

RNG = np.random.default_rng(1)
ITEMS = pd.DataFrame(
    1 + np.digitize(RNG.normal(size=(400, 1)) + RNG.normal(size=(400, 6)), [-1, 0, 1, 2]),
    columns=list("abcdef"),
)
SCALES = {"first": list("abc"), "second": list("def")}


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.sampled_from([0, 1 / 3, 0.5, 1]))
def test_scores_are_those_of_a_literal_loop(seed, least):
    gapped = ITEMS.head(30).mask(np.random.default_rng(seed).random((30, 6)) < 0.3)
    with pytest.warns(SimlibWarning, match="people got a score on every scale"):
        scores = score_items(
            gapped.assign(b=6 - gapped.b), SCALES, reverse=["B"], bounds=(1, 5), min_answered=least
        )
    for person, row in gapped.iterrows():
        answers = row[list("abc")].dropna()
        expected = 3 * answers.mean() if len(answers) >= 3 * least else np.nan
        assert scores["first"][person] == pytest.approx(expected, nan_ok=True)


def test_the_count_of_people_reaches_the_analysis():
    gapped = ITEMS.astype("Int64")
    gapped.loc[:9, "a"] = gapped.loc[:3, "b"] = pd.NA
    with pytest.warns(SimlibWarning):
        notes = analyze(score_items(gapped, SCALES), rng=1, samples=2).notes
    assert "396 of 400 people got a score on every scale, and 390 had answered" in notes[0]


@pytest.mark.parametrize(
    "items, scales, message",
    [
        (ITEMS.assign(a=ITEMS.a.mask(ITEMS.index == 3, 9)), SCALES, "items 'a' have the answers 9"),
        (ITEMS.assign(a=6 - ITEMS.a), SCALES, "in 'first', 'a' correlate"),
        (ITEMS, SCALES | {"third": ["a"]}, "items 'a' are listed more than once"),
    ],
)
def test_likely_mistakes_get_a_warning(items, scales, message):
    with pytest.warns(SimlibWarning, match=message):
        score_items(items, scales)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"bounds": (1, 4)}, "item 'a' has 5.0, outside the bounds 1 to 4"),
        ({"scales": {"first": ["a", "z"]}}, "'z' is not a column"),
        ({"reverse": ["z"]}, "reverse: 'z' is not a column"),
        ({"bounds": (5, 1)}, "low below high"),
        ({"min_answered": 2}, "min_answered"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        score_items(ITEMS, **{"scales": SCALES, **options})


def six_items(size=400):
    rng = np.random.default_rng(1)
    return pd.DataFrame(rng.normal(size=(size, 1)) + rng.normal(size=(size, 6)), columns=list("abcdef"))


@pytest.mark.parametrize("turned", ["f", "ef", "def"])
def test_forgotten_reversals_are_named_even_in_a_balanced_scale(turned):
    items = six_items()
    items[list(turned)] *= -1
    with pytest.warns(SimlibWarning, match=f"in 's', {', '.join(map(repr, turned))} correlate negatively"):
        score_items(items, {"s": list(items)})
    scored = score_items(items, {"s": list(items)}, reverse=list(turned), bounds=(-9, 9))
    assert len(scored.attrs["notes"]) == 1


def test_the_write_up_gives_each_scales_items_and_reliability():
    items = six_items().assign(b=lambda table: -table.b)
    scales = {"x": ["a", "b", "c"], "y": ["d", "e"], "z": ["f"]}
    scored = score_items(items, scales, reverse=["b"], bounds=(-9, 9))
    alpha = 3 / 2 * (1 - items[scales["x"]].var().sum() / scored.x.var())
    assert scored.attrs["scales"]["x"]["alpha"] == pytest.approx(alpha)
    text = analyze(scored[["x", "z"]].head(350), rng=1, samples=2).write_up()
    assert f"x was scored as the sum of a, b (reversed) and c (Cronbach's α = {alpha:.2f})." in text
    assert "z was scored as the item f." in text and "indicator y" not in text
    assert f"Each α comes from all {len(items):,} people whose items were scored, of whom 350 were" in text


@pytest.mark.filterwarnings("ignore::simlib.SimlibWarning")
@pytest.mark.parametrize(
    ("change", "changed"),
    [
        (lambda scores: scores, 0),
        (lambda scores: scores.iloc[::-2], 0),
        (lambda scores: scores.astype("float32"), 0),
        (lambda scores: scores.astype("Float64"), 0),
        (np.log1p, 2),
        (lambda scores: scores / 3, 2),
        (lambda scores: scores.assign(x=scores.x + scores.y), 1),
    ],
)
def test_the_write_up_tells_changed_scores_from_selected_people(change, changed):
    rng = np.random.default_rng(1)
    answers = np.digitize(rng.normal(size=(400, 1)) + rng.normal(size=(400, 6)), [-1, 0, 1])
    items = pd.DataFrame(answers, columns=list("abcdef")).mask(rng.random((400, 6)) < 0.05)
    scores = change(score_items(items, {"x": ["a", "b", "c"], "y": ["d", "e", "f"]}))
    text = analyze(scores, rng=1, samples=2, strict=False).write_up()
    assert text.count("was scored as") == 2 and text.count("scores were then changed") == changed


def test_a_negative_alpha_is_named_even_if_no_item_stands_out():
    items = pd.DataFrame({"a": [0, 0, 1, 1, 2, 2, 1, 0], "b": [1, 2, 0, 2, 1, 1, 0, 1]})
    with pytest.warns(SimlibWarning, match="alpha for 'x' is negative.*screened"):
        score_items(items, {"x": ["a", "b"]})
