"""Error of far quantiles: the default linear model against a plane at each level."""

import numpy as np

from extreme_sklearn import LinearQuantileRegressor
from extreme_sklearn.datasets import make_location_scale

LEVELS = [0.99, 0.999, 0.9999]
MODELS = {
    "default": LinearQuantileRegressor(),
    "textbook": LinearQuantileRegressor(levels=LEVELS, extrapolation=None),
}

print("Root mean squared relative error; 5 columns, 100 samples")
print(f"{'rows':>6} {'index':>5} {'model':>9}", *(f"{level:>7}" for level in LEVELS))
for rows in (1000, 10_000):
    for tail_index in (0.0, 0.25):
        for name, model in MODELS.items():
            errors = []
            for seed in range(1000, 1100):
                X, y, truth = make_location_scale(
                    rows + 200, 5, tail_index=tail_index, random_state=seed
                )
                forecasts = model.fit(X[200:], y[200:]).predict_quantiles(
                    X[:200], LEVELS
                )
                errors.append(forecasts / truth(X[:200], LEVELS) - 1)
            rms = np.sqrt(np.mean(np.square(errors), axis=(0, 1)))
            print(f"{rows:>6} {tail_index:>5} {name:>9}", *(f"{e:7.1%}" for e in rms))
