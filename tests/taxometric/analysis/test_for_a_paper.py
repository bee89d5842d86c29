"""BIC, power, sensitivity and the write-up."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import simlib
from simlib import SimlibWarning, taxometric
from simlib.taxometric._comparison.taxa import Taxon

TAXON = taxometric.ContinuousPopulation(0.25).sample(400, rng=1)


def dimension(loading, size=400, seed=1):
    rng = np.random.default_rng(seed)
    return loading * rng.normal(size=(size, 1)) + np.sqrt(1 - loading**2) * rng.normal(size=(size, 4))


@pytest.fixture(scope="module")
def result():
    return taxometric.analyze(TAXON.rename(columns={"v1": "a|*b*"}), rng=7, samples=20)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("is_binary", [False, True])
def test_bic_prefers_one_class_for_a_strong_normal_factor(seed, is_binary):
    scores = dimension(0.85, 600, seed)
    assert taxometric.analyze(scores > 0 if is_binary else scores, rng=1, samples=2).bic.bic.idxmin() == 1


@pytest.mark.parametrize("seed", range(3))
def test_bic_prefers_one_class_however_unevenly_the_options_are_used(seed):
    answers = np.digitize(dimension(0.75, 600, seed), [-1.5, -1.3, -0.5, 0.6, 0.7, 1.6])
    bic = taxometric.analyze(answers, rng=1, samples=2).bic
    assert bic.bic.idxmin() == 1
    assert bic.parameters[1] == pytest.approx(4 * 7, abs=0.5)  # a loading and six thresholds for each item


def test_a_second_class_does_not_fit_worse_when_the_factor_is_steep():
    bic = taxometric.analyze(dimension(0.9, 600, 1), rng=1, samples=2).bic
    assert bic.has_factor[2] and bic.log_likelihood[2] > bic.log_likelihood[1] - 0.5


def test_bics_likelihoods_are_the_maxima_of_the_two_usual_models():
    answers = taxometric.CountPopulation(0.3, 0.1, 0.85, most=1).sample(1500, 1).to_numpy(int)
    patterns = np.array(list(itertools.product([0, 1], repeat=4)))
    counts = np.bincount(answers @ [8, 4, 2, 1], minlength=16)
    nodes, weights = np.polynomial.hermite_e.hermegauss(81)

    def loss(logits, shares):
        chances = special.expit((2 * patterns[:, None] - 1) * logits).prod(axis=2)
        return -counts @ np.log(chances @ shares)

    one_factor = optimize.minimize(
        lambda b: loss(b[:4] + np.outer(nodes, b[4:]), weights / weights.sum()), np.ones(8)
    )
    two_classes = optimize.minimize(
        lambda b: loss(b[:8].reshape(2, 4), special.softmax([0, b[8]])), np.arange(9) / 4 - 1
    )
    bic = taxometric.analyze(answers, rng=1, samples=2).bic.loc[:2]
    assert bic.log_likelihood.tolist() == pytest.approx([-one_factor.fun, -two_classes.fun], abs=0.5)
    assert bic.parameters.tolist() == pytest.approx([8, 9], abs=0.1) and bic.has_factor.tolist() == [
        True,
        False,
    ]


@pytest.mark.parametrize("totals", ["standard", "raw"])
def test_groups_from_classify_are_circular_too(totals):
    groups = taxometric.classify(TAXON, 0.25, rng=1, totals=totals)
    assert "d is circular" in taxometric.analyze(TAXON, groups, rng=1, samples=2).write_up()


def test_a_write_up_refuses_the_power_of_other_settings():
    power = taxometric.analyze(TAXON, rng=1, samples=2, strict=False).power(runs=2, rng=1)
    with pytest.raises(ValueError, match="other settings"):
        taxometric.analyze(TAXON, rng=1, samples=2).write_up(power=power)


def test_prorating_items_of_different_ranges_gets_a_warning():
    items = pd.DataFrame({"days": [0, 30, 10, None], "yes": [0, 1, 1, 1]})
    with pytest.warns(UserWarning) as caught:
        taxometric.score_items(items, {"total": ["days", "yes"]})
    assert "unequal_item_ranges" in [warning.message.code for warning in caught]


def test_cohens_d_is_called_circular_only_without_groups():
    assert taxometric.check_suitability(TAXON, base_rate=0.25).remark.str.contains("circular").sum() == 4
    assert not taxometric.check_suitability(TAXON, TAXON.index % 2).remark.any()


def test_a_dimensional_verdict_points_to_power():
    found = taxometric.analyze(dimension(0.6), rng=1, samples=20)
    assert found.verdict == "dimensional" and any("power()" in note for note in found.notes)


def test_simulated_taxa_have_the_samples_margins_and_correlations():
    scores = np.digitize(dimension(0.75, 2000) * [1, 1, 1, 0.6], [0, 0.8, 1.5]).astype(float)
    taxon = Taxon(scores, 1.5, 0.25)
    rng = np.random.default_rng(1)
    drawn = np.vstack([taxon.sample(rng) for _ in range(50)])
    assert drawn.mean(axis=0) == pytest.approx(scores.mean(axis=0), abs=0.015)
    assert np.corrcoef(drawn.T) == pytest.approx(np.corrcoef(scores.T), abs=0.015)


def test_the_correlation_that_a_taxon_makes_is_the_closed_form():
    scores = taxometric.ContinuousPopulation(0.25, separation=2).sample(20_000, 1).to_numpy()
    between = 0.25 * 0.75 * 2**2
    assert Taxon(scores, 2, 0.25).least == pytest.approx(between / (1 + between), abs=0.01)


def test_power_grows_with_the_separation_and_does_not_depend_on_the_workers(result):
    strong = result.power(separation=2, runs=6, rng=1)
    assert strong.to_frame().loc["categorical"].tolist() == [1, 0]
    weak = result.power(separation=0.5, runs=6, rng=1)
    assert weak.to_frame().estimate["categorical"] < 0.5
    assert weak.verdicts.equals(result.power(separation=0.5, runs=6, rng=1, workers=2).verdicts)


def test_correlations_that_are_too_low_for_the_taxon_are_named():
    with pytest.warns(SimlibWarning, match="too low for such a taxon"):
        taxometric.analyze(dimension(0.35), rng=1, samples=5).power(separation=2, runs=2, rng=1)


def test_sensitivity_is_the_analysis_of_the_other_indicators(result):
    row = result.sensitivity().to_frame().loc["v3"]
    alone = taxometric.analyze(TAXON.drop(columns="v3"), rng=7, samples=20)
    assert row.verdict == alone.verdict
    assert [row.ccfi, row.base_rate] == pytest.approx([alone.ccfi["mean"], alone.base_rate])


def test_the_spread_is_over_each_curves_own_base_rate(result):
    curves = result.curves["mambac"].curves
    rates = curves.iloc[0] / (curves.iloc[0] + curves.iloc[-1])
    assert result.base_rate_spread.loc["mambac", ["curves", "sd"]].tolist() == pytest.approx(
        [12, rates.std()]
    )


def test_the_write_up_has_the_numbers_the_settings_and_the_caveats(result):
    text = result.write_up(sensitivity=result.sensitivity())
    expected = [
        f"simlib {simlib.__version__}",
        "random seed 7",
        "20 categorical",
        "strict CCFI, which",
        "judged categorical",
    ]
    expected += [
        f"{result.ccfi['mean']:.3f}",
        f"base rate was {result.base_rate:.2f}",
        r"| a\|\*b\* |",
        "verdict stays",
    ]
    assert [part for part in expected if part not in text] == [] and "nan" not in text.lower()
    gapped = taxometric.analyze(pd.DataFrame(dimension(0.6, 300)), rng=1, samples=5, strict=False).write_up()
    assert "strict CCFI" not in gapped


@pytest.mark.filterwarnings("ignore::simlib.SimlibWarning")
def test_a_write_up_refuses_what_belongs_to_another_analysis():
    population = taxometric.ContinuousPopulation(0.25)
    ours, other = (taxometric.analyze(population.sample(300, seed), rng=1, samples=5) for seed in (1, 2))
    with pytest.raises(ValueError, match="sensitivity comes from an analysis of other data"):
        ours.write_up(sensitivity=other.sensitivity())
    with pytest.raises(ValueError, match="power comes from an analysis of other data"):
        ours.write_up(power=other.power(runs=2, rng=1))


def test_a_write_up_says_when_the_strict_index_used_other_groups():
    result = taxometric.analyze(TAXON, base_rate=0.8, rng=1, samples=20)
    method, results = result.write_up().split("## References")[0].split("## Results")
    assert "the higher value is kept" in method and "With the groups as given" in results


@pytest.mark.filterwarnings("ignore:the columns .v4. are unrelated")
def test_a_write_up_counts_the_curves_that_gave_no_base_rate():
    result = taxometric.analyze(TAXON.assign(v4=dimension(0)[:, 0]), rng=1, samples=5, strict=False)
    rates = result.curve_base_rates
    assert rates.hasnans and f"Of the {len(rates)} separate curves, {rates.count()} gave" in result.write_up()


def test_a_write_up_discloses_the_class_at_the_floor():
    answers = np.digitize(dimension(0.7, 900), [-1, 0, 1])
    answers[:300] = 0
    text = taxometric.analyze(answers, rng=1, samples=2).write_up()
    assert (
        "(zero inflation), which is not counted" in text and "each with a further class at the floor" in text
    )
