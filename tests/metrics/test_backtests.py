import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from extreme_sklearn.metrics import (
    backtest_quantile,
    backtest_shortfall,
    shortfall_loss,
)


def test_kupiec_reference_value():
    result = backtest_quantile(np.arange(1735) % 150 == 0, 0.5, 0.99)
    assert result.n_breaches == 12
    assert result.coverage_statistic == pytest.approx(1.868, abs=5e-4)
    assert result.coverage_pvalue == pytest.approx(0.172, abs=5e-4)
    assert "12 breaches in 1,735 rows, 17.35 expected" in repr(result)
    assert pickle.loads(pickle.dumps(result)) == result


def test_christoffersen_is_the_g_test_of_the_transitions():
    breached = np.random.default_rng(0).random(3000) < 0.1
    table = stats.contingency.crosstab(breached[:-1], breached[1:]).count
    expected = stats.chi2_contingency(table, False, "log-likelihood")
    result = backtest_quantile(breached, 0.5, 0.9)
    assert result.exact == (False, False, False)
    assert result.independence_statistic == pytest.approx(expected.statistic)
    assert result.independence_pvalue == pytest.approx(expected.pvalue)
    assert result.pvalue == pytest.approx(stats.chi2.sf(result.statistic, 2))


def test_exact_pvalues_against_every_sequence():
    sequences = np.array(list(itertools.product([0, 1], repeat=8)))
    results = [backtest_quantile(each, 0.5, 0.8) for each in sequences]
    k = sequences.sum(axis=1)
    chances = 0.2**k * 0.8 ** (8 - k)
    for name in ("coverage_", "independence_", ""):
        statistics = np.array([getattr(r, f"{name}statistic") for r in results])
        for i, result in enumerate(results):
            mass = chances * (k == k[i]) if name == "independence_" else chances
            expected = mass @ (statistics >= statistics[i] - 1e-9) / mass.sum()
            assert getattr(result, f"{name}pvalue") == pytest.approx(expected)


@pytest.mark.parametrize(("n", "level"), [(1000, 0.99), (100_000, 0.9)])
@pytest.mark.parametrize("forecast", [-1.0, 1.0])
def test_no_breach_or_nothing_else(n, level, forecast):
    result = backtest_quantile(np.zeros(n), forecast, level)
    assert result.independence_pvalue == 1
    assert 0 <= result.coverage_pvalue < 1e-3
    assert 0 <= result.pvalue < 1e-3


@given(st.integers(0, 999), st.floats(0.6, 0.99), st.floats(-8, 8))
def test_mirroring_and_units(seed, level, power):
    y, unit = np.random.default_rng(seed).normal(size=60), 10.0**power
    upper = backtest_quantile(y, 1.0, level)
    lower = backtest_quantile(-unit * y, -unit, 1 - level)
    assert lower.pvalue == pytest.approx(upper.pvalue)
    here, there = (y, 1.0, 1.5, level), (-unit * y, -unit, -1.5 * unit, 1 - level)
    assert backtest_shortfall(*there).pvalue == pytest.approx(
        backtest_shortfall(*here).pvalue
    )
    assert shortfall_loss(*there) - np.log(unit) == pytest.approx(shortfall_loss(*here))


def test_the_truth_has_the_least_shortfall_loss():
    y = stats.norm.ppf((np.arange(400_000) + 0.5) / 400_000)
    q = stats.norm.ppf(0.975)
    e = stats.norm.pdf(q) / 0.025
    best = shortfall_loss(y, q, e, 0.975)
    assert best == pytest.approx(0.849, abs=5e-4)
    assert backtest_shortfall(y, q, e, 0.975).statistic == pytest.approx(0, abs=1e-4)
    for a, b in [(0.95, 1), (1.05, 1), (1, 0.95), (1, 1.05)]:
        assert shortfall_loss(y, a * q, b * e, 0.975) > best
    weight = np.arange(len(y)) % 3
    assert shortfall_loss(y, q, e, 0.975, sample_weight=weight) == pytest.approx(
        shortfall_loss(y.repeat(weight), q, e, 0.975)
    )


@pytest.mark.parametrize("law", [stats.norm(), stats.t(3)], ids=["normal", "student"])
@pytest.mark.parametrize("n", [250, 2500])
def test_size_and_power_of_the_shortfall_test(law, n):
    rng = np.random.default_rng(0)
    q, scale = law.ppf(0.975), rng.uniform(1, 3, n)
    e = law.expect(lb=q, conditional=True)
    samples = scale * law.rvs((600, n), random_state=rng)

    def rejected(samples):
        results = [backtest_shortfall(y, scale * q, scale * e, 0.975) for y in samples]
        return np.mean([result.pvalue < 0.05 for result in results])

    assert 0.025 < rejected(samples) < 0.075
    assert rejected(1.6 * samples[:100]) > 0.85


def test_a_shortfall_without_breaches():
    result = backtest_shortfall(np.zeros(50), 1.0, 2.0, 0.99)
    assert (result.statistic, result.pvalue, result.severity) == (1, 1, None)
    assert "0 breaches in 50 rows" in repr(result)


@pytest.mark.parametrize("function", [backtest_shortfall, shortfall_loss])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((2.0, 1.0, 0.99), "at or above y_pred"),
        ((-2.0, 3.0, 0.01), "at or below y_pred"),
        ((-2.0, -1.0, 0.99), "must be positive"),
        ((1.0, np.inf, 0.99), "no mean"),
        (([1.0], 2.0, 0.99), "y_pred has shape"),
        ((np.nan, 2.0, 0.99), "y_pred contains NaN"),
        ((1.0, 2.0, 99), "percentage"),
    ],
)
def test_bad_input(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function([0.0, 1.0, 2.0], *arguments)
