import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.utils.estimator_checks import parametrize_with_checks

from extreme_sklearn.preprocessing import SeasonalStandardScaler


@parametrize_with_checks([SeasonalStandardScaler()])
def test_common_checks(estimator, check):
    check(estimator)


@pytest.fixture
def table():
    day = np.tile(np.arange(1.0, 367), 8)
    noise = np.random.default_rng(0).normal(size=len(day))
    return pd.DataFrame({"flow": np.exp(np.cos(day / 58) + noise / 3), "day": day})


@pytest.mark.parametrize("day", [2, 155])
def test_moments_follow_the_definition_around_the_year(table, day):
    scaler = SeasonalStandardScaler("day", log=True).fit(table)
    gap, x = np.abs((table["day"] - day + 183) % 366 - 183), np.log(table["flow"])
    mean = np.average(x, weights=np.maximum(1 - (gap / 4) ** 3, 0) ** 3)
    variance = np.average(
        (x - mean) ** 2, weights=np.maximum(1 - (gap / 8) ** 3, 0) ** 3
    )
    assert_allclose(
        [scaler.mean_[day, 0], scaler.scale_[day, 0] ** 2], [mean, variance]
    )


def test_round_trip_with_gaps(table):
    table.loc[table["day"].between(50, 90), "flow"] = np.nan
    scaler = SeasonalStandardScaler("day", log=True).set_output(transform="pandas")
    standard = scaler.fit_transform(table)
    assert standard["day"].equals(table["day"])
    assert standard["flow"].std() == pytest.approx(1, abs=0.05)
    assert_allclose(scaler.inverse_transform(standard), table)
    assert np.isfinite(scaler.mean_).all()


def test_a_logarithm_needs_positive_values(table):
    with pytest.raises(ValueError, match="positive values"):
        SeasonalStandardScaler("day", log=True).fit(table - 1)


def test_the_columns_of_a_polars_frame_are_known_by_name():
    frame = pl.DataFrame({"flow": np.arange(40.0), "day": np.arange(40) % 4 + 1})
    scaler = SeasonalStandardScaler(day_column="day", period=4).fit(frame)
    with pytest.raises(ValueError, match="feature names"):
        scaler.transform(frame[["day", "flow"]])
