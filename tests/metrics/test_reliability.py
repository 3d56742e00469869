import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from extreme_sklearn.metrics import decompose_tail_loss, quantile_reliability

from helpers import check_loss


def exponential_forecasts(n_rows, level, seed=0):
    rng = np.random.default_rng(seed)
    scale = rng.uniform(1, 5, n_rows)
    return rng.exponential(scale), -scale * np.log1p(-level)


def test_the_bins_match_a_direct_count():
    y, forecast = exponential_forecasts(1000, 0.9)
    diagram = quantile_reliability(y, forecast, 0.9, n_bins=4)
    groups = np.argsort(forecast).reshape(4, -1)
    assert_allclose(diagram.forecast, forecast[groups].mean(axis=1))
    expected = np.quantile(y[groups], 0.9, axis=1, method="inverted_cdf")
    assert_array_equal(diagram.observed, expected)
    assert_array_equal(diagram.n_outcomes, 250)


def test_true_forecasts_lie_on_the_diagonal_and_biased_ones_lose_reliability():
    y, forecast = exponential_forecasts(100_000, 0.95)
    diagram = quantile_reliability(y, forecast, 0.95)
    assert_allclose(diagram.observed, diagram.forecast, rtol=0.05)
    parts = decompose_tail_loss(y, np.c_[forecast, forecast / 2], [0.95, 0.95])
    assert parts.resolution[0] == parts.resolution[1] > 0
    assert parts.reliability[1] > 100 * parts.reliability[0]


@given(st.integers(0, 999), st.integers(1, 12), st.floats(0.01, 0.99))
def test_the_parts_add_up_and_weights_repeat_rows(seed, n_bins, level):
    y, forecast = np.round(exponential_forecasts(60, level, seed))
    weight = 1 + np.arange(60) % 3
    parts = decompose_tail_loss(y, forecast, level, n_bins=n_bins, sample_weight=weight)
    y, forecast = y.repeat(weight), forecast.repeat(weight)
    assert_allclose(
        parts, decompose_tail_loss(y, forecast, level, n_bins=n_bins), atol=1e-12
    )
    total = parts.uncertainty - parts.resolution + parts.reliability + parts.within_bins
    assert_allclose(total, check_loss(y - forecast, level).mean())
    assert min(parts.resolution, parts.reliability) > -1e-12
    assert_allclose(parts.uncertainty, check_loss(y - y[:, None], level).mean(1).min())


def test_bad_arguments():
    with pytest.raises(ValueError, match="n_bins"):
        quantile_reliability([1, 2], [1, 2], 0.5, n_bins=0)
    with pytest.raises(ValueError, match="y_pred"):
        decompose_tail_loss([1, 2], [1, 2], [0.5, 0.9])
