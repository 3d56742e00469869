"""A threshold from any learner of quantiles, fitted in folds."""

from dataclasses import dataclass
from itertools import cycle
from typing import Any, cast

import numpy as np
from sklearn.base import clone
from sklearn.utils.parallel import Parallel, delayed

from .._contract import Rows, TrainingData
from .._utils import (
    FloatArray,
    Folds,
    MatrixLike,
    are_whole,
    fit_weighted,
    innermost,
    level_recipe,
    mean_by_row,
    saved_as,
    tail_arguments,
    typical_size,
)
from ..metrics import finite_forecasts, predict_quantiles, takes_levels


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
        if level_recipe(estimators[0]):
            copies = [_at_level(*pair) for pair in zip(cycle(estimators), levels)]
        else:  # one of our own regressors should model the same tail
            keys = tail_arguments(estimators[0]) if sign < 0 else {}
            copies = [clone(estimators[0]).set_params(**dict.fromkeys(keys, "lower"))]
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
        if level_recipe(learners[0]):
            forecasts = np.column_stack([each.predict(table) for each in learners])
        else:
            forecasts = predict_quantiles(learners[0], table, self.levels)
        return self.sign * finite_forecasts(forecasts.astype(np.float64))


def is_quantile_learner(estimator: Any) -> bool:
    """Tell whether `LearnedThreshold` can get a quantile from an estimator."""
    return bool(level_recipe(estimator)) or takes_levels(innermost(estimator))


def tied_step(y: FloatArray, weight: FloatArray) -> float:
    """Return the gap between the values of a heavily tied y, such as a count; else 0.

    Trees creep up to such a value, and leave excesses so small that the tail would
    look far heavier than it is.
    """
    values = np.unique(y)
    is_tied = len(values) > 1 and 20 * len(values) <= weight.sum()
    return typical_size(np.diff(values)) if is_tied else 0.0


def _at_level(estimator: Any, level: float) -> Any:
    name, fixed = cast(tuple[str, dict], level_recipe(estimator))
    return clone(estimator).set_params(**fixed, **{name: level})


def _fit_all(estimators: list[Any], data: TrainingData) -> list[Any]:
    """Fit clones. Small counts become rows, since trees size their leaves in rows."""
    weight: FloatArray | None = data.weight
    if are_whole(data.given_weight) and data.given_weight.mean() <= 10:
        copies = np.arange(len(data)).repeat(data.given_weight.astype(int))
        data, weight = data[copies], None
    table = data.rows.table
    return [
        fit_weighted(clone(each), table, data.outcomes, weight) for each in estimators
    ]
