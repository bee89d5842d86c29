import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from simlib.taxometric import (
    ContinuousPopulation,
    CorrelatedBernoulli,
    ItemPopulation,
    LatentClass,
    real_items,
    reconstructions,
    reproduction,
    run_bench,
    study,
)


def test_minimum_chi_square_recovers_two_normal_classes():
    keys = (4 * ContinuousPopulation(0.3, separation=2.6, indicators=2).sample(100_000, rng=1)).round()
    found = reconstructions.minimum_chi_square(keys)
    assert (found["base_rate"], found["separation"]) == pytest.approx((0.3, 2.6))  # both are on the grid

    # With the right mixture the misfit is only noise, so nearly all of one class's chi-square is saved.
    key = keys.v1
    observed = key.clip(-10, 20).value_counts().sort_index()
    cdf = stats.norm.cdf(observed.index[:-1] + 0.5, key.mean(), np.sqrt(key.var() - 1 / 12))
    literal = stats.chisquare(observed, len(key) * np.diff(cdf, prepend=0, append=1)).statistic
    assert found["evidence"] == pytest.approx(literal / len(key), rel=0.1)


def test_latent_classes_maximise_the_likelihood():
    population = ItemPopulation([LatentClass(0.75, 0.2), LatentClass(0.25, 0.8)], [2, 2, 2])
    answers = reconstructions.SingleItems(population).sample(5000, rng=1)

    def loss(logits):
        rate, *p = special.expit(logits)
        complement, taxon = (stats.bernoulli.pmf(answers, part).prod(axis=1) for part in (p[:6], p[6:]))
        return -np.log((1 - rate) * complement + rate * taxon).mean()

    best = optimize.minimize(loss, [0] + [-1] * 6 + [1] * 6).x
    found = reconstructions.latent_classes(answers)
    assert found["base_rate"] == pytest.approx(special.expit(best[0]), abs=0.001)
    assert found["evidence"] == pytest.approx(1, abs=0.02)


def test_two_classes_account_for_less_of_a_dimensions_covariance():
    # In the limit of many items, a cut at the mean of a normal factor keeps 2 / pi of its variance.
    answers = reconstructions.SingleItems(ItemPopulation([LatentClass(1, 0.5, 0.1, 0.1)], [100] * 3)).sample(
        4000, 1
    )
    assert reconstructions.latent_classes(answers)["evidence"] == pytest.approx(2 / np.pi, abs=0.06)


def test_the_normal_methods_discrepancies_vanish_only_where_its_assumptions_hold():
    def found(**departure):
        keys = (4 * ContinuousPopulation(0.3, indicators=3, **departure).sample(50_000, rng=1)).round()
        return reconstructions.normal_with_tests(keys)

    holds = found()
    assert abs(holds["correlation"]) < 0.01 and abs(holds["third_moment"]) < 0.02 and holds["fit"] < 2
    assert found(correlation=0.4)["correlation"] > 0.1
    assert found(skew=1.5)["fit"] > 20


def test_a_keys_variance_is_the_sum_of_its_items_covariances():
    population = ItemPopulation([LatentClass(1, 0.3, 0.1)], [7])
    assert reproduction.key_variance(7, 0.3, 0.1) == pytest.approx(population.key_moments()[1].item())


def test_the_six_point_rule_reaches_an_impossible_correlation():
    p = pd.Series({1: 0.32, 3: 0.88})
    wanted = pd.DataFrame({"phi": [0.31]}, pd.MultiIndex.from_tuples([(3, 1)]))
    assert reproduction.example_by_rule(p, wanted, 6).rho.item() == pytest.approx(0.873, abs=0.0005)
    assert reproduction.example_by_rule(p, wanted, 60).rho.fillna(1).item() > 0.99


def test_the_ccfi_alone_is_that_of_the_whole_analysis():
    sample = study.two_classes(1.5, 0.3, 0.02).sample(400, rng=1)
    assert study.ccfi_alone(sample, rng=2)["evidence"] == study.quick_ccfi(sample, rng=2).findings["evidence"]


def test_the_check_of_the_generator_passes_its_own_items_and_can_fail():
    rng = np.random.default_rng(1)
    own = CorrelatedBernoulli([0.4] * 9, 0.2 + 0.8 * np.eye(9)).rvs(1000, rng)
    # Two classes, given to the generator as one, have the same kind of correlations and another shape.
    classes = rng.random((1000, 9)) < rng.choice([0.1, 0.7], (1000, 1), p=[0.8, 0.2])
    samples = {
        name: real_items.turned(pd.DataFrame(x)) for name, x in {"own": own, "classes": classes}.items()
    }
    furthest = real_items.compare(samples, 40, rng).distance.abs().groupby("sample").max()
    assert furthest["own"] < 3 < furthest["classes"]


def test_the_matched_dimension_has_the_taxons_correlations_and_five_percent_of_false_taxa():
    taxon = study.correlated_situations(20, 0.3)[0.5]
    dimension = study.one_class_like(2, 0.3, 0.5, 20)
    wanted, found = (population.sample(40_000, rng=1).corr().to_numpy() for population in (taxon, dimension))
    assert found == pytest.approx(wanted, abs=0.01)

    def first_value(sample):
        return {"evidence": float(sample.iloc[:, 0].mean())}

    situations = {(0.3, "low"): study.two_classes(2, 0.1, 0), (0.3, "high"): study.two_classes(2, 0.9, 0)}
    bench = run_bench(first_value, situations, replications=40, size=600, rng=1)
    passes = study.detected_against(bench, bench).iloc[:, 0]
    assert passes.groupby(study.situations(bench)).sum().tolist() == [2, 2]
