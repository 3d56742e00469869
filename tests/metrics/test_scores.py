from itertools import pairwise

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.integrate import quad
from sklearn.metrics import d2_pinball_score, mean_pinball_loss

from extreme_sklearn.metrics import (
    crossing_rate,
    diebold_mariano_test,
    exceedance_rate,
    interval_score,
    quantile_crps,
    tail_levels,
    tail_loss,
    tail_loss_per_row,
    tail_skill_score,
)

from helpers import check_loss

LEVELS = tail_levels()
EXPONENTIAL = -np.log1p(-LEVELS)


def test_default_levels():
    assert_allclose(LEVELS, np.linspace(0.905, 0.995, 10), rtol=1e-15)


@pytest.mark.parametrize(
    ("y", "plain", "logarithmic", "weighted", "integral"),
    [
        (1, 0.0903207039349, 0.0509087859061, 0.417433837528, 0.0901292546497),
        (3, 0.186016736119, 0.0672392955464, 0.684463229173, 0.185414845334),
        (8, 4.47197654559, 0.873417274384, 23.327651935, 4.44089878793),
    ],
)
def test_reference_scores(y, plain, logarithmic, weighted, integral):
    def loss(**options):
        return tail_loss([y], [EXPONENTIAL], LEVELS, **options)

    assert loss() == pytest.approx(plain, rel=1e-10)
    assert loss(transform="log") == pytest.approx(logarithmic, rel=1e-10)
    assert loss(transform=np.log) == pytest.approx(logarithmic, rel=1e-10)
    assert loss(level_weight=(1 - LEVELS) ** -0.5) == pytest.approx(weighted, rel=1e-10)
    assert loss(level_weight=lambda t: (1 - t) ** -0.5) == pytest.approx(
        weighted, rel=1e-10
    )
    fine = tail_levels(0.9, 4_000_000)
    assert tail_loss([y], [-np.log1p(-fine)], fine) == pytest.approx(
        integral, rel=1e-10
    )


def expected_loss(distribution, forecast, levels, **options):
    """Integrate over the outcome, piece by piece between the kinks."""
    edges = np.r_[distribution.support()[0], forecast, np.inf]

    def integrand(y):
        return tail_loss([y], [forecast], levels, **options) * distribution.pdf(y)

    pieces = pairwise(edges)
    return sum(quad(integrand, a, b, epsabs=1e-13, epsrel=1e-12)[0] for a, b in pieces)


@pytest.mark.parametrize(
    ("distribution", "at_95", "at_99", "composite", "integral"),
    [
        (
            stats.norm(),
            0.103135640375,
            0.0266521422035,
            0.0987050651906,
            0.0986292628787,
        ),
        (stats.expon(), 0.149786613678, 0.0460517018599, 0.140320703935, 0.14012925465),
        (
            stats.pareto(3),
            0.128581321245,
            0.0546238325042,
            0.119209208168,
            0.118899122103,
        ),
    ],
    ids=["normal", "exponential", "pareto"],
)
def test_reference_expected_scores(distribution, at_95, at_99, composite, integral):
    def at(levels):
        return expected_loss(distribution, distribution.ppf(levels), levels)

    assert at([0.95]) == pytest.approx(at_95, rel=1e-10)
    assert at([0.99]) == pytest.approx(at_99, rel=1e-10)
    assert at(LEVELS) == pytest.approx(composite, rel=1e-10)

    # The loss is linear in y on each side, so two outcomes, the conditional means, do.
    def at_survival(p):
        p = float(p)
        q = distribution.isf(p)
        above = {"norm": stats.norm.pdf(q) / p, "expon": q + 1, "pareto": 1.5 * q}
        high = above[distribution.dist.name]
        low = (distribution.mean() - p * high) / (1 - p)
        return tail_loss([low, high], [q, q], 1 - p, sample_weight=[1 - p, p])

    assert 10 * mpmath.quad(at_survival, [2e-16, 0.1]) == pytest.approx(
        integral, rel=1e-10
    )


@pytest.mark.parametrize(
    ("factor", "plain", "logarithmic"),
    [
        (0.9, 0.142575092452, 0.094681105),
        (1.0, 0.140320703935, 0.093849702),
        (1.1, 0.142164403617, 0.094449173),
    ],
)
def test_the_truth_has_the_least_expected_loss(factor, plain, logarithmic):
    arguments = stats.expon(), factor * EXPONENTIAL, LEVELS
    assert expected_loss(*arguments) == pytest.approx(plain, rel=1e-10)
    assert expected_loss(*arguments, transform="log") == pytest.approx(
        logarithmic, rel=1e-7
    )


def unaligned(table):
    records = np.zeros(table.shape, dtype=[("flag", "i1"), ("value", "f8")])
    records["value"] = table
    return records["value"]


LAYOUTS = [
    np.asarray,
    np.asfortranarray,
    pd.DataFrame,
    unaligned,
    lambda table: table.astype(np.float32),
    lambda table: table.astype(int),
    lambda table: table[::-1, ::-1].copy()[::-1, ::-1],
]


@given(st.integers(1, 3000), st.integers(1, 13), st.sampled_from(LAYOUTS))
def test_kernel_matches_numpy_in_any_layout(n_rows, n_levels, layout):
    rng = np.random.default_rng(n_rows)
    y = rng.normal(size=n_rows)
    table = np.round(3 * rng.normal(size=(n_rows, n_levels)))
    levels, weight = rng.uniform(0.01, 0.99, (2, n_levels))
    assert_allclose(
        tail_loss_per_row(y, layout(table), levels, level_weight=weight),
        np.mean(weight * check_loss(y[:, None] - table, levels), axis=1),
        rtol=1e-13,
    )


def test_vector_and_portable_loops_agree():
    # Fewer than eight rows always take the portable loop.
    table = np.random.default_rng(0).normal(size=(16, 10))
    single = [tail_loss([0.3], [row], LEVELS) for row in table]
    assert_allclose(
        tail_loss_per_row(np.full(16, 0.3), table, LEVELS), single, rtol=1e-15
    )


def test_one_level_matches_scikit_learn():
    y, forecast, weight = np.random.default_rng(0).exponential(size=(3, 1001))
    assert tail_loss(y, forecast, 0.9, sample_weight=weight) == pytest.approx(
        mean_pinball_loss(y, forecast, alpha=0.9, sample_weight=weight)
    )
    assert tail_loss(y, forecast, 0.9, transform="log1p") == pytest.approx(
        mean_pinball_loss(np.log1p(y), np.log1p(forecast), alpha=0.9)
    )
    assert tail_skill_score(y, forecast, 0.9, sample_weight=weight) == pytest.approx(
        d2_pinball_score(y, forecast, alpha=0.9, sample_weight=weight)
    )


def test_skill_against_a_given_or_perfect_reference():
    y, levels = [1.0, 2.0, 3.0], [0.5, 0.9]
    forecast = np.add.outer(y, [1.0, 1.0])
    assert tail_skill_score(
        y, forecast, levels, y_reference=forecast + 3
    ) == pytest.approx(0.75)
    assert tail_skill_score(y, [[4, 5]] * 3, levels, y_reference=[4, 5]) == 0
    assert tail_skill_score([2, 2], [2, 2], 0.9) == 1
    assert tail_skill_score([2, 2], [2, 3], 0.9) == 0


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("row", [2, 17])  # in the vector loop, and after it
@pytest.mark.parametrize(
    "options", [{}, {"level_weight": [1, 0]}, {"transform": np.tanh}]
)
def test_forecasts_must_be_finite(bad, row, options):
    table = np.ones((19, 2))
    table[row, 1] = bad
    with pytest.raises(ValueError, match=f"y_pred contains .* row {row}, column 1"):
        tail_loss(np.ones(19), table, [0.5, 0.9], **options)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"quantiles": [0.9]}, r"shape \(2, 2\) but 1 levels"),
        ({"quantiles": [90, 99]}, "percentage"),
        ({"y_true": [1, 2, 3]}, "for 3 outcomes"),
        ({"y_true": [1, np.nan]}, "y_true contains NaN"),
        ({"y_true": [0, 1], "transform": "log"}, "y_true contains 0.*needs values > 0"),
        ({"y_pred": [[-1, 1], [1, 1]], "transform": "log1p"}, "y_pred contains -1"),
        ({"transform": "sqrt"}, "transform.* must be one of"),
        ({"transform": np.negative}, "must be increasing"),
        ({"transform": np.sum}, "each element"),
        ({"level_weight": [1, -1]}, "level_weight must"),
        ({"level_weight": [1]}, "each of the 2 levels"),
        ({"sample_weight": [1, -1]}, "must not be negative"),
    ],
)
def test_bad_arguments(change, message):
    arguments = {"y_true": [1, 2], "y_pred": [[1, 2], [3, 4]], "quantiles": [0.5, 0.9]}
    with pytest.raises(ValueError, match=message):
        tail_loss(**{**arguments, **change})


def test_interval_score_matches_its_definition():
    y, lower, width, weight = np.random.default_rng(0).exponential(size=(4, 100))
    upper = lower + width
    scores = width + 2 / 0.2 * (np.maximum(lower - y, 0) + np.maximum(y - upper, 0))
    assert interval_score(y, lower, upper, 0.8, sample_weight=weight) == pytest.approx(
        np.average(scores, weights=weight)
    )


def test_crps_of_a_normal_forecast_on_uneven_levels():
    y, normal = 0.7, stats.norm()
    exact = y * (2 * normal.cdf(y) - 1) + 2 * normal.pdf(y) - np.pi**-0.5
    levels = np.random.default_rng(0).permutation(tail_levels(0, 3000) ** 2)
    assert quantile_crps([y], [normal.ppf(levels)], levels) == pytest.approx(
        exact, rel=1e-5
    )


def test_exceedance_and_crossing_rates():
    table = [[1.0, 2.0], [2.0, 2.0], [3.0, 2.5]]
    assert_array_equal(
        exceedance_rate([2, 2, 4], table, sample_weight=[1, 1, 2]), [0.75, 0.5]
    )
    assert crossing_rate(table, sample_weight=[1, 1, 2]) == 0.5
    assert crossing_rate(table[:2], [0.9, 0.5]) == 0.5
    with pytest.raises(ValueError, match="y_pred contains NaN"):
        crossing_rate([[1.0, np.nan]])


@pytest.mark.parametrize(
    ("lags", "statistic", "pvalue"),
    [(0, 1.8516402, 0.06407751), (1, 2.8089875, 0.004969757)],
)
def test_diebold_mariano_reference_values(lags, statistic, pvalue):
    difference = np.array([0.3, -0.1, 0.4, 0.2, -0.2, 0.5, 0.1, 0])
    result = diebold_mariano_test(1 + difference, np.ones(8), lags=lags)
    assert result == pytest.approx((statistic, pvalue), rel=1e-7)
    tiny = diebold_mariano_test(np.zeros(8), 1e-200 * difference, lags=lags)
    assert tiny == pytest.approx((-statistic, pvalue), rel=1e-7)


def test_diebold_mariano_without_variance():
    assert diebold_mariano_test([1, 2], [1, 2]) == (0, 1)
    assert diebold_mariano_test([1, 2], [2, 3]) == (-np.inf, 0)
    with pytest.raises(ValueError, match="lags must be"):
        diebold_mariano_test([1, 2], [2, 3], lags=2)
