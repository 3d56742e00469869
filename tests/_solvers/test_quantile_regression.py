"""The solver ends at the optimum of the linear program, however degenerate."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from extreme_sklearn._solvers import climb, fit_planes, orthonormalise
from extreme_sklearn._solvers._screen import screen

from helpers import check_loss, linear_program_loss

PREDICTORS = {
    "normal": lambda rng, n, p: rng.normal(size=(n, p)),
    "heavy": lambda rng, n, p: rng.standard_t(1.5, size=(n, p)),
    "lattice": lambda rng, n, p: 1.0 * rng.integers(3, size=(n, p)),
    "dummies": lambda rng, n, p: np.eye(p)[rng.integers(p, size=n)],
    "rare": lambda rng, n, p: 1.0 * (rng.random((n, p)) < 5 / n),
    "copies": lambda rng, n, p: rng.normal(size=(n, 2))[:, np.arange(p) % 2],
    "sorted": lambda rng, n, p: np.sort(rng.normal(size=(n, p)), axis=0),
}
TARGETS = {
    "heavy": lambda rng, mean: mean + rng.standard_t(1.2, len(mean)),
    "rounded": lambda rng, mean: np.round(mean + rng.normal(size=len(mean))),
    "zeros": lambda rng, mean: np.abs(mean + 1) * (rng.random(len(mean)) < 0.3),
    "exact": lambda rng, mean: mean + (rng.random(len(mean)) < 0.05),
    "binary": lambda rng, mean: 1.0 * (rng.random(len(mean)) < 0.5),
}


def assert_optimal(X, y, levels, weight, common, alpha):
    design = orthonormalise(X, weight, keep_null_space=alpha > 0)
    coef = fit_planes(design, y, levels, common_slopes=common, alpha=alpha)
    slopes = coef[:, 1:] @ design.to_standard.T
    fitted = coef[:, 0] + (X - design.centre) / design.scale @ slopes.T
    losses = np.average(check_loss(y[:, None] - fitted, levels), axis=0, weights=weight)
    losses += alpha * np.abs(slopes).sum(axis=1)
    if common:
        assert_allclose(slopes, np.tile(slopes[0], (len(levels), 1)), atol=1e-12)
        losses, best = losses.mean(), linear_program_loss(X, y, levels, weight, alpha)
    else:
        best = [linear_program_loss(X, y, level, weight, alpha) for level in levels]
    assert_allclose(losses, best, rtol=1e-9, atol=1e-11)


@given(
    seed=st.integers(0, 10**6),
    n=st.sampled_from([3, 12, 60, 400, 1200]),
    p=st.integers(1, 8),
    predictors=st.sampled_from(list(PREDICTORS)),
    target=st.sampled_from(list(TARGETS)),
    levels=st.sets(st.sampled_from([0.001, 0.1, 0.5, 0.75, 0.9, 0.99]), min_size=1),
    weighted=st.booleans(),
    common=st.booleans(),
    alpha=st.sampled_from([0.0, 0.0, 0.003, 0.1]),
)
def test_small_problems(
    seed, n, p, predictors, target, levels, weighted, common, alpha
):
    rng = np.random.default_rng(seed)
    X = PREDICTORS[predictors](rng, n, p)
    y = TARGETS[target](rng, X.sum(axis=1))
    weight = rng.exponential(size=n) if weighted else np.ones(n)
    assert_optimal(X, y, np.array(sorted(levels)), weight, common, alpha)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("predictors", PREDICTORS)
def test_problems_large_enough_for_bands(predictors, target):
    case = list(PREDICTORS).index(predictors) * len(TARGETS) + list(TARGETS).index(
        target
    )
    rng = np.random.default_rng(case)
    X = PREDICTORS[predictors](rng, 7000, 4)
    y = TARGETS[target](rng, X.sum(axis=1))
    weight = rng.exponential(size=len(y)) if case % 2 else np.ones(len(y))
    alpha = 0.002 * (case % 4 == 3)
    assert_optimal(X, y, np.array([0.6, 0.995]), weight, case % 3 == 0, alpha)


def test_many_rows_meet_the_optimality_condition():
    # At an optimum, multipliers in [level - 1, level] on the interpolated rows balance
    # the others. This certificate needs no other solver.
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200_000, 10))
    y = X.sum(axis=1) + np.exp(X[:, 0] / 2) * rng.pareto(3, len(X))
    levels = np.array([0.01, 0.5, 0.905, 0.995, 0.9999])
    design = orthonormalise(X, np.ones(len(y)))
    rows = np.column_stack([np.ones(len(y)), X])
    for level, coef in zip(levels, fit_planes(design, y, levels), strict=True):
        residuals = y - design.rows @ coef
        basis, rest = np.split(np.argsort(np.abs(residuals)), [11])
        assert np.abs(residuals[basis]).max() < 1e-9
        rhs = (level - (residuals[rest] < 0)) @ rows[rest]
        multipliers = np.linalg.solve(rows[basis].T, -rhs)
        assert np.all(np.abs(multipliers - (level - 0.5)) <= 0.5 + 1e-6)


def test_ties_are_settled_alike_in_any_row_order():
    rng = np.random.default_rng(0)
    X, y = 1.0 * rng.integers(2, size=(40, 2)), 1.0 * rng.integers(4, size=40)
    order, fits = rng.permutation(40), []
    for rows in (np.arange(40), order):
        design = orthonormalise(X[rows], np.ones(40))
        fits.append(design.rows @ fit_planes(design, y[rows], np.array([0.5, 0.75])).T)
    assert_allclose(fits[0][order], fits[1], atol=1e-9)


@pytest.mark.parametrize("n_planes", [1, 7, 65])
def test_screen_matches_numpy_when_planes_cross(n_planes):
    rng = np.random.default_rng(n_planes)
    rows, planes = rng.normal(size=(1000, 3)), rng.normal(size=(n_planes, 3))
    y, weight, reach = rng.random((3, 1000))
    radii = rng.random(n_planes)
    bands, below = screen(rows, y, weight, reach, planes, radii)
    residuals, limits = y - planes @ rows.T, np.outer(radii, reach)
    for band, near in zip(bands, np.abs(residuals) <= limits, strict=True):
        assert_array_equal(band, np.flatnonzero(near))
    assert_allclose(below, ((residuals < -limits) * weight) @ rows, atol=1e-10)


def test_design_is_orthonormal_and_drops_dependent_columns():
    rng = np.random.default_rng(0)
    X, weight = rng.normal(size=(5000, 2)), rng.random(5000)
    X = np.column_stack([X * [1e-8, 1e8], X.sum(axis=1), np.full(5000, 0.1)])
    rows = orthonormalise(X, weight).rows
    assert_allclose((rows.T * weight) @ rows / weight.sum(), np.eye(3), atol=1e-10)


@pytest.mark.parametrize("peak", [0, 3, 5, 9])
def test_climb_finds_a_single_peak(peak):
    assert climb(range(10), lambda k: -abs(k - peak)) == peak
