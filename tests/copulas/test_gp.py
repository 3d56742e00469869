import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from extreme_sklearn.copulas import GPConditionalCopula, PairCopula, select_pair_copula
from extreme_sklearn.copulas._pairs import signed
from extreme_sklearn.copulas._pairs._kernels import evaluate
from extreme_sklearn.copulas._processes._links import link_table, normal_rule
from extreme_sklearn.copulas._processes._mixture import Mixture, PosteriorNodes
from extreme_sklearn.copulas._processes._quadrature import linked_nodes
from extreme_sklearn.exceptions import PerfectDependenceWarning

from _gp_designs import CORRELATIONS, against_the_franc, as_copula_data, normal_pairs
from helpers import read_real_data

PARAMETERS = {
    "gaussian": lambda z: [0.7 * z],
    "student": lambda z: [0.7 * z, 1 / (0.3 + 0.2 * z**2)],
    "clayton": lambda z: [np.exp(z)],
    "gumbel": lambda z: [2.2 + z],
    "frank": lambda z: [6 * z],
    "sjc": lambda z: [0.4 + 0.3 * z, 0.4 - 0.3 * z],
}


def simulate(family, n_rows, seed=0, rotation=0):
    z, u, level = np.random.default_rng(seed).random((3, n_rows))
    copula = family, PARAMETERS[family](2 * z - 1), rotation
    v = evaluate("hinv1", *copula, u, level, signed=False)
    return (
        2 * z[:, None] - 1,
        np.column_stack([u, v]),
        evaluate("logpdf", *copula, u, v),
    )


@pytest.mark.parametrize(
    ("copula", "expected"),
    [
        (PairCopula("gaussian", [0.5]), [1.60177372, 0.83986374, 0.99256412]),
        (PairCopula("student", [0.5, 4]), [1.67748728, 0.86524690, 0.98572900]),
        (PairCopula("sjc", [0.4, 0.2]), [1.64224168, 0.86998391, 0.98353157]),
    ],
)
def test_reference_values_of_the_families(copula, expected):
    found = [copula.pdf(0.9, 0.8), copula.hfunc2(0.9, 0.8), copula.hinv2(0.99, 0.8)]
    assert_allclose(found, expected, atol=1e-7)


def test_the_average_h_function_is_inverted_and_not_the_average_quantile():
    points, weights = normal_rule(20)
    rho = linked_nodes(
        link_table("gaussian", 0), np.array([0.4]), np.array([0.09]), points
    )
    level = Mixture(
        PosteriorNodes("gaussian", [rho], 0, weights), 2, np.array([0.99])
    ).quantile(np.array([0.99]))
    assert signed.normal_score(level) == pytest.approx(3.11953, abs=1e-4)


@pytest.mark.parametrize("design", CORRELATIONS)
def test_the_density_is_near_the_truth(design):
    X, y, law = normal_pairs(design, 10_000, 1)
    model = GPConditionalCopula().fit(
        *as_copula_data(*normal_pairs(design, 2000, 0)[:2])
    )
    truth = np.mean(law.logpdf(y) - stats.norm.logpdf(y))
    assert truth - 0.02 < model.score(*as_copula_data(X, y)) < truth + 0.002


@pytest.mark.parametrize("family", PARAMETERS)
def test_each_family_follows_its_parameters(family):
    rotation = 90 if family == "gumbel" else 0
    model = GPConditionalCopula(family, varying_df=True, n_inducing=12)
    model.fit(*simulate(family, 1500, 0, rotation)[:2])
    Z, U, truth = simulate(family, 1500, 1, rotation)
    assert model.score(Z, U) > truth.mean() - 0.015
    assert model.static_copula_.rotation == rotation
    grid = np.linspace(-0.9, 0.9, 10)
    bands = model.predict_parameters(grid[:, None], 0.999)
    (_, lower, upper), first = next(iter(bands.values())).T, PARAMETERS[family](grid)[0]
    assert np.all((lower < first) & (first < upper))

    Z, (u, v) = Z[:40], U[:40].T
    assert_allclose(model.hinv1(Z, u, model.hfunc1(Z, u, v)), v, rtol=1e-7)
    assert_allclose(model.hinv2(Z, model.hfunc2(Z, u, v), v), u, rtol=1e-7)
    slope = (model.hfunc1(Z, u, v + 1e-6) - model.hfunc1(Z, u, v - 1e-6)) / 2e-6
    assert_allclose(slope, np.exp(model.score_samples(Z, U[:40])), rtol=1e-4)
    assert model.hinv1(Z[:2], 0.3, [0, 1]).tolist() == [0, 1]


def test_samples_and_the_choice_of_family():
    model = GPConditionalCopula("auto").fit(*simulate("clayton", 1500)[:2])
    assert (model.family_, model.is_varying_) == ("clayton", True)
    drawn = model.sample(np.full((4000, 1), 0.5), random_state=0)
    assert stats.kendalltau(*drawn.T).statistic == pytest.approx(
        1 / (1 + 2 / np.exp(0.5)), abs=0.04
    )


def test_an_irrelevant_column_gets_a_long_scale_and_a_constant_stays_static():
    Z, U = as_copula_data(*normal_pairs("rho = 0.75 sin z", 2000, 0)[:2])
    noise = np.random.default_rng(1).normal(size=(2000, 1))
    [(own, other)] = GPConditionalCopula().fit(np.hstack([Z, noise]), U).length_scale_
    assert other > 2 * own
    U = PairCopula("gaussian", [0.5]).sample(2000, random_state=0)
    static = GPConditionalCopula(min_gain=2).fit(noise, U)
    assert not static.is_varying_
    assert_allclose(static.score_samples(noise, U), static.static_copula_.logpdf(*U.T))


def test_weights_repeat_rows():
    (Z, U, _), weight = simulate("gaussian", 400), np.arange(400) % 3
    repeated = GPConditionalCopula().fit(
        Z.repeat(weight, axis=0), U.repeat(weight, axis=0)
    )
    assert_allclose(
        GPConditionalCopula().fit(Z, U, weight).hinv1(Z, 0.9, 0.9),
        repeated.hinv1(Z, 0.9, 0.9),
    )


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("family", PARAMETERS)
def test_perfect_dependence_gives_numbers(family):
    Z, U, _ = simulate("gaussian", 200)
    model = GPConditionalCopula(family, n_inducing=8)
    with pytest.warns(PerfectDependenceWarning):
        model.fit(Z, U[:, [0, 0]])
    assert np.isfinite(
        [model.score(Z, U), model.loo_score_, *model.hinv1(Z, 0.5, 0.9)]
    ).all()


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_dependence_that_jumps_between_the_extremes():
    Z, U, _ = simulate("gaussian", 400)
    U[:, 1] = np.where(Z[:, 0] > 0, U[:, 0], 1 - U[:, 0])
    model = GPConditionalCopula().fit(Z, U)
    assert_allclose(
        model.predict_parameters([[-0.5], [0.5]])["rho"], [-1, 1], atol=0.02
    )


@pytest.mark.parametrize("name", GPConditionalCopula().get_params())
def test_every_argument_is_checked(name):
    with pytest.raises(ValueError, match=f"{name}.*nonsense"):
        GPConditionalCopula(**{name: "nonsense"}).fit(*simulate("gaussian", 50)[:2])


def test_raw_data_point_to_scores():
    Z, U, _ = simulate("gaussian", 50)
    with pytest.raises(ValueError, match="uniform_scores"):
        GPConditionalCopula().fit(Z, special.ndtri(U))


@pytest.mark.parametrize(("currency", "expected"), [("aud", 0.134), ("cad", 0.083)])
def test_exchange_rates(currency, expected):
    days, U = against_the_franc(
        read_real_data("fx_usd_daily.csv.gz").set_index("date"), currency
    )
    score = GPConditionalCopula("student").fit(days, U).loo_score_
    assert score == pytest.approx(expected, abs=0.01)
    assert score > select_pair_copula(*U.T).logpdf(*U.T).mean()


@pytest.mark.parametrize("family", ["gaussian", "clayton"])
def test_the_cdf_is_the_integral_of_the_h_function(family):
    Z, U = as_copula_data(*normal_pairs("rho = 0.75 sin z", 300, 0)[:2])
    copula = GPConditionalCopula(family, variance=0.3, length_scale=0.4).fit(Z, U)
    u = 0.6 * (np.arange(2000) + 0.5) / 2000
    integrals = [
        0.6 * copula.hfunc1(np.tile(z, (2000, 1)), u, 0.3).mean() for z in Z[:3]
    ]
    assert_allclose(copula.cdf(Z[:3], 0.6, 0.3), integrals, atol=1e-4)
    edges = copula.cdf(Z[:3], [1, 0, 1], [0.3, 0.3, 1])
    assert_allclose(edges, [0.3, 0, 1], atol=1e-12)


@pytest.mark.parametrize("arguments", [{"variance": 1e-6}, {"min_gain": 1e3}])
def test_the_band_of_a_constant_has_the_width_of_its_standard_error(arguments):
    U = PairCopula("gaussian", [0.5]).sample(2000, random_state=0)
    Z = np.linspace(0, 1, 2000)[:, None]
    copula = GPConditionalCopula(length_scale=1.0, **arguments).fit(Z, U)
    rho, low, high = copula.predict_parameters([[0.5]], 0.9)["rho"][0]
    error = (1 - rho**2) / np.sqrt(2000 * (1 + rho**2))  # from Fisher's information
    assert_allclose([rho - low, high - rho], 1.645 * error, rtol=0.12)
