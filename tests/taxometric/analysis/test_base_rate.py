import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats
from sklearn.datasets import load_breast_cancer

from simlib import taxometric
from simlib.taxometric._indicators.bins import cut_into_bins
from simlib.taxometric._indicators.preparation import prepare
from simlib.taxometric._models import class_likelihood, class_model, class_prior
from simlib.taxometric._models.base_rate import LatentClasses

TAXA = {name: found for name, found in taxometric.clinical_populations().items() if name.startswith("taxon")}
FACTOR = class_prior.factor_points(8)


def model_of(sample):
    return LatentClasses(prepare(sample).z)


def literal_chance(logits, items, counts, pattern):
    """Of one case's bins, written straight from the model's definition."""
    total = 0
    for c, share in enumerate(special.softmax(logits)):
        for f, weight in FACTOR:
            chance = share * weight
            for (loading, first, *log_gaps), count, b in zip(items[:, c], counts, pattern):
                cuts = np.cumsum([first, *np.exp(log_gaps[: count - 2])])
                cdf = [0, *special.expit(1.7 * (cuts - loading * f)), 1]
                chance *= 0.999 * (cdf[b + 1] - cdf[b]) + 0.001 / count
            total += chance
    return total


@pytest.mark.parametrize("classes", [1, 2, 3])
def test_the_likelihood_is_the_literal_one_and_the_gradient_is_its_own(classes):
    rng = np.random.default_rng(1)
    counts = np.array([2, 4, 5])
    bins = np.array(list(itertools.product(*map(range, counts))), np.uint8)
    logits, items, weights = (
        rng.normal(size=classes),
        rng.normal(0, 0.5, (3, classes, 5)),
        rng.random(len(bins)),
    )
    chances = np.array([literal_chance(logits, items, counts, pattern) for pattern in bins])
    assert chances.sum() == pytest.approx(1)
    assert class_likelihood.likelihood_and_gradient(logits, items, bins, counts, weights, FACTOR)[
        0
    ] == pytest.approx(weights @ np.log(chances))

    precision = class_prior.prior_precision(tuple(counts), classes, class_prior.FREE_SHAPES)

    def loss(flat):
        unpacked = flat[:classes], flat[classes:].reshape(items.shape)
        return class_likelihood.posterior_loss(
            *unpacked, bins, counts, weights, np.zeros_like(items), precision, FACTOR
        )

    flat = np.append(logits, items)
    numerical = optimize.approx_fprime(flat, lambda flat: loss(flat)[0])
    np.testing.assert_allclose(np.append(*loss(flat)[1:]), numerical, atol=1e-4)


@pytest.mark.parametrize("name", TAXA)
def test_the_base_rate_is_near_the_truth_in_each_clinical_population(name):
    estimates = [model_of(TAXA[name].sample(600, seed)).base_rate for seed in range(10)]
    assert np.mean(np.abs(np.array(estimates) - TAXA[name].truth["base_rate"])) < 0.06


def test_the_base_rate_of_malignant_tumours():
    cancer = load_breast_cancer(as_frame=True)
    indicators = cancer.data[
        ["worst concave points", "worst perimeter", "mean concave points", "worst radius"]
    ]
    result = taxometric.analyze(indicators, rng=1, samples=5)
    assert result.base_rate == pytest.approx((cancer.target == 0).mean(), abs=0.05)
    assert (result.classes == (cancer.target == 0)).mean() > 0.9


def test_the_probabilities_are_near_the_true_ones():
    sample = taxometric.CountPopulation(0.25, 1, 3).sample(3000, 1)
    log_odds = np.log(1 / 3) + (stats.poisson.logpmf(sample, 3) - stats.poisson.logpmf(sample, 1)).sum(axis=1)
    result = taxometric.analyze(sample, rng=1, samples=2)
    assert np.abs(result.probability - special.expit(log_odds)).mean() < 0.03
    assert result.classes.tolist() == (result.probability > 0.5).tolist()


def test_the_interval_is_the_binomial_one_if_the_classes_do_not_overlap():
    sample = taxometric.ContinuousPopulation(0.3, separation=8).sample(600, 1, classes=True)
    members = int(sample.pop("latent_class").sum())
    expected = stats.binomtest(members, 600).proportion_ci(0.9, "wilson")
    assert taxometric.analyze(sample, rng=1, samples=2).confidence_interval(0.9) == pytest.approx(
        expected, abs=0.007
    )


def test_the_interval_covers():
    population = taxometric.ContinuousPopulation(0.2, correlation=0.2, floor=0.5)
    rng = np.random.default_rng(1)
    intervals = [model_of(population.sample(300, rng)).interval(0.95, rng) for _ in range(40)]
    covered = sum(low <= 0.2 <= high for low, high in intervals)
    assert stats.binomtest(covered, 40, 0.9, "less").pvalue > 0.01


@given(st.integers(0, 1000), st.sampled_from(list(TAXA)))
@settings(max_examples=20)
def test_units_and_rounding_noise_do_not_matter_and_reversing_all_swaps_the_classes(seed, name):
    sample = TAXA[name].sample(400, seed)
    base_rate = model_of(sample).base_rate
    assert model_of(sample * 1e3 / 7 + 5).base_rate == pytest.approx(base_rate, abs=1e-7)
    assert model_of(-sample).base_rate == pytest.approx(1 - base_rate, abs=0.03)


def test_a_wild_score_hardly_moves_the_base_rate():
    sample = taxometric.ContinuousPopulation(0.25).sample(600, 1)
    wild = sample.copy()
    wild.loc[0, "v1"] = 9999
    with pytest.warns(UserWarning, match="far from all the others"):
        assert model_of(wild).base_rate == pytest.approx(model_of(sample).base_rate, abs=0.005)


def test_bic_counts_the_classes_and_a_third_is_noted():
    rng = np.random.default_rng(1)
    centres = np.array([[0, 0, 0, 0], [2.5, 2.5, 2.5, 2.5], [2.5, 2.5, 0, 0]])
    for classes in (1, 2, 3):
        sample = (
            centres[rng.integers(classes, size=900)]
            + rng.normal(size=(900, 4))
            + rng.normal(0, 0.4, (900, 1))
        )
        result = taxometric.analyze(sample, rng=1, samples=20)
        assert result.bic.bic.idxmin() == classes
        assert any("third class" in note for note in result.notes) == (classes == 3)


@pytest.mark.parametrize("seed", range(5))
def test_a_factor_that_two_classes_do_not_need_would_not_win_with_three(seed):
    model = model_of(taxometric.ContinuousPopulation(0.3).sample(600, seed))
    assert model.bic.has_factor.tolist() == [True, False, False]
    two_classes = model._modes[0]
    untried = [model._fit(start, class_prior.FREE_FACTOR) for start in model._splits(two_classes)]
    assert min(model._score(fitted)["bic"] for fitted in untried) > model.bic.bic[3]


@pytest.mark.parametrize(("error", "is_noted"), [(0.1, True), (0.4, False)])
def test_near_duplicates_are_named_since_they_make_the_bic_rough(error, is_noted):
    # The standardised loadings of the first two are .995 or .93.
    rng = np.random.default_rng(1)
    sample = rng.normal(size=(400, 1)) + rng.normal(size=(400, 4)) * [error, error, 1, 1]
    notes = [
        note for note in taxometric.analyze(sample, rng=1, samples=5).notes if note.code == "bic_is_rough"
    ]
    assert ["gives 0, 1 a standardised" in note for note in notes] == [True] * is_noted


def test_classical_estimates_are_printed_and_their_disagreement_is_noted():
    clear = taxometric.analyze(taxometric.ContinuousPopulation(0.5).sample(2000, 1), rng=1, samples=10)
    biased = taxometric.analyze(
        taxometric.ContinuousPopulation(0.1, correlation=0.25).sample(2000, 1), rng=1, samples=10
    )
    assert f"MAMBAC {clear.base_rates.mambac:.3f}" in repr(clear) and "disagree" not in repr(clear)
    assert "classical base rates disagree" in repr(biased)


def with_a_heap(share_of_complement):
    rng = np.random.default_rng(1)
    taxon = rng.random(600) < 0.25
    counts = rng.poisson(np.where(taxon, 5, 1.5)[:, None], (600, 4))
    heaped = ~taxon & (rng.random(600) < share_of_complement)
    counts[heaped] = 0
    return counts, taxon, heaped


@pytest.mark.parametrize("share", [0, 0.3, 0.6])
def test_people_who_answer_zero_to_everything_do_not_become_the_complement(share):
    counts, taxon, heaped = with_a_heap(share)
    result = taxometric.analyze(counts, rng=1, samples=5)
    assert result.base_rate == pytest.approx(taxon.mean(), abs=0.02)
    assert result.probability.mean() == pytest.approx(result.base_rate, abs=0.005)
    assert model_of(counts).heap == pytest.approx(heaped.mean(), abs=0.02)
    assert ("more than two classes explain" in repr(result)) == (share > 0)


def test_the_likelihood_with_a_heap_is_that_of_the_literal_mixture():
    data = cut_into_bins(prepare(with_a_heap(0.4)[0][:300]).z)
    high = data.bins.sum(axis=1) > 12
    start = class_model.start_from(data, np.column_stack([~high, high]).astype(float))
    fitted = class_model.Search(data, *start, 300, class_prior.FREE_SHAPES, heaped=True).fit(np.ones(300))
    chances = np.array([literal_chance(fitted.logits, fitted.items, data.counts, row) for row in data.bins])

    def log_likelihood(heap):
        return np.log(heap * data.at_floor + (1 - heap) * chances).sum()

    best = optimize.minimize_scalar(lambda heap: -log_likelihood(heap), bounds=(0, 1))
    assert fitted.heap.share == pytest.approx(best.x, abs=1e-4)
    assert class_model.log_likelihood_of(data, fitted) == pytest.approx(log_likelihood(fitted.heap.share))


@pytest.mark.parametrize("shares, widened", [([0.6, 0.4], False), ([0.45, 0.35, 0.2], True)])
def test_the_interval_reaches_far_classical_estimates_only_if_two_classes_do_not_fit(shares, widened):
    rng = np.random.default_rng(1)
    level = rng.choice(len(shares), 600, p=shares)
    result = taxometric.analyze(3 * level[:, None] + rng.normal(size=(600, 4)), rng=1, samples=5)
    far = result.base_rate + 0.3
    _, high = dataclasses.replace(result, base_rates=result.base_rates * 0 + far).confidence_interval()
    assert (high > far) == widened
