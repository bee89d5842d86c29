"""A dimension that was screened on its total must not pass for a taxon."""

import numpy as np
import pandas as pd
import pytest

from simlib import SimlibWarning, taxometric
from simlib.taxometric._analysis.judging import Procedure
from simlib.taxometric._comparison.screened import ScreenedDimension
from simlib.taxometric._indicators.preparation import prepare
from simlib.taxometric._indicators.samples import encode
from simlib.taxometric._indicators.screening import find_screening


def dimension(size, seed):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(0.75 * rng.normal(size=(size, 1)) + 0.66 * rng.normal(size=(size, 4)))


def top(population, size=600):
    return population.loc[population.sum(axis=1).nlargest(size).index]


@pytest.mark.parametrize("seed", range(3))
def test_the_customary_index_is_fooled_and_the_verdict_is_not(seed):
    with pytest.warns(SimlibWarning, match="looks screened.*only high scorers"):
        result = taxometric.analyze(top(dimension(2400, seed)), rng=1)
    assert (
        result.ccfi["mean"] > 0.55
        and result.verdict != "categorical"
        and "screened" in result.dimension_shape
    )


def test_a_screened_taxon_is_still_found():
    with pytest.warns(SimlibWarning, match="looks screened"):
        result = taxometric.analyze(top(taxometric.ContinuousPopulation(0.12).sample(2000, 1)), rng=1)
    assert result.verdict == "categorical"


@pytest.mark.filterwarnings("ignore::simlib.SimlibWarning")
def test_the_profile_and_the_customary_analysis_warn_too():
    sample = -top(dimension(2400, 1))
    profile = taxometric.ccfi_profile(sample, 1, base_rates=[0.5, 0.7, 0.9], samples=10)
    for result in (profile, taxometric.analyze(sample, rng=1, strict=False, samples=5)):
        assert any("only low scorers" in note for note in result.notes)


def test_no_unscreened_clinical_population_looks_screened():
    for name, population in taxometric.clinical_populations().items():
        assert find_screening(population.sample(600, 1).to_numpy(float)) is None, name


def test_screened_comparison_data_have_the_samples_margins_correlations_and_edge():
    data = prepare(top(dimension(2400, 1)))
    coded = encode(data.z)
    rng = np.random.default_rng(1)
    codes = ScreenedDimension(coded, data.z, data.screening.weights, "normal", 0.35, rng).draw(20, rng)
    drawn = np.take_along_axis(coded.values, np.hstack(list(codes)), axis=1).T
    assert np.sort(drawn, axis=0)[::20] == pytest.approx(np.sort(data.z, axis=0))
    assert np.corrcoef(drawn.T) == pytest.approx(np.corrcoef(data.z.T), abs=0.05)
    assert find_screening(drawn * data.scores.std(axis=0)).width < 0.4


@pytest.mark.parametrize("strays", [12, 24])
def test_a_few_cases_from_below_the_cut_do_not_hide_it(strays):
    population = dimension(2400, 2)
    kept = top(population)
    sample = pd.concat([kept, population.drop(kept.index).head(strays)])
    assert find_screening(sample.to_numpy()).kept == "high"


def screened_on_a_longer_scale(seed):
    """Twelve items, screened on their total, of which eight make the indicators."""
    rng = np.random.default_rng(seed)
    items = np.digitize(0.7 * rng.normal(size=(3000, 1)) + 0.71 * rng.normal(size=(3000, 12)), [0, 0.8, 1.5])
    return items[items.sum(axis=1) >= 13, :8].reshape(-1, 4, 2).sum(axis=2)


@pytest.mark.parametrize(("sign", "kept"), [(1, "top"), (-1, "bottom")])
def test_a_screen_that_is_not_detected_can_be_declared(sign, kept):
    sample = sign * screened_on_a_longer_scale(1)
    fooled = taxometric.analyze(sample, rng=1)
    options = {note.code: note.option for note in fooled.notes}
    assert fooled.verdict == "categorical" and options["assumed_unscreened"] == "screened"
    told = taxometric.analyze(sample, rng=1, screened=True)
    assert told.verdict != "categorical" and f"times as long to keep the {kept}" in told.dimension_shape
    assert told.settings["screened"] is True and "Since the sample was screened" in told.write_up()


def test_a_declared_screen_does_not_hide_a_taxon():
    population = taxometric.ContinuousPopulation(0.12, indicators=6).sample(2000, 1)
    with pytest.warns(SimlibWarning, match="confirm this categorical verdict in an unscreened sample"):
        result = taxometric.analyze(top(population).iloc[:, :4], rng=1, screened=True)
    assert result.verdict == "categorical"
    text = result.write_up(power=result.power(runs=2, rng=1))
    paper = text.partition("## References")[0]
    assert "base rate in this screened sample" in paper and "screened sample is overestimated" in paper


def test_a_declared_screen_is_true_or_false():
    with pytest.raises(ValueError, match="screened must be one of True, False, not 'no'"):
        taxometric.analyze(dimension(300, 1), screened="no")


@pytest.mark.filterwarnings("ignore::simlib.SimlibWarning")
def test_leaving_out_an_indicator_does_not_forget_the_screen():
    sample = top(dimension(1200, 1), 300).iloc[:, :3]
    table = taxometric.analyze(sample, rng=1, samples=4, screened=True).sensitivity().to_frame()
    alone = taxometric.analyze(sample.iloc[:, 1:], rng=1, samples=4, screened=True)
    assert table.verdict[0] == alone.verdict != "categorical"


@pytest.mark.filterwarnings("ignore::simlib.SimlibWarning")
def test_a_wrong_key_is_named_even_if_it_makes_the_sample_look_screened():
    rng = np.random.default_rng(1)
    factor = rng.exponential(size=(500, 1))
    sample = factor * [2, 1, -2.5] + 0.3 * rng.normal(size=(500, 3))
    notes = {note.code: note for note in taxometric.analyze(sample, rng=1, samples=2, strict=False).notes}
    assert "screened_sample" in notes and "indicator 2 looks reverse-keyed" in notes["reverse_keyed"]


@pytest.mark.parametrize(("count", "points"), [(2, 3), (3, 3), (4, 5), (6, 4), (4, 7)])
def test_tied_totals_are_not_taken_for_a_cut(count, points):
    rng = np.random.default_rng(1)
    cuts = np.linspace(-2.5, 3.5, points + 1)[1:-1]
    found = []
    for _ in range(200):
        taxon = rng.random((600, 1)) < 0.25
        items = np.digitize(2 * taxon + rng.normal(size=(600, count)), cuts + rng.normal(0, 0.3))
        found.append(find_screening(items) is not None)
    assert np.mean(found) <= 0.02


@pytest.mark.parametrize("unit", [1, 1 / 3, 25])
def test_a_cut_on_coarse_scores_is_found_in_any_unit(unit):
    items = np.digitize(dimension(2400, 1), [-1, 0, 1])
    assert find_screening(unit * items) is None
    assert find_screening(unit * items[items.sum(axis=1) >= 8]).kept == "high"


@pytest.mark.filterwarnings("ignore::simlib.SimlibWarning")
@pytest.mark.parametrize("screened", [False, True])
def test_power_analyses_its_samples_as_the_users_was_analysed(screened, monkeypatch):
    result = taxometric.analyze(dimension(300, 1), rng=1, samples=2, strict=False, screened=screened)
    declared = []
    judge = Procedure.judge

    def recording(procedure, data, rng):
        declared.append(data.screened)
        return judge(procedure, data, rng)

    monkeypatch.setattr(Procedure, "judge", recording)
    result.power(runs=2, rng=1)
    assert declared == [screened, screened]


def test_heaps_at_both_ends_of_a_slider_do_not_blur_a_cut():
    rng = np.random.default_rng(1)
    sliders = np.clip(20 + 25 * rng.normal(size=(1500, 1)) + 40 * rng.normal(size=(1500, 4)), 0, 100)
    sample = top(pd.DataFrame(sliders))
    assert min((sample == 0).mean().min(), (sample == 100).mean().min()) > 0.05
    untied = sample.to_numpy() + rng.normal(0, 0.01, sample.shape)
    assert find_screening(sample.to_numpy()).width == pytest.approx(find_screening(untied).width, abs=0.01)
