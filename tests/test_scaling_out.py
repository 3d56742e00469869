"""Results are the same on every backend of joblib, and no forked process hangs."""

import os
import subprocess
import sys
import warnings
from functools import cache

import joblib
import pytest
from dask.distributed import Client, LocalCluster, get_task_stream
from numpy.testing import assert_array_equal
from sklearn.model_selection import GridSearchCV

from extreme_sklearn import (
    BootstrapQuantileRegressor,
    ExtremeEnsembleRegressor,
    ExtremeTailRegressor,
    GPDVGAMRegressor,
    LinearQuantileRegressor,
    LocalKernelRegressor,
)
from extreme_sklearn.datasets import make_location_scale
from extreme_sklearn.model_selection import compare_models

X, Y, _ = make_location_scale(600, 2, random_state=0)
MODELS = {"line": LinearQuantileRegressor(), "additive": GPDVGAMRegressor()}


def search(n_jobs):
    grid = GridSearchCV(GPDVGAMRegressor(), {"cutoff": [0.8, 0.9]}, cv=2, n_jobs=n_jobs)
    return grid.fit(X, Y).cv_results_["mean_test_score"]


def leaderboard(n_jobs):
    return [row.loss for row in compare_models(MODELS, X, Y, cv=2, n_jobs=n_jobs).rows]


def ensemble(n_jobs):
    return ExtremeEnsembleRegressor(MODELS, n_jobs=n_jobs).fit(X, Y).predict(X)


def tail(n_jobs):
    return ExtremeTailRegressor(MODELS["line"], n_jobs=n_jobs).fit(X, Y).predict(X)


def bootstrap(n_jobs):
    model = BootstrapQuantileRegressor(
        MODELS["line"], n_resamples=8, random_state=0, n_jobs=n_jobs
    )
    return model.fit(X, Y).predict_confidence_intervals(X, 0.99)


def kernel(n_jobs):
    return LocalKernelRegressor(n_jobs=n_jobs).fit(X[:200], Y[:200]).predict(X)


@cache
def alone(job):
    return job(None)


@pytest.mark.parametrize(
    "config",
    [{"backend": "threading"}, {"backend": "multiprocessing"}, {"prefer": "processes"}],
    ids=str,
)
def test_every_backend_gives_the_same_results_and_leaves_warnings_alone(config):
    for job in (leaderboard, ensemble, tail, bootstrap, kernel):
        before = list(warnings.filters), warnings.showwarning
        with joblib.parallel_config(**config):
            spread = job(2)
        assert (warnings.filters, warnings.showwarning) == before
        assert_array_equal(spread, alone(job))


AFTER_A_FORK = """
import os, signal, sys
import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor

U = np.random.default_rng(0).uniform(size=(50_000, 3))
X, y = U[:600, :2], U[:600, 2]
if sys.argv[1] == "before":
    import extreme_sklearn
HistGradientBoostingRegressor(max_iter=2).fit(X, y)  # which starts OpenMP's threads
if child := os.fork():
    sys.exit(os.waitpid(child, 0)[1] != 0)
signal.alarm(120)
from extreme_sklearn import ExtremeTailRegressor
from extreme_sklearn.copulas import GPConditionalCopula, PairCopula
from extreme_sklearn.model_selection import cross_val_predict_quantiles

PairCopula("gumbel", [2.0]).pdf(U[:, 0], U[:, 1])
GPConditionalCopula(n_inducing=5).fit(X, U[:600, 1:])
trees = HistGradientBoostingRegressor(max_iter=2)
ExtremeTailRegressor(trees, cv=2).fit(X, y).predict(X)
cross_val_predict_quantiles(trees, X, y, 0.9, cv=2)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")
@pytest.mark.parametrize("imported", ["before", "after"])
def test_a_forked_process_does_not_hang(imported):
    env = os.environ | {"OMP_NUM_THREADS": "2", "OMP_WAIT_POLICY": "passive"}
    subprocess.run([sys.executable, "-c", AFTER_A_FORK, imported], env=env, check=True)


def test_a_dask_cluster_gives_the_same_results():
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster),
    ):
        for job in (search, leaderboard, ensemble, tail, bootstrap):
            with joblib.parallel_config("dask"), get_task_stream() as stream:
                spread = job(-1)
            assert stream.data, f"{job.__name__} did not reach the workers"
            assert_array_equal(spread, alone(job))
