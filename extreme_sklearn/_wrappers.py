"""Looks inside scikit-learn's unfitted meta-estimators, and fits through them."""

from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import sparse
from sklearn import get_config
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import Pipeline

from ._optional import import_optional
from ._typing import FloatArray, IndexArray, MatrixLike

# By class name: the parameter that takes the level, and those that select the loss.
_RECIPES: dict[str, tuple[str, dict[str, str]]] = {
    "HistGradientBoostingRegressor": ("quantile", {"loss": "quantile"}),
    "GradientBoostingRegressor": ("alpha", {"loss": "quantile"}),
    "QuantileRegressor": ("quantile", {}),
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


def tail_arguments(estimator: Any) -> dict[str, Any]:
    """Return every argument named `tail`, however deep, by its `set_params` key."""
    found = estimator.get_params().items()
    return {key: value for key, value in found if key.split("__")[-1] == "tail"}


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


def with_names(X: FloatArray, names: np.ndarray | None) -> MatrixLike:
    """Give X its column names back, for estimators that pick columns by name."""
    if names is None:
        return X
    if find_spec("pandas") or not find_spec("polars"):
        return import_optional("pandas", "Column names").DataFrame(X, columns=names)
    return import_optional("polars", "Column names").from_numpy(
        X, list(names), orient="row"
    )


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
