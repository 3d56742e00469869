"""BLAS keeps to one thread inside a regressor, and is the caller's again after it."""

from concurrent.futures import ThreadPoolExecutor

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


def test_concurrent_fits_restore_the_callers_limit(data):
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(3) as pool:
        before = blas_threads()
        fitted = list(pool.map(lambda _: Watched().fit(*data), range(6)))
        with pytest.raises(ValueError, match="at least 10 rows"):
            Watched().fit(data[0][:5], data[1][:5])
        assert blas_threads() == before
    assert all(model.threads_ == {1} for model in fitted)
