"""One of our regressors inside another, whatever scikit-learn wraps around it."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from sklearn.base import clone

from .._contract import Forecast, Rows, TrainingData, through_wrappers
from .._utils import Tail, fit_weighted, innermost, saved_as, unwrap
from ..base import BaseQuantileRegressor

_Result = TypeVar("_Result")


def for_tail(estimator: Any, tail: Tail, name: str = "estimator") -> Any:
    """Return a clone that models this tail, or say why the estimator is no member."""
    core = innermost(estimator)
    if not isinstance(core, BaseQuantileRegressor):
        raise TypeError(
            f"{name} must be a regressor of extreme_sklearn, alone or inside a "
            f"Pipeline, a search or a TransformedTargetRegressor, got {core!r}."
        )
    if core.tail == "lower" and tail == "upper":
        raise ValueError(
            f"{name} has tail='lower', but the regressor around it has tail='upper'; "
            "set tail='lower' on the outer one, which passes it on."
        )
    estimator = clone(estimator)
    innermost(estimator).set_params(tail=tail)
    return estimator


def attempt(
    function: Callable[..., _Result], *arguments: Any
) -> tuple[_Result | str, list[Any]]:
    """Return a fit's result, or the reason why it failed; and its warnings, unshown."""
    with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
        warnings.simplefilter("always")
        try:
            return function(*arguments), [each.message for each in caught]
        except Exception as error:
            return f"{type(error).__name__}: {error}", []


@saved_as("ensemble member")
@dataclass(frozen=True)
class Member:
    """A fitted estimator that `for_tail` accepts."""

    estimator: Any

    @classmethod
    def fit(cls, estimator: Any, data: TrainingData) -> "Member":
        """Fit a clone to the caller's own frame and y."""
        return cls(
            fit_weighted(clone(estimator), data.rows.table, data.outcomes, data.weight)
        )

    def forecast(self, rows: Rows) -> Forecast:
        """Return its distributions of the caller's y."""
        inner = unwrap(self.estimator, rows.table)
        own = inner.model._whole_forecast(inner.model._read_rows(inner.X))
        return through_wrappers(own, inner)
