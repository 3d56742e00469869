"""Aids to the choice of a threshold. Bands are pointwise, at 95%."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .._utils import FloatArray, MatrixLike, caught_warnings, check_vector, tail_of
from ..exceptions import TailWarning
from ..metrics import predict_quantiles
from ..tails import fit_gpd, hill_index
from ._base import Display, draw_band
from ._columns import name_of

_FEWEST, _MULTIPLIER = 10, 1.959964


@dataclass(eq=False)
class _ThresholdDisplay(Display):
    """An estimate from the values above each of many thresholds."""

    thresholds: FloatArray
    n_exceedances: np.ndarray
    estimate: FloatArray
    lower: FloatArray
    upper: FloatArray
    label: str = "y"
    _quantity: ClassVar[str]
    _floor: ClassVar[float] = -np.inf

    @classmethod
    def from_sample(cls, y: ArrayLike, *, ax: Any = None) -> Self:
        """Try thresholds in the upper half of a sample. For a lower tail, pass -y."""
        return cls._of(y, name_of(y, "y")).plot(ax)

    @classmethod
    def _of(cls, y: ArrayLike, label: str) -> Self:
        top = np.sort(check_vector(y, "y"))[::-1]
        sizes = np.geomspace(_FEWEST, max(len(top) // 2, _FEWEST), 60).astype(int)
        thresholds = np.unique(top[sizes[sizes < len(top)]])
        counts = np.searchsorted(-top, -thresholds)
        usable = (counts >= _FEWEST) & (thresholds > cls._floor)
        if usable.sum() < 2:
            raise ValueError(
                f"y has too few distinct values above {cls._floor:g} for this plot; "
                f"pass at least {3 * _FEWEST}."
            )
        estimate, error = np.transpose(
            [cls._estimate(top, int(k)) for k in counts[usable]]
        )
        margin = _MULTIPLIER * error
        return cls(
            thresholds[usable],
            counts[usable],
            estimate,
            estimate - margin,
            estimate + margin,
            label,
        )

    @classmethod
    def from_predictions(
        cls, y_true: ArrayLike, y_pred: ArrayLike, *, ax: Any = None
    ) -> Self:
        """Study the residuals from one forecast per row."""
        y = check_vector(y_true, "y_true")
        residuals = y - check_vector(y_pred, "y_pred", len(y))
        return cls._of(residuals, f"{name_of(y_true, 'y')} less its forecast").plot(ax)

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: MatrixLike, y: ArrayLike, *, ax: Any = None
    ) -> Self:
        """Study the distances from a model's median: upwards, but for a lower tail."""
        sign, side = (1, "above") if tail_of(estimator) == "upper" else (-1, "below")
        median = predict_quantiles(estimator, X, 0.5)[:, 0]
        distances = sign * (check_vector(y, "y", len(median)) - median)
        label = f"the distance of {name_of(y, 'y')} {side} its median"
        return cls._of(distances, label).plot(ax)

    @staticmethod
    @abstractmethod
    def _estimate(top: FloatArray, k: int) -> tuple[float, float]:
        """Return the estimate from the first k values, and its standard error."""

    def _draw(self, ax: Any) -> None:
        draw_band(ax, self.thresholds, self.estimate, self.lower, self.upper)
        ax.set(xlabel=f"Threshold on {self.label}", ylabel=self._quantity)


class MeanExcessDisplay(_ThresholdDisplay):
    """The mean excess over each threshold. It is a straight line where a GPD holds.

    Attributes
    ----------
    thresholds, n_exceedances, estimate, lower, upper : ndarray of shape (n_points,)
    label : str
        What the thresholds apply to.

    Examples
    --------
    >>> from extreme_sklearn.plotting import MeanExcessDisplay
    >>> print(MeanExcessDisplay.from_sample(range(100)).estimate[0])
    25.5
    """

    _quantity = "Mean excess"

    @staticmethod
    def _estimate(top: FloatArray, k: int) -> tuple[float, float]:
        return top[:k].mean() - top[k], top[:k].std(ddof=1) / np.sqrt(k)


class ThresholdStabilityDisplay(_ThresholdDisplay):
    """The GPD's shape above each threshold. It is level where a GPD holds.

    Attributes
    ----------
    thresholds, n_exceedances, estimate, lower, upper : ndarray of shape (n_points,)
    label : str
        What the thresholds apply to.

    Examples
    --------
    >>> import numpy as np
    >>> from extreme_sklearn.plotting import ThresholdStabilityDisplay
    >>> y = np.random.default_rng(0).pareto(2, 5000)
    >>> print(ThresholdStabilityDisplay.from_sample(y).estimate[0].round(1))
    0.5
    """

    _quantity = "Shape of the GPD"

    @staticmethod
    def _estimate(top: FloatArray, k: int) -> tuple[float, float]:
        with caught_warnings(TailWarning):
            fit = fit_gpd(top[:k] - top[k])
        return fit.shape, fit.shape_se


class HillDisplay(_ThresholdDisplay):
    """Hill's index against the number of positive values that it uses.

    Attributes
    ----------
    thresholds, n_exceedances, estimate, lower, upper : ndarray of shape (n_points,)
    label : str
        What the thresholds apply to.

    Examples
    --------
    >>> import numpy as np
    >>> from extreme_sklearn.plotting import HillDisplay
    >>> y = 1 + np.random.default_rng(0).pareto(2, 5000)
    >>> print(HillDisplay.from_sample(y).estimate[0].round(1))
    0.5
    """

    _floor = 0.0

    @staticmethod
    def _estimate(top: FloatArray, k: int) -> tuple[float, float]:
        index = float(hill_index(top[: k + 1], k))
        return index, index / np.sqrt(k)

    def _draw(self, ax: Any) -> None:
        draw_band(ax, self.n_exceedances, self.estimate, self.lower, self.upper)
        ax.set(xscale="log", xlabel="Number of largest values", ylabel="Hill's index")
