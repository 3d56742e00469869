"""The local methods against quantreg's lprq and quantile-forest, and as rows grow."""

import numpy as np
from quantile_forest import RandomForestQuantileRegressor

from extreme_sklearn import CSTRegressor, LocalKernelRegressor
from extreme_sklearn.datasets import make_common_tail, make_varying_tail
from extreme_sklearn.metrics import tail_levels, tail_loss

from ._timing import best_time, peak_bytes, seconds_in_r

LEVELS = tail_levels()


class ThresholdCurve:
    """10,000 rows and 50 grid points. Our time is the whole fit, tail included."""

    params = [0.05, 0.1, 0.3]
    param_names = ["bandwidth"]
    unit = "times faster"

    def track_speedup_over_lprq(self, bandwidth):
        X, y, _ = make_common_tail(10_000, random_state=0)
        seconds, curve = seconds_in_r(
            "quantreg", f"lprq(x, y, {bandwidth}, 0.8, m = 50)$fv", x=X[:, 0], y=y
        )
        model = CSTRegressor(
            0.8,
            kernel="gaussian",
            bandwidth=bandwidth / X.std(),
            n_centres=50,
            scale_power=0,
        )
        grid = np.linspace(X.min(), X.max(), 50)[:, None]
        np.testing.assert_allclose(model.fit(X, y).predict(grid), curve, atol=2e-3)
        return seconds / best_time(lambda: model.fit(X, y).predict(grid))


class KernelAgainstForest:
    """Fit 100,000 rows by three columns, then predict 10,000 at ten levels."""

    timeout = 900
    unit = "times faster"

    def track_speedup_over_quantile_forest(self):
        X, y, _ = make_varying_tail(110_000, 3, random_state=0)
        losses = []

        def run(model):
            model.fit(X[10_000:], y[10_000:])
            forecasts = model.predict(X[:10_000], quantiles=list(LEVELS))
            losses.append(tail_loss(y[:10_000], forecasts, LEVELS))

        forest = RandomForestQuantileRegressor(
            100, min_samples_leaf=100, max_samples_leaf=None, random_state=0
        )
        theirs = best_time(lambda: run(forest), 1)
        ours = best_time(lambda: run(LocalKernelRegressor()), 2)
        assert losses[1] <= losses[0]
        return theirs / ours


class TenTimesTheRows:
    """The cost of a default fit and of predicting a tenth as many rows."""

    params = (["LocalKernelRegressor", "CSTRegressor"], [10_000, 100_000])
    param_names = ["regressor", "from_rows"]
    timeout = 900
    unit = "ratio"

    def growth(self, name, n_rows, measure):
        model = {
            "LocalKernelRegressor": LocalKernelRegressor,
            "CSTRegressor": CSTRegressor,
        }[name]()

        def cost(size):
            X, y, _ = make_varying_tail(size, 3, random_state=0)
            return measure(lambda: model.fit(X, y).predict_quantiles(X[::10], LEVELS))

        return cost(10 * n_rows) / cost(n_rows)

    def track_time(self, name, n_rows):
        return self.growth(name, n_rows, lambda call: best_time(call, 1))

    def track_memory(self, name, n_rows):
        return self.growth(name, n_rows, peak_bytes)
