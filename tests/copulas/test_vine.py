import numpy as np
import pandas as pd
import pytest
import pyvinecopulib as pv
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from extreme_sklearn.copulas import PairCopula, VineCopula, uniform_scores
from extreme_sklearn.copulas._pairs._likelihood import PseudoObservations
from extreme_sklearn.copulas._vines._fitting import kendall_tau
from extreme_sklearn.exceptions import PerfectDependenceWarning

from _vine_designs import SIX_VARIABLES, gaussian_gain, with_correlations
from helpers import read_real_data

STRUCTURES = ["mst", "mcts", "dvine", "cvine"]


def skewed(n_rows, n_columns, seed=0):
    rng = np.random.default_rng(seed)
    signs = (-1) ** np.arange(n_columns) * np.linspace(0.5, 1.5, n_columns)
    table = rng.gumbel(size=(n_rows, 1)) * signs + rng.normal(size=(n_rows, n_columns))
    return uniform_scores(table)


def test_selection_matches_pyvinecopulib():
    U, names = skewed(800, 5), ["gaussian", "clayton", "gumbel", "frank"]
    controls = pv.FitControlsVinecop(
        family_set=[getattr(pv.families, name) for name in names],
        selection_criterion="aic",
        preselect_families=False,
    )
    theirs = pv.Vinecop.from_data(U, controls=controls)
    ours = VineCopula(names).fit(U)
    assert_allclose(ours.score_samples(U), np.log(theirs.pdf(U)), atol=5e-3)


@pytest.mark.parametrize("structure", STRUCTURES)
def test_a_gaussian_vine_is_the_gaussian_copula(structure):
    U, matrix = with_correlations(SIX_VARIABLES, 500)
    z = stats.norm.ppf(U)
    expected = stats.multivariate_normal(cov=matrix).logpdf(z) - stats.norm.logpdf(
        z
    ).sum(1)
    vine = VineCopula("gaussian", structure).fit(U)
    assert_allclose(vine.score_samples(U), expected, atol=5e-3)
    order = vine.order_
    white = np.linalg.solve(
        np.linalg.cholesky(matrix[np.ix_(order, order)]), z[:, order].T
    )
    assert_allclose(vine.rosenblatt(U)[:, order], stats.norm.cdf(white.T), atol=1e-3)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    st.sampled_from(STRUCTURES),
    st.integers(2, 6),
    st.integers(0, 5),
    st.integers(0, 99),
)
def test_rosenblatt_round_trip(structure, size, truncation, seed):
    U = skewed(150, size, seed)
    vine = VineCopula(["gumbel", "frank"], structure, truncation, n_iter=20).fit(U)
    assert vine.truncation_ == min(truncation, size - 1)
    assert len(vine.edges_) == sum(size - 1 - k for k in range(vine.truncation_))
    assert_allclose(vine.inverse_rosenblatt(vine.rosenblatt(U)), U, atol=1e-9)


def test_samples_have_the_dependence_of_the_data():
    U = skewed(3000, 4)
    drawn = VineCopula().fit(U).sample(20_000, random_state=0)
    assert_allclose(np.corrcoef(drawn.T), np.corrcoef(U.T), atol=0.03)
    assert stats.kstest(drawn[:, 3], "uniform").pvalue > 0.001


def test_paths_and_stars_follow_the_order():
    U = pd.DataFrame(skewed(200, 4), columns=list("abcd"))
    path = VineCopula("gaussian", "dvine", 1, order=list("cabd")).fit(U)
    assert [edge[:2] for edge in path.edges_] == [(2, 0), (0, 1), (1, 3)]
    star = VineCopula("gaussian", "cvine", 2, order=[2, 0, 1, 3]).fit(U)
    assert star.edges_[3:] == [(0, 1, (2,)), (0, 3, (2,))]
    assert "a, b | c" in star.summary()


def test_tree_search_finds_the_optimum_that_greed_misses():
    U, matrix = with_correlations(SIX_VARIABLES, 500)
    greedy = VineCopula("gaussian", "mcts", 1).fit(U)
    assert gaussian_gain(greedy, matrix) == pytest.approx(2.2548, abs=1e-4)
    vine = VineCopula("gaussian", "mcts", "auto", random_state=0).fit(U)
    assert vine.truncation_ == 2
    assert gaussian_gain(vine, matrix) == pytest.approx(2.3618, abs=1e-4)
    assert vine.fit_index_ == pytest.approx(0.9970, abs=1e-4)


@pytest.mark.parametrize(("truncation", "greedy"), [(2, 18.0021), (3, 18.1432)])
def test_tree_search_beats_greed_on_abalone(truncation, greedy):
    table = read_real_data("abalone.csv").iloc[:, 1:]
    U = ((table.rank() - 0.5) / len(table)).to_numpy()
    vine = VineCopula("gaussian", "mcts", truncation, n_iter=600, random_state=0).fit(U)
    assert gaussian_gain(vine, np.corrcoef(stats.norm.ppf(U).T)) > greedy + 0.01


def test_discrete_variables():
    U = skewed(1500, 3)
    right, left = np.ceil(3 * U) / 3, np.floor(3 * U) / 3
    vine = VineCopula(["gumbel", "gaussian"]).fit(right, U_left=left)
    cells = np.indices((3, 3, 3)).reshape(3, -1).T
    mass = np.exp(vine.score_samples((cells + 1) / 3, U_left=cells / 3)) / 27
    assert mass.sum() == pytest.approx(1, abs=1e-9)
    for sample, slack in [(U, 0.015), (vine.sample(40_000, random_state=0), 0.006)]:
        counts = np.histogramdd(sample, 3, [(0, 1)] * 3)[0].ravel()
        assert_allclose(counts / len(sample), mass, atol=slack)
    white = vine.rosenblatt(right, U_left=left, random_state=0)
    assert np.abs(np.corrcoef(white.T) - np.eye(3)).max() < 0.07


def test_weights_repeat_rows_and_threads_change_nothing():
    U, weight = skewed(300, 4), np.arange(300) % 3
    repeated = VineCopula().fit(U.repeat(weight, axis=0))
    weighted = VineCopula(n_jobs=2).fit(U, sample_weight=weight)
    assert_array_equal(
        np.array(weighted.edges_, object), np.array(repeated.edges_, object)
    )
    assert_allclose(weighted.score_samples(U), repeated.score_samples(U), atol=1e-5)


def test_kendall_tau_with_ties():
    u, v = np.round(skewed(400, 2), 1).T
    ours = kendall_tau(PseudoObservations(u), PseudoObservations(v), np.ones(400))
    assert ours == pytest.approx(stats.kendalltau(u, v).statistic)


def test_copies_warn():
    U = skewed(200, 2)[:, [0, 1, 0]]
    with pytest.warns(PerfectDependenceWarning, match="x0 and x2"):
        assert np.isfinite(VineCopula().fit(U).score(U))


@pytest.mark.parametrize(
    "name", ["families", "structure", "truncation", "order", "criterion", "n_iter"]
)
def test_bad_arguments(name):
    with pytest.raises(ValueError, match=f"{name}.*nonsense"):
        VineCopula(**{name: "nonsense"}).fit(skewed(50, 3))


def test_raw_data_point_to_scores():
    with pytest.raises(ValueError, match="uniform_scores"):
        VineCopula().fit(5 * skewed(50, 3))


def test_a_vine_from_edges_has_the_density_and_samples_that_they_give():
    a, b, c = (
        PairCopula("clayton", [2.0], 90),
        PairCopula("skew_gumbel", [2.5, 0.4]),
        PairCopula("ig", [20, 3]),
    )
    vine = VineCopula.from_edges([(2, 0, (1,), c), (1, 0, (), a), (1, 2, (), b)])
    U = vine.sample(3000, random_state=0)
    x, y, z = U.T
    pair = b.hfunc1(y, z), a.hfunc1(y, x)
    expected = a.logpdf(y, x) + b.logpdf(y, z) + c.logpdf(*pair)
    assert_allclose(vine.score_samples(U), expected, atol=1e-8)
    found = [stats.kendalltau(*each)[0] for each in [(y, x), (y, z), pair]]
    assert_allclose(found, [a.tau, b.tau, c.tau], atol=0.03)
    assert_allclose(vine.inverse_rosenblatt(vine.rosenblatt(U)), U, atol=1e-8)
    assert vine.edges_ == [(1, 0, ()), (1, 2, ()), (2, 0, (1,))]


@pytest.mark.parametrize("truncation", [1, 2, 4])
def test_a_fitted_vine_can_be_rebuilt_from_its_edges(truncation):
    U = with_correlations(SIX_VARIABLES, 100)[0][:, :5]
    fitted = VineCopula("frank", truncation=truncation).fit(U)
    pairs = zip(fitted.edges_, fitted.pair_copulas_, strict=True)
    rebuilt = VineCopula.from_edges((*edge, copula) for edge, copula in pairs)
    assert_array_equal(rebuilt.sample(5, 0), fitted.sample(5, 0))
    assert rebuilt.summary() == fitted.summary()


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ([], "at least one"),
        ([(0, 1)], "must be .first, second, given, copula."),
        ([(0, 0, ())], "distinct variables"),
        ([(0, -1, ())], "distinct variables"),
        ([(1, 2, ())], "has 1 in tree 1, which needs 2"),
        ([(0, 1, ()), (1, 2, ()), (0, 2, ())], "closes a cycle"),
        ([(0, 1, ()), (1, 2, ()), (0, 1, (2,))], r"needs an edge on .* \(0, 2\)"),
    ],
)
def test_edges_that_are_no_vine_are_refused(edges, message):
    with pytest.raises(ValueError, match=message):
        VineCopula.from_edges([(*each, PairCopula("frank", [2])) for each in edges])
