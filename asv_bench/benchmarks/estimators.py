"""Time and memory of every estimator with default arguments, at two sizes."""

import inspect
import warnings

import numpy as np

import extreme_sklearn
from extreme_sklearn.datasets import make_location_scale
from extreme_sklearn.metrics import tail_levels

from ._timing import best_time, peak_bytes

NAMES = [name for name in extreme_sklearn.__all__ if name[0].isupper()]
NAMES.remove("ReturnLevelEstimator")  # it takes a series, and has its own benchmark
NAMES.append(OWN_TREES := "trees in ExtremeTailRegressor")


def build(name):
    if name == OWN_TREES:
        return extreme_sklearn.ExtremeTailRegressor("trees")
    cls = getattr(extreme_sklearn, name)
    wrapped = inspect.signature(cls).parameters.get("estimator")
    return (
        cls(extreme_sklearn.LinearQuantileRegressor())
        if wrapped and wrapped.default
        else cls()
    )


class Estimators:
    params = (NAMES, [1000, 10_000])
    param_names = ["estimator", "n_rows"]
    number, repeat, rounds, warmup_time = 1, 1, 1, 0

    def setup(self, name, n_rows):
        warnings.simplefilter("ignore", extreme_sklearn.exceptions.TailWarning)
        self.X, y, _ = make_location_scale(n_rows, 3, random_state=0)
        pair = np.column_stack([y, y + np.roll(y, 1)])
        self.y = {"AngularVGAM": pair, "VineCopulaClassifier": y > 3}.get(name, y)
        self.model = build(name).fit(self.X, self.y)

    def predict(self, X):
        if hasattr(self.model, "predict_quantiles"):
            return self.model.predict_quantiles(X, tail_levels())
        return (getattr(self.model, "predict_proba", None) or self.model.predict_chi)(X)

    def time_fit(self, name, n_rows):
        self.model.fit(self.X, self.y)

    def time_predict(self, name, n_rows):
        self.predict(self.X)

    def track_milliseconds_for_one_row(self, name, n_rows):
        return 1000 * best_time(lambda: self.predict(self.X[:1]))

    def track_peak_megabytes(self, name, n_rows):
        return (
            peak_bytes(lambda: (self.model.fit(self.X, self.y), self.predict(self.X)))
            / 1e6
        )
