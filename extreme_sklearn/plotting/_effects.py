"""A fitted parameter as a function of one column."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._utils import (
    FloatArray,
    MatrixLike,
    check_choice,
    check_table,
    check_vector,
    column_labels,
    find_columns,
)
from ..gpcc import GPCCRegressor
from ..vgam import PartialEffect
from ._base import GUIDE, Display, draw_band
from ._inputs import along, column_of


@dataclass(eq=False)
class PartialEffectDisplay(Display):
    """What one column adds to a parameter of an additive model, or a pair to it.

    Attributes
    ----------
    grid, effect, lower, upper : ndarray
        As in `vgam.PartialEffect`.
    labels : list of str
        Of the columns.
    parameter : str

    Examples
    --------
    >>> from extreme_sklearn import GPDVGAMRegressor
    >>> from extreme_sklearn.datasets import make_common_tail
    >>> from extreme_sklearn.plotting import PartialEffectDisplay
    >>> model = GPDVGAMRegressor().fit(*make_common_tail(random_state=0)[:2])
    >>> PartialEffectDisplay.from_estimator(model, "threshold", 0).effect.shape
    (101,)
    """

    grid: FloatArray
    effect: FloatArray
    lower: FloatArray
    upper: FloatArray
    labels: list[str]
    parameter: str = "parameter"

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        parameter: str,
        column: Any,
        *,
        confidence: float = 0.95,
        ax: Any = None,
    ) -> Self:
        """Show `partial_effect` of a `GPDVGAMRegressor` or an `AngularVGAM`."""
        effect = estimator.partial_effect(parameter, column, confidence=confidence)
        labels = [
            column_labels(estimator)[k]
            for k in find_columns(estimator, column, "column")
        ]
        return cls(
            effect.grid, effect.effect, effect.lower, effect.upper, labels, parameter
        ).plot(ax)

    @classmethod
    def from_predictions(cls, effect: PartialEffect, *, ax: Any = None) -> Self:
        """Show a result of `partial_effect`."""
        return cls(*effect, ["x", "second column"][: effect.grid.ndim]).plot(ax)

    def _draw(self, ax: Any) -> None:
        link = "log " if self.parameter == "scale" else ""
        name = f"Effect on the {link}{self.parameter}"
        if self.grid.ndim == 2:
            reach = np.abs(self.effect).max() or 1.0
            levels = np.linspace(-reach, reach, 14)
            filled = ax.tricontourf(*self.grid.T, self.effect, levels, cmap="RdBu_r")
            ax.figure.colorbar(filled, ax=ax, label=name, format="%.2g")
            ax.set(xlabel=self.labels[0], ylabel=self.labels[1])
            return
        if len(self.grid) < 30:  # the levels of a factor
            ax.errorbar(self.grid, self.effect, self.upper - self.effect, fmt="o")
            ax.set_xticks(self.grid)
        else:
            draw_band(ax, self.grid, self.effect, self.lower, self.upper)
        ax.axhline(0, **GUIDE)
        ax.set(xlabel=self.labels[0], ylabel=name)


@dataclass(eq=False)
class CopulaParameterDisplay(Display):
    """A parameter of a Gaussian process copula, with its pointwise band.

    Attributes
    ----------
    grid, estimate, lower, upper : ndarray of shape (n_points,)
    label, parameter : str

    Examples
    --------
    >>> from extreme_sklearn.plotting import CopulaParameterDisplay
    >>> band = [[0.2, 0.1, 0.3], [0.5, 0.4, 0.6]]
    >>> CopulaParameterDisplay.from_predictions([0, 1], band).upper
    array([0.3, 0.6])
    """

    grid: FloatArray
    estimate: FloatArray
    lower: FloatArray
    upper: FloatArray
    label: str = "z"
    parameter: str = "parameter"

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: MatrixLike,
        *,
        column: int | str = 0,
        parameter: str | None = None,
        confidence: float = 0.95,
        ax: Any = None,
    ) -> Self:
        """Vary one column, for a `GPConditionalCopula` or a `GPCCRegressor`'s first.

        The other columns are held at their medians. By default it shows the family's
        first parameter.
        """
        label, grid, rows = along(X, column)
        if isinstance(estimator, GPCCRegressor):
            if not estimator.copulas_ or not estimator.copula_columns_[0]:
                raise ValueError(
                    "estimator has no conditional copula; see its drivers_."
                )
            rows = np.column_stack(
                [column_of(rows, k)[2] for k in estimator.copula_columns_[0]]
            )
            estimator = estimator.copulas_[0]
        bands = estimator.predict_parameters(rows, confidence)
        check_choice(name := parameter or next(iter(bands)), "parameter", list(bands))
        estimate, lower, upper = bands[name].T
        return cls(
            grid,
            estimate,
            lower,
            upper,
            label,
            f"{name} of the {estimator.family_} copula",
        ).plot(ax)

    @classmethod
    def from_predictions(cls, z: ArrayLike, band: ArrayLike, *, ax: Any = None) -> Self:
        """Show one table of ``predict_parameters(Z, confidence)`` against z."""
        grid = check_vector(z, "z")
        estimate, lower, upper = check_table(band, "band", len(grid), (3,))[
            np.argsort(grid)
        ].T
        return cls(np.sort(grid), estimate, lower, upper).plot(ax)

    def _draw(self, ax: Any) -> None:
        draw_band(ax, self.grid, self.estimate, self.lower, self.upper)
        ax.set(xlabel=self.label, ylabel=self.parameter)
