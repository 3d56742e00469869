import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from extreme_sklearn import GEVRegressor, ReturnLevelEstimator
from extreme_sklearn.plotting import ReturnLevelDisplay

Y = np.random.default_rng(0).gumbel(size=(40, 365))
PERIODS = [1.01, 10, 100]


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_series_gets_its_band_and_its_maxima(ax, sign):
    tail = "upper" if sign > 0 else "lower"
    model = ReturnLevelEstimator(tail=tail, obs_per_period=365)
    model.fit(None, sign * Y.ravel())
    display = ReturnLevelDisplay.from_estimator(model, periods=PERIODS, ax=ax)
    curve, points = ax.lines
    assert_allclose(curve.get_ydata(), model.predict_return_levels(PERIODS))
    assert_allclose(display.intervals, model.predict_confidence_intervals(PERIODS))
    assert_allclose(points.get_ydata(), sign * np.sort(Y.max(axis=1))[::-1])
    assert points.get_xdata()[0] == 80
    assert len(ax.collections) == 1


def test_the_rows_of_a_gev_are_years(ax):
    model = GEVRegressor().fit(np.zeros((40, 1)), Y.max(axis=1))
    display = ReturnLevelDisplay.from_estimator(model, [[0]], periods=[100], ax=ax)
    assert_allclose(display.levels, model.predict_quantiles([[0]], 0.99))
    assert_allclose(
        display.intervals, model.predict_confidence_intervals([[0]], 0.99)[0]
    )


def test_one_curve_from_predictions(ax):
    draw = ReturnLevelDisplay.from_predictions
    draw([100, 10], [9, 5], intervals=[[7, 12], [4, 6]], ax=ax)
    assert_allclose(ax.lines[0].get_xydata(), [[10, 5], [100, 9]])
    with pytest.raises(ValueError, match="intervals has shape"):
        draw([10, 100], [5, 9], intervals=[4, 6], ax=ax)
