import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import boxcox
from sklearn.linear_model import QuantileRegressor
from sklearn.preprocessing import scale

from extreme_sklearn import LinearQuantileRegressor
from extreme_sklearn.datasets import make_location_scale
from extreme_sklearn.metrics import crossing_rate, tail_levels

from helpers import check_loss, linear_program_loss, read_real_data, run_r

LEVELS = np.array([0.1, 0.5, 0.9, 0.97])
X, Y, _ = make_location_scale(801, 3, random_state=0)


def textbook(**arguments):
    return LinearQuantileRegressor(levels=LEVELS, extrapolation=None, **arguments)


def losses(model, X, y):
    residuals = y[:, None] - model.intercept_ - X @ model.coef_.T
    return check_loss(residuals, model.levels_).mean(axis=0)


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize("extrapolation", [None, "gpd"])
def test_coefficients_are_exact_optima(tail, extrapolation):
    model = LinearQuantileRegressor(
        levels=[0.97, 0.1, 0.9, 0.9], tail=tail, extrapolation=extrapolation
    ).fit(X, Y)
    assert_array_equal(model.levels_, [0.1, 0.9, 0.97])
    best = [linear_program_loss(X, Y, level) for level in model.levels_]
    assert_allclose(losses(model, X, Y), best, rtol=1e-9)
    planes = np.sort(model.intercept_ + X @ model.coef_.T, axis=1)
    assert_allclose(model.predict_quantiles(X, model.levels_), planes, rtol=1e-12)


def test_coefficients_match_quantreg():
    peer = run_r("quantreg", "coef(rq(y ~ x, tau = tau))", x=X, y=Y, tau=LEVELS)
    model = textbook().fit(X, Y)
    assert_allclose(np.c_[model.intercept_, model.coef_].ravel(), peer, rtol=1e-8)


def test_tied_and_collinear_real_data():
    table = read_real_data("abalone.csv")
    y = table.pop("rings").to_numpy(float)
    dummies = table.pop("sex").to_numpy()[:, None] == np.array(["M", "F", "I"], object)
    X = np.column_stack([dummies, table]).astype(float)
    best = [linear_program_loss(X, y, level) for level in LEVELS]
    assert_allclose(losses(textbook().fit(X, y), X, y), best, rtol=1e-9)


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_common_slopes(tail):
    model = LinearQuantileRegressor(levels=LEVELS[2:], slopes="common", tail=tail).fit(
        X, Y
    )
    assert_allclose(model.coef_[0], model.coef_[1], rtol=1e-12)
    best = linear_program_loss(X, Y, LEVELS[2:])
    assert losses(model, X, Y).mean() == pytest.approx(best, rel=1e-9)
    assert model.spread_weight_ == 0


def test_penalty_matches_scikit_learn_and_zeroes_slopes():
    wide = scale(np.column_stack([X, np.random.default_rng(0).random((len(X), 6))]))
    model = textbook(alpha=0.02).fit(wide, Y)
    for level, coef in zip(LEVELS, model.coef_, strict=True):
        peer = QuantileRegressor(quantile=level, alpha=0.02).fit(wide, Y).coef_
        assert_allclose(coef, peer, atol=1e-8)
        assert_array_equal(coef == 0, np.abs(peer) < 1e-10)
    assert model.coef_se_ is None
    assert not textbook(alpha=1e9).fit(wide, Y).coef_.any()


def test_textbook_estimator_refuses_what_it_has_not_fitted():
    model = textbook().fit(X, Y)
    for level in (0.05, 0.99):
        with pytest.raises(
            ValueError, match=f"level {level} lies outside .* 0.1 to 0.97"
        ):
            model.predict_quantiles(X, [0.5, level])
    with pytest.raises(ValueError, match="threshold lies outside"):
        model.predict_exceedance(X, 1e6)
    with pytest.raises(ValueError, match="no tail index"):
        model.predict_expected_shortfall(X, 0.9)
    between = model.predict_quantiles(X, 0.7)[:, 0]
    assert_allclose(model.predict_exceedance(X, between), 0.3)
    assert LinearQuantileRegressor(extrapolation=None).fit(X, Y).score(X, Y) > 0


def test_crossing_planes_are_rearranged():
    model = LinearQuantileRegressor(levels=tail_levels()).fit(X[:150], Y[:150])
    assert crossing_rate(model.intercept_ + X @ model.coef_.T) > 0.3
    assert crossing_rate(model.predict_quantiles(X, tail_levels())) == 0


@pytest.mark.parametrize("tail_index", [-0.2, 0.0, 0.25, 0.6])
@pytest.mark.parametrize("levels", [None, [0.9]])
def test_far_quantiles_follow_a_changing_scale(tail_index, levels):
    X, y, truth = make_location_scale(100_000, 2, tail_index=tail_index, random_state=1)
    model = LinearQuantileRegressor(levels=levels).fit(X, y)
    rows, far = [[0.05, 0.5], [0.95, 0.5]], [0.97, 0.9999]
    assert_allclose(model.predict_quantiles(rows, far), truth(rows, far), rtol=0.15)
    assert model.tail_index_ == pytest.approx(tail_index, abs=0.05)
    assert model.spread_weight_ >= 0.7


def test_choices_can_be_fixed():
    model = LinearQuantileRegressor(tail_fraction=0.1, spread_weight=0).fit(X, Y)
    assert model.tail_fraction_ == pytest.approx(0.1, abs=0.002)
    assert np.ptp(np.diff(model.predict_quantiles(X, [0.999, 0.9999]))) < 1e-9


def test_hill_extrapolation_of_a_proportional_tail():
    rng = np.random.default_rng(0)
    X = rng.uniform(1, 5, (50_000, 1))
    y = X[:, 0] * (1 + rng.pareto(2, len(X)))
    model = LinearQuantileRegressor(extrapolation="hill").fit(X, y)
    assert_allclose(
        model.predict_quantiles([[1.5], [4.0]], 0.9999), [[150], [400]], rtol=0.2
    )
    far = model.predict_quantiles([[-100.0], [3.0]], [0.99, 0.9999, 1 - 1e-12])
    assert np.all(np.diff(far) > 0)
    mirrored = LinearQuantileRegressor(extrapolation="hill", tail="lower").fit(X, -y)
    assert mirrored.tail_index_ == pytest.approx(model.tail_index_)
    with pytest.raises(ValueError, match="needs a tail that is positive"):
        model.fit(X, y - 1000)


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize("power", [-0.5, 0.0, 0.5, 1.0])
def test_power_is_recovered(power, tail):
    rng = np.random.default_rng(0)
    X = rng.random((5000, 2))
    z = X.sum(axis=1) + 0.1 * rng.normal(size=len(X))
    y = (
        np.exp(3 * z)
        if power == 0
        else (2.8 - z if power < 0 else 0.5 + z) ** (1 / power)
    )
    model = LinearQuantileRegressor(power="auto", tail=tail).fit(X, y)
    assert model.power_ == pytest.approx(power, abs=0.11)
    assert model.shift_ == 0
    assert np.all(model.predict_quantiles(X, 1e-9) >= 0)


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize(("power", "offset"), [(0, 0), (-1, 0), (0.5, -3)])
def test_box_cox_coefficients_are_those_of_the_transformed_target(power, offset, tail):
    model = textbook(power=power, tail=tail).fit(X, Y + offset)
    plain = textbook().fit(X, boxcox(Y + offset + model.shift_, power))
    assert_allclose(model.coef_, plain.coef_, rtol=1e-7)
    assert_allclose(model.intercept_, plain.intercept_, rtol=1e-7)
    assert_allclose(model.coef_se_, plain.coef_se_, rtol=1e-6)


def test_a_negative_power_does_not_explode_at_its_pole():
    rng = np.random.default_rng(5)
    X = rng.random((1000, 2))
    y = 1 + X[:, 0] + rng.pareto(0.8, 1000)
    model = LinearQuantileRegressor(power=-2).fit(X, y)
    assert model.predict_quantiles(X, 0.95).max() < 2 * y.max()
    near, middle, far = model.predict_quantiles([[1e3, 0], [2e3, 0], [3e3, 0]], 0.95)
    assert y.max() < near
    assert_allclose(far - middle, middle - near)


@pytest.mark.parametrize("slopes", ["free", "common"])
@pytest.mark.parametrize("weighted", [False, True])
def test_standard_errors_match_the_scatter_of_repeated_fits(slopes, weighted):
    estimates, errors = [], []
    for seed in range(250):
        rng = np.random.default_rng(seed)
        X = rng.random((1500, 2)) * [1, 10] + [0, 5]
        spread = 0.3 + 2 * X[:, 0] * (slopes == "free")
        y = X.sum(axis=1) + spread * rng.logistic(size=len(X))
        weight = rng.uniform(0.1, 2, len(X)) if weighted else None
        model = textbook(slopes=slopes).fit(X, y, weight)
        estimates.append(np.c_[model.intercept_, model.coef_])
        errors.append(np.c_[model.intercept_se_, model.coef_se_])
    assert_allclose(np.mean(errors, axis=0), np.std(estimates, axis=0), rtol=0.2)


def test_standard_errors_of_many_rows_match_the_asymptotic_formula():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200_000, 2))
    model = textbook().fit(X, rng.exponential(size=len(X)))
    exact = np.sqrt(LEVELS / (1 - LEVELS) / len(X))
    assert_allclose(np.c_[model.intercept_se_, model.coef_se_].T, [exact] * 3, rtol=0.1)


@pytest.mark.parametrize(
    ("arguments", "shape", "message"),
    [
        ({"alpha": -1}, (20, 1), r"alpha must be a number in \[0, inf\)"),
        ({"power": 3}, (20, 1), "power must be None or 'auto' or a number"),
        ({"levels": [50]}, (20, 1), "levels .* percentage"),
        ({"levels": [1e-12]}, (20, 1), "1e-9 away"),
        ({"tail_fraction": 0.5}, (20, 1), r"\(0, 0.5\)"),
        ({"levels": tail_levels(0, 101), "slopes": "common"}, (20, 1), "at most 100"),
        (
            {"levels": tail_levels(0, 100), "slopes": "common"},
            (30_000, 150),
            "gigabytes",
        ),
        ({}, (20, 2001), "at most 2000"),
    ],
)
def test_limits(arguments, shape, message):
    X = np.random.default_rng(0).random(shape)
    with pytest.raises(ValueError, match=message):
        LinearQuantileRegressor(**arguments).fit(X, X[:, 0])
