"""Looks inside scikit-learn's meta-estimators, and fits through them."""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse
from sklearn import get_config
from sklearn.compose import TransformedTargetRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from ._typing import FloatArray, IndexArray, MatrixLike, Tail

# By class name: the parameter that takes the level, and those that select the loss.
_RECIPES: dict[str, tuple[str, dict[str, str]]] = {
    "HistGradientBoostingRegressor": ("quantile", {"loss": "quantile"}),
    "GradientBoostingRegressor": ("alpha", {"loss": "quantile"}),
    "QuantileRegressor": ("quantile", {}),
    "QuantileTrees": ("quantile", {}),
    "LGBMRegressor": ("alpha", {"objective": "quantile"}),
    "XGBRegressor": ("quantile_alpha", {"objective": "reg:quantileerror"}),
}


def inner_estimator(estimator: Any) -> tuple[str, Any] | None:
    """Return the parameter of a wrapper that holds its model, and that model."""
    if isinstance(estimator, Pipeline):
        return estimator.steps[-1]
    if isinstance(estimator, TransformedTargetRegressor):
        return "regressor", estimator.regressor
    if hasattr(estimator, "refit") and hasattr(estimator, "estimator"):
        return "estimator", estimator.estimator
    return None


def innermost(estimator: Any) -> Any:
    """Return the model inside any nesting of wrappers."""
    while inner := inner_estimator(estimator):
        estimator = inner[1]
    return estimator


class Unwrapped(NamedTuple):
    """A fitted model, the rows as they reach it, and the transformers of y."""

    model: Any
    X: MatrixLike
    transformers: list[Any]

    def inward(self, y: FloatArray) -> FloatArray:
        """Return outcomes of any shape as the model sees them."""
        for transformer in self.transformers:
            y = _on_finite(transformer.transform, y)
        return y

    def outward(self, values: FloatArray) -> FloatArray:
        """Undo `inward`."""
        for transformer in reversed(self.transformers):
            values = _on_finite(transformer.inverse_transform, values)
        return values

    def reverses(self, values: FloatArray) -> bool:
        """Tell whether y falls as these values of the model's rise: the tails swap."""
        if not self.transformers:
            return False
        with np.errstate(all="ignore"):
            middle = np.median(values)
            low, high = self.outward(middle + np.array([0, 1e-3]) * (abs(middle) or 1))
        return bool(high < low)


def unwrap(model: Any, X: MatrixLike) -> Unwrapped:
    """Pass rows through any nesting of fitted wrappers."""
    transformers: list[Any] = []
    while True:
        if isinstance(model, FrozenEstimator):
            model = model.estimator
        elif isinstance(model, Pipeline):
            for _, step in model.steps[:-1]:
                X = X if step in (None, "passthrough") else step.transform(X)
            model = model[-1]
        elif isinstance(model, TransformedTargetRegressor):
            check_is_fitted(model)
            transformers.append(model.transformer_)
            model = model.regressor_
        elif hasattr(model, "predict_quantiles"):
            break
        elif hasattr(model, "best_estimator_"):
            model = model.best_estimator_
        elif hasattr(model, "refit"):
            check_is_fitted(model)
            raise ValueError(
                f"estimator is a {type(model).__name__} with refit=False, which keeps "
                "no model; search with refit=True."
            )
        else:
            break
    return Unwrapped(model, X, transformers)


def _on_finite(method: Callable, values: FloatArray) -> FloatArray:
    """Apply a transformer's method, which would refuse the other values."""
    finite, result = np.isfinite(values), np.array(values, dtype=np.float64)
    if finite.any():
        result[finite] = np.ravel(method(result[finite][:, None]))
    return result


def tail_arguments(estimator: Any) -> dict[str, Any]:
    """Return every argument named `tail`, however deep, by its `set_params` key."""
    found = estimator.get_params().items()
    return {key: value for key, value in found if key.split("__")[-1] == "tail"}


def tail_of(estimator: Any) -> Tail:
    """Return the tail that a wrapped model is fitted to: the upper, if it has both."""
    return "lower" if "lower" in tail_arguments(estimator).values() else "upper"


def what_wrappers_change(estimator: Any) -> set[str]:
    """Return which of "X" and "y" are transformed on their way to the model."""
    changed = set()
    while inner := inner_estimator(estimator):
        if isinstance(estimator, Pipeline | TransformedTargetRegressor):
            changed.add("X" if isinstance(estimator, Pipeline) else "y")
        estimator = inner[1]
    return changed


def level_recipe(estimator: Any) -> tuple[str, dict[str, str]] | None:
    """Return the parameter that sets a learner's level, and those that set its loss."""
    prefix = ""
    while inner := inner_estimator(estimator):
        prefix, estimator = f"{prefix}{inner[0]}__", inner[1]
    for kind in type(estimator).__mro__:
        if kind.__name__ in _RECIPES and not hasattr(estimator, "predict_quantiles"):
            name, fixed = _RECIPES[kind.__name__]
            return prefix + name, {prefix + key: value for key, value in fixed.items()}
    return None


def with_inner(estimator: Any, change: Callable[[Any], Any]) -> Any | None:
    """Replace the model of a wrapper that only transforms; None for anything else."""
    inner = inner_estimator(estimator)
    if inner and isinstance(estimator, Pipeline | TransformedTargetRegressor):
        return estimator.set_params(**{inner[0]: change(inner[1])})
    return None


def with_names(X: FloatArray, names: np.ndarray | None) -> MatrixLike:
    """Give X its column names back, for estimators that pick columns by name."""
    if names is None:
        return X
    if find_spec("pandas"):
        return import_module("pandas").DataFrame(X, columns=names)
    for backend in filter(find_spec, ("polars", "pyarrow")):
        return nw.from_numpy(X, list(names), backend=import_module(backend)).to_native()
    return X


def fit_weighted(
    estimator: Any, X: MatrixLike, y: FloatArray, weight: FloatArray | None
) -> Any:
    """Fit, and hand any weights to the innermost model."""
    if weight is None or np.all(weight == 1):
        return estimator.fit(X, y)
    prefix, current = "", estimator
    if not get_config()["enable_metadata_routing"]:
        while inner := inner_estimator(current):
            prefix += f"{inner[0]}__" if isinstance(current, Pipeline) else ""
            current = inner[1]
    return estimator.fit(X, y, **{f"{prefix}sample_weight": weight})


def take_rows(X: MatrixLike, rows: IndexArray) -> MatrixLike:
    """Select rows by position, and keep the container's type."""
    if hasattr(X, "iloc"):
        return X.iloc[rows]
    if sparse.issparse(X):
        return X.tocsr()[rows]
    if isinstance(X, list | tuple):
        return [X[row] for row in rows]
    if hasattr(X, "take") and not isinstance(X, np.ndarray):  # an Arrow table
        return X.take(rows)
    return X[rows]
