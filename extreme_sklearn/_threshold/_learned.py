"""A threshold from any learner of quantiles, fitted in folds."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor

from .._contract import Rows, TrainingData
from .._utils import (
    FloatArray,
    Folds,
    MatrixLike,
    Parallel,
    are_whole,
    at_level,
    caught_warnings,
    clone_learner,
    delayed,
    fit_weighted,
    is_one_level_learner,
    mean_by_row,
    models_of,
    openmp_libraries,
    openmp_safe_after_fork,
    saved_as,
    typical_size,
)
from ..base import BaseQuantileRegressor
from ..exceptions import DataWarning
from ..metrics import finite_forecasts, predict_quantiles, takes_levels
from ._inner import as_inner


@saved_as("learned threshold")
@dataclass(frozen=True)
class LearnedThreshold:
    """Each fold has one learner, or one for each level. They model the caller's own y.

    The first level is the threshold's.
    """

    learners: list[list[Any]]
    levels: list[float]
    sign: float

    @classmethod
    def fit(
        cls,
        estimators: list[Any],
        data: TrainingData,
        cutoffs: list[float],
        folds: Folds,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> tuple["LearnedThreshold", FloatArray]:
        """Also return each row's quantiles out of fold, or NaN if it is in none.

        One estimator serves all the cutoffs, or each has a learner of one level.
        """
        sign = data.sign
        levels = [each if sign > 0 else 1 - each for each in cutoffs]
        if is_one_level_learner(estimators[0]):
            pairs = zip(cycle(estimators), levels)
            copies = [at_level(each, level, data.outcomes) for each, level in pairs]
        else:
            copies = [as_inner(estimators[0], data)]
        learners = Parallel(n_jobs, verbose=verbose)(
            delayed(_fit_all)(copies, data[rows]) for rows, _ in folds
        )
        fitted = cls(learners, levels, sign)
        parts = [
            fitted._of(own, data.rows[rows].table)
            for own, (_, rows) in zip(learners, folds, strict=True)
        ]
        return fitted, mean_by_row(folds, parts, len(data))

    def __call__(self, rows: Rows) -> FloatArray:
        return self.quantiles(rows)[:, 0]

    def quantiles(self, rows: Rows) -> FloatArray:
        """Return the mean forecast of the folds, with a column for each level."""
        table = rows.table
        return np.mean([self._of(own, table) for own in self.learners], axis=0)

    def _of(self, learners: list[Any], table: MatrixLike) -> FloatArray:
        # The regressor around them has read the same table, and has warned of that.
        with (
            openmp_safe_after_fork(),
            _thread_limit(learners[0]),
            caught_warnings(DataWarning),
        ):
            if is_one_level_learner(learners[0]):
                forecasts = np.column_stack([each.predict(table) for each in learners])
            else:
                forecasts = predict_quantiles(learners[0], table, self.levels)
        return self.sign * finite_forecasts(forecasts.astype(np.float64))


def is_quantile_learner(estimator: Any) -> bool:
    """Tell whether `LearnedThreshold` can get a quantile from an estimator."""
    return is_one_level_learner(estimator) or takes_levels(estimator)


def tied_step(y: FloatArray, weight: FloatArray) -> float:
    """Return the gap between the values of a heavily tied y, such as a count; else 0.

    Trees creep up to such a value, and leave excesses so small that the tail would
    look far heavier than it is.
    """
    values = np.unique(y)
    is_tied = len(values) > 1 and 20 * len(values) <= weight.sum()
    return typical_size(np.diff(values)) if is_tied else 0.0


def _thread_limit(learner: Any) -> AbstractContextManager:
    """Hold scikit-learn's boosting, which has no `n_jobs`, to one thread.

    Its threads meet at every node, and so stall for each other on a busy machine.
    """
    parts = (each.estimator for each in models_of(learner))
    if any(isinstance(each, HistGradientBoostingRegressor) for each in parts):
        return openmp_libraries().limit(limits=1)
    return nullcontext()


def _fit_all(estimators: list[Any], data: TrainingData) -> list[Any]:
    """Fit clones. Small counts become rows, since trees size their leaves in rows."""
    weight: FloatArray | None = data.weight
    if all(
        isinstance(m.estimator, BaseQuantileRegressor) for m in models_of(estimators[0])
    ):
        weight = data.given_weight  # which they turn into evidence themselves
    elif are_whole(data.given_weight) and data.given_weight.mean() <= 10:
        copies = np.arange(len(data)).repeat(data.given_weight.astype(int))
        data, weight = data[copies], None
    table = data.rows.table
    with _thread_limit(estimators[0]), caught_warnings(DataWarning):
        return [
            fit_weighted(clone_learner(each), table, data.outcomes, weight, data.groups)
            for each in estimators
        ]
