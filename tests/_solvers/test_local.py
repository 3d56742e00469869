"""Windows against brute force, and their fits against a linear program and quantreg."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import mahalanobis
from sklearn.preprocessing import PolynomialFeatures

from extreme_sklearn._solvers.local import LocalSample, Window, candidate_relevances
from extreme_sklearn._solvers.local._metric import Metric
from extreme_sklearn._solvers.local._window import KERNELS

from helpers import check_loss, linear_program_loss, run_r

PROFILES = {
    "epanechnikov": lambda u: (1 - u**2) * (u < 1),
    "biweight": lambda u: (1 - u**2) ** 2 * (u < 1),
    "tricube": lambda u: (1 - u**3) ** 3 * (u < 1),
    "uniform": lambda u: 1.0 * (u < 1),
    "gaussian": lambda u: np.exp(-(u**2) / 2) * (u < 5),
}


def draw(seed, n_rows, n_dims):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(n_rows, n_dims))
    y = np.sin(points[:, 0]) + rng.standard_t(3, n_rows)
    return LocalSample.of(points, y, rng.uniform(0.5, 1.5, n_rows))


def weights_around(sample, centre, kernel, bandwidth):
    distance = np.linalg.norm(sample.points - centre, axis=1)
    return sample.weight * PROFILES[kernel](distance / bandwidth)


@given(
    st.integers(0, 999),
    st.integers(20, 900),
    st.integers(1, 5),
    st.sampled_from(KERNELS),
)
def test_the_tree_finds_what_brute_force_does(seed, n_rows, n_dims, kernel):
    sample, centre = draw(seed, n_rows, n_dims), np.full(n_dims, 0.3)
    rows, weight = sample.finder(kernel).window(centre, 1.2, 0)
    expected = weights_around(sample, centre, kernel, 1.2)
    assert_allclose(np.bincount(rows, weight, n_rows), expected, atol=1e-13)


@given(st.integers(0, 999), st.integers(150, 2900), st.integers(1, 9))
def test_a_thinned_first_search_loses_no_neighbour(seed, count, n_dims):
    sample = draw(seed, 3000, n_dims)
    centre = sample.points[seed] * (1 + seed % 3)
    distance = np.linalg.norm(sample.points - centre, axis=1)
    order = np.argsort(distance)
    reach = distance[order[np.searchsorted(np.cumsum(sample.weight[order]), count)]]
    rows, weight = sample.finder("epanechnikov").window(centre, 0.0, count)
    expected = weights_around(sample, centre, "epanechnikov", 1.1 * reach)
    assert_allclose(np.bincount(rows, weight, 3000), expected, atol=1e-12)


@given(st.integers(0, 999), st.integers(2, 200), st.floats(-1e6, 1e6))
def test_a_window_widens_to_the_nearest_rows(seed, count, place):
    sample = draw(seed, 300, 1)
    rows, _ = sample.finder("uniform").window(np.array([place]), 1e-9, count)
    order = np.argsort(np.abs(sample.points[:, 0] - place))
    needed = np.searchsorted(np.cumsum(sample.weight[order]), count) + 1
    assert set(order[:needed]) <= set(rows)
    assert abs(place) > 5 or len(rows) == needed


@pytest.mark.parametrize("kernel", KERNELS)
def test_degree_zero_is_a_weighted_quantile(kernel):
    sample, levels = draw(0, 3000, 2), np.array([0.01, 0.5, 0.9, 0.999])
    fits = sample.fit(sample.points[:9], Window(kernel, 0.8, 0), 0, levels)
    order = np.argsort(sample.y)
    for centre, planes in zip(sample.points, fits.planes, strict=False):
        mass = np.cumsum(weights_around(sample, centre, kernel, 0.8)[order])
        expected = sample.y[order][np.searchsorted(mass, levels * mass[-1])]
        assert_array_equal(planes[:, 0], expected)


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("n_dims", [1, 3])
def test_local_planes_are_optimal(n_dims, rounded):
    sample, levels = draw(1, 900, n_dims), np.array([0.1, 0.8, 0.98])
    if rounded:
        sample = LocalSample.of(sample.points, np.round(sample.y), sample.weight)
    centre = np.full(n_dims, 0.2)
    fits = sample.fit(centre[None], Window("biweight", 2.0, 0), 1, levels)
    weight = weights_around(sample, centre, "biweight", 2.0)
    X, y, weight = (a[weight > 0] for a in (sample.points - centre, sample.y, weight))
    for level, plane in zip(levels, fits.planes[0], strict=True):
        loss = np.average(
            check_loss(y - plane[0] - X @ plane[1:], level), weights=weight
        )
        assert loss == pytest.approx(linear_program_loss(X, y, level, weight), rel=1e-8)


def test_a_local_quadratic_matches_quantreg():
    sample, centre = draw(2, 800, 2), np.array([0.3, -0.1])
    fits = sample.fit(centre[None], Window("tricube", 2.5, 0), 2, np.array([0.9]))
    coef = run_r(
        "quantreg",
        "rq.wfit(x, y, 0.9, weights = w)$coefficients",
        x=PolynomialFeatures(2).fit_transform(sample.points - centre),
        y=sample.y,
        w=weights_around(sample, centre, "tricube", 2.5),
    )
    assert_allclose(fits.planes[0, 0], coef[:3], rtol=1e-7)


def test_a_row_that_is_left_out_has_no_say():
    sample, window = draw(3, 200, 1), Window("uniform", 9.0, 0)
    top = np.array([sample.y.argmax()])
    fits = sample.fit(sample.points[top], window, 0, np.array([0.9999]), left_out=top)
    assert fits.planes[0, 0, 0] == np.sort(sample.y)[-2]


def test_the_mahalanobis_distance():
    X = np.random.default_rng(0).normal(size=(300, 3)) @ [
        [1, 2, 0],
        [0, 1, 5],
        [0, 0, 9],
    ]
    points = Metric.of(X, np.ones(300), np.ones(3), True)(X)
    expected = mahalanobis(X[0], X[1], np.linalg.inv(np.cov(X.T, bias=True)))
    assert np.linalg.norm(points[0] - points[1]) == pytest.approx(expected)


def test_relevance_finds_location_and_spread_and_ignores_the_rest():
    rng = np.random.default_rng(0)
    X = rng.random((3000, 8))
    X[:, 7] = X[:, 2]
    y = np.cos(6 * X[:, 2]) + np.exp(X[:, 5]) * rng.normal(size=3000)
    relevance = candidate_relevances("auto", X, y, np.ones(3000))[0]
    assert np.flatnonzero(relevance).tolist() == [2, 5]
