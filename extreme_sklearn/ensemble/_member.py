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

from .._arrays import spread_sample
from .._input import check_new_rows
from .._typing import FloatArray, Tail
from .._wrappers import Unwrapped, fit_weighted, innermost, unwrap, with_names
from ..base import BaseQuantileRegressor
from ..tails._distribution import complement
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
    is_reversed: bool = False  # by a decreasing transform of y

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
        fitted = fit_weighted(clone(estimator), with_names(X, names), y, weight)
        inner = cls(fitted, names)._unwrap(X[:1])
        typical = inner.inward(y[spread_sample(len(y), 100)])
        return cls(fitted, names, inner.reverses(typical))

    def quantiles(self, X: FloatArray, log_survival: FloatArray) -> FloatArray:
        """Return the quantiles at levels of shape (1, K) or (n_rows, K)."""
        inner = self._unwrap(X)
        sign = inner.model._sign
        values = inner.model._quantiles(inner.X, self._turned(log_survival))
        return sign * inner.outward(sign * values) if inner.transformers else values

    def log_survival(self, X: FloatArray, y: FloatArray) -> FloatArray:
        """Return log P(Y > y), for one y per row."""
        inner = self._unwrap(X)
        values = inner.model._sign * inner.inward(inner.model._sign * y)
        defined = np.isfinite(values)
        result = inner.model._log_survival(inner.X, np.where(defined, values, 0.0))
        result = self._turned(result)
        if defined.all():
            return result
        # A value that the transform cannot take lies outside the distribution.
        median = self.quantiles(X, np.log([[0.5]]))[:, 0]
        return np.where(defined, result, np.where(y < median, 0.0, -np.inf))

    def tail_index(self, X: FloatArray) -> FloatArray:
        """Return the extreme value index of each row."""
        inner = self._unwrap(X)
        if not inner.transformers:
            return inner.model._tail_index(inner.X)
        return index_from_far(self.quantiles(X, FAR))

    def _turned(self, log_survival: FloatArray) -> FloatArray:
        return complement(log_survival) if self.is_reversed else log_survival

    def _unwrap(self, X: FloatArray) -> Unwrapped:
        """Return our regressor, with rows that are checked for it."""
        if isinstance(self.estimator, BaseQuantileRegressor):
            return Unwrapped(self.estimator, X, [])
        inner = unwrap(self.estimator, with_names(X, self.names))
        return inner._replace(X=check_new_rows(inner.model, inner.X))
