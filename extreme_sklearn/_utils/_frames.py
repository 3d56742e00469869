"""Reads a table: each column becomes numbers, labels or dates, with gaps."""

import datetime
import decimal
import numbers
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from ._columns import column_labels
from ._input import NUMERIC_DTYPE, check_names, check_new_rows, check_predictors
from ._typing import FloatArray, MatrixLike
from ._validation import check_finite

#: "empty" is a column with nothing but gaps, whose type says nothing.
Kind = Literal["numbers", "labels", "dates", "empty"]
_NUMBER = (numbers.Real, decimal.Decimal, np.bool_)


class Column(NamedTuple):
    """A column as floats, with NaN for a gap.

    Labels are positions in `labels`, dates are days since 1970 by the local clock, and
    durations are seconds.
    """

    kind: Kind
    values: FloatArray
    labels: tuple[Any, ...] = ()
    is_ordered: bool = False


@dataclass(frozen=True)
class Table:
    """The values of all the columns, and by position those that are not numbers."""

    values: FloatArray
    others: dict[int, Column] = field(default_factory=dict)


def is_frame(X: MatrixLike) -> bool:
    """Tell whether X is a data frame or an Arrow table."""
    return hasattr(X, "columns")


def read_table(
    estimator: Any, X: MatrixLike, *, reset: bool, max_columns: float = np.inf
) -> Table:
    """Read X, and record or compare its names. Infinities are refused."""
    if hasattr(X, "collect"):
        raise TypeError(f"X is a lazy {type(X).__name__}; call collect() on it first.")
    X = _with_columns_apart(X)
    if _is_numeric(X) and not reset:
        return Table(check_new_rows(estimator, X, gaps=True))
    if _is_numeric(X):
        return Table(
            check_predictors(
                estimator, X, reset=reset, max_columns=max_columns, gaps=True
            )
        )
    check_names(estimator, X, reset, max_columns)
    columns = [
        read_column(X, k, name) for k, name in enumerate(column_labels(estimator))
    ]
    values = np.column_stack([column.values for column in columns])
    check_finite(np.where(np.isnan(values), 0.0, values), "X", column_labels(estimator))
    return Table(values, {k: c for k, c in enumerate(columns) if c.kind != "numbers"})


def read_column(X: MatrixLike, position: int, name: str) -> Column:
    """Read one column of a frame or an array. Its type decides its kind."""
    if not is_frame(X):
        return _of_array(_with_columns_apart(X)[:, position], name)
    series = nw.from_native(X, eager_only=True)[:, position]
    dtype = series.dtype
    if dtype.is_numeric() or dtype == nw.Boolean:
        return Column("numbers", _as_floats(series))
    if dtype == nw.Datetime:
        local = series.dt.replace_time_zone(None) if dtype.time_zone else series
        return _of_array(local.to_numpy(), name)
    is_categorical = dtype in (nw.Categorical, nw.Enum)
    values = series.to_list()
    for row in np.flatnonzero(series.is_null().to_numpy()):
        values[row] = None
    if not is_categorical:
        return _of_objects(values, name)
    if nw.is_ordered_categorical(series):
        return _of_labels(values, series.cat.get_categories().to_list())
    return _of_labels(values)


def as_dates(days: FloatArray) -> np.ndarray:
    """Undo the reading of dates, to the second."""
    return np.rint(86_400 * days).astype("datetime64[s]")


def _with_columns_apart(X: MatrixLike) -> MatrixLike:
    """Turn masks into gaps, and lists into an array that keeps each value's type."""
    if np.ma.isMaskedArray(X):
        is_numeric = X.dtype.kind in "biuf"
        values = np.array(X.data, dtype=np.float64 if is_numeric else object)
        values[np.ma.getmaskarray(X)] = np.nan
        return values
    if isinstance(X, list | tuple):
        try:
            array = np.asarray(X)
        except ValueError:  # ragged rows, which scikit-learn reports
            return X
        return array if array.dtype.kind in "biufc" else np.array(X, dtype=object)
    return X


def _is_numeric(X: MatrixLike) -> bool:
    """Tell whether X goes the fast way. So does a shape that has to be refused."""
    if is_frame(X):
        dtypes = X.dtypes if hasattr(X, "dtypes") else ["other"]
        return 0 in X.shape or all(NUMERIC_DTYPE.match(str(each)) for each in dtypes)
    is_table = isinstance(X, np.ndarray) and X.ndim == 2 and X.size > 0
    return not is_table or X.dtype.kind in "biufc"


def _as_floats(series: Any) -> FloatArray:
    values, is_gap = np.full(len(series), np.nan), series.is_null()
    values[~is_gap.to_numpy()] = series.filter(~is_gap).to_numpy()
    return values


def _of_array(values: np.ndarray, name: str) -> Column:
    if values.dtype.kind == "M":
        days = values.astype("datetime64[us]") - np.datetime64(0, "us")
        return Column("dates", days / np.timedelta64(1, "D"))
    if values.dtype.kind == "m":
        return Column("numbers", values / np.timedelta64(1, "s"))
    if values.dtype.kind in "biuf":
        return Column("numbers", values.astype(np.float64))
    return _of_objects(values.tolist(), name)


def _of_objects(values: list[Any], name: str) -> Column:
    """Read Python objects, which must all be of one kind."""
    values = [None if _is_gap(value) else value for value in values]
    examples = {type(value): value for value in values if value is not None}
    kinds = {_kind_of(value, name): value for value in examples.values()}
    if len(kinds) > 1:
        listed = " and ".join(f"{kind} ({value!r})" for kind, value in kinds.items())
        raise ValueError(
            f"Column {name!r} of X mixes {listed}; convert it to one type, and write a "
            "missing value as NaN or None."
        )
    if not kinds:
        return Column("empty", np.full(len(values), np.nan))
    if "text" in kinds:
        return _of_labels(values)
    floats = np.array([np.nan if each is None else _as_number(each) for each in values])
    return Column("dates" if "dates" in kinds else "numbers", floats)


def _of_labels(values: list[Any], order: list[Any] | None = None) -> Column:
    """Code labels in their given order, or else in the order of their text."""
    found = [each for each in dict.fromkeys(values) if not _is_gap(each)]
    if not found:
        return Column("empty", np.full(len(values), np.nan))
    listed = order or sorted(
        found, key=lambda x: (0, x, "") if isinstance(x, _NUMBER) else (1, 0, str(x))
    )
    codes = {label: float(code) for code, label in enumerate(listed)}
    # Labels are kept as plain values, so that a saved model needs no frame library.
    plain = tuple(x if type(x) in (str, int, float, bool) else str(x) for x in listed)
    coded = np.array([codes.get(value, np.nan) for value in values])
    return Column("labels", coded, plain, order is not None)


def _is_gap(value: Any) -> bool:
    if type(value) is str:
        return False
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return True
    return isinstance(value, (*_NUMBER, np.datetime64)) and bool(value != value)


def _kind_of(value: Any, name: str) -> str:
    if isinstance(value, str | bytes):
        return "text"
    if isinstance(value, datetime.date | np.datetime64) or hasattr(
        value, "to_timestamp"
    ):
        return "dates"
    if isinstance(value, datetime.timedelta | np.timedelta64 | datetime.time):
        return "durations"
    if isinstance(value, _NUMBER):
        return "numbers"
    raise TypeError(
        f"Each value of this argument must be a string, a date or a number, but column "
        f"{name!r} of X holds a {type(value).__name__}; drop it, or make it "
        "categorical."
    )


def _as_number(value: Any) -> float:
    """Return a date in days since 1970, and a duration or a time of day in seconds."""
    if hasattr(value, "to_timestamp"):  # a period counts from its start
        value = value.to_timestamp()
    if isinstance(value, datetime.datetime):
        value = value.replace(tzinfo=None)
    if isinstance(value, datetime.date | np.datetime64):
        return float(_of_array(np.array([value], "datetime64[us]"), "").values[0])
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return float(np.timedelta64(value) / np.timedelta64(1, "s"))
    if isinstance(value, datetime.time):
        return 3600.0 * value.hour + 60 * value.minute + value.second
    return float(value)
