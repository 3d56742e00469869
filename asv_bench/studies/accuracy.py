"""The default ensemble against its peers, and each method against the marginal.

Run as ``make accuracy``.
"""

import warnings

import numpy as np
from joblib import Parallel, delayed
from quantile_forest import RandomForestQuantileRegressor
from sklearn.base import clone

import extreme_sklearn as es
from extreme_sklearn.datasets import make_location_scale
from extreme_sklearn.metrics import tail_levels, tail_loss

from _designs import DESIGNS, FAR_LEVELS, far_errors, geometric_mean, lightgbm
from _real_tasks import TASKS, require_data

LEVELS = np.r_[tail_levels(), 0.99, 0.995, 0.999]
METHODS = {
    "linear": es.LinearQuantileRegressor(),
    "kernel": es.LocalKernelRegressor(),
    "CST": es.CSTRegressor(),
    "VGAM": es.GPDVGAMRegressor(),
    "CNQR": es.VineCNQRRegressor(),
    "GPCC": es.GPCCRegressor(),
}


def in_parallel(function, arguments):
    def quietly(*own):
        warnings.simplefilter("ignore", es.exceptions.TailWarning)
        return function(*own)

    return np.array(Parallel(-1)(delayed(quietly)(*own) for own in arguments))


def show(title, names, rows):
    print(f"\n{title}")
    for name, row in zip(
        [*names, "geometric mean"], [*rows, geometric_mean(rows)], strict=True
    ):
        print(f"{name:>16}", *(f"{value:.3f}" for value in row), flush=True)


def simulated_ratios(design):
    ours, additive, boosting = (
        np.mean([far_errors(model, design, seed) for seed in range(3)], axis=0)
        for model in (
            es.ExtremeEnsembleRegressor(),
            METHODS["VGAM"],
            lightgbm(FAR_LEVELS),
        )
    )
    return np.r_[ours / additive, ours / boosting]


def covers(seed):
    X, y, truth = make_location_scale(2000, 2, random_state=seed)
    model = es.BootstrapQuantileRegressor(
        METHODS["linear"], n_resamples=99, random_state=seed
    )
    rows, levels = X[:20], [0.95, 0.99, 0.999]
    ends = model.fit(X, y).predict_confidence_intervals(rows, levels, 0.9)
    return np.mean(
        (ends[..., 0] < truth(rows, levels)) & (truth(rows, levels) < ends[..., 1]),
        axis=0,
    )


def losses(task, model):
    """Return the held-out loss at tail_levels(), and at the three far levels."""
    if model is None:
        forecasts = np.tile(np.quantile(task.y, LEVELS), (len(task.y_test), 1))
    else:
        forecasts = es.predict_quantiles(
            clone(model).fit(task.X, task.y), task.X_test, LEVELS
        )
    return np.array(
        [
            tail_loss(task.y_test, forecasts[:, k], LEVELS[k])
            for k in (slice(10), slice(10, 13))
        ]
    )


def ensemble_ratios(name):
    task, levels = TASKS[name](), np.unique(LEVELS)
    leaf = max(10, int(np.sqrt(len(task.y)) / 3))
    peers = [
        None,
        es.LinearQuantileRegressor(levels=levels, extrapolation=None),
        lightgbm(levels),
        RandomForestQuantileRegressor(
            min_samples_leaf=leaf,
            max_samples_leaf=None,
            max_features=0.5,
            random_state=0,
        ),
    ]
    return losses(task, es.ExtremeEnsembleRegressor()) / np.min(
        [losses(task, peer) for peer in peers], axis=0
    )


def method_ratios(name):
    task = TASKS[name]()
    flat = losses(task, es.MarginalQuantileRegressor())[0]
    return [losses(task, model)[0] / flat for model in METHODS.values()]


title = "The ensemble's RMSE at 0.999 and 0.9999, over the GPD VGAM's and LightGBM's"
show(title, DESIGNS, in_parallel(simulated_ratios, zip(DESIGNS)))
coverage = in_parallel(covers, zip(range(150))).mean(axis=0)
print("\nCoverage of 90% bootstrap intervals at 0.95, 0.99, 0.999:", coverage.round(3))
require_data()
title = "The ensemble's loss over the best peer's: tail_levels(); 0.99, 0.995 and 0.999"
show(title, TASKS, in_parallel(ensemble_ratios, zip(TASKS)))
show(
    f"Loss over the marginal's: {', '.join(METHODS)}",
    TASKS,
    in_parallel(method_ratios, zip(TASKS)),
)
