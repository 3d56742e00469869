"""The contract that every regressor shares.

A method sees clean float64 arrays, and only ever models an upper tail: for
``tail="lower"`` it is given -y. Levels reach it as the logarithm of the survival
probability, which keeps full precision at both ends of (0, 1). Tables of quantiles
have one row per row of X and one column per level.
"""

from abc import ABCMeta, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ._arrays import row_batches
from ._folds import Splitter
from ._input import check_new_rows, check_training_data
from ._state import Versioned, unchanged_on_failure
from ._typing import FloatArray, MatrixLike, Tail
from ._validation import (
    as_floats,
    check_choice,
    check_level,
    check_levels,
    check_number,
    check_vector,
)
from .metrics import tail_levels, tail_skill_score
from .tails._shortfall import DEPTHS, FAR, index_from_far, mean_beyond

__all__ = ["BaseQuantileRegressor"]


class BaseQuantileRegressor(
    Versioned, RegressorMixin, BaseEstimator, metaclass=ABCMeta
):
    """Base class of the regressors: validation and every derived prediction.

    A method supplies `_fit`, `_quantiles` and `_log_survival`, and has the constructor
    arguments `quantile` and `tail`.

    Examples
    --------
    >>> from extreme_sklearn import MarginalQuantileRegressor
    >>> from extreme_sklearn.base import BaseQuantileRegressor
    >>> isinstance(MarginalQuantileRegressor(), BaseQuantileRegressor)
    True
    """

    quantile: float
    tail: Tail

    _max_columns: ClassVar[float] = np.inf
    __metadata_request__predict: ClassVar = {"quantiles": True}

    @abstractmethod
    def _fit(self, X: FloatArray, y: FloatArray, weight: FloatArray) -> None:
        """Check the method's own arguments and fit the upper tail of `y`.

        The weights are positive and count observations. `y` is the caller's target
        times ``self._sign``. No argument may be modified.
        """

    @abstractmethod
    def _quantiles(self, X: FloatArray, log_survival: FloatArray) -> FloatArray:
        """Return the quantiles at levels of shape (1, K) or (n_rows, K)."""

    @abstractmethod
    def _log_survival(self, X: FloatArray, y: FloatArray) -> FloatArray:
        """Return log P(Y > y | x) for each row: the inverse of `_quantiles`."""

    def _tail_index(self, X: FloatArray) -> FloatArray:
        """Return the extreme value index of each row, here from far quantiles."""
        return index_from_far(self._quantiles(X, FAR))

    def fit(
        self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Fit the model. If this fails, the estimator stays as it was.

        Parameters
        ----------
        X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)
            Predictors, at least 10 rows.
        y : array-like of shape (n_rows,)
            Outcomes.
        sample_weight : array-like of shape (n_rows,), optional
            Whole numbers act as repeated rows. Other weights count only relative to
            each other. A weight of zero drops its row.

        Returns
        -------
        self
        """
        with self._fitting(X, y, sample_weight) as data:
            self._fit(*data)
        return self

    def predict(self, X: MatrixLike, quantiles: ArrayLike | None = None) -> FloatArray:
        """Predict the quantile at the level `quantile`, or at the levels given.

        Parameters
        ----------
        X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)
        quantiles : float or array-like of shape (n_levels,), optional
            Acts as `predict_quantiles`, in a form that passes through a Pipeline.

        Returns
        -------
        ndarray of shape (n_rows,), or (n_rows, n_levels) if `quantiles` is given
        """
        if quantiles is None:
            return self.predict_quantiles(X, check_level(self.quantile))[:, 0]
        return self.predict_quantiles(X, quantiles)

    def predict_quantiles(self, X: MatrixLike, quantiles: ArrayLike) -> FloatArray:
        """Predict conditional quantiles, which never cross.

        Parameters
        ----------
        X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)
        quantiles : float or array-like of shape (n_levels,)
            Levels P(Y <= q) in (0, 1), in any order.

        Returns
        -------
        ndarray of shape (n_rows, n_levels)
        """
        X = check_new_rows(self, X)
        return self._signed_quantiles(X, self._to_log_survival(check_levels(quantiles)))

    def predict_exceedance(self, X: MatrixLike, threshold: ArrayLike) -> FloatArray:
        """Predict P(Y > threshold | x), whichever tail is modelled.

        Parameters
        ----------
        X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)
        threshold : float or array-like of shape (n_rows,)

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        X = check_new_rows(self, X)
        limit = as_floats(threshold, "threshold")
        limit = np.full(len(X), limit) if limit.ndim == 0 else limit
        limit = check_vector(limit, "threshold", len(X))
        if self._sign > 0:
            return np.exp(_by_batch(self._log_survival, 1, X, limit))
        # P(Y > t) = 1 - P(-Y >= -t), and the step down takes in an atom at -t.
        with np.errstate(under="ignore"):
            limit = np.nextafter(-limit, -np.inf)
        return 0.0 - np.expm1(_by_batch(self._log_survival, 1, X, limit))

    def predict_expected_shortfall(
        self, X: MatrixLike, quantile: float | None = None
    ) -> FloatArray:
        """Predict the mean outcome beyond a quantile, in the modelled tail.

        Parameters
        ----------
        X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)
        quantile : float, optional
            The level, by default the estimator's own. For the worst 1% pass 0.99 with
            ``tail="upper"`` and 0.01 with ``tail="lower"``.

        Returns
        -------
        ndarray of shape (n_rows,)
            Infinite where the tail index is 1 or more, so that no mean exists.
        """
        X = check_new_rows(self, X)
        level = check_level(self.quantile if quantile is None else quantile)
        log_survival = self._to_log_survival(np.array([[level]])) - DEPTHS

        def shortfall(rows: FloatArray) -> FloatArray:
            index = self._tail_index(rows)
            return mean_beyond(self._quantiles(rows, log_survival), index)

        return self._sign * _by_batch(shortfall, len(DEPTHS), X)

    def predict_return_levels(
        self, X: MatrixLike, periods: ArrayLike, obs_per_period: float = 365.25
    ) -> FloatArray:
        """Predict the levels passed once in so many periods, were x to stay fixed.

        Parameters
        ----------
        X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)
        periods : float or array-like of shape (n_periods,)
            Return periods, such as ``[10, 100]`` years.
        obs_per_period : float, default=365.25
            Rows per period. The default suits daily rows and periods in years.

        Returns
        -------
        ndarray of shape (n_rows, n_periods)
            Quantiles with tail probability ``1 / (period * obs_per_period)``.
        """
        X = check_new_rows(self, X)
        check_number(obs_per_period, "obs_per_period", 0, strict=True)
        periods = check_vector(np.atleast_1d(as_floats(periods, "periods")), "periods")
        if periods.min() * obs_per_period <= 1:
            raise ValueError(
                "periods must be longer than one observation, which is "
                f"1 / obs_per_period = {1 / obs_per_period:g}, got {periods.min():g}."
            )
        return self._signed_quantiles(X, -np.log(periods) - np.log(obs_per_period))

    def predict_tail_index(self, X: MatrixLike) -> FloatArray:
        """Predict the extreme value index of the modelled tail.

        Parameters
        ----------
        X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)

        Returns
        -------
        ndarray of shape (n_rows,)
            Positive for a heavy tail, zero for a light one, negative if it ends.
        """
        return _by_batch(self._tail_index, 1, check_new_rows(self, X))

    def score(
        self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the skill at `tail_levels()`, mirrored for the lower tail.

        Parameters
        ----------
        X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)
        y : array-like of shape (n_rows,)
        sample_weight : array-like of shape (n_rows,), optional

        Returns
        -------
        float
            1 is perfect, and 0 is as good as the empirical quantiles of `y`.
        """
        check_is_fitted(self)
        levels = tail_levels() if self._sign > 0 else 1 - tail_levels()
        y_pred = self.predict_quantiles(X, levels)
        y = check_vector(y, "y", len(y_pred))
        return tail_skill_score(y, y_pred, levels, sample_weight=sample_weight)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    @contextmanager
    def _fitting(
        self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None
    ) -> Iterator[tuple[FloatArray, FloatArray, FloatArray]]:
        """Yield the arguments of `_fit`, and undo everything if the block fails."""
        with unchanged_on_failure(self), np.errstate(all="ignore"):
            check_level(self.quantile)
            check_choice(self.tail, "tail", ("upper", "lower"))
            X, y, weight = check_training_data(
                self, X, y, sample_weight, self._max_columns
            )
            self._sign = 1.0 if self.tail == "upper" else -1.0
            yield X, self._sign * y, weight

    def _to_log_survival(self, levels: FloatArray) -> FloatArray:
        return np.log1p(-levels) if self._sign > 0 else np.log(levels)

    def _signed_quantiles(self, X: FloatArray, log_survival: FloatArray) -> FloatArray:
        def quantiles(rows: FloatArray) -> FloatArray:
            # Adding zero turns the -0.0 of a mirrored atom back into 0.0.
            return self._sign * self._quantiles(rows, log_survival[None]) + 0.0

        return _by_batch(quantiles, len(log_survival), X)


class _CrossValidating(BaseQuantileRegressor):
    """A regressor with the argument `cv`, whose `fit` takes groups."""

    cv: Any

    @abstractmethod
    def _fit_split(
        self, X: FloatArray, y: FloatArray, weight: FloatArray, splitter: Splitter
    ) -> None:
        """Act as `_fit`, with a way to draw the folds."""

    def fit(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit the model. If this fails, the estimator stays as it was.

        Parameters
        ----------
        X, y, sample_weight
            As in `base.BaseQuantileRegressor.fit`.
        groups : array-like of shape (n_rows,), optional
            Rows of one group stay in one fold of `cv`.

        Returns
        -------
        self
        """
        with self._fitting(X, y, sample_weight) as data:
            self._fit_split(
                *data, Splitter.of(self.cv, groups, sample_weight, len(data[1]))
            )
        return self

    def _fit(self, X: FloatArray, y: FloatArray, weight: FloatArray) -> None:
        self._fit_split(X, y, weight, Splitter.of(self.cv, None, None, len(y)))


def _by_batch(
    function: Callable[..., FloatArray], width: int, *arrays: FloatArray
) -> FloatArray:
    """Predict a run of rows at a time, so that temporaries stay small."""
    with np.errstate(all="ignore"):
        result = np.concatenate(
            [
                function(*(array[batch] for array in arrays))
                for batch in row_batches(len(arrays[0]), width)
            ]
        )
    if np.isnan(result).any():
        row = np.argwhere(np.isnan(result))[0, 0]
        raise ValueError(
            f"The prediction for row {row} of X overflows; its values reach "
            f"{np.abs(arrays[0][row]).max():.3g}. Check the units of X."
        )
    return result
