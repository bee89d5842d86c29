import itertools

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from simlib.taxometric import CorrelatedBernoulli, phi_bounds, phi_from_rho, reproduction, rho_from_phi


def precise_phi(rho, p, q):
    """By conditioning on the first normal: another integral than the one that simlib uses."""
    with mpmath.workdps(40):
        rho, p, q = map(mpmath.mpf, (rho, p, q))
        h, k = (
            mpmath.findroot(lambda t, r=r: mpmath.log(mpmath.ncdf(t) / r), stats.norm.ppf(float(r)))
            for r in (p, q)
        )
        width, scale = mpmath.sqrt(1 - rho**2), mpmath.sqrt(p * (1 - p) * q * (1 - q))
        knots = [h - d for d in (30, 8, 3, 1, 0.3)] + [k / rho + d * width for d in (-12, -3, 0, 3, 12)]
        knots = [*sorted(t for t in knots if h - 31 < t < h), h]
        return float(
            mpmath.quad(lambda t: mpmath.npdf(t) * (mpmath.ncdf((k - rho * t) / width) - q) / scale, knots)
        )


@pytest.mark.parametrize("rho", [-1 + 1e-12, -0.999, -0.4, 0.01, 0.8, 0.99999])
@pytest.mark.parametrize(
    "p, q", [(0.3, 0.7), (0.3, 0.3001), (0.02, 0.5), (1e-9, 2e-9), (1e-6, 1 - 1e-6), (1e-40, 1e-40)]
)
def test_phi_against_mpmath(rho, p, q):
    assert phi_from_rho(rho, p, q) == pytest.approx(precise_phi(rho, p, q), abs=1e-12, rel=0)


means = st.floats(1e-9, 1 - 1e-9) | st.sampled_from([0.5, 0.1, 0.9, 1e-12])


@given(means, means, st.floats(0.001, 0.999) | st.sampled_from([0, 1]))
def test_rho_from_phi_inverts(p, q, place):
    low, high = phi_bounds(p, q)
    phi = low + place * (high - low)
    assert phi_from_rho(rho_from_phi(phi, p, q), p, q) == pytest.approx(phi, abs=1e-12, rel=0)


def test_closed_forms_and_broadcasting():
    rho = np.linspace(-1, 1, 41)
    np.testing.assert_allclose(phi_from_rho(rho, 0.5, 0.5), 2 * np.arcsin(rho) / np.pi, atol=1e-14)
    assert rho_from_phi(0.05, [[0.3], [0.4]], [0.5, 0.6, 0.7]).shape == (2, 3)
    assert rho_from_phi(0, 0.2, 0.9) == 0 and np.ndim(phi_from_rho(0.1, 0.2, 0.3)) == 0
    assert phi_bounds(0.2, 0.6) == pytest.approx(np.array([0 - 0.12, 0.2 - 0.12]) / np.sqrt(0.16 * 0.24))


def test_samples_have_the_requested_moments():
    p, phi = [0.1, 0.5, 0.8], np.array([[1, 0.2, -0.3], [0.2, 1, 0.1], [-0.3, 0.1, 1]])
    drawn = CorrelatedBernoulli(p, phi).rvs(400_000, rng=1)
    np.testing.assert_allclose(drawn.mean(axis=0), p, atol=0.004)
    np.testing.assert_allclose(np.corrcoef(drawn.T), phi, atol=0.008)
    assert (drawn.T @ drawn)[1, 1] == drawn[:, 1].sum()


def test_singular_requests_work():
    drawn = CorrelatedBernoulli([0.3, 0.3, 0.7], [[1, 1, -1], [1, 1, -1], [-1, -1, 1]]).rvs(5000, rng=1)
    assert (drawn[:, 0] == drawn[:, 1]).all() and (drawn[:, 0] == 1 - drawn[:, 2]).all()


def test_an_mmpi_of_items():
    drawn = CorrelatedBernoulli(np.linspace(0.2, 0.8, 566), 0.05).rvs(3000, rng=1)
    assert np.corrcoef(drawn.T)[np.triu_indices(566, 1)].mean() == pytest.approx(0.05, abs=0.005)


def test_an_impossible_pair_is_named_and_can_be_repaired():
    p = pd.Series({"sad": 0.32, "shy": 0.88})
    with pytest.raises(ValueError, match=r"'sad' and 'shy'.*-0.5383 to 0.2533"):
        CorrelatedBernoulli(p, 0.31)
    changes = CorrelatedBernoulli(p, 0.31, repair=True).changes
    assert changes.iloc[0].tolist() == ["sad", "shy", 0.31, pytest.approx(phi_bounds(0.32, 0.88)[1])]


def test_an_impossible_matrix_is_repaired_to_the_nearest_possible():
    phi = np.array([[1, 0.6, 0.6], [0.6, 1, 0], [0.6, 0, 1]])
    with pytest.raises(ValueError, match="not positive semidefinite"):
        CorrelatedBernoulli([0.5] * 3, phi)
    # For means of 1/2 the boundary is the plane phi_12 + phi_13 - phi_23 = 1, so each moves by 0.2 / 3.
    repaired = CorrelatedBernoulli([0.5] * 3, phi, repair=True)
    np.testing.assert_allclose(
        repaired.phi[np.triu_indices(3, 1)], [0.6 - 0.2 / 3, 0.6 - 0.2 / 3, 0.2 / 3], atol=1e-5
    )
    assert len(repaired.changes) == 3 and not reproduction.some_binary_items_have([0.5] * 3, phi)
    assert reproduction.some_binary_items_have([0.5] * 3, np.where(np.eye(3), 1, 0.3))


@pytest.mark.parametrize(
    "p, phi, message",
    [
        ([0, 0.5], 0, "position"),
        ([0.5] * 2, [[1, 0.1], [0.2, 1]], "symmetric"),
        ([0.5] * 2, np.zeros((2, 2)), "diagonal"),
        ([0.5] * 2, np.nan, "from -1 to 1"),
        ([0.5] * 3, np.eye(2), "3 x 3"),
        ([0.5] * 10**5, 0, "number of items"),
    ],
)
def test_bad_requests(p, phi, message):
    with pytest.raises(ValueError, match=message):
        CorrelatedBernoulli(p, phi)


def test_the_gauss_rule_tends_to_the_exact_table():
    index = pd.MultiIndex.from_tuples(itertools.product([0.1, 0.6], [0.7], [1]), names=["p_i", "p_j", "line"])
    table = pd.DataFrame({"rho": 0.9}, index)
    np.testing.assert_allclose(
        reproduction.gauss_table(table, 60, -8), reproduction.exact_table(table), atol=1e-10
    )
