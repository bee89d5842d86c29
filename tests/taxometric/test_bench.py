import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simlib import taxometric
from simlib.taxometric import ContinuousPopulation, ItemPopulation, LatentClass, study


def test_item_populations_have_their_stated_truth():
    population = study.two_classes(1.5, 0.3, 0.05)
    assert population.truth == pytest.approx(
        {"base_rate": 0.3, "separation": 1.5, "nuisance_correlation": 1 / 1.95}
    )
    classes = population.sample(100_000, rng=1, classes=True).groupby("latent_class")
    means, covariances = population.key_moments()
    np.testing.assert_allclose(classes.mean(), means, atol=0.08)
    np.testing.assert_allclose(classes.cov(), covariances.reshape(6, 3), atol=0.3)


@pytest.mark.parametrize("skew", [0, 1.5, -1])
def test_continuous_populations_have_their_stated_moments(skew):
    sample = ContinuousPopulation(0.3, 1.7, 0.4, skew).sample(400_000, rng=1, classes=True)
    low, high = (rows for _, rows in sample.groupby("latent_class"))
    found = (
        len(high) / len(sample),
        high.v1.mean() - low.v1.mean(),
        low.v1.std(),
        low.v1.corr(low.v2),
        stats.skew(low.v1) / 5,
    )
    assert found == pytest.approx((0.3, 1.7, 1, 0.4, skew / 5), abs=0.015)


def test_categories_span_the_central_96_percent():
    top = (ContinuousPopulation(None, categories=4).sample(200_000, rng=1).v1 == 4).mean()
    assert top == pytest.approx(stats.norm.sf(stats.norm.ppf(0.98) / 2), abs=0.004)


@pytest.mark.parametrize(
    "classes, message", [([LatentClass(0.5, 0.5)], "add up"), ([LatentClass(1, [0.5, 0.5])], "60 of them")]
)
def test_bad_populations(classes, message):
    with pytest.raises(ValueError, match=message):
        ItemPopulation(classes)


class Numbered:
    """A population whose samples are one uniform number, so that every count can be checked."""

    def __init__(self, base_rate):
        self.truth = {"base_rate": base_rate}

    def sample(self, size, rng):
        return pd.DataFrame({"u": [rng.random()]})


def moody(sample):
    u = sample.u[0]
    if u < 0.1:
        raise RuntimeError("no luck")
    if u > 0.9:
        warnings.warn("high", stacklevel=1)
    return {"base_rate": u if u > 0.2 else np.nan, "gap": u - 0.5, "evidence": u}


@pytest.fixture(scope="module")
def bench():
    methods = {"moody": moody, "plain": lambda sample: sample.u[0]}
    return taxometric.run_bench(methods, {("taxon", 1): Numbered(0.5), "none": Numbered(np.nan)}, 200, rng=1)


def test_failures_and_warnings_are_counted(bench):
    u = bench.table.query("method == 'plain'").value.to_numpy().reshape(2, 200)
    assert bench.failures.query("method == 'moody'").failed.tolist() == (u <= 0.2).sum(axis=1).tolist()
    assert (bench.table.kind == "warning").sum() == (u > 0.9).sum()
    assert "RuntimeError: no luck" in set(bench.table.message)
    bias = bench.summary().query("method == 'plain' and statistic == 'bias'").iloc[0]
    assert (bias.estimate, bias.mcse) == pytest.approx((u[0].mean() - 0.5, stats.sem(u[0])))


def test_critical_values_and_the_fourfold_table(bench):
    taxon, none = bench.table.query("method == 'plain'").value.to_numpy().reshape(2, 200)
    gap, spurious = np.abs(taxon - 0.5), np.sum(np.abs(none - 0.5) <= 0.05)
    assert bench.critical_values("moody", level=1).gap == gap[gap <= 0.1].max()
    assert bench.detection_threshold("moody") == pytest.approx(np.quantile(none[none > 0.2], 0.95))
    table = bench.fourfold({"gap": 0.05}, "moody").to_numpy()
    assert (
        table[:, 0].tolist() == [np.sum(gap <= 0.05), spurious]
        and table[0].sum() == np.sum(gap <= 0.1)
        and table.sum() == 400
    )
    assert len(bench.plot(method="moody")) == 1


def test_a_method_that_always_fails_is_still_reported():
    bench = taxometric.run_bench(lambda sample: 1 / 0, {"a": Numbered(0.5)}, 5, rng=1)
    assert bench.summary().failed.tolist() == [5] and bench.fourfold({"gap": 1}).flagged["inaccurate"] == 5


def test_factors_recover_a_planted_structure():
    def method(sample, rng):
        (a, b), noise = rng.normal(size=2), rng.normal(0, 0.3, 5)
        return dict(zip(["base_rate", "a1", "a2", "b1", "b2"], np.array([a, a, -a, b, b]) + noise))

    loadings = taxometric.run_bench(method, {"a": Numbered(0.5)}, 400, rng=1).factors()
    assert loadings.abs().round().T.to_numpy().tolist() == [[1, 1, 1, 0, 0], [0, 0, 0, 1, 1]]


def test_maxcovs_discrepancies_vanish_only_under_its_assumptions():
    def findings(population):
        return pd.Series(taxometric.maxcov(population.sample(300_000, rng=1), windows=40, overlap=0).findings)

    sound, tests = findings(ContinuousPopulation(0.3)), list(taxometric.maxcov_critical_values().index)
    assert sound.separation == pytest.approx(2, abs=0.1) and sound[tests].abs().max() < 0.05
    assert findings(ContinuousPopulation(None, correlation=0.6))[tests].abs().max() > 0.2


def test_linearised_critical_values_by_hand():
    # At P = 1/2 the implied covariance is d^2 / (4 + d^2), which is flat in P and has slope 1/4 at d = 2.
    found = taxometric.maxcov_critical_values(0.1, 0.5, base_rates=[0.5], separations=[2])
    assert found.covariance == pytest.approx(0.5 / 4) and found.hitmax_mean == pytest.approx(0.1 * np.sqrt(2))


def test_the_catalogue_has_every_shape_and_its_generators_make_them():
    catalogue = taxometric.ShapeCatalogue(20)
    np.testing.assert_allclose(
        catalogue.distributions.loc[catalogue.search(mean=10, sd=5**0.5).index[0]],
        stats.binom.pmf(range(21), 20, 0.5),
        atol=1e-12,
    )
    for shape in ("skewed", "flat", "peaked", "bimodal", "U", "J"):
        entry = catalogue.search(shape).index[0]
        scores = catalogue.generator(entry).rvs(100_000, rng=1).sum(axis=1)
        np.testing.assert_allclose(
            np.bincount(scores, minlength=21) / 100_000, catalogue.distributions.loc[entry], atol=0.007
        )


def test_hidden_classes_are_found_only_where_they_exist():
    low, high, rate = np.array([0.1, 0.2, 0.7, 0.3, 0.4]), np.array([0.6, 0.9, 0.2, 0.7, 0.8]), 0.3
    p = rate * high + (1 - rate) * low
    scaled = (high - low) * np.sqrt(rate * (1 - rate) / (p * (1 - p)))
    found = taxometric.hidden_classes(p, np.where(np.eye(5), 1, np.outer(scaled, scaled)))
    np.testing.assert_allclose(found.proportions(rate).T, [low, high], atol=1e-9)
    assert found.is_mixture and not taxometric.hidden_classes([0.5] * 4, 0).is_mixture
    assert not taxometric.hidden_classes(
        [0.5] * 6, np.kron(np.eye(2), np.full((3, 3), 0.3)) + 0.7 * np.eye(6)
    ).is_mixture


def test_unmixing_recovers_the_classes():
    truth = ItemPopulation(
        [LatentClass(0.6, 0.3, phi_between=0.1), LatentClass(0.4, 0.7, phi_between=0.25)], keys=[1] * 4
    )
    items = truth.sample(300_000, rng=1, classes=True)
    member = items.pop("latent_class")
    assigned = member ^ (np.random.default_rng(2).random(300_000) < 0.15)
    fitted = taxometric.unmix(
        items, assigned, (member[assigned == 0].mean(), 1 - member[assigned == 1].mean())
    ).population([1] * 4)
    assert fitted.truth == pytest.approx(truth.truth, abs=0.01)
    for ours, theirs in zip(fitted.generators, truth.generators):
        np.testing.assert_allclose(ours.phi, theirs.phi, atol=0.015)
