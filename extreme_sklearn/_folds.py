"""The folds of the estimators that cross-validate inside `fit`."""

import numbers
import reprlib
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import GroupKFold, check_cv

from ._typing import FloatArray, IndexArray
from ._validation import check_number

Folds: TypeAlias = list[tuple[IndexArray, IndexArray]]


def split(cv: Any, X: Any, y: Any, groups: ArrayLike | None = None) -> Folds:
    """Return the rows of scikit-learn's splits, none with an empty side."""
    rows = np.arange(len(y))
    splits = [] if isinstance(cv, str) else check_cv(cv).split(X, y, groups)
    folds = [(rows[train], rows[test]) for train, test in splits]
    if not folds or not all(len(train) and len(test) for train, test in folds):
        raise ValueError(
            f"cv must give at least one split, none with an empty side, got "
            f"{reprlib.repr(cv)}; pass a splitter such as KFold(5)."
        )
    return folds


def inner_folds(
    cv: Any, X: FloatArray, y: FloatArray, groups: ArrayLike | None = None
) -> Folds:
    """Return `split`; but a number deals the rows out in the order of y.

    Each fold then gets its share of the tail, and identical rows stay together.
    """
    if not isinstance(cv, numbers.Number):
        return split(cv, X, y, groups)
    count: Any = cv
    check_number(count, "cv", 2, whole=True)
    if groups is not None:
        return split(GroupKFold(count), X, y, groups)
    order = np.lexsort([*X.T[::-1], y])
    is_new = (np.diff(y[order]) != 0) | np.diff(X[order], axis=0).any(axis=1)
    is_new |= is_new.sum() < 2 * count  # too few distinct rows to keep together
    place = np.empty(len(y), np.intp)
    place[order] = np.cumsum(np.append(0, is_new))
    return [
        (np.flatnonzero(place % count != fold), np.flatnonzero(place % count == fold))
        for fold in range(min(count, len(y)))
    ]


def mean_by_row(folds: Folds, parts: list[FloatArray], n_rows: int) -> FloatArray:
    """Average each row's values over the folds that hold it out; NaN if none do."""
    rows, values = np.concatenate([test for _, test in folds]), np.concatenate(parts)
    total = np.zeros((n_rows, *values.shape[1:]))
    np.add.at(total, rows, values)
    times = np.bincount(rows, minlength=n_rows)
    return (total.T / np.where(times > 0, times, np.nan)).T
