"""Expectation propagation against plain NumPy, and its cost as the rows grow."""

import numpy as np

from extreme_sklearn import GPCCRegressor
from extreme_sklearn.copulas import GPConditionalCopula

from ._shared import gp_designs
from ._timing import best_time, peak_bytes


class Sweep:
    """50,000 rows and 50 inducing points."""

    unit = "times faster"

    def track_speedup_over_numpy(self):
        z, U = gp_designs.as_copula_data(
            *gp_designs.normal_pairs("rho = 0.75 sin z", 50_000, 0)[:2]
        )
        problem = z, U, np.linspace(-6, 6, 50)[:, None], 0.25, 0.15
        plain = gp_designs.PlainSweep(*problem)
        (state, tilt) = gp_designs.our_sweep(*problem)
        ratio = best_time(plain) / best_time(lambda: state.sweep(tilt))
        np.testing.assert_allclose(state.means, plain(), atol=1e-3)
        return ratio


class FiftyThousandRows:
    params = ["copula", "regressor"]
    param_names = ["model"]
    timeout = 600

    def fit(self, model, n_rows):
        X, y, _ = gp_designs.normal_pairs("rho = 0.75 sin z", n_rows, 0)
        if model == "copula":
            return lambda: GPConditionalCopula().fit(*gp_designs.as_copula_data(X, y))
        return lambda: GPCCRegressor().fit(X, y)

    def track_gigabytes(self, model):
        return peak_bytes(self.fit(model, 50_000)) / 1e9

    def track_time_over_that_of_5000_rows(self, model):
        return best_time(self.fit(model, 50_000), 1) / best_time(
            self.fit(model, 5000), 1
        )
