import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from simlib import census
from simlib.census import model, replay, reproduction


def literal_run(rng, intercept):
    """The program's model, a person at a time, with sizes by the conditioning that the text describes."""
    x = model.PROFILES.to_numpy()[np.sort(rng.choice(5184, 200, replace=False))]
    totals = []
    for first, mean in ((2, 0.5 * np.exp(0.436)), (1, 0.25 * np.exp(intercept))):
        while (sizes := np.append(first, rng.binomial(3, 0.5, 199))).sum() != 300:
            pass
        mu = special.expit(np.log(rng.gamma(10, mean / 10, 200)) + x @ model.COEFFICIENTS.to_numpy())
        totals.append(np.sum(rng.random(300) <= np.repeat(rng.beta(100 * mu, 100 * (1 - mu)), sizes)))
    return totals


def test_simulate_has_the_distribution_of_a_literal_version():
    rng = np.random.default_rng(1)
    slow, fast = (
        np.array([literal_run(rng, 0.872) for _ in range(1500)]),
        census.simulate(6000, intercept_1970=0.872, rng=rng),
    )
    assert stats.ks_2samp(slow[:, 0], fast.ones_1980).pvalue > 0.001
    assert stats.ks_2samp(slow[:, 1], fast.ones_1970).pvalue > 0.001
    assert np.corrcoef(slow.T)[0, 1] == pytest.approx(fast.corr().iloc[0, 1], abs=0.1)


@pytest.mark.parametrize(
    "options", [{}, {"gamma_shape": 0.5, "factor_1970": 3.0, "precision": 2, "intercept_1980": -1}]
)
def test_the_text_variant_matches_quadrature(options):
    runs = census.simulate(4000, variant="text", rng=1, **options)
    for year in (1970, 1980):
        ones = runs[f"ones_{year}"]
        assert abs(ones.mean() - model.specify("text", **options).expected_ones(year)) < 4 * ones.sem()
    assert abs(runs.corr().iloc[0, 1]) < 4 / np.sqrt(4000)


def test_margins_add_up():
    runs = census.simulate(50, margins=True, rng=1)
    assert (runs.filter(regex="^sex.*1970").sum(axis=1) == 300).all()
    assert runs.ones_1980.equals(runs.hours_low_1_1980 + runs.hours_high_1_1980)


def test_profiles_are_distinct_and_uniform():
    drawn = model.draw_profiles(2000, np.random.default_rng(1))
    assert (np.diff(drawn) > 0).all() and stats.chisquare(np.bincount(drawn.ravel())).pvalue > 0.001


@pytest.mark.parametrize("p", [0.1, 0.55])
def test_sizes_are_hypergeometric_whatever_p(p):
    assert reproduction.sizes_given_total(p).to_numpy() == pytest.approx(
        stats.hypergeom(9, 3, 4).pmf(range(4))
    )


def test_the_replay_gives_appendix_b_1_and_the_cycle(root):
    printed = pd.read_csv(root / "data/published/census/appendix_b_1.csv")
    assert sorted(printed.to_numpy().tolist()) == replay.first_profiles().to_numpy().tolist()
    runs = replay.run(17)
    assert (
        runs.draws.loc[4:10].sum() == 3_888_000
        and runs.draws.loc[4:10].tolist() == runs.draws.loc[11:].tolist()
    )


@pytest.mark.parametrize(
    "name, value", [("runs", 2.5), ("variant", "Program"), ("intercept_1970", np.nan), ("precision", 0)]
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        census.simulate(**{name: value})
