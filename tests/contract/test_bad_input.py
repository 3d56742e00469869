"""Bad input gets a clear error, and costs the caller nothing."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.exceptions import NotFittedError

from extreme_sklearn import MarginalQuantileRegressor
from extreme_sklearn.exceptions import FewExceedancesWarning, ShapeAtBoundWarning
from extreme_sklearn.tails import SemiparametricMargin


@pytest.mark.parametrize(
    ("level", "message"),
    [
        (0, "strictly between 0 and 1, got 0"),
        (1, "strictly between 0 and 1, got 1"),
        (-0.1, "strictly between 0 and 1, got -0.1"),
        (99.9, "percentage, pass 0.999"),
        (np.nan, "strictly between 0 and 1, got nan"),
        (np.inf, "strictly between 0 and 1, got inf"),
        ("0.9", "real numbers"),
    ],
)
def test_bad_level(fit, exported, small, level, message):
    X, y = small
    exported = fit(exported, X, y)
    with pytest.raises(ValueError, match=f"quantiles .*{message}"):
        exported.predict_quantiles(X, [0.5, level])
    with pytest.raises(ValueError, match=f"quantile .*{message}"):
        exported.predict_expected_shortfall(X, level)
    with pytest.raises(ValueError, match=f"quantile .*{message}"):
        exported.set_params(quantile=level).fit(X, y)


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("predict_quantiles", ([],), "quantiles has shape"),
        ("predict_quantiles", ([[0.5, 0.9]],), "quantiles has shape"),
        ("predict_quantiles", (None,), "quantiles must hold real numbers"),
        ("predict_expected_shortfall", ([0.9, 0.99],), "single level"),
        ("predict_exceedance", (np.nan,), "threshold contains NaN"),
        ("predict_exceedance", ([1.0, 2.0],), "threshold has shape .* 100 values"),
        ("predict_return_levels", (0.001,), "periods must be longer"),
        ("predict_return_levels", ([10, -5],), "periods must be longer"),
        ("predict_return_levels", (np.inf,), "periods contains infinity"),
        ("predict_return_levels", (10, 0), "obs_per_period must be"),
        ("score", (np.ones(3),), "y has shape"),
    ],
)
def test_bad_argument_of_a_prediction(fit, exported, data, method, arguments, message):
    X, y = data[0][:100], data[1][:100]
    with pytest.raises(NotFittedError):
        getattr(exported, method)(X, *arguments)
    with pytest.raises(ValueError, match=message):
        getattr(fit(exported, X, y), method)(X, *arguments)


@pytest.mark.parametrize(
    ("name", "value", "word"),
    [
        ("X", -np.inf, "infinity"),
        ("y", np.inf, "infinity"),
        ("y", np.nan, "NaN"),
        ("sample_weight", np.nan, "NaN"),
    ],
)
def test_values_that_are_not_finite(exported, data, name, value, word):
    arguments = {"X": data[0], "y": data[1], "sample_weight": np.ones(len(data[1]))}
    arguments[name][17] = value
    with pytest.raises(ValueError, match=f"{name} contains {word} .first at row 17"):
        exported.fit(**arguments)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (pd.Series([*range(29), None], dtype="Float64"), "y (contains NaN|must hold)"),
        (
            pd.Series([*range(29), None], dtype="double[pyarrow]"),
            "y (contains NaN|must)",
        ),
        (np.ma.masked_greater(np.arange(30.0), 28), "y has masked"),
        (["Fulda", "Eder"] * 15, "y must hold real numbers"),
    ],
)
def test_gaps_and_text_in_y(exported, data, y, message):
    with pytest.raises(ValueError, match=message):
        exported.fit(data[0][:30], y)


@pytest.mark.parametrize(
    ("weight", "message"),
    [
        (np.r_[-1, np.ones(599)], "must not be negative, got -1 at row 0"),
        (np.zeros(600), "zero everywhere"),
        (np.ones(5), r"shape \(5,\)"),
        (np.r_[np.ones(4), np.zeros(596)], "at least 10 rows .* n_samples = 4"),
    ],
)
def test_bad_weights(exported, data, weight, message):
    with pytest.raises(ValueError, match=message):
        exported.fit(*data, sample_weight=weight)


def test_bad_sizes(exported, data):
    X, y = data
    with pytest.raises(ValueError, match=r"at least 10 rows .* n_samples = 9"):
        exported.fit(X[:9], y[:9])
    with pytest.raises(ValueError, match=r"y has shape \(599,\).* 600 values"):
        exported.fit(X, y[1:])
    huge = sparse.csr_array((10**6, 10**6))
    with pytest.raises(ValueError, match=r"at most|made dense"):
        exported.fit(huge, np.zeros(10**6))


def test_every_argument_is_checked(exported, data):
    exempt = {"estimator", "classifier", "n_jobs", "random_state", "verbose"}
    for name, default in exported.get_params(deep=False).items():
        if name not in exempt:
            with pytest.raises(ValueError, match=f"{name}.*nonsense"):
                exported.set_params(**{name: "nonsense"}).fit(*data)
            exported.set_params(**{name: default})


def test_huge_rows_give_no_nan(fit, model, data):
    model = fit(model, *data)
    try:
        table = model.predict_quantiles(
            [[1.7e308, -1.7e308], [1e308, 1e308]], [0.1, 0.999]
        )
    except ValueError as error:
        outcome = str(error)
    else:
        outcome = "NaN" if np.isnan(table).any() else "numbers"
    assert outcome == "numbers" or "overflows" in outcome


def test_a_short_sample_warns(exported, data):
    with pytest.warns(FewExceedancesWarning):
        exported.fit(data[0][:30], data[1][:30])


def test_a_failed_fit_leaves_nothing_behind(exported, data):
    X, y = data
    before = dict(vars(exported))
    with pytest.raises(ValueError, match="NaN"):
        exported.fit(X, np.full(len(y), np.nan))
    assert vars(exported) == before


@pytest.mark.filterwarnings("error::extreme_sklearn.exceptions.TailWarning")
def test_a_failed_refit_keeps_the_earlier_model(fit, exported, data):
    X, y = data
    exported = fit(exported, X, y)
    expected = exported.predict(X)
    with pytest.raises(FewExceedancesWarning):  # raised late in the fit
        exported.fit(X[:30, :1], y[:30])
    assert_array_equal(exported.predict(X), expected)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_abrupt_end_is_named(sign):
    y, end = (
        sign * np.random.default_rng(0).pareto(2, 1000),
        "lower" if sign > 0 else "upper",
    )
    for fit in (
        lambda: SemiparametricMargin().fit(y),
        lambda: MarginalQuantileRegressor(tail=end).fit(y[:, None], y),
    ):
        with pytest.warns(ShapeAtBoundWarning, match=f"abruptly at their {end} end"):
            fit()
