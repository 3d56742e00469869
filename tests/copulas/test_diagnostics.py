"""Measures of dependence, their bands, and the tests of fit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from extreme_sklearn.copulas import (
    PairCopula,
    conditional_dependence,
    dependence_measures,
    dependence_standard_errors,
    quantile_dependence,
    rosenblatt_test,
    uniform_scores,
    vuong_test,
)
from extreme_sklearn.copulas._diagnostics._bootstrap import envelope

CLAYTON = PairCopula("clayton", [2])


@pytest.mark.parametrize(
    ("copula", "tails", "asymmetries"),
    [
        (PairCopula("gaussian", [0.5]), (0.3238, 0.3238), (0, 0)),
        (PairCopula("gumbel", [2]), (0.4352, 2 - np.sqrt(2)), (0, -0.00875)),
        (CLAYTON, (0.6547, 0.3476), (0, 0.01878764)),
        (PairCopula("skew_bb1", [0.5, 2, 0.4]), (0.3643, 0.4554), (0.01312, -0.00492)),
        (
            PairCopula("skew_bb1", [0.5, 2, -0.4]),
            (0.3643, 0.4554),
            (-0.01312, -0.00492),
        ),
    ],
)
def test_measures_of_known_copulas(copula, tails, asymmetries):
    population = copula.dependence_measures()
    assert_allclose(population[1:3], tails, atol=1e-4)
    assert_allclose(population[3:], asymmetries, atol=2e-5)
    x, y = copula.sample(3000, random_state=0).T
    estimate = dependence_measures(np.log(x), 1e8 * y)
    errors = dependence_standard_errors(x, y, n_resamples=100, random_state=0)
    assert (np.abs(np.subtract(estimate, population)) < 3.5 * np.array(errors)).all()
    assert estimate.spearman == pytest.approx(stats.spearmanr(x, y).statistic, abs=1e-6)


def test_standard_errors_match_the_spread_of_estimates():
    samples = [CLAYTON.sample(500, random_state=seed).T for seed in range(300)]
    spread = np.std([dependence_measures(*sample) for sample in samples], axis=0)
    errors = [
        dependence_standard_errors(*s, n_resamples=100, random_state=0)
        for s in samples[:8]
    ]
    assert_allclose(np.mean(errors, axis=0), spread, rtol=0.15)


def test_weights_are_repeated_rows():
    rng = np.random.default_rng(0)
    columns, counts = rng.normal(size=(3, 200)).round(1), rng.integers(4, size=200)
    repeated, few = columns.repeat(counts, axis=1), {"n_resamples": 20}
    scores = uniform_scores(columns[0], sample_weight=counts).repeat(counts)
    assert_allclose(scores, (stats.rankdata(repeated[0]) - 0.5) / counts.sum())
    assert_allclose(
        dependence_measures(*columns[:2], sample_weight=counts),
        dependence_measures(*repeated[:2]),
    )
    for curve, size in [(conditional_dependence, 3), (quantile_dependence, 2)]:
        weighted = curve(*columns[:size], sample_weight=counts, **few)
        assert_allclose(weighted.estimate, curve(*repeated[:size], **few).estimate)


def gamma_factor(n_rows, seed):
    common, *own = np.random.default_rng(seed).gamma([3, 1, 1.5, 2], size=(n_rows, 4)).T
    return common + np.array(own)


def test_conditional_measures_follow_their_definition():
    x, y, z = gamma_factor(300, 0).round(1)  # with ties
    position, grid = (stats.rankdata(z) - 0.5) / 300, [0.0, 0.3, 0.95]

    def kernel(centre):
        weight = np.maximum(1 - ((position - centre) / 0.2) ** 2, 0)
        return weight / weight.sum(axis=-1, keepdims=True)

    def lower(values):
        return (1 + np.sign(values[:, None] - values)) / 2

    a, b = ((lower(t) * kernel(position[:, None])).sum(axis=1).round(9) for t in (x, y))
    expected = [
        12 * w @ ((1 - lower(a) @ w) * (1 - lower(b) @ w)) - 3
        for w in map(kernel, grid)
    ]
    curve = conditional_dependence(x, y, z, grid=grid, bandwidth=0.2, n_resamples=20)
    assert_allclose(curve.estimate, expected, atol=1e-10)


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        ("spearman", [0.232, 0.376, 0.482, 0.584, 0.707]),
        ("upper_tail", [0.075, 0.146, 0.213, 0.291, 0.406]),
        ("lower_tail", [0.260, 0.377, 0.454, 0.525, 0.613]),
    ],
)
def test_conditional_measures_of_the_gamma_factor_model(measure, expected):
    grid = [0.1, 0.3, 0.5, 0.7, 0.9]
    curve = conditional_dependence(
        *gamma_factor(30_000, 0), measure, grid=grid, n_resamples=20, random_state=0
    )
    assert_allclose(curve.estimate, expected, atol=0.04)
    assert not curve.admits_constant


@pytest.mark.parametrize("confidence", [0.5, 0.9, 0.99])
def test_the_envelope_holds_whole_curves_that_it_has_not_seen(confidence):
    walks = np.random.default_rng(0).normal(size=(21_000, 19)).cumsum(axis=1)
    lower, upper = envelope(walks[:1000], confidence)
    inside = ((walks[1000:] >= lower) & (walks[1000:] <= upper)).all(axis=1)
    error = np.sqrt(confidence * (1 - confidence) / 1000)
    assert inside.mean() == pytest.approx(confidence, abs=3 * error)


@pytest.mark.parametrize("difference", [False, True])
def test_bands_of_quantile_dependence_cover_the_truth(difference):
    q = np.array([0.3, 0.05, 0.1] if difference else [0.9, 0.05, 0.5])
    lower = CLAYTON.cdf(q, q) / q
    if difference:
        truth = (2 * q - 1 + CLAYTON.cdf(1 - q, 1 - q)) / q - lower
    else:
        truth = np.where(q <= 0.5, lower, (1 - 2 * q + q * lower) / (1 - q))
    options = {"confidence": 0.8, "n_resamples": 100, "random_state": 0}
    covered = []
    for seed in range(1, 51):
        x, y = CLAYTON.sample(600, seed).T
        curve = quantile_dependence(x, y, q, difference=difference, **options)
        covered.append(((curve.lower <= truth) & (truth <= curve.upper)).all())
    assert 0.65 < np.mean(covered) < 0.97


def test_a_tail_without_joint_exceedances_still_has_a_band():
    x = np.arange(200)
    curve = quantile_dependence(x, -x, [0.001, 0.05], n_resamples=20)
    assert_allclose([curve.estimate, curve.lower], 0, atol=1e-9)
    assert_allclose(curve.upper, [1, 1 - 0.025 ** (1 / 10)])


def test_rosenblatt_statistics_follow_their_definition():
    x, y = CLAYTON.sample(80, random_state=0).round(1).T  # with ties
    u = uniform_scores(x)
    e = CLAYTON.hfunc1(u, uniform_scores(y))
    gaps = ((u <= u[:, None]) & (e <= e[:, None])).mean(axis=1) - u * e
    for name, expected in [
        ("cvm", gaps @ gaps),
        ("ks", np.sqrt(80) * np.abs(gaps).max()),
    ]:
        result = rosenblatt_test(
            CLAYTON, x, y, statistic=name, refit=False, n_resamples=19
        )
        assert result.statistic == pytest.approx(expected)


def test_rosenblatt_pvalues_are_uniform_under_the_hypothesis():
    pvalues = [
        rosenblatt_test(
            CLAYTON,
            *CLAYTON.sample(100, seed).T,
            n_resamples=19,
            random_state=99 + seed,
        ).pvalue
        for seed in range(40)
    ]
    spread = pvalues - np.random.default_rng(0).random(40) / 20  # they move in steps
    assert stats.kstest(spread, "uniform").pvalue > 0.05


def test_vuong_interval_by_hand():
    difference = np.array([0.5, -0.1, 0.3, 0.7])
    result = vuong_test(difference + 1, np.ones(4), (2, 1))
    error = stats.sem(difference)
    assert_allclose(result.interval, stats.norm.interval(0.95, 0.1, error))
    assert result.pvalue == pytest.approx(2 * stats.norm.sf(0.1 / error))
    bic = vuong_test(difference, np.zeros(4), (2, 1), criterion="bic")
    assert bic.statistic == pytest.approx((0.35 - np.log(4) / 8) / error)


X, Y, Z = gamma_factor(100, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dependence_measures(X, Y[:5]), r"y has shape \(5,\)"),
        (lambda: dependence_measures(X, 0 * Y), "y takes a single value"),
        (lambda: dependence_measures(X, Y, power=0), "power must be a number"),
        (lambda: conditional_dependence(X, Y, Z, "tau"), "measure must be one of"),
        (lambda: conditional_dependence(X, Y, Z, bandwidth=0.01), "larger bandwidth"),
        (lambda: conditional_dependence(X, Y, Z, grid=[5.0]), "grid must lie between"),
        (lambda: quantile_dependence(X, Y, confidence=90), "pass 0.9"),
        (lambda: quantile_dependence(X, Y, n_resamples=2), "n_resamples must be"),
        (lambda: quantile_dependence(X, Y, confidence=0.9999), "is too few"),
        (lambda: rosenblatt_test(CLAYTON, X, Y, statistic="ad"), "statistic must be"),
        (lambda: vuong_test(X, Y, (1, 2, 3)), "n_parameters must be two counts"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_vuong_on_ranks_has_the_error_that_repeated_samples_show():
    models = PairCopula("clayton", [1.2]), PairCopula("clayton", [1.2], 180)
    means, errors = [], []
    for seed in range(300):
        U = uniform_scores(PairCopula("gaussian", [0.6]).sample(400, seed))
        low, high = vuong_test(*models, ranks=U).interval
        means.append((low + high) / 2)
        errors.append((high - low) / 2 / 1.96)
    assert np.mean(errors) == pytest.approx(np.std(means), rel=0.1)
    by_function = vuong_test(lambda T: models[0].logpdf(*T.T), models[1], ranks=U)
    assert by_function.interval == (low, high)
    with pytest.raises(TypeError, match="logpdf_a must be a model"):
        vuong_test(U[:, 0], models[1], ranks=U)
