"""Tune a forecast of tomorrow's flood on the Fulda, and rank it against others."""

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

from extreme_sklearn import (
    CSTRegressor,
    GPCCRegressor,
    GPDVGAMRegressor,
    LinearQuantileRegressor,
    LocalKernelRegressor,
    MarginalQuantileRegressor,
    VineCNQRRegressor,
    VineCopulaRegressor,
    predict_quantiles,
)
from extreme_sklearn.datasets import load_fulda
from extreme_sklearn.metrics import make_tail_scorer
from extreme_sklearn.model_selection import compare_models


def signed_root(X):
    return np.sign(X) * np.sqrt(np.abs(X))


fulda = load_fulda()
X, y = fulda.data, fulda.target

pipeline = Pipeline([("features", "passthrough"), ("model", LinearQuantileRegressor())])
search = GridSearchCV(
    pipeline,
    {
        "features": ["passthrough", FunctionTransformer(signed_root)],
        "model__power": [None, 0.5],
        "model__alpha": [0.0, 0.002],
    },
    scoring=make_tail_scorer(),
    cv=TimeSeriesSplit(3),
    error_score="raise",
)

# Every model is trained on the past and judged on the year that follows. The search
# runs anew inside each fold, so its tuning never sees the rows that it is scored on.
print("Forecasting tomorrow's flow of the Fulda river (m3/s), a year at a time.\n")
models = {
    "linear, tuned": search,
    "linear": LinearQuantileRegressor(),
    "local kernel": LocalKernelRegressor(),
    "common shaped tail": CSTRegressor(),
    "additive GPD": GPDVGAMRegressor(),
    "vine, CNQR": VineCNQRRegressor(truncation=4),
    "vine, likelihood": VineCopulaRegressor(truncation=4),
    "conditional copula": GPCCRegressor(),
    "gradient boosting": HistGradientBoostingRegressor(max_depth=3, random_state=0),
    "marginal": MarginalQuantileRegressor(),
}
print(compare_models(models, X, y, cv=TimeSeriesSplit(5, test_size=365)))

last_year = np.arange(len(y) - 365, len(y))
search.fit(X[: last_year[0]], y[: last_year[0]])
print("\nTuned on the years before 1988:")
for name, value in search.best_params_.items():
    print(f"  {name} = {getattr(getattr(value, 'func', None), '__name__', value)}")

day, levels = last_year[y[last_year].argmax()], [0.5, 0.9, 0.99, 0.999]
print(f"\nThat year's highest flow was {y[day]:.0f} m3/s, on {fulda.dates[day]}.")
print("The forecast from the day before:")
for level, flow in zip(
    levels, predict_quantiles(search, X[[day]], levels)[0], strict=True
):
    print(f"  {level:6.1%} chance of at most {flow:.0f} m3/s")
