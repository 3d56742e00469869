"""What a column of 5,000 labels costs beside one of ten, in 100,000 rows."""

import numpy as np
import pandas as pd

import extreme_sklearn

from ._timing import best_time, peak_bytes

ROWS = 100_000


class ManyLabels:
    params = [
        "ExtremeEnsembleRegressor",
        "LinearQuantileRegressor",
        "LocalKernelRegressor",
        "CSTRegressor",
        "GPDVGAMRegressor",
        "VineCNQRRegressor",
        "GPCCRegressor",
    ]
    param_names = ["regressor"]
    timeout = 900
    unit = "ratio"

    def ratio(self, name, measure):
        def cost(n_labels):
            rng = np.random.default_rng(0)
            code, x = rng.integers(n_labels, size=ROWS), rng.random(ROWS)
            X = pd.DataFrame({"postcode": code.astype(str), "x": x})
            y = np.exp(rng.normal(0, 0.3, n_labels)[code] + x) * rng.pareto(4, ROWS)
            model = getattr(extreme_sklearn, name)()
            return measure(lambda: model.fit(X, y).predict(X[::10]))

        return cost(5000) / cost(10)

    def track_time(self, name):
        return self.ratio(name, lambda call: best_time(call, 3))

    def track_memory(self, name):
        return self.ratio(name, peak_bytes)
