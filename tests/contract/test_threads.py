"""BLAS keeps to one thread inside a regressor, and is the caller's again after it."""

import os
import subprocess
import sys

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from extreme_sklearn import MarginalQuantileRegressor


def blas_threads():
    return {
        each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"
    }


class Watched(MarginalQuantileRegressor):
    def _fit(self, X, y, weight):
        self.threads_ = blas_threads()
        super()._fit(X, y, weight)


def test_the_limit_holds_inside_a_fit_and_is_lifted_after_it(data):
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        assert Watched().fit(*data).threads_ == {1}
        with pytest.raises(ValueError, match="at least 10 rows"):
            Watched().fit(data[0][:5], data[1][:5])
        assert blas_threads() == before


def test_concurrent_fits_leave_no_limit_behind():
    script = """if True:
        import concurrent.futures, numpy, threadpoolctl, extreme_sklearn
        before, X = threadpoolctl.threadpool_info(), numpy.random.randn(600, 2)
        fit = lambda _: extreme_sklearn.MarginalQuantileRegressor().fit(X, X[:, 0])
        list(concurrent.futures.ThreadPoolExecutor(3).map(fit, range(30)))
        assert threadpoolctl.threadpool_info() == before
    """
    environment = os.environ | {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)
