import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad
from scipy.stats import CensoredData, genpareto

from extreme_sklearn.exceptions import FewExceedancesWarning, ShapeAtBoundWarning
from extreme_sklearn.tails import fit_gpd, gpd_cdf, gpd_isf, gpd_logpdf, gpd_ppf, gpd_sf
from extreme_sklearn.tails._gpd_fit import scale_given_shape
from extreme_sklearn.tails._shortfall import layer_mean, mean_excess

from helpers import run_r


@pytest.mark.parametrize("shape", [-1.5, -0.3, 0.0, 0.25, 2.0])
def test_functions_match_scipy(shape):
    peer = genpareto(shape, scale=1.7)
    z, p = np.array([-1, 0, 0.1, 1, 5, 40, np.inf]), np.array([0, 1e-9, 0.4, 0.99, 1])
    assert_allclose(gpd_sf(z, shape, 1.7), peer.sf(z))
    assert_allclose(gpd_cdf(z, shape, 1.7), peer.cdf(z))
    assert_allclose(gpd_logpdf(z[:-1], shape, 1.7), peer.logpdf(z[:-1]))
    assert_allclose(gpd_ppf(p, shape, 1.7), peer.ppf(p))
    assert_allclose(gpd_isf(p, shape, 1.7), peer.isf(p))


@pytest.mark.parametrize("shape", [5e-324, 1e-200, -1e-17, 1e-12, -1e-8, 1e-4])
@pytest.mark.parametrize("survival", [1e-300, 1e-12, 0.5])
def test_no_digits_are_lost_near_shape_zero(shape, survival):
    with mpmath.workdps(400):
        exact = float((mpmath.mpf(survival) ** -mpmath.mpf(shape) - 1) / shape)
    assert gpd_isf(survival, shape) == pytest.approx(exact, rel=1e-14)
    assert np.log(gpd_sf(exact, shape)) == pytest.approx(np.log(survival), rel=1e-13)


@given(st.floats(-0.5, 3), st.floats(1e-8, 1e8), st.floats(1e-12, 1))
def test_round_trip(shape, scale, survival):
    excess = gpd_isf(survival, shape, scale)
    assert gpd_sf(excess, shape, scale) == pytest.approx(survival, rel=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gpd_sf(1.0, 0.1, 0.0), "scale must be positive"),
        (lambda: gpd_sf(np.nan, 0.1), "excess contains NaN"),
        (lambda: gpd_logpdf(1.0, np.inf), "shape must be finite"),
        (lambda: gpd_ppf(99, 0.1), "level must lie between 0 and 1"),
        (lambda: fit_gpd([1.0, 0.0]), "excesses must be positive"),
        (lambda: fit_gpd(CensoredData(right=[1, 2])), "not all right-censored"),
        (lambda: fit_gpd(CensoredData([1], right=[2]), [1, 1]), "repeat the values"),
        (lambda: fit_gpd([]), "excesses has shape"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("shape", [-0.6, -0.2, 0.0, 0.3, 1.5, 3.0])
def test_fit_is_at_least_as_likely_as_scipys(shape):
    z = genpareto.rvs(shape, scale=3, size=500, random_state=0)
    fit, (peer_shape, _, peer_scale) = fit_gpd(z), genpareto.fit(z, floc=0)
    likelihood = genpareto.logpdf(z, fit.shape, scale=fit.scale).sum()
    assert fit.log_likelihood == pytest.approx(likelihood)
    assert likelihood >= genpareto.logpdf(z, peer_shape, scale=peer_scale).sum() - 1e-9
    assert fit.shape == pytest.approx(peer_shape, abs=1e-3)
    assert scale_given_shape(z, np.ones(500), fit.shape) == pytest.approx(fit.scale)


def test_fit_and_errors_match_evd():
    z = genpareto.rvs(0.2, scale=2, size=5000, random_state=1)
    peer = run_r(
        "evd", "f <- fpot(z, 0); c(f$estimate, f$std.err, f$var.cov[1, 2])", z=z
    )
    fit = fit_gpd(z)
    assert_allclose([fit.scale, fit.shape], peer[:2], rtol=1e-3)
    # evd uses the observed information, which differs by sampling error.
    assert_allclose(
        [fit.scale_se, fit.shape_se, fit.covariance[0, 1]], peer[2:], rtol=0.06
    )


def test_fit_is_exactly_exponential_when_the_moments_say_so():
    # The likelihood peaks at shape 0 if the mean square is twice the squared mean.
    z = np.r_[np.ones(3), 3 + 2 * 3**0.5]
    assert np.mean(z**2) == pytest.approx(2 * np.mean(z) ** 2)
    fit = fit_gpd(z)
    assert fit.shape == pytest.approx(0, abs=1e-6)
    assert fit.scale == pytest.approx(z.mean(), rel=1e-6)


@given(st.integers(0, 10**6), st.floats(-2, 6), st.integers(1, 60), st.floats(-8, 8))
def test_any_sample_is_fitted_inside_the_support(seed, shape, size, log_scale):
    rng = np.random.default_rng(seed)
    z, weight = gpd_isf(rng.random(size), shape), rng.integers(1, 4, size)
    fit, repeated = fit_gpd(z, weight), fit_gpd(z.repeat(weight) * 10**log_scale)
    assert -0.9 <= fit.shape <= 5
    assert np.isfinite([fit.log_likelihood, fit.shape_se, fit.scale_se]).all()
    assert repeated.shape == pytest.approx(fit.shape, abs=1e-6)
    assert repeated.scale == pytest.approx(fit.scale * 10**log_scale, rel=1e-6)


def test_doubtful_fits_warn():
    with pytest.warns(ShapeAtBoundWarning, match="end abruptly"):
        assert fit_gpd(np.arange(1, 200)).shape == -0.9
    with pytest.warns(ShapeAtBoundWarning, match="outliers"):
        assert fit_gpd(np.geomspace(1, 1e40, 200)).shape == 5
    with pytest.warns(FewExceedancesWarning):
        fit_gpd([1.0, 2.0, 7.0])


def test_shortfall_matches_the_closed_form_up_to_index_one():
    shape = np.array([-0.9, 0.0, 0.3, 0.8, 0.999, 1.0, 4.0])

    def quantiles(log_survival):
        return 5 + genpareto.isf(np.exp(log_survival), shape[:, None], scale=2)

    means = mean_excess(quantiles, np.zeros(7), np.zeros(7), shape)
    assert_allclose(means[:5], 5 + 2 / (1 - shape[:5]), rtol=3e-5)  # the rule's own
    assert_array_equal(means[5:], np.inf)


@pytest.mark.parametrize("shape", [-0.2, 0.3, 1.5])
def test_a_layer_is_the_integral_of_the_survival_function(shape):
    law, attachment, limit = genpareto(shape), np.array([0.5, 2.0]), np.array([1, 2.5])
    start, stop = law.logsf([attachment, attachment + limit])
    found = layer_mean(lambda t: law.isf(np.exp(t)), start, stop, attachment, limit)
    expected = [quad(law.sf, *ends)[0] for ends in [(0.5, 1.5), (2, 4.5)]]
    assert_allclose(found, expected, rtol=3e-5)


def censored_sample(kind, size=300):
    z = genpareto.rvs(0.25, scale=2, size=size, random_state=2)
    if kind == "right":
        limit = np.resize([3.0, 8.0, 20.0], size)
        return CensoredData.right_censored(np.minimum(z, limit), z > limit)
    if kind == "left":
        return CensoredData.left_censored(np.maximum(z, 0.7), z < 0.7)
    cells = np.floor(z[z > 1])[:, None] + [0, 1]
    return CensoredData(z[z <= 1], interval=cells)


@pytest.mark.parametrize("kind", ["right", "left", "interval"])
def test_a_censored_fit_matches_scipys(kind):
    data = censored_sample(kind)
    fit, (shape, _, scale) = fit_gpd(data), genpareto.fit(data, 0.2, floc=0, scale=2)
    assert_allclose([fit.shape, fit.scale], [shape, scale], atol=1e-3)
    assert fit.n_exceedances == 300


def test_censored_likelihood_and_errors_match_scipys_densities():
    z = genpareto.rvs(0.25, scale=2, size=300, random_state=2)
    fit = fit_gpd(CensoredData.right_censored(np.minimum(z, 6), z > 6))

    def likelihood(step):
        law = genpareto(fit.shape + step[0], scale=fit.scale + step[1])
        return np.where(z > 6, law.logsf(6), law.logpdf(z)).sum()

    def second_difference(a, b):
        same = likelihood(a + b) + likelihood(-a - b)
        return (same - likelihood(a - b) - likelihood(b - a)) / 4e-6

    steps = 1e-3 * np.eye(2)
    hessian = np.array([[second_difference(a, b) for a in steps] for b in steps])
    assert fit.log_likelihood == pytest.approx(likelihood([0, 0]))
    small_sample = np.array([-7, 3 * fit.scale]) / np.sum(z <= 6)
    expected = np.linalg.inv(-hessian) + np.outer(small_sample, small_sample)
    assert_allclose(fit.covariance, expected, rtol=1e-3)
    assert fit_gpd(CensoredData(z)).shape == fit_gpd(z).shape
