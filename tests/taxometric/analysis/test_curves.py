from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simlib import taxometric
from simlib.taxometric import ContinuousPopulation
from simlib.taxometric._curves.curves import mambac_by_input
from simlib.taxometric._curves.settings import Settings
from simlib.taxometric._curves.slopes import lowess
from simlib.taxometric._indicators.samples import Samples, encode

DATA = Path(__file__).parents[2] / "data/taxometric"


PEER = pd.concat(
    {folder: pd.read_csv(DATA / folder / "rtaxometrics.csv", index_col=0) for folder in ("", "more")}
)


@pytest.fixture(scope="module")
def sample():
    return ContinuousPopulation(0.3).sample(400, rng=1)


@pytest.mark.parametrize("name", [name for name in PEER.loc[""].index if "likert" not in name])
def test_curves_equal_the_peers(name):
    indicators, curves = (
        pd.read_csv(DATA / f"{name}.csv").drop(columns="group"),
        pd.read_csv(DATA / f"{name}_curves.csv"),
    )
    for method in curves:
        np.testing.assert_allclose(
            getattr(taxometric, method)(indicators).curve, curves[method], atol=1e-9, rtol=0
        )


@pytest.mark.parametrize("column", pd.read_csv(DATA / "options_curves.csv").columns)
def test_curves_equal_the_peers_under_other_options(column):
    method, assign = column.split("_")
    options = {"cuts": 30, "end": 15} if method == "mambac" else {"windows": 30, "overlap": 0.75}
    ours = getattr(taxometric, method)(
        pd.read_csv(DATA / "taxon_even.csv").iloc[:457, :4], assign=assign, **options
    )
    np.testing.assert_allclose(
        ours.curve, pd.read_csv(DATA / "options_curves.csv")[column], atol=1e-9, rtol=0
    )


@pytest.mark.parametrize("assign", ["pairs", "sum"])
def test_the_quick_mean_of_mambac_curves_is_the_mean_of_the_separate_ones(sample, assign):
    codes, values = encode(sample.to_numpy()[:399])
    samples = Samples(codes[None], values, 1, np.random.default_rng(1))
    batches = mambac_by_input(samples, Settings(mambac_assign=assign))
    quick = np.mean([batch.y[0, 0] for batch in batches], axis=0)
    np.testing.assert_allclose(quick, taxometric.mambac(sample[:399], assign=assign).curve, atol=1e-12)


def test_lmode_is_the_kernel_density_of_factor_scores(sample):
    z, r = stats.zscore(sample.iloc[:, :3].to_numpy()), sample.corr().to_numpy()
    scores = stats.zscore(
        z @ np.sqrt([r[0, 1] * r[0, 2] / r[1, 2], r[0, 1] * r[1, 2] / r[0, 2], r[0, 2] * r[1, 2] / r[0, 1]]),
        ddof=1,
    )
    found, bandwidth = taxometric.lmode(z), 0.9 * min(1, stats.iqr(scores) / 1.34) * 400**-0.2
    np.testing.assert_allclose(found.curve, stats.gaussian_kde(scores, bandwidth)(found.x), atol=2e-4)


def test_maxcov_is_the_covariance_in_each_window(sample):
    z = (sample - sample.mean()) / sample.std()
    found, ordered = taxometric.maxcov(sample, windows=4, overlap=0), z.sort_values("v2")
    assert found.curves["v1, v4 | v2"].tolist() == pytest.approx(
        [ordered[i : i + 100].cov().v1.v4 for i in range(0, 400, 100)]
    )


def test_maxslope_of_a_straight_line():
    x, noise = np.random.default_rng(1).normal(size=(2, 500))
    np.testing.assert_allclose(
        taxometric.maxslope(np.column_stack([x, x + noise / 1000])).curve, 1, atol=0.01
    )


def test_ties_are_put_in_every_order_equally_often():
    score = np.array([[2, 1, 1, 0, 1]], np.uint32)
    orders = Samples(score[None], np.arange(3.0)[None], 12_000, np.random.default_rng(1)).orders([0])[0]
    distinct, counts = np.unique(orders, axis=0, return_counts=True)
    assert (
        len(distinct) == 6
        and (np.diff(score[0][distinct]) >= 0).all()
        and stats.chisquare(counts).pvalue > 0.001
    )


@pytest.mark.parametrize("method", ["mambac", "maxeig", "maxcov", "lmode", "maxslope", "normal_mixture"])
def test_each_method_finds_the_base_rate_of_a_clear_taxon(method):
    sample = ContinuousPopulation(0.35, separation=2.5, indicators=3).sample(8000, rng=1)
    assert getattr(taxometric, method)(sample).base_rate == pytest.approx(0.35, abs=0.06)


@pytest.mark.parametrize("places, refits", [(9, 3), (1, 3), (0, 0)])
@pytest.mark.parametrize("cases", [61, 400])
def test_lowess_is_statsmodels(places, refits, cases):
    from statsmodels.nonparametric.smoothers_lowess import lowess as theirs

    rng = np.random.default_rng(1)
    x = np.sort(2 * rng.gamma(3, size=cases)).round(places)
    y = np.tanh(x - 6) + rng.standard_t(3, cases)
    expected = theirs(y, x, it=refits, delta=0.01 * np.ptp(x), is_sorted=True)[:, 1]
    np.testing.assert_allclose(lowess(x, y, refits), expected, atol=1e-9)


@pytest.mark.parametrize("rate", [0.1, 0.25, 0.8])
def test_lmode_does_not_take_the_main_modes_slope_for_the_other_mode(rate):
    estimates = [
        taxometric.lmode(ContinuousPopulation(rate).sample(600, seed)).base_rate for seed in range(20)
    ]
    assert np.abs(np.array(estimates) - rate).max() < 0.1
