"""The tail that nears a generalised Pareto one gradually, on known distributions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from extreme_sklearn import ExtremeTailRegressor
from extreme_sklearn.ensemble._boosted._bend import BentTail, bent
from extreme_sklearn.tails import PRIOR_COUNT, Ranked

N_ROWS, SHARE = 20_000, 0.1


def fit_to_exact_quantiles(law):
    values = law.isf((np.arange(N_ROWS) + 0.5) / N_ROWS) - law.isf(SHARE)
    return BentTail.fit(Ranked.of(values, np.ones(N_ROWS)), SHARE * N_ROWS, PRIOR_COUNT)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.floats(0.37, 2.7), st.floats(1e-9, 0.999))
def test_a_bend_multiplies_the_odds_and_its_reciprocal_undoes_it(bend, survival):
    start, log_share = np.log([SHARE * survival]), np.log(SHARE)
    moved = bent(start, log_share, bend)
    odds = np.expm1(log_share - moved)
    assert_allclose(odds, bend * (1 - survival) / survival, rtol=1e-9)
    assert_allclose(bent(moved, log_share, 1 / bend), start)


def test_the_body_is_not_bent():
    body = np.log([0.9, 0.5, SHARE])
    assert_allclose(bent(body, np.log(SHARE), 2.0), body)


@pytest.mark.parametrize("shape", [-0.2, 0.0, 0.3])
def test_a_generalised_pareto_tail_stays_straight(shape):
    tail = fit_to_exact_quantiles(stats.genpareto(shape))
    assert tail.shape == pytest.approx(shape, abs=0.03)
    assert tail.scale == pytest.approx(SHARE**-shape, rel=0.06)
    assert tail.bend == pytest.approx(1, abs=0.02)
    assert tail.trust > 0.99


def test_a_second_mode_is_not_trusted():
    rng = np.random.default_rng(0)
    values = rng.normal(size=5000) + 10 * (rng.random(5000) < 0.03) - 1.4
    tail = BentTail.fit(Ranked.of(values, np.ones(5000)), 500, PRIOR_COUNT)
    assert tail.mixed_into(0.4, 2.0) == pytest.approx((0.4, 2.0, 1.0), abs=1e-3)


@pytest.mark.parametrize("law", [stats.norm(), stats.t(4)], ids=["normal", "student"])
def test_a_bell_shaped_tail_is_less_understated_than_by_a_plain_gpd(law):
    rng, level = np.random.default_rng(0), 0.9999
    X = rng.random((N_ROWS, 1))
    y = rng.permutation(law.isf((np.arange(N_ROWS) + 0.5) / N_ROWS))
    model = ExtremeTailRegressor("additive").fit(X, y)
    plain = ExtremeTailRegressor("additive", cutoff=model.cutoff_).fit(X, y)
    own, other = (m.predict([[0.5]], level).item() for m in (model, plain))
    assert own == pytest.approx(law.ppf(level), rel=0.07)
    assert abs(own - law.ppf(level)) < abs(other - law.ppf(level))
    assert model.decisions_["bend"] > 1
    assert "bend" not in plain.decisions_
