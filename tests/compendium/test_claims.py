from html import unescape

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from matplotlib.figure import Figure
from mdit_py_plugins.dollarmath import dollarmath_plugin

from simlib.compendium import claims, conclusions, markdown
from simlib.compendium.report import Report


def test_the_tolerance_is_the_rounding_plus_three_standard_errors():
    printed = pd.Series({"a": "1.20", "b": "1.20", "c": "130", "d": ".5", "e": ".5", "blank": np.nan})
    ours = pd.Series({"e": np.nan, "d": 0.7, "c": 133.4, "b": 1.206, "a": 1.205})
    se = pd.Series({"a": 0, "b": 0, "c": 1, "d": 0, "e": 0})
    causes = {"a slip": pd.Series({"a": True, "d": True}), "untrue": False}
    judged = claims.judge("T", printed, ours, se=se, causes=causes, note="who knows")
    assert judged.tolerance.tolist() == pytest.approx([0.005, 0.005, 3.5, 0.05, 0.05])
    assert judged.verdict.tolist() == ["agrees", "unexplained", "agrees", "explained", "unexplained"]
    assert judged.note.tolist() == ["", "who knows", "", "a slip", "who knows"]


def test_a_printed_value_cannot_go_unjudged():
    with pytest.raises(ValueError, match="no value for the published b"):
        claims.judge("T", pd.Series({"a": "1", "b": "2"}), pd.Series({"a": 1}))


@given(st.text(alphabet="ab<>&*_`$[]()|\\~!/=", min_size=1))
def test_users_text_stays_text_on_a_page(text):
    render = MarkdownIt().enable(["table", "strikethrough"]).use(dollarmath_plugin).render  # as the site does
    cell = (
        render(markdown.table(pd.DataFrame({"name": [text]}), 3))
        .split("<td")[1]
        .partition(">")[2]
        .split("</td>")[0]
    )
    assert "<" not in cell and unescape(cell) == text


def test_an_estimate_shows_the_places_that_its_error_earns():
    assert [markdown.pm(130.567, e) for e in (0.07, 1.2, 8)] == ["130.57 ± 0.07", "130.6 ± 1.2", "131 ± 8"]


def test_a_rate_of_0_or_1_has_a_bound_that_is_rounded_outward():
    hits = [pd.Series([True] * k + [False] * (100 - k)) for k in (0, 50, 100)]
    assert [markdown.rate(h) for h in hits] == ["0 (under 0.03)", "0.50 ± 0.05", "1 (over 0.97)"]
    # Clopper and Pearson's bound for 0 in 200 is 0.01487.
    table = pd.DataFrame({"rate": [0.0, 0.0], "rate_mcse": 0.0, "count": 0})
    assert markdown.table(table, 3, runs=[200, 0]).endswith("| 0 (under 0.015) | 0 |\n| 0 | 0 |")


def test_each_column_can_have_its_own_count_of_runs():
    table = pd.DataFrame({"few": [0.0], "few_mcse": 0.0, "many": 0.0, "many_mcse": 0.0})
    assert markdown.table(table, 3, runs={"few": 10, "many": 200}).endswith(
        "| 0 (under 0.26) | 0 (under 0.015) |"
    )


def test_rows_are_marked_as_repeats_as_weak_and_as_doubtful():
    printed = pd.Series({"a": "1.0?", "b": "1.0", "c": "9.0"})
    judged = claims.judge(
        "T", printed, 1.0, repeats={"row a": pd.Series({"b": True})}, weak={"too easy": True}
    )
    assert judged.published.tolist() == ["1.0", "1.0", "9.0"]
    assert judged.tolerance.tolist() == pytest.approx([0.05] * 3)
    assert judged.doubtful.tolist() == [True, False, False]
    assert judged.repeats.tolist() == ["", "row a", ""]
    assert judged.weak.tolist() == ["too easy", "too easy", ""]  # a disagreement is never weak
    assert claims.tally(judged).loc["all"].tolist() == [2, 0, 1, 1, 2, 1]


@pytest.fixture
def report(tmp_path, monkeypatch):
    monkeypatch.setenv("SIMLIB_OUT", str(tmp_path))
    return Report("sequential")


def test_a_figure_that_is_run_alone_keeps_its_number(report, monkeypatch):
    shown = []
    monkeypatch.setattr("simlib.compendium.report.watched", lambda: True)
    monkeypatch.setattr("simlib.compendium.report.display", lambda part, **_: shown.append(part))
    report.check_parameters({})
    ax = Figure().subplots()
    ax.plot([1, 2], label="a line")
    report.figure("comparison", ax, "A caption.")
    assert shown[-1].data == "**Figure 10.** A caption."


def test_a_result_after_a_parameter_has_changed_gets_a_warning(report):
    values = {"shift": 1.0}
    report.check_parameters(values)
    values["shift"] = 3.0
    with pytest.warns(UserWarning, match="shift has changed from 1.0 to 3.0"):
        report.table("anything", pd.DataFrame({"a": [1]}))


def test_a_doubtful_reading_is_shown_as_one(report):
    assert report.published("table_1", "alpha", doubts=True).ratio.tolist()[:2] == [".740?", ".750"]
    assert report.published("table_1", "alpha").ratio.iloc[0] == ".740"


def test_a_conclusion_gets_its_verdict_from_its_tests(report, tmp_path):
    report.conclude("1", "a", "e", holds=np.True_)
    report.conclude("1", "b", "e", holds=True, in_full=False)
    report.conclude("1", "c", "e", holds=False)
    report.conclude("1", "d", "e", holds=None)
    report.conclude("1", "f", "e", holds=True, applies=False)
    report.show_conclusions()
    written = pd.read_csv(tmp_path / "data/derived/sequential/conclusions.csv")
    assert written.verdict.tolist() == ["confirmed", "qualified", "reversed", "untestable", "untestable"]
    assert written.evidence.iloc[-1] == conclusions.OTHER_SETTINGS


def test_only_a_qualified_verdict_says_which_part_falls(report, tmp_path):
    for name, holds, in_full in [("a", True, True), ("b", True, False), ("c", False, False)]:
        report.conclude("1", name, "Figures.", holds=holds, in_full=in_full, if_qualified="Half falls.")
    report.show_conclusions()
    written = pd.read_csv(tmp_path / "data/derived/sequential/conclusions.csv")
    assert written.evidence.tolist() == ["Figures.", "Half falls. Figures.", "Figures."]


def test_a_lesson_that_fails_is_struck_out(report, monkeypatch):
    shown = []
    monkeypatch.setattr("simlib.compendium.report.display", lambda what, **_: shown.append(what))
    _, ax = plt.subplots()
    ax.plot([0, 1])
    report.figure("line", ax, "A line.", lesson="It falls.", holds=False)
    assert "~~It falls.~~ A line." in shown[-1].data
