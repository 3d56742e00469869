import pickle
import sys

import numpy as np
import pytest
from arch import arch_model
from arch.univariate import SkewStudent
from numpy.testing import assert_allclose, assert_array_equal

from extreme_sklearn.preprocessing import GARCHFilter


@pytest.fixture(scope="module")
def returns():
    errors = SkewStudent(seed=0).simulate([6, -0.2])(4000)
    values, variance = [0.0], 1.0
    for standard in errors:
        values.append(0.05 + 0.1 * values[-1] + variance**0.5 * standard)
        variance = 0.05 + (0.1 * standard**2 + 0.85) * variance
    return np.array(values[1:])[:, None]


@pytest.fixture(scope="module")
def garch(returns):
    return GARCHFilter().fit(returns)


def test_the_errors_are_hansens():
    log_density = SkewStudent().loglikelihood([6, -0.2], np.ones(1), np.ones(1))
    assert np.exp(log_density) == pytest.approx(0.25158659)


def test_parameters_and_errors(garch, returns):
    assert_allclose(
        np.ravel([garch.ar_, garch.alpha_, garch.beta_]), [0.1, 0.1, 0.85], atol=0.04
    )
    assert_allclose(garch.error_parameters_, [[6, -0.2]], rtol=0.25)
    theirs = arch_model(returns[:, 0], mean="AR", lags=1, dist="skewt").fit(disp="off")
    assert_allclose(
        garch.transform(returns)[200:, 0], theirs.std_resid[200:], atol=2e-3
    )


def test_it_never_looks_ahead(garch, returns):
    changed = np.where(np.arange(4000)[:, None] < 100, returns, 50)
    assert_array_equal(garch.transform(changed)[:100], garch.transform(returns[:100]))
    quantiles = garch.to_returns(changed, [[-2, 0]])
    assert_array_equal(quantiles[:101], garch.to_returns(returns, [[-2, 0]])[:101])
    mean, volatility = garch.forecast(returns[:100])
    assert_allclose(quantiles[100], mean + volatility * [-2, 0])


def test_round_trips_and_units(garch, returns):
    errors = garch.transform(returns)
    assert_allclose(garch.inverse_transform(errors), returns, atol=1e-9)
    assert_allclose(garch.to_returns(returns, errors), returns, atol=1e-12)
    assert_allclose(GARCHFilter().fit_transform(1e-4 * returns), errors, atol=1e-3)


def test_only_fitting_needs_the_extra(garch, returns, monkeypatch):
    monkeypatch.setitem(sys.modules, "arch", None)
    assert pickle.loads(pickle.dumps(garch)).transform(returns).shape == returns.shape
    with pytest.raises(ImportError, match=r"extreme-sklearn\[garch\]"):
        GARCHFilter().fit(returns)


def test_a_short_series_is_refused(returns):
    with pytest.raises(ValueError, match="at least 50 rows"):
        GARCHFilter().fit(returns[:20])
