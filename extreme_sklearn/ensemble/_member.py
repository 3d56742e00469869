"""One of our regressors inside another, whatever scikit-learn wraps around it."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from sklearn.base import clone

from .._contract import (
    CLIPPING_ONLY,
    Forecast,
    Needs,
    Rows,
    TrainingData,
    check_bounds,
    through_wrappers,
)
from .._utils import (
    Bounds,
    Tails,
    fit_weighted,
    innermost,
    saved_as,
    unwrap,
    what_wrappers_change,
)
from ..base import BaseQuantileRegressor

_Result = TypeVar("_Result")


def for_tail(
    estimator: Any, tail: Tails, bounds: Bounds = "auto", name: str = "estimator"
) -> Any:
    """Return a clone with this tail and bounds, or say why it is no member."""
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
    if takes_bounds(estimator, bounds):
        innermost(estimator).set_params(bounds=bounds)
    return estimator


def takes_bounds(estimator: Any, bounds: Bounds) -> bool:
    """Tell whether bounds mean the same to the model inside, which states none."""
    own = getattr(innermost(estimator), "bounds", None)
    ends, changed = check_bounds(bounds) or (), what_wrappers_change(estimator)
    if not (isinstance(own, str) and own == "auto"):
        return False
    if "y" in changed and any(end is not None for end in ends):
        return False
    return "X" not in changed or not any(isinstance(end, str) for end in ends)


def needs_around(estimators: Iterable[Any], bounds: Bounds) -> Needs:
    """Return what is left to do around members, which find their own support."""
    is_passed_on = check_bounds(bounds) is None or all(
        takes_bounds(each, bounds) for each in estimators
    )
    return CLIPPING_ONLY._replace(censoring=not is_passed_on)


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
            fit_weighted(
                clone(estimator), data.rows.table, data.outcomes, data.given_weight
            )
        )

    def forecast(self, rows: Rows) -> Forecast:
        """Return its distributions of the caller's y."""
        inner = unwrap(self.estimator, rows.table)
        own = inner.model._whole_forecast(inner.model._read_rows(inner.X))
        return through_wrappers(own, inner)
