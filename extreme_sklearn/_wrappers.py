"""Looks inside scikit-learn's unfitted meta-estimators, and fits through them."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn import get_config
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import Pipeline

from ._typing import FloatArray, IndexArray, MatrixLike


def inner_estimator(estimator: Any) -> tuple[str, Any] | None:
    """Return the parameter of a wrapper that holds its model, and that model."""
    if isinstance(estimator, Pipeline):
        return estimator.steps[-1]
    if isinstance(estimator, TransformedTargetRegressor):
        return "regressor", estimator.regressor
    if hasattr(estimator, "refit") and hasattr(estimator, "estimator"):
        return "estimator", estimator.estimator
    return None


def fit_weighted(
    estimator: Any, X: MatrixLike, y: FloatArray, weight: FloatArray | None
) -> Any:
    """Fit, and hand any weights to the innermost model."""
    if weight is None:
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
