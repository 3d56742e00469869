"""
Far quantiles of a messy table
==============================

Simulated claims, with labels and missing values, scored by the check loss at three high
levels. Boosting alone has too few rows beyond them; a GPD tail mends that.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor

from extreme_sklearn import ExtremeEnsembleRegressor, ExtremeTailRegressor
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
table.loc[size - 1, "use"] = "lighthouse"  # a label that only the test rows have
table["use"] = table["use"].astype("category")
train, y, test = table[:6000], claim[:6000], table[6000:]

# %%
# The table goes in as it is. scikit-learn's boosting is refitted for each level.

models = {
    "ensemble": ExtremeEnsembleRegressor(levels=LEVELS),
    "boosting with a GPD tail": ExtremeTailRegressor(),
    "boosting": HistGradientBoostingRegressor(max_depth=3, random_state=0),
}
board = compare_models(models, train, y, quantiles=LEVELS, cv=3)
print(board)
LeaderboardDisplay.from_leaderboard(board)

# %%
# Refit the ensemble to all the rows, and write the file.

forecasts = models["ensemble"].fit(train, y).predict_quantiles(test, LEVELS)
submission = pd.DataFrame(forecasts, test.index, [f"q{level}" for level in LEVELS])
submission.to_csv("submission.csv", index_label="id")
print(submission.tail())
plt.show()
