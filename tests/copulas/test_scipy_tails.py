import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from extreme_sklearn import VineCopulaRegressor
from extreme_sklearn.copulas import PairCopula
from extreme_sklearn.copulas._vines._scipy_tails import tail_probability, tail_quantile

LEVELS = np.array([0.3, 1e-7, 1e-9, 1e-13, 1e-20, 1e-100])
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


class Lomax(stats.rv_continuous):
    """A user's own distribution, which leaves its tail to SciPy."""

    def _pdf(self, x):
        return 2 * (1 + x) ** -3

    def _cdf(self, x):
        return 1 - (1 + x) ** -2

    def _ppf(self, level):
        return (1 - level) ** -0.5 - 1


@pytest.mark.parametrize(
    ("law", "inverse"),
    [
        (Lomax(a=0)(), lambda p: p**-0.5 - 1),
        (stats.f(5, 10), lambda p: 2 * (1 / special.betaincinv(5, 2.5, p) - 1)),
        (stats.burr(3, 2), lambda p: np.expm1(-np.log1p(-p) / 2) ** (-1 / 3)),
        (stats.rice(0), lambda p: np.sqrt(-2 * np.log(p))),
    ],
)
def test_far_quantiles_and_probabilities_match_closed_forms(law, inverse):
    assert_allclose(tail_quantile(law, LEVELS, 1), inverse(LEVELS), rtol=1e-7)
    assert_allclose(tail_probability(law, inverse(LEVELS), 1), LEVELS, rtol=1e-7)


@pytest.mark.parametrize("law", [stats.poisson(3), stats.dlaplace(0.8)])
def test_a_far_quantile_of_a_count_is_the_least_that_reaches_its_level(law):
    counts = np.arange(-400, 400)
    beyond = np.cumsum(law.pmf(counts + 1)[::-1])[::-1]
    expected = counts[np.argmax(beyond <= LEVELS[:, None], axis=1)]
    assert_array_equal(tail_quantile(law, LEVELS, 1), expected)


def test_a_forecast_follows_stated_margins_far_out():
    u, v = PairCopula("gaussian", [0.8]).sample(500, random_state=0).T
    model = VineCopulaRegressor(
        families="gaussian",
        margin=Lomax(a=0)(),
        predictor_margins=stats.norm(),
        calibrate=False,
    ).fit(stats.norm.ppf(u)[:, None], (1 - v) ** -0.5 - 1)
    x, rho = np.array([4.0, 9, 15]), model.pair_copulas_[0].parameters[0]
    with pytest.warns(UserWarning, match="x0"):
        medians = model.predict(x[:, None], 0.5)[:, 0]
    assert_allclose(medians, stats.norm.sf(rho * x) ** -0.5 - 1, rtol=1e-6)
