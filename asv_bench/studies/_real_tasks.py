"""The real forecasting tasks, each with its training and test rows.

All but the Fulda are read from the folder that EXTREME_SKLEARN_DATA names.
"""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupShuffleSplit

from extreme_sklearn.datasets import load_fulda

FOLDER = os.environ.get("EXTREME_SKLEARN_DATA")


class Task(NamedTuple):
    X: pd.DataFrame
    y: pd.Series
    X_test: pd.DataFrame
    y_test: pd.Series


def require_data():
    if not FOLDER:
        print("Skipped: EXTREME_SKLEARN_DATA does not name a folder of real data.")
        raise SystemExit


def read(name):
    table = pd.read_csv(Path(FOLDER, name))
    return (
        table.set_index(pd.to_datetime(table.pop("date"))) if "date" in table else table
    )


def split(X, y, is_test):
    known = (X.notna().all(axis=1) & y.notna()).to_numpy()
    train, test = known & ~is_test, known & is_test
    X, y = X.astype(float), y.astype(float)
    return Task(X[train], y[train], X[test], y[test])


def split_by_group(X, y, groups):
    splitter = GroupShuffleSplit(1, test_size=0.3, random_state=0)
    test = next(splitter.split(X, groups=groups))[1]
    return split(X, y, np.isin(np.arange(len(y)), test))


def with_season(X):
    angle = 2 * np.pi * X.index.day_of_year / 365.25
    return X.assign(season_sin=np.sin(angle), season_cos=np.cos(angle))


def river(name, first_test_year):
    table = read(name)
    flow = table["flow_m3s"]
    X = pd.DataFrame({"flow": flow, "change": flow.diff()})
    if "precip_mm" in table:
        rain = table["precip_mm"]
        X = X.assign(rain=rain, rain_7d=rain.rolling(7).sum(), heat=table["temp_c"])
    return split(with_season(X), flow.shift(-1), X.index.year >= first_test_year)


def fulda():
    X, y = load_fulda(return_X_y=True, as_frame=True)
    return split(X, y, X.index.year >= 1986)


def frankfurt():
    X = read("frankfurt_precip.csv")
    return split(X.drop(columns="obs_mm"), X["obs_mm"], X.index.year >= 2015)


def abalone():
    table = read("abalone.csv")
    X = pd.get_dummies(table.drop(columns="rings"), drop_first=True)
    return split(X, table["rings"], np.arange(len(X)) >= 3133)


def concrete():
    X = read("concrete.csv")
    y = X.pop("strength_mpa")
    return split_by_group(X, y, X.groupby(list(X.columns[:7])).ngroup())


def exchange_rate():
    """Tomorrow's fall of the pound, in percent, from recent absolute returns."""
    fall = 100 * np.log(read("fx_usd_daily.csv.gz")["gbp_per_usd"]).diff()
    X = pd.DataFrame(
        {f"size_{k}d": fall.abs().rolling(k).mean() for k in (1, 5, 20, 60)}
    )
    return split(X, fall.shift(-1), X.index.year >= 2011)


def claims():
    table = read("french_motor_claims.csv.gz")
    X = table[
        ["exposure_years", "vehicle_power", "vehicle_age", "driver_age", "bonus_malus"]
    ]
    X = X.assign(
        log_density=np.log(table["density"]),
        diesel=table["fuel"].str.lower() == "diesel",
    )
    return split_by_group(X, table["claim_eur"], table["policy"])


def trentino():
    """Take the day's high in Trento, given those of two mountain stations."""
    table = read("trentino_temperature.csv.gz")
    X = with_season(table[["tmax_cavalese_c", "tmax_paganella_c"]])
    return split(X, table["tmax_trento_c"], X.index.year >= 1993)


TASKS = {
    "Fulda": fulda,
    "Esteron": lambda: river("esteron_flow.csv", 2011),
    "Bow": lambda: river("bow_banff_flow.csv", 2006),
    "Bow, weather": lambda: river("bow_banff_weather.csv.gz", 1991),
    "Frankfurt": frankfurt,
    "Abalone": abalone,
    "Concrete": concrete,
    "Pound": exchange_rate,
    "Claims": claims,
    "Trentino": trentino,
}
