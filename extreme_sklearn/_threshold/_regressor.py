"""What the regressors with a threshold and an additive GPD above it share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._solvers.splines import Placed, Smoothing
from .._utils import FloatArray, check_cv_argument, check_number
from ..base import TrainingDataRegressor
from ._additive import default_cutoff
from ._tail import AdditiveGPD, Body, exceeding


class BaseThresholdRegressor(TrainingDataRegressor):
    """A subclass finds each row's threshold, and says what the tail depends on."""

    cutoff: float | str
    cv: Any
    shape_prior: float

    def _tail_terms(
        self, features: FloatArray, excess: FloatArray, weight: FloatArray
    ) -> list[Placed]:
        """Return the terms of the scale and the shape, for these exceedances."""
        raise NotImplementedError(
            "Without these terms, `_fit_around` needs `fit_tail`."
        )

    def _choose_cutoff(self, y: FloatArray, weight: FloatArray, lowest: float) -> None:
        check_number(self.cutoff, "cutoff", lowest, 1, strict=True, also=["auto"])
        check_cv_argument(self.cv)
        check_number(self.shape_prior, "shape_prior", 0)
        if not isinstance(self.cutoff, str):
            self.cutoff_ = float(self.cutoff)
            return
        # A threshold on a tie at the top has nothing above it, so leave room under it.
        tied = np.average(y == y.max(), weights=weight)
        highest = max(1 - 2 * float(tied), 0.55)
        self.cutoff_ = min(default_cutoff(weight.sum()), highest)

    def _fit_around(
        self,
        threshold: FloatArray,
        body_scale: FloatArray,
        features: FloatArray,
        y: FloatArray,
        weight: FloatArray,
        unit: float,
        smoothing: Smoothing,
        step: float = 0.0,
        fit_tail: Callable[[np.ndarray, FloatArray], AdditiveGPD] | None = None,
    ) -> tuple[FloatArray, FloatArray]:
        """Fit both sides of the threshold; return the excesses and their weights.

        `step` is the gap between values of y, if the threshold can settle on them.
        `fit_tail` takes the rows above it and their excesses, and finds its own terms.
        """
        rows, excess = exceeding(y, threshold, unit, step)
        above, counts = features[rows], weight[rows]
        if fit_tail is None:
            terms = self._tail_terms(above, excess, counts)
            self._excesses = AdditiveGPD.fit(
                above, excess, counts, terms, smoothing, False, self.shape_prior
            )
        else:
            self._excesses = fit_tail(rows, excess)
        self._body = Body.fit(y, weight, threshold, body_scale, rows, step)
        self._excesses.warn_if_doubtful()
        self.tail_fraction_ = float(np.exp(self._body.log_share))
        return excess, counts
