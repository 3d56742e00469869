"""One of our regressors inside another, whatever scikit-learn wraps around it.

The outer regressor needs a level per row, as a log survival probability, which the
public methods do not take. Values are those of ``sign * y``, as in `base`.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import Pipeline

from .._typing import FloatArray, Tail
from .._wrappers import fit_weighted, innermost, with_names
from ..base import BaseQuantileRegressor
from ..tails._shortfall import FAR, index_from_far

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


@dataclass(frozen=True)
class Member:
    """A fitted estimator that `for_tail` accepts, and the names of its columns."""

    estimator: Any
    names: np.ndarray | None

    @classmethod
    def fit(
        cls,
        estimator: Any,
        X: FloatArray,
        y: FloatArray,
        weight: FloatArray,
        names: np.ndarray | None,
    ) -> "Member":
        """Fit a clone to the caller's own y, not the signed one."""
        return cls(
            fit_weighted(clone(estimator), with_names(X, names), y, weight), names
        )

    def quantiles(self, X: FloatArray, log_survival: FloatArray) -> FloatArray:
        """Return the quantiles at levels of shape (1, K) or (n_rows, K)."""
        core, X, transforms = self._unwrap(X)
        values = core._quantiles(X, log_survival)
        for transform in reversed(transforms):
            values = _signed(transform.inverse_transform, values, core._sign)
        return values

    def log_survival(self, X: FloatArray, y: FloatArray) -> FloatArray:
        """Return log P(Y > y), for one y per row."""
        core, rows, transforms = self._unwrap(X)
        inner = y
        for transform in transforms:
            inner = _signed(transform.transform, inner, core._sign)
        defined = np.isfinite(inner)
        result = core._log_survival(rows, np.where(defined, inner, 0.0))
        if defined.all():
            return result
        # A value that the transform cannot take lies outside the distribution.
        median = self.quantiles(X, np.log([[0.5]]))[:, 0]
        return np.where(defined, result, np.where(y < median, 0.0, -np.inf))

    def tail_index(self, X: FloatArray) -> FloatArray:
        """Return the extreme value index of each row."""
        core, rows, transforms = self._unwrap(X)
        if not transforms:
            return core._tail_index(rows)
        return index_from_far(self.quantiles(X, FAR))

    def _unwrap(self, X: FloatArray) -> tuple[BaseQuantileRegressor, FloatArray, list]:
        """Return our regressor, the rows that reach it, and the transforms of y."""
        model = self.estimator
        transforms: list[Any] = []
        if isinstance(model, BaseQuantileRegressor):
            return model, X, transforms
        rows = with_names(X, self.names)
        while not isinstance(model, BaseQuantileRegressor):
            if isinstance(model, Pipeline):
                rows = model[:-1].transform(rows) if len(model) > 1 else rows
                model = model[-1]
            elif isinstance(model, TransformedTargetRegressor):
                transforms.append(model.transformer_)
                model = model.regressor_
            else:
                model = model.best_estimator_
        return model, model._check_X(rows), transforms


def _signed(function: Callable, values: FloatArray, sign: float) -> FloatArray:
    """Apply a transformer's method to finite values of any shape."""
    finite = np.isfinite(values)
    result = np.array(values)
    if finite.any():
        result[finite] = sign * np.ravel(function(sign * values[finite][:, None]))
    return result
