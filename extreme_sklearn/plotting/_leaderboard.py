"""Models ranked by their tail loss."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._utils import FloatArray, MatrixLike
from ..metrics import predict_quantiles, tail_levels, tail_loss_per_row
from ..model_selection import Leaderboard
from ._base import Display


@dataclass(eq=False)
class LeaderboardDisplay(Display):
    """Each model's tail loss with one standard error, the best at the top.

    The errors overlap more than those of paired differences do; see the p-values of
    `model_selection.compare_models`.

    Attributes
    ----------
    models : list of str
    loss, loss_se : ndarray of shape (n_models,)

    Examples
    --------
    >>> from extreme_sklearn.plotting import LeaderboardDisplay
    >>> forecasts = {"far": [90, 90, 90], "near": [3, 3, 3]}
    >>> LeaderboardDisplay.from_predictions([1, 2, 3], forecasts, 0.9).models
    ['near', 'far']
    """

    models: list[str]
    loss: FloatArray
    loss_se: FloatArray

    @classmethod
    def from_leaderboard(cls, leaderboard: Leaderboard, *, ax: Any = None) -> Self:
        """Show a result of `compare_models`, without the models that failed."""
        rows = [row for row in leaderboard.rows if row.error is None]
        loss, error = np.reshape([(row.loss, row.loss_se) for row in rows], (-1, 2)).T
        return cls([row.model for row in rows], loss, error).plot(ax)

    @classmethod
    def from_estimator(
        cls,
        estimators: Mapping[str, Any],
        X: MatrixLike,
        y: ArrayLike,
        *,
        quantiles: ArrayLike | None = None,
        ax: Any = None,
    ) -> Self:
        """Rank fitted models, by name, on rows that they have not seen."""
        levels = tail_levels() if quantiles is None else quantiles
        forecasts = {
            name: predict_quantiles(model, X, levels)
            for name, model in estimators.items()
        }
        return cls.from_predictions(y, forecasts, levels, ax=ax)

    @classmethod
    def from_predictions(
        cls,
        y_true: ArrayLike,
        y_pred: Mapping[str, ArrayLike],
        quantiles: ArrayLike,
        *,
        ax: Any = None,
    ) -> Self:
        """Rank tables of forecasts, by name."""
        losses = np.array(
            [tail_loss_per_row(y_true, table, quantiles) for table in y_pred.values()]
        )
        order = np.argsort(losses.mean(axis=1))
        error = losses[order].std(axis=1, ddof=1) / np.sqrt(losses.shape[1])
        return cls(
            [list(y_pred)[k] for k in order], losses[order].mean(axis=1), error
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        ax.barh(self.models, self.loss, 0.6, xerr=self.loss_se, alpha=0.8)
        ax.set(
            xlabel="Tail loss (less is better)",
            ylabel="Model",
            ylim=(len(self.models) - 0.5, -0.5),
        )
