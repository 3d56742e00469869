"""What the additive model finds by itself, on designs with known quantiles."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from extreme_sklearn import GPDVGAMRegressor
from extreme_sklearn.vgam import Linear, Tensor, likelihood_ratio_test

LEVELS = np.array([0.05, 0.5, 0.99])


def fit(quantile, n_rows=4000, n_columns=3, **arguments):
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (n_rows, n_columns))
    y = quantile(X.T, rng.random(n_rows))
    return GPDVGAMRegressor(**arguments).fit(X, y), X[:500]


def pairs(model):
    return {
        (t.first, t.second) for t in model.threshold_terms_ if isinstance(t, Tensor)
    }


def product(x, p):
    return np.exp(x[0] + x[1] + stats.norm.ppf(p) / 5)


@pytest.mark.parametrize(
    ("link", "quantile"),
    [
        ("log", product),
        ("sqrt", lambda x, p: (3 + x[0] + x[1] + stats.norm.ppf(p) / 10) ** 2),
        ("identity", lambda x, p: 3 + x[0] + x[1] - np.log1p(-p)),
    ],
)
def test_the_link_is_found(link, quantile):
    model, X = fit(quantile)
    assert (model.link_, pairs(model)) == (link, set())
    found = model.predict(X, LEVELS)
    assert np.abs(found / quantile(X.T[..., None], LEVELS) - 1).mean(0).max() < 0.04
    for values, level in zip(found.T, LEVELS, strict=True):
        assert_allclose(model.predict_exceedance(X, values), 1 - level)


@pytest.mark.parametrize("tail", ["lower", "both"])
def test_a_stated_link_serves_either_tail(tail):
    model, X = fit(product, link="log", tail=tail)
    assert (
        np.abs(model.predict(X, 0.01) / product(X.T[..., None], 0.01) - 1).mean() < 0.05
    )
    effect = model.partial_effect("threshold", 0, [-0.5, 0.5]).effect
    assert np.diff(effect) == pytest.approx(1, abs=0.05)


def test_a_logarithm_does_not_explode_past_the_data():
    model, _ = fit(product, link="log", threshold_terms=[Linear(0), Linear(1)])
    with pytest.warns(UserWarning, match="outside"):
        near, far = model.predict([[20, 0, 0], [40, 0, 0]])
    assert near < far < 3 * near


def test_an_interaction_without_main_effects_is_found():
    def quantile(x, p):
        return 2 * x[1] * x[4] + stats.norm.ppf(p)

    model, X = fit(quantile, n_columns=8)
    assert pairs(model) == {(1, 4)}
    assert np.std(model.predict(X) - quantile(X.T, 0.99)) < 0.15
    assert not pairs(fit(quantile, n_columns=8, max_interactions=0)[0])


def test_a_tail_that_does_not_vary_is_pooled():
    model, X = fit(lambda x, p: np.sin(3 * x[0]) + stats.t.ppf(p, 5))
    found = model.predict_parameters(X)
    assert model.scale_terms_ == model.shape_terms_ == []
    assert np.ptp(found["scale"]) == np.ptp(found["shape"]) == 0
    assert model.cutoff_ > 0.85


def test_the_threshold_is_low_where_a_gpd_holds_throughout():
    model, X = fit(lambda x, p: x[0] + stats.genpareto.ppf(p, 0.2))
    assert model.cutoff_ == 0.6
    assert model.predict_tail_index(X) == pytest.approx(0.2, abs=0.06)


def test_a_tail_that_opposes_the_body_is_followed():
    def quantile(x, p):
        return stats.norm.ppf(p) + np.exp(-x[1]) * np.maximum(np.log(0.1 / (1 - p)), 0)

    model, X = fit(quantile, 8000)
    assert (
        np.abs(model.predict(X, 0.999)[:, 0] / quantile(X.T, 0.999) - 1).mean() < 0.12
    )


def varying_shape(x, p):
    return stats.genpareto.ppf(p, 0.2 + 0.25 * x[2])


def test_a_shape_term_is_found_and_can_still_be_tested():
    model, _ = fit(varying_shape, 15_000)
    assert [term.column for term in model.shape_terms_] == [2]
    grid, effect, lower, upper = model.partial_effect("shape", 2, [-1, 1])
    assert np.all((lower < grid / 4) & (grid / 4 < upper) & (effect * grid > 0.1))
    listed, _ = fit(varying_shape, 15_000, shape_terms=[Linear(2)])
    assert likelihood_ratio_test(model, listed).pvalue < 1e-4


def test_effects_add_up_to_the_parameters():
    model, X = fit(product)
    found = model.predict_parameters(X)
    for name in ("threshold", "scale"):
        total = sum(model.partial_effect(name, k, X[:, k]).effect for k in range(3))
        assert np.ptp(np.log(found[name]) - total) < 1e-9


def test_a_shared_term_has_one_coefficient():
    def quantile(x, p):
        return stats.genpareto.ppf(p, 0.2 + 0.2 * x[0], scale=np.exp(0.6 * x[0]))

    shared = [(Linear(0), [3, 1])]
    model, _ = fit(quantile, 8000, 1, threshold=0.0, shared_terms=shared)
    found = model.predict_parameters([[-0.5], [0.5]])
    slopes = np.diff([np.log(found["scale"]), found["shape"]])[:, 0]
    assert len(model.coef_) == 3
    assert slopes[0] == pytest.approx(3 * slopes[1])
    assert slopes[1] == pytest.approx(0.2, abs=0.02)


def test_intervals_cover_where_a_slope_is_weak():
    covered = []
    for rng in map(np.random.default_rng, range(500, 540)):
        x = rng.random((1000, 1))
        model = GPDVGAMRegressor(scale_terms=[Linear(0)])
        model.fit(x, (1 + x[:, 0]) * rng.random(len(x)) ** -0.3)
        band = model.partial_effect("scale", 0, [0.95], 0.9)
        covered.append(band.lower < np.log(1.95 / 1.47) < band.upper)
    assert np.mean(covered) >= 0.8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"link": "log"}, "needs a y of one sign"),
        ({"link": "log", "threshold": 1.0}, "link, for this threshold"),
        ({"max_interactions": -1}, "max_interactions"),
        ({"shared_terms": [(Linear(0), [1, 1, 1])]}, "has 3 rows"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit(lambda x, p: stats.norm.ppf(p), 200, **arguments)
