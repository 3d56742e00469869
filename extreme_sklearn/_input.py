"""Turns the X and y of an estimator into clean float64 arrays."""

import datetime
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import column_or_1d, validate_data

from ._typing import FloatArray, MatrixLike
from ._validation import as_counts, check_finite, check_vector, check_weights

MIN_ROWS = 10
MAX_DENSE_CELLS = 2**30
_NUMERIC_DTYPE = re.compile("u?int|float|double|bool|decimal", re.IGNORECASE)


def check_predictors(
    estimator: BaseEstimator, X: MatrixLike, *, reset: bool, max_columns: float = np.inf
) -> FloatArray:
    """Return X dense and finite, with any strides; record or compare its columns."""
    _refuse_text(X)
    X = validate_data(
        estimator,
        X,
        reset=reset,
        dtype=np.float64,
        accept_sparse=True,
        ensure_all_finite=False,
    )
    if X.shape[1] > max_columns:
        raise ValueError(
            f"X has {X.shape[1]} columns, and {type(estimator).__name__} takes at most "
            f"{max_columns}; select or combine columns first."
        )
    if sparse.issparse(X):
        if X.shape[0] * X.shape[1] > MAX_DENSE_CELLS:
            raise ValueError(
                f"X is a sparse matrix of shape {X.shape}, which has more than "
                f"{MAX_DENSE_CELLS:,} cells when made dense; use fewer rows, or fewer "
                "columns (see max_categories of OneHotEncoder)."
            )
        X = X.toarray()
    check_finite(X, "X")
    return X


def check_training_data(
    estimator: BaseEstimator,
    X: MatrixLike,
    y: ArrayLike,
    sample_weight: ArrayLike | None,
    max_columns: float,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return X, y and positive weights that count observations."""
    name = type(estimator).__name__
    if y is None:
        raise ValueError(f"{name} requires y to be passed, but the target y is None.")
    X = check_predictors(estimator, X, reset=True, max_columns=max_columns)
    y = check_vector(column_or_1d(y, warn=True), "y", len(X))
    weight = as_counts(check_weights(sample_weight, len(X)))
    if not weight.all():
        X, y, weight = X[weight > 0], y[weight > 0], weight[weight > 0]
    if max(len(y), weight.sum()) < MIN_ROWS:
        raise ValueError(
            f"{name} needs at least {MIN_ROWS} rows of positive weight, got "
            f"n_samples = {len(y)}; pass more data."
        )
    return X, y, weight


def _refuse_text(X: MatrixLike) -> None:
    for label, column in _doubtful_columns(X):
        for value in column[:1000]:
            if isinstance(value, str | bytes):
                raise ValueError(
                    f"X holds text, such as {str(value)!r} in column {label!r}; encode "
                    "it first, for example with sklearn.preprocessing.OneHotEncoder."
                )
            if isinstance(value, datetime.date | np.datetime64 | np.timedelta64):
                raise ValueError(
                    f"X holds dates or times, such as {value} in column {label!r}; "
                    "convert them to numbers first, for example to days since a start."
                )


def _doubtful_columns(X: MatrixLike) -> Iterator[tuple[Any, Any]]:
    """Yield the label and values of each column whose type is not plainly numeric."""
    if hasattr(X, "columns") and hasattr(X, "dtypes"):
        for label, dtype in zip(X.columns, X.dtypes, strict=True):
            if not _NUMERIC_DTYPE.match(str(dtype)):
                yield label, np.asarray(X[label]).ravel()
    elif isinstance(X, np.ndarray | list | tuple):
        head = X[:1000] if isinstance(X, np.ndarray) and X.ndim else X
        if not isinstance(head, np.ndarray):
            head = np.array(head[:1000], dtype=object)
        if head.ndim == 2 and head.dtype.kind not in "biufc":
            yield from enumerate(head.T)
