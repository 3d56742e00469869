"""
From a messy table to a submission
==================================

Simulated claims, with text columns and missing values. The entries are scored by the
check loss at three high levels.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from extreme_sklearn import (
    ExtremeEnsembleRegressor,
    ExtremeTailRegressor,
    predict_quantiles,
)
from extreme_sklearn.model_selection import compare_models
from extreme_sklearn.plotting import LeaderboardDisplay

LEVELS = [0.95, 0.99, 0.999]
rng, size = np.random.default_rng(0), 8000
table = pd.DataFrame(
    {
        "value": rng.lognormal(3, 0.7, size),
        "age": rng.uniform(0, 80, size),
        "use": rng.choice(["home", "shop", "factory"], size, p=[0.6, 0.3, 0.1]),
        "coastal": rng.random(size) < 0.2,
    }
)
risk = np.where((table["use"] == "factory") & (table["age"] > 40), 4, 1)
claim = table["value"] * risk * (1 + table["coastal"]) * rng.pareto(4, size)
table.loc[rng.random(size) < 0.1, "age"] = np.nan
train, y, test = table[:6000], claim[:6000], table[6000:]

# %%
# The estimators take complete numbers, so a Pipeline imputes and encodes.


def prepared(model):
    columns = make_column_transformer(
        (
            SimpleImputer(add_indicator=True),
            make_column_selector(dtype_include="number"),
        ),
        remainder=OneHotEncoder(drop="if_binary", sparse_output=False),
    )
    return make_pipeline(columns, model)


models = {
    "ensemble": prepared(ExtremeEnsembleRegressor()),
    "boosting with a GPD tail": prepared(ExtremeTailRegressor()),
    "boosting": prepared(HistGradientBoostingRegressor(max_depth=3, random_state=0)),
}
board = compare_models(models, train, y, quantiles=LEVELS, cv=3)
print(board)
LeaderboardDisplay.from_leaderboard(board)

# %%
# Refit the ensemble to all the rows, and write the file.

forecasts = predict_quantiles(models["ensemble"].fit(train, y), test, LEVELS)
submission = pd.DataFrame(forecasts, test.index, [f"q{level}" for level in LEVELS])
submission.to_csv("submission.csv", index_label="id")
print(submission.head())
plt.show()
