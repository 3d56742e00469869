"""The default ensemble in the wind track of GEFCom2014, against the winning team.

Each month of January to June 2013 is forecast from all the hours before it: 99
quantiles of ten farms' power, scored by their mean check loss. The data and the
winner's scores are from Hong, Pinson, Fan, Zareipour, Troccoli and Hyndman (2016),
International Journal of Forecasting 32.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from extreme_sklearn import ExtremeEnsembleRegressor
from extreme_sklearn.exceptions import DataWarning, ExtrapolationWarning
from extreme_sklearn.metrics import tail_loss

from _real_tasks import FOLDER, require_data

PERCENTILES = np.linspace(0.01, 0.99, 99).round(2)
WINNER = pd.Series(
    [0.03562, 0.04080, 0.03888, 0.03069, 0.03889, 0.03190],
    pd.period_range("2013-01", periods=6, freq="M"),
)


def farms():
    """Yield each farm's power, with its forecast winds and every farm's speed."""
    table = pd.read_csv(Path(FOLDER, "gefcom2014_wind.csv.gz"), parse_dates=["time"])
    wide = table.pivot(index="time", columns="zone")
    speeds = np.hypot(wide["u100"], wide["v100"])
    for zone in speeds:
        X = wide.xs(zone, axis=1, level="zone").copy()
        X["low speed"] = np.hypot(X["u10"], X["v10"])
        X["direction"] = np.arctan2(X["u100"], X["v100"])
        for hours in (3, 2, 1, -1, -2, -3):
            X[f"speed {hours} hours ago"] = speeds[zone].shift(hours)
        X = X.join(speeds.add_prefix("speed at farm ")).dropna(subset="power")
        yield X.drop(columns="power").reset_index(), X["power"].to_numpy()


def monthly_loss(X, y, month):
    warnings.simplefilter("ignore", ExtrapolationWarning)
    # The last three hours of the table have no later speeds.
    warnings.filterwarnings("ignore", ".*has gaps", DataWarning)
    # An hour is stamped at its end, so midnight belongs to the day before.
    months = (X["time"] - pd.Timedelta(hours=1)).dt.to_period("M")
    train, test = months < month, months == month
    model = ExtremeEnsembleRegressor(bounds=(0, 1)).fit(X[train], y[train])
    forecasts = model.predict_quantiles(X[test], PERCENTILES)
    return tail_loss(y[test], forecasts, PERCENTILES)


require_data()
losses = Parallel(-1)(
    delayed(monthly_loss)(X, y, month) for X, y in farms() for month in WINNER.index
)
scores = pd.DataFrame({"ours": np.reshape(losses, (-1, 6)).mean(0), "winner": WINNER})
scores["ratio"] = scores["ours"] / scores["winner"]
print(scores.round(5), f"Mean ratio: {scores['ratio'].mean():.4f}", sep="\n")
