"""Results are the same in one process and on a Dask cluster."""

import joblib
from dask.distributed import Client, LocalCluster, get_task_stream
from numpy.testing import assert_array_equal
from sklearn.model_selection import GridSearchCV

from extreme_sklearn import (
    BootstrapQuantileRegressor,
    ExtremeEnsembleRegressor,
    ExtremeTailRegressor,
    GPDVGAMRegressor,
    LinearQuantileRegressor,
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
            assert_array_equal(spread, job(None))
