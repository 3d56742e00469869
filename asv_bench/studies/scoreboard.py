"""Regressors, with default arguments, against the best of five peers on 22 real tasks.

    python scoreboard.py [ExtremeEnsembleRegressor ...] [--tasks heat gifts] [--encoded]

A loss is the test check loss over the best peer's, picked for each task and band in
hindsight. The time is the CPU time of fitting and forecasting, over tuned LightGBM's in
the same run. The best peers' losses are kept in best_peers.csv; --peers refits them.
--tasks also takes the ten of _real_tasks.py, such as Fulda.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from _peers import PEERS, as_numbers, constant, tuned_lightgbm
from _tables import TABLES
from threadpoolctl import threadpool_limits

import extreme_sklearn
from extreme_sklearn.metrics import tail_levels, tail_loss

from _designs import geometric_mean
from _real_tasks import TASKS

BANDS = {
    "upper": tail_levels().round(3),
    "far": np.array([0.99, 0.995, 0.999]),
    "nine": np.array([0.005, 0.025, 0.165, 0.25, 0.5, 0.75, 0.835, 0.975, 0.995]),
}
TAIL = np.union1d(BANDS["upper"], BANDS["far"])
LEVELS = np.union1d(TAIL, BANDS["nine"])
COVERED = [0.025, 0.5, 0.975]
BEST_PEERS = Path(__file__).with_name("best_peers.csv")


def by_level(forecasts, levels):
    return dict(zip(levels, forecasts.T, strict=True))


def band_loss(task, forecasts, band):
    """Return the loss over a constant's. In the far band each level counts alike."""
    flat = by_level(constant(task, BANDS[band]), BANDS[band])
    own, base = (
        np.array([tail_loss(task.y_test, table[p], p) for p in BANDS[band]])
        for table in (forecasts, flat)
    )
    return np.mean(own / base) if band == "far" else own.sum() / base.sum()


def best_of_peers(task):
    fits = (
        [by_level(peer(task, TAIL), TAIL) for peer in PEERS],
        [by_level(peer(task, BANDS["nine"]), BANDS["nine"]) for peer in PEERS],
    )
    return {
        band: min(band_loss(task, each, band) for each in fits[band == "nine"])
        for band in BANDS
    }


def with_seconds(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def forecast(name, task, is_encoded):
    train, test = as_numbers(task) if is_encoded else (task.X, task.X_test)
    model = getattr(extreme_sklearn, name)().fit(train, task.y)
    return by_level(model.predict_quantiles(test, LEVELS), LEVELS)


def calibration(task, forecasts):
    """Return the errors of coverage, unless y ties heavily, and impossible values."""
    is_tied = task.y.value_counts(normalize=True).max() > 0.1
    errors = {
        f"cover {p}": np.nan if is_tied else np.mean(task.y_test <= forecasts[p]) - p
        for p in COVERED
    }
    return errors | {
        "negative": np.mean(forecasts[LEVELS[0]] < 0) * (task.y.min() >= 0)
    }


def show(name, rows):
    table, ratios = pd.DataFrame(rows).T, [*BANDS, "time"]
    means = {**table.abs().mean(), **geometric_mean(table[ratios])}
    summary = pd.DataFrame({"mean": means, "worst": table.abs().max()}).T
    print(f"\n{name}; the mean of a ratio is geometric, and of an error absolute")
    print(pd.concat([table, summary]).round(4).to_string(na_rep=""))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("regressors", nargs="*", default=["ExtremeEnsembleRegressor"])
    parser.add_argument(
        "--tasks", nargs="+", choices=TABLES | TASKS, default=list(TABLES)
    )
    parser.add_argument("--encoded", action="store_true", help="pass numbers only")
    parser.add_argument("--peers", action="store_true", help="refit the five peers")
    options = parser.parse_args()
    kept = pd.read_csv(BEST_PEERS, index_col=0)
    rows = {name: {} for name in options.regressors}
    for title in options.tasks:
        task = (TABLES | TASKS)[title]()
        is_kept = title in kept.index and not options.peers
        best = kept.loc[title] if is_kept else best_of_peers(task)
        peer_seconds = with_seconds(tuned_lightgbm, task, TAIL)[1]
        for name, own in rows.items():
            forecasts, seconds = with_seconds(forecast, name, task, options.encoded)
            own[title] = {b: band_loss(task, forecasts, b) / best[b] for b in BANDS}
            own[title] |= {"time": seconds / peer_seconds} | calibration(
                task, forecasts
            )
    for name, own in rows.items():
        show(name, own)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    warnings.simplefilter("always", extreme_sklearn.exceptions.FailedMemberWarning)
    with threadpool_limits(1):
        main()
