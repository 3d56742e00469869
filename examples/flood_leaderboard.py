"""
Tomorrow's flood
================

Rank the methods on the Fulda river. Each is trained on seven years, and judged
on the last three.
"""

from importlib.util import find_spec

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

import extreme_sklearn as es


def signed_root(X):
    return np.sign(X) * np.sqrt(np.abs(X))


fulda = es.datasets.load_fulda()
X, y = fulda.data, fulda.target

# The search runs inside the training years, so it never sees the rows it is scored on.
search = GridSearchCV(
    Pipeline([("features", "passthrough"), ("model", es.LinearQuantileRegressor())]),
    {
        "features": ["passthrough", FunctionTransformer(signed_root)],
        "model__power": [None, 0.5],
    },
    scoring=es.metrics.make_tail_scorer(),
    cv=TimeSeriesSplit(3),
)
models = {
    "ensemble": es.ExtremeEnsembleRegressor(),
    "linear": es.LinearQuantileRegressor(),
    "linear, tuned": search,
    "local kernel": es.LocalKernelRegressor(),
    "common shaped tail": es.CSTRegressor(),
    "additive GPD": es.GPDVGAMRegressor(),
    "vine, CNQR": es.VineCNQRRegressor(),
    "vine, likelihood": es.VineCopulaRegressor(),
    "conditional copula": es.GPCCRegressor(),
    "boosting with a tail": es.ExtremeTailRegressor(),
    "boosting": HistGradientBoostingRegressor(max_depth=3, random_state=0),
    "marginal": es.MarginalQuantileRegressor(),
}
past, later = np.split(np.arange(len(y)), [len(y) - 3 * 365])
print("Forecasting tomorrow's flow of the Fulda (m3/s). This takes about a minute.\n")
board = es.model_selection.compare_models(models, X, y, cv=[(past, later)])
print(board)

# %%
# A fitted model answers at any level.

model = models["common shaped tail"].fit(X[past], y[past])
day, levels = later[y[later].argmax()], [0.5, 0.9, 0.99, 0.999]
print(
    f"\nThe highest flow of those years was {y[day]:.0f} m3/s, on {fulda.dates[day]}."
)
print("The common shaped tail's forecast from the day before:")
for level, flow in zip(
    levels, model.predict_quantiles(X[[day]], levels)[0], strict=True
):
    print(f"  {level:6.1%} chance of at most {flow:.0f} m3/s")

if find_spec("matplotlib"):
    es.plotting.LeaderboardDisplay.from_leaderboard(board)
    days = slice(day - 40, day + 40)
    fan = es.plotting.ForecastFanDisplay.from_estimator(
        model, X[days], y[days], times=fulda.dates[days]
    )
    fan.ax_.set_ylabel("Flow (m³/s)")
