"""
A leaderboard for tomorrow's flood
==================================

Rank the methods on the Fulda river. Each is trained on seven years, and judged
on the last three.
"""

import warnings
from importlib.util import find_spec

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

import extreme_sklearn as es


def log_flows(X):
    return X.assign(**np.log(X[["flow", "flow_yesterday"]]))


def day_of_year(X):
    return X.assign(date=X["date"].dt.day_of_year)


# A record flood is past the training range, and here that is the point.
warnings.filterwarnings("ignore", category=es.exceptions.ExtrapolationWarning)
X, y = es.datasets.load_fulda(return_X_y=True, raw=True)

# The search finds the scale on which the river is linear; a power of 0 is log y. It
# runs inside the training years, so it never sees the rows that it is scored on.
search = GridSearchCV(
    Pipeline([("flows", "passthrough"), ("model", es.LinearQuantileRegressor())]),
    {
        "flows": ["passthrough", FunctionTransformer(log_flows)],
        "model__power": [None, 0.5, 0],
    },
    cv=TimeSeriesSplit(3),
)
models = {
    "marginal": es.MarginalQuantileRegressor(),
    "linear": es.LinearQuantileRegressor(),
    "linear, tuned": search,
    "local kernel": es.LocalKernelRegressor(),
    "common shaped tail": es.CSTRegressor(),
    "additive GPD": es.GPDVGAMRegressor(),
    "vine, CNQR": es.VineCNQRRegressor(),
    "vine, likelihood": es.VineCopulaRegressor(),
    "conditional copula": es.GPCCRegressor(),
    "scikit-learn's boosting": make_pipeline(
        FunctionTransformer(day_of_year),  # it takes no dates
        HistGradientBoostingRegressor(max_depth=3, random_state=0),
    ),
    "boosting with a tail": es.ExtremeTailRegressor(),
    "ensemble": es.ExtremeEnsembleRegressor(),
}
past, later = np.flatnonzero(X["date"] < "1986"), np.flatnonzero(X["date"] >= "1986")
print(f"Fitting {len(models)} models of tomorrow's flow of the Fulda.\n", flush=True)
board = es.model_selection.compare_models(models, X, y, cv=[(past, later)], verbose=1)
print(f"\n{board}")

# %%
# A fitted model answers at any level.

model = models[board.winner].fit(X.iloc[past], y[past])
day, levels = y[later].idxmax(), [0.5, 0.9, 0.99, 0.999]
print(f"\nThe highest test flow was {y[day]:.0f} m3/s, on {X['date'][day]:%d %B %Y}.")
print(f"The winner's forecast ({board.winner}), from the day before:")
forecasts = es.predict_quantiles(model, X.loc[[day]], levels)[0]
for level, flow in zip(levels, forecasts, strict=True):
    print(f"  {level:6.1%} chance of at most {flow:.0f} m3/s")

if find_spec("matplotlib"):
    es.plotting.LeaderboardDisplay.from_leaderboard(board)
    days = slice(day - 40, day + 40)
    fan = es.plotting.ForecastFanDisplay.from_estimator(model, X[days], y[days])
    fan.ax_.set_ylabel("Flow (m³/s)")
