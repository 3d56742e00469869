import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import genpareto, pareto

from extreme_sklearn.tails import (
    hill_index,
    moment_index,
    pickands_index,
    weissman_quantile,
)

POWERS = 2.0 ** np.array([3, 0, 7, 1, 6, 2, 5, 4])
GRID = (np.arange(100_000) + 0.5) / 100_000


def test_reference_values():
    assert hill_index(POWERS, 4) == pytest.approx(1.732868, abs=1e-6)
    assert moment_index(POWERS, 4) == pytest.approx(-0.267132, abs=1e-6)
    assert pickands_index(POWERS, 1) == pytest.approx(0.415037, abs=1e-6)
    assert_allclose(weissman_quantile(POWERS, [0.99, 0.5], 4), [7033.648, 8], atol=1e-3)


@pytest.mark.parametrize("estimator", [hill_index, moment_index, pickands_index])
def test_a_pareto_index_is_recovered_along_the_path(estimator):
    path = estimator(1e-8 * pareto.ppf(GRID, 2), [2000, 5000, 20_000])
    assert_allclose(path, [0.5] * 3, atol=0.005)


@pytest.mark.parametrize("estimator", [moment_index, pickands_index])
def test_a_negative_index_is_recovered(estimator):
    assert estimator(100 + genpareto.ppf(GRID, -0.4), 2000) == pytest.approx(
        -0.4, abs=0.01
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hill_index(POWERS - 20, 4), "positive threshold"),
        (lambda: hill_index(POWERS, 8), r"k must be a whole number in \[1, 7\]"),
        (lambda: hill_index(POWERS, 0.5), "whole number"),
        (lambda: moment_index([1, 2, 5, 5, 5], 3), "tied"),
        (lambda: pickands_index([1, 2, 5, 5], 1), "tie"),
        (lambda: pickands_index(POWERS, 3), r"\[1, 2\]"),
        (lambda: weissman_quantile(POWERS, 0.4, 4), "at least 1 - k / n = 0.5"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
