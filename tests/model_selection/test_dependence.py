"""The leaderboard's errors follow the memory of the losses, and not a mere sorting."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from sklearn.base import BaseEstimator

from extreme_sklearn.metrics import diebold_mariano_test, tail_loss_per_row
from extreme_sklearn.model_selection import compare_models


class Column(BaseEstimator):
    def __init__(self, column):
        self.column = column

    def fit(self, X, y):
        return self

    def predict_quantiles(self, X, quantiles):
        return np.asarray(X)[:, [self.column]]


def autoregression(rng, rho, shape):
    noise = rng.normal(size=(shape[0], shape[1] + 300))
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], noise)[:, 300:]


def board(X, y):
    rows = np.arange(len(y))
    models = {"a": Column(0), "b": Column(1)}
    return compare_models(models, X, y, quantiles=0.9, cv=[(rows, rows)])


@pytest.mark.parametrize(("rho", "noise"), [(0, 0), (0.9, 0), (0.95, 2), (-0.5, 0)])
def test_automatic_lags_hold_the_size(rho, noise):
    rng = np.random.default_rng(0)
    series = autoregression(rng, rho, (600, 2000)) + noise * rng.normal(
        size=(600, 2000)
    )
    pvalues = [diebold_mariano_test(d, 0 * d, lags="auto").pvalue for d in series]
    assert np.mean(np.less(pvalues, 0.05)) < 0.08


def test_automatic_lags_keep_the_power():
    series = 0.1 + np.random.default_rng(0).normal(size=(200, 1000))  # in theory 0.885
    pvalues = [diebold_mariano_test(d, 0 * d, lags="auto").pvalue for d in series]
    assert np.mean(np.less(pvalues, 0.05)) > 0.82


@pytest.mark.parametrize("with_time", [False, True])
def test_the_error_matches_the_spread_between_series(with_time):
    rng, found = np.random.default_rng(0), []
    for _ in range(100):
        a, b, y = autoregression(rng, 0.9, (3, 2000))
        X = np.column_stack([1.3 + a / 2, 1.3 + b / 2, np.arange(2000)])
        rows = board(X[:, : 2 + with_time], y).rows
        found += [(row.loss, row.loss_se) for row in rows if row.model == "a"]
    losses, errors = np.transpose(found)
    assert errors.mean() == pytest.approx(losses.std(), rel=0.2)


@pytest.mark.parametrize("key", ["y", "column", "frame"])
def test_a_sorted_table_is_no_series(key):
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 9, 3000)
    y = x * rng.exponential(size=3000)
    X, order = (
        np.column_stack([2.3 * x, 0 * x + 12]),
        np.argsort(y if key == "y" else x),
    )
    table = pd.DataFrame(X[order]) if key == "frame" else X[order]
    expected = tail_loss_per_row(y, X[:, 0], 0.9).std(ddof=1) / np.sqrt(3000)
    assert board(table, y[order]).rows[0].loss_se == pytest.approx(expected)
