import numpy as np
import pytest

from extreme_sklearn import GPDVGAMRegressor
from extreme_sklearn._solvers import stratified_sample

N_ROWS = 100_000


@pytest.mark.parametrize("kind", ["flag", "middle code", "not zero", "far cluster"])
def test_a_small_group_is_kept_whole(kind):
    rng = np.random.default_rng(0)
    x, is_rare = rng.random(N_ROWS), rng.permutation(N_ROWS) < 60
    column = {
        "flag": is_rare,
        "middle code": np.where(is_rare, 0.5, x.round()),
        "not zero": is_rare * x,
        "far cluster": x + 5 * is_rare,
    }[kind]
    rows, expansion = stratified_sample(np.c_[rng.random(N_ROWS), column], 2000)
    assert is_rare[rows].sum() == 60
    assert len(rows) < 2100
    assert expansion.sum() == pytest.approx(N_ROWS, rel=0.01)


def test_many_small_groups_at_most_double_the_sample():
    X = np.random.default_rng(0).random((N_ROWS, 50)) < 0.002
    rows, expansion = stratified_sample(X * 1.0, 2000)
    assert len(rows) < 4100
    assert X[rows].sum(axis=0).min() > 20
    assert expansion @ X[rows].sum(axis=1) == pytest.approx(X.sum(), rel=0.1)


def test_the_body_of_a_small_group_has_its_own_scale():
    rng = np.random.default_rng(7)
    X = np.c_[rng.random(N_ROWS), rng.permutation(N_ROWS) < 300]
    y = X[:, 0] + (1 + 4 * X[:, 1]) * rng.normal(size=N_ROWS)
    found = GPDVGAMRegressor().fit(X, y).predict([[0.5, 1]], [0.16, 0.84])
    assert np.ptp(found) == pytest.approx(10, rel=0.2)
