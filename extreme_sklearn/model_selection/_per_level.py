"""An adapter for learners that fit one quantile level at a time."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
from sklearn.utils.validation import check_is_fitted

from .._utils import (
    FloatArray,
    MatrixLike,
    Versioned,
    check_levels,
    check_vector,
    check_weights,
    fit_weighted,
    level_recipe,
    unchanged_on_failure,
    with_inner,
)
from ..metrics import tail_levels


class PerLevelQuantileRegressor(Versioned, MetaEstimatorMixin, BaseEstimator):
    """Fit one copy of an outside learner per level, so that it can be scored.

    `compare_models` and `cross_val_predict_quantiles` apply this themselves to the
    learners that it knows. The forecasts are the learner's own: they may cross, and
    exist only at the fitted levels.

    Parameters
    ----------
    estimator : estimator
        It knows scikit-learn's HistGradientBoostingRegressor,
        GradientBoostingRegressor and QuantileRegressor, LGBMRegressor and XGBRegressor,
        also inside a Pipeline, and switches them to the quantile loss.
    quantiles : float or array-like of shape (n_levels,), optional
        By default ``tail_levels()``.
    level_param : str, optional
        For any other learner, the name of the parameter that sets its level.

    Attributes
    ----------
    levels_ : ndarray of shape (n_levels,)
        The fitted levels, in increasing order.
    estimators_ : list of estimators
        One per level.

    Examples
    --------
    >>> from sklearn.ensemble import HistGradientBoostingRegressor
    >>> from extreme_sklearn.datasets import make_location_scale
    >>> from extreme_sklearn.model_selection import PerLevelQuantileRegressor
    >>> X, y, _ = make_location_scale(random_state=0)
    >>> boosting = HistGradientBoostingRegressor(max_iter=10)
    >>> model = PerLevelQuantileRegressor(boosting, [0.9, 0.99]).fit(X, y)
    >>> model.predict_quantiles(X, [0.9, 0.99]).shape
    (1000, 2)
    """

    def __init__(
        self,
        estimator: Any,
        quantiles: ArrayLike | None = None,
        *,
        level_param: str | None = None,
    ) -> None:
        self.estimator = estimator
        self.quantiles = quantiles
        self.level_param = level_param

    def fit(
        self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Fit a copy at each level.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            Passed on as it is.
        y : array-like of shape (n_rows,)
        sample_weight : array-like of shape (n_rows,), optional

        Returns
        -------
        self
        """
        levels = tail_levels() if self.quantiles is None else self.quantiles
        recipe = (
            (self.level_param, {}) if self.level_param else level_recipe(self.estimator)
        )
        if recipe is None:
            raise ValueError(
                f"estimator is a {type(self.estimator).__name__}, whose level is set "
                "in no known way; name that parameter with level_param."
            )
        name, fixed = recipe
        y = check_vector(y, "y")
        weight = None if sample_weight is None else check_weights(sample_weight, len(y))
        with unchanged_on_failure(self):
            self.levels_ = np.unique(check_levels(levels))
            self.estimators_ = [
                fit_weighted(
                    clone(self.estimator).set_params(**fixed, **{name: level}),
                    X,
                    y,
                    weight,
                )
                for level in self.levels_.tolist()
            ]
        return self

    def predict_quantiles(self, X: MatrixLike, quantiles: ArrayLike) -> FloatArray:
        """Predict at some or all of the fitted levels.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
        quantiles : float or array-like of shape (n_levels,)

        Returns
        -------
        ndarray of shape (n_rows, n_levels)
        """
        check_is_fitted(self)
        columns = []
        for level in check_levels(quantiles):
            nearest = np.abs(self.levels_ - level).argmin()
            if abs(self.levels_[nearest] - level) > 1e-14:
                raise ValueError(
                    f"quantiles holds {level:g}, but only {self.levels_} were fitted; "
                    "pass the same levels to PerLevelQuantileRegressor."
                )
            columns.append(self.estimators_[nearest].predict(X))
        return np.column_stack(columns).astype(np.float64)

    def predict(self, X: MatrixLike, quantiles: ArrayLike | None = None) -> FloatArray:
        """Act as `predict_quantiles`, by default at all the fitted levels."""
        check_is_fitted(self)
        return self.predict_quantiles(
            X, self.levels_ if quantiles is None else quantiles
        )


def adapted(estimator: Any, levels: FloatArray) -> Any:
    """Return an unfitted copy, with any known one-level learner in its adapter."""
    estimator = clone(estimator)
    if level_recipe(estimator) is None:
        return estimator
    # The steps before the learner are fitted once, and not once per level.
    wrapper = with_inner(estimator, lambda inner: adapted(inner, levels))
    return PerLevelQuantileRegressor(estimator, levels) if wrapper is None else wrapper
