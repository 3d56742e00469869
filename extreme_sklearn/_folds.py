"""The folds of the estimators that cross-validate inside `fit`."""

import numbers
import reprlib
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import GroupKFold, check_cv

from ._arrays import differs_from_previous, order_of_rows
from ._input import MIN_ROWS
from ._typing import FloatArray, IndexArray
from ._validation import as_floats, check_number

Folds: TypeAlias = list[tuple[IndexArray, IndexArray]]


def split(cv: Any, X: Any, y: Any, groups: ArrayLike | None = None) -> Folds:
    """Return the rows of scikit-learn's splits, none with an empty side."""
    rows = np.arange(len(y))
    splits = check_cv(cv).split(X, y, groups)
    folds = [(rows[train], rows[test]) for train, test in splits]
    if not folds or not all(len(train) and len(test) for train, test in folds):
        raise ValueError(
            f"cv must give at least one split, none with an empty side, got "
            f"{reprlib.repr(cv)}; pass a splitter such as KFold(5)."
        )
    return folds


class Splitter(NamedTuple):
    """The arguments `cv` and `groups`, and which of the caller's rows have weight."""

    cv: Any
    groups: np.ndarray | None
    kept: np.ndarray

    @classmethod
    def of(
        cls,
        cv: Any,
        groups: ArrayLike | None,
        sample_weight: ArrayLike | None,
        n_kept: int,
    ) -> "Splitter":
        """Check the arguments."""
        if isinstance(cv, numbers.Number | str):
            check_number(cv, "cv, unless a splitter,", 2, whole=True)
        weight = as_floats(
            1.0 if sample_weight is None else sample_weight, "sample_weight"
        )
        kept = weight.ravel() > 0 if weight.ndim else np.ones(n_kept, bool)
        labels = None if groups is None else np.asarray(groups)
        if labels is not None and len(labels) != len(kept):
            raise ValueError(
                f"groups has {len(labels)} labels; give {len(kept)}, one per row."
            )
        return cls(cv, None if labels is None else labels[kept], kept)

    def __call__(self, X: FloatArray, y: FloatArray) -> Folds:
        """Return the folds of the rows that have weight."""
        if isinstance(self.cv, numbers.Integral):
            if len(y) < 2 * MIN_ROWS:  # too few to hold any out
                return [(np.arange(len(y)), np.arange(len(y)))]
            if self.groups is None:
                return _dealt(int(self.cv), X, y)
            return split(GroupKFold(self.cv), X, y, self.groups)
        if self.cv is None or hasattr(self.cv, "split"):
            return split(self.cv, X, y, self.groups)
        place = np.cumsum(self.kept) - 1  # listed splits count the caller's rows
        listed = split(self.cv, None, self.kept)
        folds = [(place[a[self.kept[a]]], place[b[self.kept[b]]]) for a, b in listed]
        return [(train, test) for train, test in folds if len(train) and len(test)]


def _dealt(count: int, X: FloatArray, y: FloatArray) -> Folds:
    """Deal the rows out in the order of y, so that each fold gets some of the tail.

    Identical rows stay together.
    """
    order = order_of_rows(X, y)
    is_new = (np.diff(y[order]) != 0) | differs_from_previous(X[order])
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
