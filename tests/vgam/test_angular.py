import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp
from sklearn.model_selection import GridSearchCV, KFold

from extreme_sklearn import AngularVGAM
from extreme_sklearn.vgam import Linear, Smooth, likelihood_ratio_test
from extreme_sklearn.vgam._densities import DENSITIES, AngularLikelihood
from extreme_sklearn.vgam._frechet import conditional_quantiles

from _angular_designs import DESIGNS, REFERENCE_ERRORS, integrated_error, simulate
from helpers import read_real_data

# Parameters; then h(0.3), V(1, 1), V(3, 7), P(Y2 <= 200 | Y1 = 100), its 0.99-quantile.
REFERENCES = {
    "logistic": ([0.4], [2.38731357, 1.31950791, 0.34882176, 0.90634048, 512.978]),
    "dirichlet": ([2, 5], [2.36794641, 1.31874474, 0.34925437, 0.90359789, 526.106]),
    "husler_reiss": ([1.5], [2.03442979, 1.49501492, 0.37439462, 0.88086938, 917.628]),
}
BETA = np.array([[2.0], [2], [3], [4]])


def exact(family="auto", **arguments):
    return AngularVGAM(family, margins="frechet", cutoff=0, **arguments)


@pytest.mark.parametrize("family", REFERENCES)
def test_reference_values(family):
    density, (theta, expected) = DENSITIES[family], REFERENCES[family]
    theta = np.array(theta, float)[:, None]
    found = [
        np.exp(density.log_density(theta, np.log([[0.3], [0.7]]))),
        density.extremal_coefficient(theta),
        [1 / 3, 1 / 7] @ density.moments(theta, np.log([7 / 3])),
    ]
    assert_allclose(np.ravel(found), expected[:3], atol=1e-7)
    levels = np.array([[expected[3], 0.99]])
    found = conditional_quantiles(density, theta, np.log([100]), levels, True, False)
    assert_allclose(np.exp(found[0]), [200, expected[4]], atol=1e-3)


def test_pairwise_beta_reference_values():
    density = DENSITIES["pairwise_beta"]
    log_h = density.log_density(BETA, np.log([[0.2], [0.3], [0.5]]))
    assert np.exp(log_h) == pytest.approx(12.0942522, abs=1e-7)
    assert density.extremal_coefficient(BETA) == pytest.approx(1.556, abs=1e-3)


@pytest.mark.parametrize("family", DENSITIES)
def test_derivatives(family):
    density, rng = DENSITIES[family], np.random.default_rng(0)
    log_w = np.log(rng.dirichlet(np.ones(density.dimension), 20).T)
    likelihood = AngularLikelihood(density.at_radii(np.linspace(1, 6, 20)), log_w)
    eta = rng.normal(size=(len(density.names), 20))
    eta[0, 0] = 5.5
    scores, information = likelihood.derivatives(eta)
    for k, step in enumerate(1e-5 * np.eye(len(eta))[..., None]):
        rise = likelihood.log_likelihood(eta + step) - likelihood.log_likelihood(
            eta - step
        )
        fall = (
            likelihood.derivatives(eta - step)[0]
            - likelihood.derivatives(eta + step)[0]
        )
        assert_allclose(scores[k], rise / 2e-5, rtol=1e-5, atol=1e-6)
        assert_allclose(information[k], fall / 2e-5, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("family", DENSITIES)
def test_samplers_have_the_moments_of_the_densities(family):
    density = DENSITIES[family]
    theta = (
        np.array(REFERENCES[family][0], float)[:, None]
        if family in REFERENCES
        else {"partial": np.array([[0.3], [0.8]]), "pairwise_beta": BETA}[family]
    )
    logs = density.draw(np.tile(theta, 100_000), np.random.default_rng(0))
    w = density.dimension * np.exp(logs - logsumexp(logs, axis=0))
    assert_allclose(w.mean(axis=1), 1, atol=0.006)
    assert w.max(axis=0).mean() == pytest.approx(
        density.extremal_coefficient(theta)[0], 0.003
    )
    assert w.min(axis=0).mean() == pytest.approx(density.chi(theta)[0], 0.006)


@pytest.mark.parametrize("family", REFERENCE_ERRORS)
def test_integrated_error(family):
    errors = [integrated_error(family, 500, seed) for seed in range(40)]
    assert np.mean(errors) < 1.25 * REFERENCE_ERRORS[family][1]


@pytest.mark.parametrize("family", DESIGNS)
def test_aic_finds_the_family_and_the_band_holds_the_truth(family):
    model, (span, parameters) = exact().fit(*simulate(family, 4000, 0)), DESIGNS[family]
    assert model.family_ == family
    x = np.linspace(*span, 9)
    truth = DENSITIES[family].extremal_coefficient(np.array(parameters(x)))
    estimate, lower, upper = model.predict_extremal_coefficient(x[:, None], 0.99).T
    assert_allclose(estimate, truth, atol=0.03)
    assert np.all((lower < truth) & (truth < upper) & (upper - lower < 0.12))


@pytest.mark.parametrize("column", [0, 1])
def test_conditional_quantiles_hold_on_samples(column):
    model = exact("dirichlet").fit(*simulate("dirichlet", 1000, 0))
    X = np.ones((40_000, 1))
    given, other = model.sample(X, random_state=0).T[:: 1 - 2 * column]
    rows = given > 10
    for value, exceeds in [(given[rows], False), (10, True)]:
        table = model.predict_conditional_quantiles(
            X[rows], value, [0.2, 0.9], given_column=column, exceeds=exceeds
        )
        assert_allclose(
            np.mean(other[rows, None] <= table, axis=0), [0.2, 0.9], atol=0.02
        )
    mass = model.predict_density(X[:1], (np.arange(500) + 0.5) / 500).mean()
    assert mass == pytest.approx(2, abs=0.01)
    assert model.sample_angles(X, 0).max(axis=1).mean() == pytest.approx(
        1 - model.predict_chi(X[:1])[0] / 2, abs=0.003
    )


def test_a_trend_in_the_margins_is_not_taken_for_dependence():
    _, Y = simulate("husler_reiss", 8000, 0, exact=False)
    x = np.random.default_rng(1).random((8000, 1))
    Y = np.log(Y) + 4 * x * [1, -1]
    grid = np.array([[0.1], [0.5], [0.9]])
    model = AngularVGAM("husler_reiss").fit(x, Y)
    assert_allclose(model.predict_chi(grid), model.predict_chi(grid).mean(), atol=0.06)
    assert AngularVGAM(margins="semiparametric").fit(x, Y).predict_chi(grid)[0] < 0.2
    assert model.predict_chi(grid).min() > 0.5
    lower = AngularVGAM("husler_reiss", tail="lower").fit(x, -Y)
    assert_allclose(
        lower.predict_conditional_quantiles(grid, -9, 0.01),
        -model.predict_conditional_quantiles(grid, 9, 0.99),
    )


def test_shared_terms_and_constraints():
    X, Y = simulate("dirichlet", 1000, 0)
    shared = exact("dirichlet", shared_terms=[Smooth(0)]).fit(X, Y)
    found = shared.predict_parameters(X)
    assert (
        np.ptp(np.log(found["alpha"] / found["beta"])) < 1e-12 < np.ptp(found["beta"])
    )
    own = exact(terms={"beta": [Linear(0)]}).fit(X, Y)
    constrained = exact(terms=None, shared_terms=[(Linear(0), [0, 1])]).fit(X, Y)
    assert own.aics_ == constrained.aics_
    assert (
        likelihood_ratio_test(exact("dirichlet", terms=None).fit(X, Y), shared).pvalue
        < 1e-9
    )
    assert "Smooth(x0)" in shared.summary()


def test_searches_pickles_and_weights():
    X, Y = simulate("logistic", 600, 0)
    grid, folds = {"terms": [None, "auto"]}, KFold(3, shuffle=True, random_state=0)
    search = GridSearchCV(exact("logistic"), grid, cv=folds, error_score="raise").fit(
        X, Y
    )
    assert search.best_params_ == {"terms": "auto"}
    model = search.best_estimator_
    assert_array_equal(
        pickle.loads(pickle.dumps(model)).predict_chi(X), model.predict_chi(X)
    )
    weight = np.arange(600) % 3
    repeated = exact().fit(X.repeat(weight, axis=0), Y.repeat(weight, axis=0))
    assert_allclose(exact().fit(X, Y, weight).predict_chi(X), repeated.predict_chi(X))


@pytest.mark.parametrize("name", AngularVGAM().get_params())
def test_every_argument_is_checked(name):
    model = exact().set_params(**{name: "nonsense"})
    with pytest.raises(ValueError, match=f"{name}.*nonsense"):
        model.fit(*simulate("logistic", 100, 0))
    assert not hasattr(model, "n_features_in_")


def test_awkward_responses():
    X, Y = simulate("logistic", 2000, 0, exact=False)
    assert AngularVGAM().fit(X, Y[:, [0, 0]]).predict_chi(X).min() > 0.95
    with pytest.raises(ValueError, match="2 or 3 columns"):
        AngularVGAM().fit(X, Y[:, 0])
    with pytest.raises(ValueError, match="fewer than 5"):
        AngularVGAM().fit(X[:50], Y[:50])


@pytest.mark.parametrize(
    ("family", "parameters", "aic"),
    [
        ("logistic", [0.629], -302.76),
        ("dirichlet", [0.606, 1.048], -324.45),
        ("auto", [1.244], -352.13),
    ],
)
def test_trentino_winters(family, parameters, aic):
    table = read_real_data("trentino_temperature.csv.gz")
    winter = pd.to_datetime(table["date"]).dt.month.isin([12, 1, 2])
    Y = table.loc[winter, ["tmax_cavalese_c", "tmax_paganella_c"]]
    model = AngularVGAM(family, margins="ranks").fit(np.zeros((len(Y), 1)), Y)
    assert model.n_angles_ == 226
    assert_allclose(
        np.ravel(list(model.predict_parameters([[0]]).values())), parameters, atol=2e-3
    )
    assert model.aic_ == pytest.approx(aic, abs=0.05)
