"""Forecasts along a predictor, along time, and along the return period."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._utils import (
    FloatArray,
    MatrixLike,
    check_levels,
    check_number,
    check_vector,
    tail_of,
)
from ..metrics import finite_forecasts, predict_quantiles
from ._base import Display, shades
from ._inputs import along, column_of

_LEVELS = (0.5, 0.9, 0.99, 0.999)


@dataclass(eq=False)
class QuantileCurveDisplay(Display):
    """Quantiles against one predictor.

    Attributes
    ----------
    x : ndarray of shape (n_points,)
    y_pred : ndarray of shape (n_points, n_levels)
    quantiles : ndarray of shape (n_levels,)
    points : ndarray of shape (n_rows, 2), optional
        Observations to show behind the curves.
    label : str

    Examples
    --------
    >>> from extreme_sklearn import CSTRegressor
    >>> from extreme_sklearn.datasets import make_common_tail
    >>> from extreme_sklearn.plotting import QuantileCurveDisplay
    >>> X, y, _ = make_common_tail(500, random_state=0)
    >>> QuantileCurveDisplay.from_estimator(CSTRegressor().fit(X, y), X, y).y_pred.shape
    (101, 4)
    """

    x: FloatArray
    y_pred: FloatArray
    quantiles: FloatArray
    points: FloatArray | None = None
    label: str = "x"

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: MatrixLike,
        y: ArrayLike | None = None,
        *,
        column: int | str = 0,
        quantiles: ArrayLike = _LEVELS,
        ax: Any = None,
    ) -> Self:
        """Vary one column over its range, and hold the others at their medians."""
        label, grid, rows = along(X, column)
        x, levels = column_of(X, column)[2], check_levels(quantiles)
        points = (
            None if y is None else np.column_stack([x, check_vector(y, "y", len(x))])
        )
        return cls(
            grid, predict_quantiles(estimator, rows, levels), levels, points, label
        ).plot(ax)

    @classmethod
    def from_predictions(
        cls,
        x: ArrayLike,
        y_pred: ArrayLike,
        quantiles: ArrayLike,
        y_true: ArrayLike | None = None,
        *,
        ax: Any = None,
    ) -> Self:
        """Join forecasts in the order of x."""
        x, levels = check_vector(x, "x"), check_levels(quantiles)
        table, order = finite_forecasts(y_pred, len(x), len(levels)), np.argsort(x)
        points = (
            None
            if y_true is None
            else np.column_stack([x, check_vector(y_true, "y_true", len(x))])
        )
        return cls(x[order], table[order], levels, points).plot(ax)

    def _draw(self, ax: Any) -> None:
        if self.points is not None:
            ax.scatter(*self.points.T, s=4, color="0.6", linewidths=0, rasterized=True)
        order = np.argsort(-self.quantiles)
        for k, colour in zip(order, shades(len(order))[::-1], strict=True):
            ax.plot(
                self.x,
                self.y_pred[:, k],
                color=colour,
                label=f"{self.quantiles[k]:.10g}",
            )
        ax.set(xlabel=self.label, ylabel="Quantile of y")
        ax.legend(title="Level")


@dataclass(eq=False)
class ForecastFanDisplay(Display):
    """Forecasts in time order, as bands between their levels, with the outcomes.

    Attributes
    ----------
    times : ndarray of shape (n_rows,)
    y_pred : ndarray of shape (n_rows, n_levels)
    quantiles : ndarray of shape (n_levels,)
        Increasing.
    y_true : ndarray of shape (n_rows,), optional

    Examples
    --------
    >>> from extreme_sklearn.plotting import ForecastFanDisplay
    >>> fan = ForecastFanDisplay.from_predictions([1, 4], [[2, 3], [3, 6]], [0.5, 0.99])
    >>> fan.times
    array([0, 1])
    """

    times: np.ndarray
    y_pred: FloatArray
    quantiles: FloatArray
    y_true: FloatArray | None = None

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: MatrixLike,
        y: ArrayLike | None = None,
        *,
        quantiles: ArrayLike = _LEVELS,
        times: ArrayLike | None = None,
        ax: Any = None,
    ) -> Self:
        """Forecast each row. `times` are numbers or dates, by default the positions."""
        return cls.from_predictions(
            y, predict_quantiles(estimator, X, quantiles), quantiles, times=times, ax=ax
        )

    @classmethod
    def from_predictions(
        cls,
        y_true: ArrayLike | None,
        y_pred: ArrayLike,
        quantiles: ArrayLike,
        *,
        times: ArrayLike | None = None,
        ax: Any = None,
    ) -> Self:
        """Show a table of forecasts. `y_true` may be None."""
        levels, n_rows = check_levels(quantiles), np.shape(y_pred)[0]
        table, order = finite_forecasts(y_pred, n_rows, len(levels)), np.argsort(levels)
        outcomes = None if y_true is None else check_vector(y_true, "y_true", n_rows)
        moments = np.arange(n_rows) if times is None else np.asarray(times)
        if moments.shape != (n_rows,):
            raise ValueError(f"times has shape {moments.shape}; pass {n_rows} values.")
        return cls(moments, table[:, order], levels[order], outcomes).plot(ax)

    def _draw(self, ax: Any) -> None:
        levels, table = self.quantiles, self.y_pred
        colours = shades(len(levels) + 1)[:: -1 if levels.mean() >= 0.5 else 1]
        for k in range(len(levels) - 1, 0, -1):
            label = f"{levels[k - 1]:.10g} to {levels[k]:.10g}"
            ax.fill_between(
                self.times,
                table[:, k - 1],
                table[:, k],
                color=colours[k + 1],
                alpha=0.7,
                linewidth=0,
                label=label,
            )
        if len(levels) == 1:
            ax.plot(self.times, table, color=colours[1], label=f"{levels[0]:.10g}")
        if self.y_true is not None:
            ax.plot(self.times, self.y_true, "k.", markersize=3, label="Observed")
        is_date = self.times.dtype.kind in "MO"
        if is_date:
            from matplotlib.dates import ConciseDateFormatter

            ax.xaxis.set_major_formatter(
                ConciseDateFormatter(ax.xaxis.get_major_locator())
            )
        ax.set(xlabel="Date" if is_date else "Time", ylabel="y")
        ax.legend(title="Level")


@dataclass(eq=False)
class ReturnLevelDisplay(Display):
    """Return levels against their periods, on a logarithmic axis.

    Attributes
    ----------
    periods : ndarray of shape (n_periods,)
    levels : ndarray of shape (n_rows, n_periods)
    points : ndarray of shape (n_points, 2), optional
        Empirical periods and outcomes. They match the curve of a model that ignores X.

    Examples
    --------
    >>> from extreme_sklearn.plotting import ReturnLevelDisplay
    >>> ReturnLevelDisplay.from_predictions([1, 10, 100], [[5, 9, 16]]).levels.shape
    (1, 3)
    """

    periods: FloatArray
    levels: FloatArray
    points: FloatArray | None = None

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: MatrixLike,
        y: ArrayLike | None = None,
        *,
        periods: ArrayLike | None = None,
        obs_per_period: float = 365.25,
        ax: Any = None,
    ) -> Self:
        """Draw a curve for each of a few rows of X, and any sample y as points."""
        check_number(obs_per_period, "obs_per_period", 0, strict=True)
        default = np.geomspace(10, 1e5, 41) / obs_per_period
        times = check_vector(default if periods is None else periods, "periods")
        chance = 1 / (times * obs_per_period)
        is_upper = tail_of(estimator) == "upper"
        points = None
        levels = predict_quantiles(estimator, X, 1 - chance if is_upper else chance)
        if y is not None:
            worst = np.sort(check_vector(y, "y"))[:: -1 if is_upper else 1]
            seen = len(worst) / (np.arange(len(worst)) + 0.5) / obs_per_period
            points = np.column_stack([seen, worst])[seen >= times.min()]
        return cls(times, levels, points).plot(ax)

    @classmethod
    def from_predictions(
        cls, periods: ArrayLike, levels: ArrayLike, *, ax: Any = None
    ) -> Self:
        """Show the result of `predict_return_levels`."""
        times = check_vector(periods, "periods")
        return cls(
            times, finite_forecasts(levels, np.shape(levels)[0], len(times))
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        for row, curve in enumerate(self.levels):
            ax.plot(
                self.periods,
                curve,
                label=f"Row {row}" if len(self.levels) <= 10 else None,
            )
        if self.points is not None:
            ax.plot(*self.points.T, "k.", markersize=4, label="Observed")
        ax.set(xscale="log", xlabel="Return period", ylabel="Return level")
        ax.xaxis.set_major_formatter("{x:g}")
        if ax.get_legend_handles_labels()[1]:
            ax.legend()
