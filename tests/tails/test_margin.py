import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import expit

from extreme_sklearn import MarginalQuantileRegressor
from extreme_sklearn.exceptions import ShapeAtBoundWarning
from extreme_sklearn.tails import SemiparametricMargin, select_threshold

from helpers import read_real_data


def ideal_sample(distribution, n):
    return distribution.ppf((np.arange(n) + 0.5) / n)


@pytest.mark.parametrize(
    "distribution",
    [
        stats.norm(),
        stats.t(3),
        stats.lognorm(1),
        stats.genpareto(1.2),
        stats.beta(2, 3),
    ],
    ids=["normal", "t", "lognormal", "infinite mean", "bounded"],
)
def test_body_and_tails_follow_the_truth(distribution):
    margin = SemiparametricMargin().fit(ideal_sample(distribution, 50_000))
    body = np.array([0.2, 0.4, 0.7, 0.85])
    assert_allclose(margin.ppf(body), distribution.ppf(body), rtol=1e-3)
    spread = distribution.ppf(0.75) - distribution.ppf(0.25)
    ends = np.array([0.001, 0.999])
    assert_allclose(margin.ppf(ends), distribution.ppf(ends), 0.03, 0.01 * spread)
    # Beyond the sample, the bias stays within two of the shape's standard errors.
    count, shape = 50_000 * margin.tail_fractions_[1], margin.shapes_[1]
    error = (1 + shape) / np.sqrt(count) * np.log(margin.tail_fractions_[1] / 1e-5)
    assert abs(np.log(margin.isf(1e-5) / distribution.isf(1e-5))) < 2 * error


def test_the_body_passes_through_the_order_statistics():
    y = np.random.default_rng(0).normal(size=200)
    levels = (np.arange(60, 140) + 0.5) / 200
    assert_allclose(SemiparametricMargin().fit(y).ppf(levels), np.sort(y)[60:140])


def test_atoms_keep_their_mass():
    y = np.r_[np.zeros(5000), np.full(2000, 1.5), ideal_sample(stats.expon(), 3000)]
    margin = SemiparametricMargin().fit(np.minimum(y, 4))
    assert_array_equal(
        margin.ppf([0, 1e-12, 0.49, 0.8, 0.999, 1]), [0, 0, 0, 1.5, 4, 4]
    )
    assert_allclose(margin.cdf([-1e-9, 0, 4]), [0, 0.5, 1], atol=1e-4)
    assert margin.cdf(1.5) - margin.cdf(1.5 - 1e-9) == pytest.approx(0.2, abs=1e-3)
    assert_array_equal(margin.scales_, 0)


def test_rounding_does_not_spoil_the_tail():
    truth = stats.genpareto(0.25, scale=3)
    margin = SemiparametricMargin().fit(np.round(ideal_sample(truth, 5000)))
    assert margin.isf(1e-5) == pytest.approx(truth.isf(1e-5), rel=0.1)


@given(
    st.lists(
        st.tuples(
            st.one_of(st.integers(-3, 3), st.floats(-1e9, 1e9)),
            st.sampled_from([1, 1, 2, 30, 0.37]),
        ),
        min_size=1,
        max_size=60,
    ),
    st.sampled_from(["auto", 0.01, 0.49]),
)
def test_any_sample_gives_a_distribution(sample, fraction):
    y, weight = np.transpose(sample)
    margin = SemiparametricMargin(tail_fraction=fraction).fit(y, weight)
    levels = expit(np.linspace(-20, 20, 81))
    quantiles = margin.ppf(levels)
    assert np.isfinite(quantiles).all()
    assert np.all(np.diff(quantiles) >= 0)
    step = 1e-9 * np.abs(y).max() + 1e-9 * np.abs(quantiles) + 1e-300
    assert np.all(margin.cdf(quantiles + step) >= levels * (1 - 1e-9))
    assert np.all(margin.cdf(quantiles - step) <= levels * (1 + 1e-9))


def test_threshold_moves_past_a_body_that_is_not_pareto():
    body = ideal_sample(stats.uniform(), 19_000)
    tail = stats.genpareto(0.3, loc=1, scale=0.2)
    threshold = select_threshold(np.r_[body, ideal_sample(tail, 1000)])
    assert 0.99 < threshold < tail.median()


def test_threshold_is_low_when_the_model_is_exact():
    y = ideal_sample(stats.genpareto(0.3), 1000)
    assert np.mean(y > select_threshold(y)) == 0.25
    assert select_threshold(3 * y - 7) == pytest.approx(3 * select_threshold(y) - 7)
    with pytest.raises(ValueError, match="single value"):
        select_threshold([2.0, 2.0])


def test_marginal_regressor_options():
    y = ideal_sample(stats.pareto(2), 10_000)
    X = np.zeros((len(y), 1))
    hill = MarginalQuantileRegressor(1 - 1e-6, extrapolation="hill").fit(X, y)
    assert hill.predict(X[:1]) == pytest.approx(1000, rel=0.02)
    fixed = MarginalQuantileRegressor(tail="lower", tail_fraction=0.04).fit(X, -y)
    assert fixed.tail_fraction_ == 0.04
    assert fixed.threshold_ == pytest.approx(-5, rel=1e-3)
    with pytest.raises(ValueError, match="positive threshold"):
        hill.fit(X, y - 1000)
    with pytest.warns(ShapeAtBoundWarning, match="taken as a cap"):
        capped = MarginalQuantileRegressor().fit(X, np.minimum(y, 10))
    assert capped.predict_expected_shortfall(X[:1], 0.999) == 10


def test_fixed_settlements_in_real_claims():
    claims = read_real_data("french_motor_claims.csv.gz")["claim_eur"].to_numpy()
    margin = SemiparametricMargin().fit(claims)
    jump = margin.cdf(1204.0) - margin.cdf(1204.0 - 1e-6)
    assert jump == pytest.approx(np.mean(claims == 1204), abs=1e-3)
    assert np.mean(claims > margin.ppf(0.999)) == pytest.approx(0.001, rel=0.4)
