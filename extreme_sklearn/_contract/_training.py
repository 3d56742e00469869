"""The one description of the training data, from which every inner fold is drawn."""

import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import GroupKFold
from sklearn.utils.validation import column_or_1d

from .._utils import (
    MIN_ROWS,
    FloatArray,
    Folds,
    IndexArray,
    as_counts,
    check_cv_argument,
    check_vector,
    check_weights,
    split,
    stratified_folds,
)
from ._rows import Rows


@dataclass(frozen=True)
class TrainingData:
    """The rows that a method is fitted to.

    `y` is the outcome times `sign`, so that the tail to model is the upper one. The
    weights are positive, and count observations. `positions` places these rows among
    the `n_given` that the caller passed.
    """

    rows: Rows
    y: FloatArray
    sign: float
    weight: FloatArray
    groups: np.ndarray | None
    positions: IndexArray
    n_given: int

    @classmethod
    def of_arrays(
        cls, X: FloatArray, y: FloatArray, weight: FloatArray, sign: float
    ) -> "TrainingData":
        """Describe the arguments of the hook `_fit`."""
        return cls(Rows(X, X), y, sign, weight, None, np.arange(len(y)), len(y))

    @property
    def X(self) -> FloatArray:
        """The predictors, as finite numbers."""
        return self.rows.X

    @property
    def outcomes(self) -> FloatArray:
        """The outcomes with the caller's sign, for wrapped estimators."""
        return self.sign * self.y

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, rows: np.ndarray) -> "TrainingData":
        """Select rows by a mask, or by positions, which may repeat."""
        return replace(
            self,
            rows=self.rows[rows],
            y=self.y[rows],
            weight=self.weight[rows],
            groups=None if self.groups is None else self.groups[rows],
            positions=self.positions[rows],
        )

    def folds(self, cv: Any) -> Folds:
        """Return the training and the held-out rows of each fold of an argument `cv`.

        An integer makes folds that are stratified by y, or that keep groups whole.
        """
        check_cv_argument(cv)
        if isinstance(cv, numbers.Integral):
            if len(self) < 2 * MIN_ROWS:  # too few to hold any out
                return [(np.arange(len(self)), np.arange(len(self)))]
            if self.groups is None:
                return stratified_folds(int(cv), self.X, self.y)
            return split(GroupKFold(cv), self.X, self.y, self.groups)
        if cv is None or hasattr(cv, "split"):
            return split(cv, self.X, self.y, self.groups)
        place = np.full(self.n_given, -1)  # listed splits count the caller's rows
        place[self.positions] = np.arange(len(self))
        listed = ((place[a], place[b]) for a, b in split(cv, None, place))
        folds = [(train[train >= 0], test[test >= 0]) for train, test in listed]
        return [(train, test) for train, test in folds if len(train) and len(test)]

    def fold_labels(self, count: int, rows: IndexArray) -> IndexArray:
        """Give one of `count` folds to each of some rows, listed in the order of y."""
        if self.groups is None:
            return np.arange(len(rows)) % count
        group = np.unique(self.groups[rows], return_inverse=True)[1].ravel()
        if group.max() == 0:
            return np.arange(len(rows)) % count
        # Groups take turns by size, which keeps the folds about equally large.
        turn = np.argsort(np.argsort(-np.bincount(group), kind="stable"))
        return turn[group] % count


def read_training_data(
    rows: Rows,
    y: ArrayLike,
    sample_weight: ArrayLike | None,
    groups: ArrayLike | None,
    sign: float,
    name: str,
) -> TrainingData:
    """Check the arguments of the estimator `name`, and drop the rows without weight."""
    y = check_vector(column_or_1d(y, warn=True), "y", len(rows))
    weight = as_counts(check_weights(sample_weight, len(rows)))
    labels = None if groups is None else np.asarray(groups)
    if labels is not None and labels.shape[:1] != y.shape:
        raise ValueError(
            f"groups has {labels.size} labels; give {len(y)}, one per row."
        )
    data = TrainingData(rows, sign * y, sign, weight, labels, np.arange(len(y)), len(y))
    data = data if weight.all() else data[weight > 0]
    if max(len(data), weight.sum()) < MIN_ROWS:
        raise ValueError(
            f"{name} needs at least {MIN_ROWS} rows of positive weight, got "
            f"n_samples = {len(data)}; pass more data."
        )
    return data
