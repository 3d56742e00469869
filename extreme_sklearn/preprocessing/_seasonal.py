"""Standardises columns by the time of year."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from .._utils import (
    FloatArray,
    MatrixLike,
    Versioned,
    check_choice,
    check_number,
    check_weights,
    find_column,
    unchanged_on_failure,
    with_readable_names,
)


class SeasonalStandardScaler(
    Versioned, OneToOneFeatureMixin, TransformerMixin, BaseEstimator
):
    """Subtract each column's seasonal mean, and divide by its seasonal spread.

    Both are tricube kernel averages over the nearby days of all years, as in the flood
    forecasts of Coia (2017). One column holds the day, and passes through unchanged.
    Missing values are ignored, and stay missing; so does a row without its day.

    Parameters
    ----------
    day_column : str or int, default=0
        The column with the day of the year, or the place in another cycle. It is
        rounded to whole numbers.
    period : int, default=366
        The length of the cycle, up to 10,000.
    mean_bandwidth, scale_bandwidth : float, default=4 and 8
        The half-widths of the kernels, in days.
    log : bool, default=False
        Standardise the logarithms.

    Attributes
    ----------
    mean_, scale_ : ndarray of shape (period, n_features)
        Row d is for the day d modulo `period`. Days with no data nearby are
        interpolated. The day's own column has mean 0 and scale 1.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if X has column names.

    See Also
    --------
    GARCHFilter : Removes a volatility that follows the past, and not the calendar.

    References
    ----------
    Coia (2017), Forecasting of nonlinear extreme quantiles using copula models, PhD
    thesis, University of British Columbia, chapter 7.

    Examples
    --------
    >>> import numpy as np
    >>> from extreme_sklearn.preprocessing import SeasonalStandardScaler
    >>> day = np.tile(np.arange(1, 366), 40)
    >>> noise = np.random.default_rng(0).normal(size=len(day))
    >>> flow = np.exp(3 - np.cos(2 * np.pi * day / 365) + 0.01 * noise)
    >>> scaler = SeasonalStandardScaler(log=True).fit(np.column_stack([day, flow]))
    >>> scaler.inverse_transform([[1, 0.0], [183, 0.0]]).round()
    array([[  1.,   7.],
           [183.,  55.]])
    """

    def __init__(
        self,
        day_column: int | str = 0,
        *,
        period: int = 366,
        mean_bandwidth: float = 4.0,
        scale_bandwidth: float = 8.0,
        log: bool = False,
    ) -> None:
        self.day_column = day_column
        self.period = period
        self.mean_bandwidth = mean_bandwidth
        self.scale_bandwidth = scale_bandwidth
        self.log = log

    def fit(
        self, X: MatrixLike, y: None = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Find the mean and the spread of each day.

        Parameters
        ----------
        X : {array-like, data frame} of shape (n_rows, n_features)
        y : None
            Ignored.
        sample_weight : array-like of shape (n_rows,), optional

        Returns
        -------
        self
        """
        with unchanged_on_failure(self):
            check_number(self.period, "period", 1, 10_000, whole=True)
            check_number(self.mean_bandwidth, "mean_bandwidth", 0, strict=True)
            check_number(self.scale_bandwidth, "scale_bandwidth", 0, strict=True)
            check_choice(self.log, "log", (False, True))
            X = self._check(X, reset=True)
            self._day = find_column(self, self.day_column, "day_column")
            self._period = self.period
            self._logged = self.log & (np.arange(X.shape[1]) != self._day)
            weight = check_weights(sample_weight, len(X))
            days = self._days(X)
            X = self._logs(X)
            self.mean_, self.scale_ = np.zeros((2, self.period, X.shape[1]))
            self.scale_ += 1
            for column in set(range(X.shape[1])) - {self._day}:
                rows = ~np.isnan(X[:, column] + X[:, self._day]) & (weight > 0)
                if not rows.any():
                    raise ValueError(f"Column {column} of X has no values; drop it.")
                self.mean_[:, column], self.scale_[:, column] = self._moments(
                    days[rows], X[rows, column], weight[rows]
                )
        return self

    def transform(self, X: MatrixLike) -> FloatArray:
        """Return X with every column but the day standardised."""
        check_is_fitted(self)
        X = self._check(X, reset=False)
        days = self._days(X)
        values = (self._logs(X) - self.mean_[days]) / self.scale_[days]
        return np.where(np.isnan(X[:, [self._day]]), np.nan, values)

    def inverse_transform(self, X: MatrixLike) -> FloatArray:
        """Undo `transform`. Quantiles on the standard scale map back to quantiles."""
        check_is_fitted(self)
        X = check_array(X, dtype=np.float64, ensure_all_finite="allow-nan")
        if X.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {X.shape[1]} columns; pass the {self.n_features_in_} that the "
                "scaler was fitted to, the day among them."
            )
        days = self._days(X)
        values = self.mean_[days] + self.scale_[days] * X
        values[np.isnan(X[:, self._day])] = np.nan
        with np.errstate(over="ignore"):
            return np.exp(values, out=values, where=self._logged)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _check(self, X: MatrixLike, reset: bool) -> FloatArray:
        X = with_readable_names(X)
        return validate_data(
            self, X, reset=reset, dtype=np.float64, ensure_all_finite="allow-nan"
        )

    def _days(self, X: FloatArray) -> np.ndarray:
        return (np.rint(np.nan_to_num(X[:, self._day])) % self._period).astype(np.intp)

    def _logs(self, X: FloatArray) -> FloatArray:
        if np.any(X[:, self._logged] <= 0):
            raise ValueError(
                f"log=True needs positive values, but X contains "
                f"{np.nanmin(X[:, self._logged]):g}; shift them, or pass log=False."
            )
        return np.log(X, out=X.copy(), where=self._logged)

    def _moments(
        self, days: np.ndarray, x: FloatArray, weight: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return each day's mean, and the root mean square distance from that mean."""
        centre = np.average(x, weights=weight)
        sums = np.array(
            [
                np.bincount(days, weight * (x - centre) ** k, self.period)
                for k in range(3)
            ],
            dtype=np.float64,
        )
        mean = self._smooth(sums, self.mean_bandwidth)[1]
        _, first, second = self._smooth(sums, self.scale_bandwidth)
        variance = second - 2 * mean * first + mean**2
        overall = sums[2].sum() / weight.sum()
        # A day whose neighbours are all alike gets the spread of the whole column.
        return centre + mean, np.sqrt(
            np.where(variance > 1e-12 * overall, variance, overall or 1.0)
        )

    def _smooth(self, sums: FloatArray, bandwidth: float) -> FloatArray:
        """Turn the daily sums of powers into their kernel-weighted means."""
        days = np.arange(self.period)
        kernel = (
            np.maximum(1 - (np.minimum(days, self.period - days) / bandwidth) ** 3, 0)
            ** 3
        )
        totals = np.zeros_like(sums)
        for shift in np.flatnonzero(kernel):
            totals += kernel[shift] * np.roll(sums, shift, axis=1)
        known = totals[0] > 0
        means = totals[:, known] / totals[0, known]
        return np.array(
            [np.interp(days, days[known], m, period=self.period) for m in means]
        )
