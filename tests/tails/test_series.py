"""Clusters, the extremal index and block maxima."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from extreme_sklearn.tails import block_maxima, decluster, extremal_index

from helpers import read_real_data, run_r

DAYS = pd.date_range("2001-01-01", "2006-12-31")
SERIES = pd.Series(np.random.default_rng(0).normal(size=len(DAYS)), DAYS)


def moving_maxima(n, window):
    """Return a series whose extremal index is 1 / window."""
    noise = np.random.default_rng(0).pareto(1, n + window - 1)
    return np.lib.stride_tricks.sliding_window_view(noise, window).max(axis=1)


def test_reference_values_of_the_bow():
    flow = read_real_data("bow_banff_weather.csv.gz").flow_m3s
    clusters = decluster(flow, 200, 5)
    assert (clusters.sizes.sum(), len(clusters.peaks)) == (181, 43)
    assert extremal_index(flow, 200) == pytest.approx(0.244564, abs=1e-6)


def test_against_evd():
    y = moving_maxima(3000, 3) + np.random.default_rng(1).random(3000)
    code = "c(exi(y, 30, 0), exi(y, 30, 4), clusters(y, 30, 4, cmax = TRUE))"
    ours = [extremal_index(y, 30), extremal_index(y, 30, 4), *decluster(y, 30, 4).peaks]
    assert_allclose(ours, run_r("evd", code, y=y))


@pytest.mark.parametrize("window", [1, 2, 5])
def test_a_known_extremal_index_with_a_long_gap(window):
    y = moving_maxima(200_000, window)
    threshold = np.quantile(y, 0.98)
    y[50_000:90_000] = np.nan
    assert extremal_index(y, threshold) == pytest.approx(1 / window, rel=0.12)
    sizes = decluster(y, threshold).sizes
    assert sizes.mean() == pytest.approx(window, rel=0.12)


def test_a_moving_threshold_does_not_count_the_season():
    season = 3 * np.sin(np.arange(40_000) * 2 * np.pi / 365)
    y = season + np.random.default_rng(0).normal(size=len(season))
    assert extremal_index(y, np.quantile(y, 0.98)) < 0.5
    assert extremal_index(y, season + 2) > 0.9


@given(st.lists(st.integers(0, 5), min_size=1, max_size=30), st.integers(0, 4))
def test_clusters_share_out_the_exceedances(values, run_length):
    y = np.array(values)
    for run in (run_length, "auto"):
        upper, lower = decluster(y, 2, run), decluster(-y, -2, run, tail="lower")
        assert upper.sizes.sum() == np.sum(y > 2)
        assert np.all(np.diff(upper.positions) > upper.run_length)
        assert upper.peaks.max(initial=2) == max(y.max(), 2)
        assert_array_equal(lower.peaks, -y[upper.positions])


@pytest.mark.parametrize(("month", "rule"), [(1, "YS"), (10, "YS-OCT")])
@pytest.mark.parametrize("step", ["D", "B", "6h", "W", "MS", "ME"])
def test_yearly_maxima_against_pandas(month, rule, step):
    dates = pd.date_range("2001-01-01", "2006-12-31", freq=step)
    y = pd.Series(np.random.default_rng(0).normal(size=len(dates)), dates)
    expected = y.resample(rule).max()
    expected = expected if month == 1 else expected[1:-1]
    found = block_maxima(y.sample(frac=1, random_state=0), start_month=month)
    assert_array_equal(found.maxima, expected)
    assert_array_equal(found.blocks, expected.index.year)
    assert found.coverage.min() > 0.99


@pytest.mark.parametrize(
    "dates",
    [
        DAYS.to_numpy(),
        DAYS.tz_localize("Australia/Sydney").tz_convert("Australia/Brisbane")
        + pd.Timedelta("1h"),
        DAYS.tz_localize("Europe/Berlin"),
        DAYS.to_period("D"),
        list(DAYS.date),
        pd.Series(DAYS.date),
        pl.Series(DAYS.to_numpy()).cast(pl.Date),
        pa.chunked_array([DAYS.date]),
    ],
    ids=lambda dates: type(dates).__name__,
)
def test_kinds_of_dates(dates):
    found = block_maxima(SERIES.to_numpy(), dates=dates, tail="lower")
    assert_array_equal(found.maxima, SERIES.resample("YS").min())
    assert_array_equal(found.coverage, 1)


def test_kinds_of_gaps():
    y = SERIES.mask((DAYS.year == 2003) & (DAYS.month > 6))
    for held in (
        y.astype("Float64"),
        y.astype("double[pyarrow]"),
        pl.Series(y.to_numpy(), nan_to_null=True),
        pa.chunked_array([pa.array(y, from_pandas=True)]),
        np.ma.array(SERIES.to_numpy(), mask=y.isna()),
    ):
        assert 2003 not in block_maxima(held, dates=DAYS).blocks
    assert_array_equal(block_maxima(y.dropna()).maxima, block_maxima(y).maxima)
    assert block_maxima(y, min_coverage=0).coverage[2] == pytest.approx(181 / 365)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: block_maxima(SERIES.to_numpy()), "no date index"),
        (lambda: block_maxima(pd.concat([SERIES, SERIES])), "repeated.*2001-01-01"),
        (lambda: block_maxima(SERIES[:100]), "27% observed"),
        (lambda: block_maxima([1, 2], dates=["a", "b"]), "parse text"),
        (lambda: block_maxima(SERIES, 30, start_month=3), "one or the other"),
        (lambda: extremal_index([1, 2, 3], 2.5), "at least 2 exceedances"),
        (lambda: decluster([1, np.inf], 0), "infinity"),
        (lambda: decluster([1, 2], 0, 1.5), "run_length must be"),
        (lambda: decluster([1, 2], [0, 0, 0]), "threshold has shape"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
