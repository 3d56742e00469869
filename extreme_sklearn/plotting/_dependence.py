"""The dependence of two variables, or of a predictor and a model's errors."""

from dataclasses import dataclass
from typing import Any, Self

from numpy.typing import ArrayLike
from scipy.special import ndtri

from .._utils import FloatArray, MatrixLike, check_vector
from ..copulas import conditional_dependence, uniform_scores
from ._base import GUIDE, Display, draw_band
from ._inputs import check_exceedances, column_of, exceedances


@dataclass(eq=False)
class NormalScoresDisplay(Display):
    """Two variables as normal scores. A sharp corner shows tail dependence.

    Attributes
    ----------
    x, y : ndarray of shape (n_rows,)
    labels : pair of str

    Examples
    --------
    >>> from extreme_sklearn.plotting import NormalScoresDisplay
    >>> NormalScoresDisplay.from_sample([5, 1, 90], [2, 1, 3]).x.round(2)
    array([ 0.  , -0.97,  0.97])
    """

    x: FloatArray
    y: FloatArray
    labels: tuple[str, str] = ("x", "y")

    @classmethod
    def from_sample(
        cls,
        x: ArrayLike,
        y: ArrayLike,
        *,
        labels: tuple[str, str] = ("x", "y"),
        ax: Any = None,
    ) -> Self:
        """Rank two variables on any scales."""
        first = ndtri(uniform_scores(check_vector(x, "x")))
        return cls(
            first, ndtri(uniform_scores(check_vector(y, "y", len(first)))), labels
        ).plot(ax)

    @classmethod
    def from_predictions(
        cls, x: ArrayLike, exceedance: ArrayLike, *, label: str = "x", ax: Any = None
    ) -> Self:
        """Set the results of ``predict_exceedance(X, y)`` against a predictor."""
        return cls.from_sample(
            x, -check_exceedances(exceedance), labels=(label, "the error"), ax=ax
        )

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: MatrixLike,
        y: ArrayLike,
        *,
        column: int | str = 0,
        ax: Any = None,
    ) -> Self:
        """Set a model's errors against one column. A round cloud means none is left."""
        _, label, x = column_of(X, column)
        return cls.from_predictions(x, exceedances(estimator, X, y), label=label, ax=ax)

    def _draw(self, ax: Any) -> None:
        ax.scatter(self.x, self.y, s=6, alpha=0.5, linewidths=0, rasterized=True)
        first, second = (f"Normal score of {label}" for label in self.labels)
        ax.set(xlabel=first, ylabel=second, aspect="equal")


@dataclass(eq=False)
class ConditionalDependenceDisplay(Display):
    """The curve of `copulas.conditional_dependence`, with its simultaneous band.

    Attributes
    ----------
    grid, estimate, lower, upper : ndarray of shape (n_points,)
        The grid holds quantile levels of z.
    measure, label : str

    Examples
    --------
    >>> import numpy as np
    >>> from extreme_sklearn.plotting import ConditionalDependenceDisplay
    >>> x, z, noise = np.random.default_rng(0).normal(size=(3, 500))
    >>> curve = ConditionalDependenceDisplay.from_sample(x, x * z + noise, z).estimate
    >>> bool(curve[0] < 0 < curve[-1])
    True
    """

    grid: FloatArray
    estimate: FloatArray
    lower: FloatArray
    upper: FloatArray
    measure: str = "spearman"
    label: str = "z"

    @classmethod
    def from_sample(
        cls,
        x: ArrayLike,
        y: ArrayLike,
        z: ArrayLike,
        *,
        measure: str = "spearman",
        label: str = "z",
        ax: Any = None,
        **options: Any,
    ) -> Self:
        """Show how x and y depend as z changes. The options are those of the curve."""
        curve = conditional_dependence(
            x, y, z, measure, **{"random_state": 0, **options}
        )
        return cls(
            curve.grid, curve.estimate, curve.lower, curve.upper, measure, label
        ).plot(ax)

    @classmethod
    def from_predictions(
        cls, x: ArrayLike, exceedance: ArrayLike, z: ArrayLike, **options: Any
    ) -> Self:
        """Take y from the results of ``predict_exceedance(X, y)``."""
        return cls.from_sample(x, -check_exceedances(exceedance), z, **options)

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: MatrixLike,
        y: ArrayLike,
        *,
        column: int | str = 0,
        given: int | str = 1,
        **options: Any,
    ) -> Self:
        """Look for an interaction of two columns in a model's errors."""
        x, (_, label, z) = column_of(X, column)[2], column_of(X, given)
        return cls.from_predictions(
            x, exceedances(estimator, X, y), z, **{"label": label, **options}
        )

    def _draw(self, ax: Any) -> None:
        draw_band(ax, self.grid, self.estimate, self.lower, self.upper)
        ax.axhline(0, **GUIDE)
        ax.set(
            xlabel=f"Quantile level of {self.label}",
            ylabel=f"Dependence ({self.measure})",
        )
