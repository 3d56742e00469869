import pickle
import sys
from importlib import resources

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import kstest

from extreme_sklearn.datasets import (
    load_fulda,
    make_common_tail,
    make_location_scale,
    make_varying_tail,
)
from extreme_sklearn.metrics import tail_levels


def test_fulda_predictors_come_from_the_days_before_the_target():
    path = resources.files("extreme_sklearn.datasets") / "data" / "fulda_climate.csv"
    raw = pd.read_csv(path, skiprows=[1])
    raw.index = pd.to_datetime(raw["date"], dayfirst=True)
    known = raw.shift()
    expected = {
        "flow": known["Q"],
        "flow_yesterday": known["Q"].shift(),
        "rain": known["Prec"],
        "rain_yesterday": known["Prec"].shift(),
        "rain_7d": known["Prec"].rolling(7).sum(),
        "rain_30d": known["Prec"].rolling(30).sum(),
        "temperature": known["tmean"],
        "flow_tomorrow": raw["Q"],
    }
    frame = load_fulda(as_frame=True).frame
    assert (len(frame), str(frame.index[-1].date())) == (3623, "1988-12-31")
    assert_allclose(
        frame[list(expected)], pd.DataFrame(expected).loc[frame.index], atol=1e-9
    )


def test_fulda_in_each_form():
    bunch = load_fulda()
    X, y = load_fulda(return_X_y=True, as_frame=True)
    assert list(X.columns) == bunch.feature_names
    assert_array_equal(X, bunch.data)
    assert_array_equal(y, bunch.target)
    assert_array_equal(y.index, bunch.dates)
    assert all(name in bunch.DESCR for name in [*bunch.feature_names, "MIT", "spotpy"])


def test_the_raw_fulda_has_its_date_in_place_of_the_season():
    encoded, raw = load_fulda(as_frame=True).frame, load_fulda(raw=True).frame
    assert raw["date"].dtype.kind == "M"
    pd.testing.assert_frame_equal(
        raw.set_index("date"), encoded.drop(columns=["season_sin", "season_cos"])
    )


def test_only_frames_need_pandas(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert load_fulda().frame is None
    with pytest.raises(ImportError, match="pip install pandas"):
        load_fulda(as_frame=True)


@pytest.mark.parametrize(
    "make", [make_common_tail, make_location_scale, make_varying_tail]
)
@pytest.mark.parametrize("n_features", [1, 4])
def test_simulators_follow_their_true_quantiles(make, n_features):
    X, y, truth = make(4000, n_features, random_state=0)
    truth = pickle.loads(pickle.dumps(truth))
    ranks = np.mean(y[:, None] > truth(X, tail_levels(0, 500)), axis=1)
    assert kstest(ranks[X[:, 0] > 0.5], "uniform").pvalue > 0.001
    assert_array_equal(make(4000, n_features, random_state=0)[1], y)
    with pytest.raises(ValueError, match="columns"):
        truth(np.ones((2, 7)), 0.9)
