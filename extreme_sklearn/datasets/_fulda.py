"""Tomorrow's flow of the Fulda river."""

from importlib import resources
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.utils import Bunch

from .._utils import FloatArray, import_optional

_HISTORY = 30
_DESCRIPTION = """\
Daily flow, precipitation and temperature of the Fulda river in Hesse, Germany, from
1979 to 1988. Each row holds what is known at the end of one day, and the target is the
next day's flow in m3/s. Rows are in time order: split them with TimeSeriesSplit.

flow, flow_yesterday     flow on the day and the day before (m3/s)
rain, rain_yesterday     precipitation on those days (mm)
rain_7d, rain_30d        precipitation over the last 7 and 30 days (mm)
temperature              mean air temperature on the day (degrees C)
season_sin, season_cos   the time of year
date                     with raw=True, in place of those two: the day that is forecast

The table is examples/cmf_data/fulda_climate.csv of spotpy 1.6.7 (Houska, Kraft,
Chamorro-Chavez and Breuer), unchanged. Copyright (c) 2015 Tobias Houska, MIT licence;
the licence is installed beside the table as fulda_climate.LICENSE.
"""


def load_fulda(
    *, return_X_y: bool = False, as_frame: bool = False, raw: bool = False
) -> Any:
    """Load ten years of the Fulda river as the task of forecasting tomorrow's flow.

    There are 3,623 days and 9 predictors: recent flow and rain, temperature and season.
    The data come from the spotpy package, copyright 2015 Tobias Houska, MIT licence.

    Parameters
    ----------
    return_X_y : bool, default=False
        Return only ``(data, target)``.
    as_frame : bool, default=False
        Return pandas objects, indexed by the day that is forecast. Needs pandas.
    raw : bool, default=False
        Return pandas objects with nothing encoded: a `date` column, the day that is
        forecast, takes the place of `season_sin` and `season_cos`. Needs pandas.

    Returns
    -------
    Bunch or tuple
        With `data`, `target` (m3/s), `feature_names`, `target_names`, `dates` (the days
        forecast), `frame` (None unless `as_frame` or `raw`) and `DESCR`, which
        describes the columns.

    Examples
    --------
    >>> from extreme_sklearn.datasets import load_fulda
    >>> X, y = load_fulda(return_X_y=True)
    >>> X.shape, float(y.max())
    ((3623, 9), 360.0)
    >>> X, y = load_fulda(return_X_y=True, raw=True)
    >>> X[["date", "flow", "rain"]].head(2)
            date  flow  rain
    0 1979-01-31  13.1   2.9
    1 1979-02-01  13.4   1.2
    """
    dates, temperature, rain, flow = _read_table()
    today, yesterday = slice(_HISTORY - 1, -1), slice(_HISTORY - 2, -2)
    past_rain = sliding_window_view(rain[:-1], _HISTORY)
    columns: dict[str, np.ndarray] = {
        "flow": flow[today],
        "flow_yesterday": flow[yesterday],
        "rain": rain[today],
        "rain_yesterday": rain[yesterday],
        "rain_7d": past_rain[:, -7:].sum(axis=1),
        "rain_30d": past_rain.sum(axis=1),
        "temperature": temperature[today],
    }
    if raw:
        columns = {"date": dates[_HISTORY:], **columns}
    else:
        day_of_year = (dates - dates.astype("datetime64[Y]")).astype(float)
        angle = 2 * np.pi * day_of_year[today] / 365.25
        columns |= {"season_sin": np.sin(angle), "season_cos": np.cos(angle)}
    target, frame = flow[_HISTORY:].copy(), None
    if raw or as_frame:
        pd = import_optional("pandas", "load_fulda, to return a frame,")
        index = None if raw else pd.DatetimeIndex(dates[_HISTORY:], name="date")
        frame = pd.DataFrame({**columns, "flow_tomorrow": target}, index=index)
        data, target = frame[list(columns)], frame["flow_tomorrow"]
    else:
        data = np.column_stack(list(columns.values()))
    if return_X_y:
        return data, target
    return Bunch(
        data=data,
        target=target,
        feature_names=list(columns),
        target_names=["flow_tomorrow"],
        dates=dates[_HISTORY:],
        frame=frame,
        DESCR=_DESCRIPTION,
    )


def _read_table() -> tuple[np.ndarray, FloatArray, FloatArray, FloatArray]:
    """Return the dates, mean temperature, precipitation and flow."""
    path = resources.files(__package__) / "data" / "fulda_climate.csv"
    cells = np.loadtxt(path.read_text("utf-8").splitlines()[2:], str, delimiter=",")
    dates = ["-".join(reversed(day.split("."))) for day in cells[:, 0]]
    temperature, rain, flow = cells[:, 3:].astype(float).T
    return np.array(dates, dtype="datetime64[D]"), temperature, rain, flow
