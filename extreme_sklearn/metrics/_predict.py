"""Reaches the quantiles of a model inside scikit-learn's meta-estimators."""

import inspect
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.compose import TransformedTargetRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._typing import FloatArray, MatrixLike
from .._validation import check_levels
from ._arguments import check_forecasts


def predict_quantiles(
    estimator: Any, X: MatrixLike, quantiles: ArrayLike
) -> FloatArray:
    """Predict quantiles with a fitted model, however deeply it is wrapped.

    Parameters
    ----------
    estimator : fitted estimator
        Anything with ``predict_quantiles(X, quantiles)`` or
        ``predict(X, quantiles=...)``, inside any nesting of Pipeline, searches such as
        GridSearchCV, FrozenEstimator and TransformedTargetRegressor.
    X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)
    quantiles : float or array-like of shape (n_levels,)
        Levels in (0, 1) of the original target, even if its transform is decreasing.

    Returns
    -------
    ndarray of shape (n_rows, n_levels)

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import SplineTransformer
    >>> from extreme_sklearn import LinearQuantileRegressor, predict_quantiles
    >>> from extreme_sklearn.datasets import make_common_tail
    >>> X, y, _ = make_common_tail(random_state=0)
    >>> model = make_pipeline(SplineTransformer(), LinearQuantileRegressor()).fit(X, y)
    >>> predict_quantiles(model, X[:3], [0.99, 0.999]).shape
    (3, 2)
    """
    levels = check_levels(quantiles)
    if isinstance(estimator, FrozenEstimator):
        return predict_quantiles(estimator.estimator, X, levels)
    if isinstance(estimator, Pipeline):
        for _, step in estimator.steps[:-1]:
            if step not in (None, "passthrough"):
                X = step.transform(X)
        return predict_quantiles(estimator[-1], X, levels)
    if isinstance(estimator, TransformedTargetRegressor):
        return _through_target_transform(estimator, X, levels)

    if hasattr(estimator, "predict_quantiles"):
        forecasts = estimator.predict_quantiles(X, levels)
    elif hasattr(estimator, "best_estimator_"):
        forecasts = predict_quantiles(estimator.best_estimator_, X, levels)
    elif hasattr(estimator, "refit"):
        check_is_fitted(estimator)
        raise ValueError(
            f"estimator is a {type(estimator).__name__} with refit=False, which keeps "
            "no model; search with refit=True."
        )
    elif takes_levels(estimator):
        forecasts = estimator.predict(X, quantiles=levels.tolist())
    else:
        raise TypeError(
            f"estimator is a {type(estimator).__name__}, which cannot predict chosen "
            "quantiles. If it fits one level at a time, wrap it in "
            "extreme_sklearn.model_selection.PerLevelQuantileRegressor."
        )
    table = check_forecasts(forecasts, None, len(levels), "The estimator's prediction")
    return table.astype(np.float64, copy=False)


def takes_levels(estimator: Any) -> bool:
    """Tell whether the estimator itself predicts at levels chosen after fitting."""
    return hasattr(estimator, "predict_quantiles") or (
        hasattr(estimator, "predict")
        and "quantiles" in inspect.signature(estimator.predict).parameters
    )


def _through_target_transform(
    wrapper: TransformedTargetRegressor, X: MatrixLike, levels: FloatArray
) -> FloatArray:
    def invert(values: FloatArray) -> FloatArray:
        column = wrapper.transformer_.inverse_transform(values.reshape(-1, 1))
        return np.asarray(column, dtype=np.float64).reshape(values.shape)

    check_is_fitted(wrapper)
    inner = predict_quantiles(wrapper.regressor_, X, levels)
    with np.errstate(all="ignore"):
        middle = np.median(inner)
        low, high = invert(middle + np.array([0, 1e-3]) * (abs(middle) or 1.0))
        if high < low:  # a decreasing transform swaps the tails
            inner = predict_quantiles(wrapper.regressor_, X, 1 - levels)
        forecasts = invert(inner)
    if np.isnan(forecasts).any():
        raise ValueError(
            f"The target's transform fails at {inner[np.isnan(forecasts)][0]:g}, "
            "a quantile that the regressor predicts; use a transform whose inverse is "
            "defined everywhere, such as the logarithm."
        )
    return forecasts
