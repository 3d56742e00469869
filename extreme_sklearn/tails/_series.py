"""Reads a series with gaps, and places its rows in years."""

import reprlib
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._utils import FloatArray, as_dates, as_floats, read_column

_DAYS_PER_YEAR = 365.25
_DAY = np.timedelta64(1, "D")


def read_series(y: Any, name: str = "y") -> FloatArray:
    """Return a flat array in which every gap (NaN, null or masked) is NaN."""
    series = nw.from_native(y, eager_only=True, allow_series=True, pass_through=True)
    if isinstance(series, nw.DataFrame) and series.shape[1] == 1:
        series = series.get_column(series.columns[0])
    if isinstance(series, nw.Series) and (
        series.dtype.is_numeric() or series.dtype == nw.Boolean
    ):
        y = series.cast(nw.Float64).to_numpy()
    if np.ma.isMaskedArray(y):
        y = np.where(np.ma.getmaskarray(y), np.nan, as_floats(y.data, name))
    values = as_floats(y, name)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1 or len(values) == 0:
        raise ValueError(f"{name} has shape {values.shape}; pass one flat series.")
    if np.isinf(values).any():
        raise ValueError(
            f"{name} contains infinity (first at row {np.isinf(values).argmax()}); "
            "mark a gap with NaN."
        )
    if np.isnan(values).all():
        raise ValueError(f"{name} holds only gaps; pass a series with values.")
    return values


def read_dates(values: Any) -> np.ndarray | None:
    """Return a column or an index as datetime64, or None if it holds no dates.

    Zoned times are put in the offset of the first, since the local clock repeats an
    hour when summer time ends.
    """
    if hasattr(values, "levels"):  # an index of tuples
        return None
    if hasattr(values, "to_series"):
        values = values.to_series()
    series = nw.from_native(values, series_only=True, pass_through=True)
    if not isinstance(series, nw.Series):
        table = np.asarray(values).reshape(-1, 1)
    elif getattr(series.dtype, "time_zone", None):
        local = series.dt.replace_time_zone(None).to_numpy()
        utc = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        table = (utc + (local[0] - utc[0]))[:, None]
    elif series.dtype.is_numeric() or series.dtype in (nw.String, nw.Categorical):
        return None
    else:
        table = series.alias("dates").to_frame().to_native()
    column = read_column(table, 0, "dates")
    return as_dates(column.values) if column.kind == "dates" else None


def index_dates(table: Any) -> np.ndarray | None:
    """Return the dates that index a pandas series or frame, if any do."""
    held = nw.from_native(table, eager_only=True, allow_series=True, pass_through=True)
    if not isinstance(held, nw.Series | nw.DataFrame):
        return None
    index = nw.maybe_get_index(held)
    return None if index is None else read_dates(index)


def check_dates(dates: Any, n_rows: int, name: str = "dates") -> np.ndarray:
    """Return one date per row, none missing and none repeated, in any order."""
    found = read_dates(dates)
    if found is None or found.shape != (n_rows,):
        raise ValueError(
            f"{name} must hold {n_rows} dates, one per row, got {reprlib.repr(dates)}; "
            "parse text first, for example with numpy.array(text, 'datetime64')."
        )
    if np.isnat(found).any():
        raise ValueError(
            f"{name} has no date at row {np.isnat(found).argmax()}; drop that row."
        )
    ordered = np.sort(found)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if len(repeated):
        raise ValueError(
            f"{name} has repeated dates, first "
            f"{np.datetime_as_string(repeated[0], 'auto')}; pass one series at a time, "
            "with one value per date, such as the largest."
        )
    return found


def decimal_years(dates: np.ndarray) -> FloatArray:
    """Return dates as years in which each month is a twelfth: 1 July 2000 is 2000.5."""
    month = dates.astype("M8[M]")
    start, end = month.astype(dates.dtype), (month + 1).astype(dates.dtype)
    return 1970 + (month.astype(np.int64) + (dates - start) / (end - start)) / 12


def rows_per_year(dates: np.ndarray) -> float | None:
    """Return the rows of a year without gaps, or None if the steps are irregular.

    Times of the week that never occur, such as a market's weekends, are no gaps.
    """
    days = (np.sort(dates) - dates.min()) / _DAY
    steps = np.diff(days)
    if len(steps) == 0:
        return None
    step = float(np.median(steps[steps <= 1.5 * np.quantile(steps, 0.1)]))
    months = step * 12 / _DAYS_PER_YEAR
    if months > 0.9:
        step = round(months) * _DAYS_PER_YEAR / 12
    if np.mean(np.abs(steps / step - np.rint(steps / step)) < 0.2) < 0.9:
        return None
    per_week = round(7 / step)
    if step > 1.1 or days[-1] < 28:
        return _DAYS_PER_YEAR / step
    slots = np.rint(days * per_week / 7).astype(np.int64) % per_week
    counts = np.unique(slots, return_counts=True)[1]
    return _DAYS_PER_YEAR * (int(np.sum(counts > counts.max() / 10)) / 7)
