import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import logit
from sklearn.compose import TransformedTargetRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from extreme_sklearn import (
    AngularVGAM,
    GPCCRegressor,
    GPDVGAMRegressor,
    LinearQuantileRegressor,
    MarginalQuantileRegressor,
    plotting,
    predict_quantiles,
)
from extreme_sklearn.datasets import make_location_scale
from extreme_sklearn.metrics import tail_levels, tail_loss, tail_loss_per_row
from extreme_sklearn.model_selection import compare_models
from extreme_sklearn.plotting._inputs import exceedances
from extreme_sklearn.vgam import Factor, Linear, Tensor

from _gp_designs import normal_pairs

TABLE, Y, _ = make_location_scale(4000, 2, random_state=0)
X = pd.DataFrame(TABLE, columns=["rain", "heat"])
OF_ANY_MODEL = sorted(
    set(plotting.__all__)
    - {
        "CopulaParameterDisplay",
        "LeaderboardDisplay",
        "PartialEffectDisplay",
        "ReturnLevelDisplay",
    }
)


@pytest.fixture(scope="module")
def model():
    return make_pipeline(StandardScaler(), LinearQuantileRegressor()).fit(
        X[:2000], Y[:2000]
    )


@pytest.mark.parametrize("name", OF_ANY_MODEL)
def test_a_display_labels_the_given_axes_and_can_be_redrawn(model, name):
    ax = plt.subplots()[1]
    display = getattr(plotting, name).from_estimator(model, X[-500:], Y[-500:], ax=ax)
    assert (display.ax_, display.figure_) == (ax, ax.figure)
    assert all([ax.get_xlabel(), ax.get_ylabel(), ax.has_data()])
    assert display.plot().ax_ is not ax


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_curves_hold_the_other_columns_at_their_medians(frame):
    table = frame(X.to_dict("list"))
    model = LinearQuantileRegressor().fit(table, Y)
    display = plotting.QuantileCurveDisplay.from_estimator(
        model, table, column="heat", quantiles=0.99
    )
    rows = frame({"rain": np.full(101, X["rain"].median()), "heat": display.x})
    assert_allclose(display.y_pred[:, 0], model.predict(rows))
    assert display.ax_.get_xlabel() == "heat"


def test_calibration_counts_and_reads_far_levels():
    levels = np.array([0.999, 0.9])
    display = plotting.TailCalibrationDisplay.from_predictions(
        np.arange(2000), np.tile([5000, 1599], (2000, 1)), levels
    )
    assert_allclose(display.observed, [0.8, 1])
    assert_allclose(display.lower * 2000, stats.binom.ppf(0.025, 2000, [0.9, 0.999]))
    display.figure_.canvas.draw()
    assert "0.999" in [label.get_text() for label in display.ax_.get_yticklabels()]


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_a_right_model_stays_in_the_bands_and_a_wrong_one_leaves_them(tail):
    sign = 1 if tail == "upper" else -1
    inner = MarginalQuantileRegressor(tail=tail)
    y = sign * np.maximum(np.random.default_rng(0).exponential(size=44_000) - 1.5, 0)
    model = TransformedTargetRegressor(inner, transformer=StandardScaler()).fit(
        np.zeros((40_000, 1)), y[4000:]
    )
    rows = np.zeros((4000, 1))
    pit = plotting.TailPITDisplay.from_estimator(
        model, rows, y[:4000], confidence=0.999
    )
    assert np.all((pit.lower <= pit.counts) & (pit.counts <= pit.upper))
    assert pit.edges[-1] == (tail == "upper")
    qq = plotting.TailQQDisplay.from_estimator(model, rows, 2 * y[:4000])
    assert np.all(qq.observed[:300] < qq.lower[:300])


def test_return_levels_and_fans():
    model = MarginalQuantileRegressor(tail="lower").fit(TABLE, -Y)
    display = plotting.ReturnLevelDisplay.from_estimator(
        model, TABLE[:2], -Y, periods=[1, 100]
    )
    assert_allclose(display.levels, model.predict_return_levels(TABLE[:2], [1, 100]))
    assert_allclose(display.points[0], [8000 / 365.25, -Y.max()])
    days = pd.date_range("2020-01-01", periods=50)
    fan = plotting.ForecastFanDisplay.from_estimator(
        model, TABLE[:50], quantiles=[0.5, 0.01], times=days
    )
    assert_array_equal(fan.y_pred, model.predict(TABLE[:50], [0.01, 0.5]))


def test_threshold_plots_follow_the_gpd():
    y = stats.genpareto.ppf((np.arange(20_000) + 0.5) / 20_000, 0.2)
    excess = plotting.MeanExcessDisplay.from_sample(y)
    assert_allclose(excess.estimate, (1 + 0.2 * excess.thresholds) / 0.8, rtol=0.05)
    assert_allclose(
        plotting.ThresholdStabilityDisplay.from_sample(y).estimate[:30], 0.2, atol=0.02
    )
    assert_allclose(plotting.HillDisplay.from_sample(y + 5).estimate, 0.2, atol=0.01)
    with pytest.raises(ValueError, match="too few distinct values above 0"):
        plotting.HillDisplay.from_sample(-y)


@pytest.mark.parametrize("column", ["rain", "site", ("rain", "heat")])
def test_partial_effects(column):
    model = GPDVGAMRegressor(threshold_terms=[Tensor(0, 1), Factor("site")])
    model.fit(X.assign(site=np.arange(4000) % 3), Y)
    display = plotting.PartialEffectDisplay.from_estimator(model, "threshold", column)
    assert_array_equal(display.upper, model.partial_effect("threshold", column).upper)
    assert display.ax_.get_xlabel() in ("rain", "site")


@pytest.mark.parametrize("family", ["logistic", "dirichlet", "husler_reiss", "partial"])
def test_an_angular_effect_is_on_the_link_that_its_label_names(family):
    rng = np.random.default_rng(0)
    share, storms = rng.uniform(0.1, 0.9, (3000, 1)), rng.pareto(1, (3000, 3))
    floods = share * storms[:, :1] + (1 - share) * storms[:, 1:]
    model = AngularVGAM(family=family, terms=[Linear(0)]).fit(share, floods)
    for name in model.predict_parameters(share):
        display = plotting.PartialEffectDisplay.from_estimator(model, name, 0)
        link = logit if "logit" in display.ax_.get_ylabel() else np.log
        linked = link(model.predict_parameters(display.grid[:, None])[name])
        assert_allclose(np.diff(linked), np.diff(display.effect), rtol=1e-4, atol=1e-9)
        assert rf"$\{name}$" in display.ax_.get_ylabel()


def test_copula_parameters():
    rows, y, _ = normal_pairs("rho = 0.75 sin z", 1500, 0)
    model = GPCCRegressor(family="gaussian").fit(rows, y)
    display = plotting.CopulaParameterDisplay.from_estimator(model, rows)
    assert np.abs(display.estimate - 0.75 * np.sin(display.grid)).mean() < 0.08


def test_leaderboards(model):
    models = {"flat": MarginalQuantileRegressor().fit(X, Y), "line": model}
    display = plotting.LeaderboardDisplay.from_estimator(models, X, Y)
    assert display.loss[0] == pytest.approx(
        tail_loss(Y, model.predict(X, quantiles=tail_levels()), tail_levels())
    )
    assert plotting.LeaderboardDisplay.from_leaderboard(
        compare_models(models, X, Y)
    ).models == ["line", "flat"]


def test_the_leaderboard_draws_paired_differences():
    rng = np.random.default_rng(0)
    y = rng.lognormal(0, 1, 4000)
    forecasts = {"near": np.full(4000, 3.6), "far": np.full(4000, 4.4)}
    display = plotting.LeaderboardDisplay.from_predictions(y, forecasts, 0.9)
    near, far = (tail_loss_per_row(y, each, 0.9) for each in forecasts.values())
    low, high = stats.ttest_rel(far, near).confidence_interval()
    assert_allclose(display.difference_margin, [0, (high - low) / 2], rtol=0.1)
    bar = display.ax_.collections[0].get_segments()[1][:, 0]
    assert_allclose(bar * near.mean() / 100, [low, high], rtol=0.1)
    assert display.difference_margin[1] < display.loss_se[1]


def test_dry_days_do_not_look_like_a_wrong_level():
    y = np.maximum(np.arange(1000) - 699, 0)
    display = plotting.TailCalibrationDisplay.from_predictions(
        y, np.tile([0, 200.5], (1000, 1)), [0.5, 0.9]
    )
    assert_allclose([display.below, display.observed], [[0, 0.9], [0.7, 0.9]])
    drawn = next(each for each in display.ax_.lines if each.get_label() == "Observed")
    assert_allclose(drawn.get_ydata(), [0.5, 0.9])


@pytest.mark.parametrize(
    ("low", "scale"), [(0.0, "linear"), (1.0, "log"), (50, "linear")]
)
def test_a_fan_picks_its_scale_and_keeps_its_legend_clear(low, scale):
    table = np.tile([low, 60, 80, 100], (30, 1))
    ax = plt.subplots(figsize=(3.5, 3))[1]
    plotting.ForecastFanDisplay.from_predictions(
        table[:, 1], table, [0.1, 0.5, 0.9, 0.99], ax=ax
    )
    ax.figure.canvas.draw()
    legend = ax.get_legend().get_window_extent()
    assert ax.get_yscale() == scale
    assert legend.y0 > ax.transData.transform([0, 100])[1]
    assert legend.width < ax.bbox.width


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"extreme-sklearn\[plot\]"):
        plotting.NormalScoresDisplay.from_sample([1, 2], [1, 2])


def test_exceedances_pass_through_frozen_models_and_decreasing_transforms():
    inner = make_pipeline(StandardScaler(), LinearQuantileRegressor())
    negated = TransformedTargetRegressor(
        inner, func=np.negative, inverse_func=np.negative
    ).fit(X, Y)
    forecasts = predict_quantiles(negated, X[:5], 0.9)[:, 0]
    assert_allclose(exceedances(FrozenEstimator(negated), X[:5], forecasts), 0.1)
