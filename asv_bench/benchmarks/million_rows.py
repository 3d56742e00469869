"""Every exported regressor, with default arguments, on a million rows."""

import time

import numpy as np

from extreme_sklearn.datasets import make_location_scale

from . import estimators

NAMES = [name for name in estimators.NAMES if name.endswith("Regressor")]


class MillionRows:
    params = NAMES
    param_names = ["regressor"]

    def setup(self, name):
        self.X, self.y, _ = make_location_scale(1_020_000, 3, random_state=0)

    def track_fit_seconds(self, name):
        model = estimators.build(name)
        start = time.perf_counter()
        model.fit(self.X[20_000:], self.y[20_000:])
        seconds = time.perf_counter() - start
        exceeded = np.mean(self.y[:20_000] > model.predict(self.X[:20_000]))
        assert abs(exceeded - 0.01) < 0.003
        return seconds

    track_fit_seconds.unit = "seconds"
