"""The tail loss as a function of the links' parameters, and its minimum.

This is composite nonlinear quantile regression (Coia, 2017). With Q_Y the margin's
quantile function, and h_j the h-function of link j at the row's predictors,

    Q(tau | x) = Q_Y(h_1^-1(... h_p^-1(tau))),

and the parameters minimise sum_i w_i mean_k rho_{tau_k}(y_i - Q(tau_k | x_i)), where y
and Q are both transformed and rho is the check loss.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from .._utils import FloatArray, row_batches, typical_size
from ..copulas import Conditional, Coordinates, PseudoObservations, signed
from ..metrics import row_losses
from ._nodes import PredictorGrid
from ._tables import grid_log_odds, look_up

#: The levels of the margin's table, and of the smaller ones that are made for each row.
MARGIN_LEVELS = signed.from_logit(grid_log_odds(4096))[None]
_ROW_LEVELS = signed.from_logit(grid_log_odds(96))[None]
_ROOT_TOLERANCE, _LARGEST = 1e-3, 1e30


@dataclass(frozen=True)
class Objective:
    """Transformed outcomes, and their quantiles under the links that are held fixed.

    A new link acts first on a level, so all the earlier ones fit in one table, and an
    evaluation costs the same however many there are. That table is most of a fit's
    memory, so it has single precision, and both it and y are centred and in `unit`.
    """

    y: FloatArray
    weight: FloatArray
    levels: FloatArray
    table: NDArray[np.float32]
    unit: float
    nodes: PredictorGrid | None = None

    @classmethod
    def of(
        cls, y: FloatArray, weight: FloatArray, levels: FloatArray, margin: FloatArray
    ) -> "Objective":
        """Start without links, from the margin's quantiles at `MARGIN_LEVELS`."""
        centre = np.median(values := np.unique(y))
        unit = typical_size(values - centre)
        y, table = (
            np.clip((each - centre) / unit, -_LARGEST, _LARGEST) for each in (y, margin)
        )
        return cls(y, weight, levels, table.astype(np.float32), unit)

    def along(self, predictor: PseudoObservations) -> "Objective":
        """Return a faster objective for a single new link, to this predictor."""
        return replace(self, nodes=PredictorGrid.of(predictor, self.weight))

    def losses(self, steps: Sequence[Conditional]) -> FloatArray:
        """Return each row's loss, with these links added."""
        forecasts = look_up(self.table, *self._log_odds(steps, self.levels[None]))
        out = np.empty(len(self.y))
        shares = np.ones(len(self.levels)) / len(self.levels)
        row_losses(self.y, forecasts, self.levels, shares, out)
        return self.unit * out

    def change(self, steps: Sequence[Conditional], reference: FloatArray) -> float:
        """Return the rise in total loss, rounded so that noise breaks no tie."""
        rise = self.weight @ (self.losses(steps) - reference)
        return round(float(rise / self.unit), 5)

    def holding(self, step: Conditional) -> "Objective":
        """Return the objective with one more link held fixed."""
        log_odds, position = self._log_odds([step], _ROW_LEVELS)
        table = np.empty((len(self.y), _ROW_LEVELS.size), np.float32)
        for rows in row_batches(*table.shape):
            held = self.table if len(self.table) == 1 else self.table[rows]
            table[rows] = look_up(held, log_odds, position[rows])
        return replace(self, table=table, nodes=None)

    def minimise(self, steps: Sequence[Conditional]) -> list[Conditional]:
        """Move the links' parameters to the least loss nearby.

        The loss has kinks, often at its minimum, so this is the Nelder-Mead search.
        """
        scales = [Coordinates(step.copula.family) for step in steps]
        low, high = (
            np.concatenate([getattr(s, end) for s in scales]) for end in ("low", "high")
        )
        cuts = np.cumsum([len(scale.low) for scale in scales])[:-1]
        start = np.concatenate(
            [
                scale.of(np.asarray(step.copula.parameters))
                for scale, step in zip(scales, steps, strict=True)
            ]
        )
        start, reference = np.clip(start, low + 0.01, high - 0.01), self.losses(steps)

        def at(point: FloatArray) -> list[Conditional]:
            parts = zip(steps, scales, np.split(point, cuts), strict=True)
            return [
                step.with_parameters(scale.parameters(part))
                for step, scale, part in parts
            ]

        # Steps of a few standard errors, down to a small part of one.
        size = min(4 / np.sqrt(self.weight.sum()), 0.2)
        moves = np.diag(np.where(start + size < high, size, -size))
        found = minimize(
            lambda point: self.change(at(point), reference),
            start,
            method="Nelder-Mead",
            bounds=np.column_stack([low, high]),
            options={
                "initial_simplex": np.vstack([start, start + moves]),
                "xatol": size / 12,
                "fatol": np.inf,
                "maxfev": 25 * len(start) ** 2 + 10,
            },
        )
        return at(found.x) if found.fun < 0 else list(steps)

    def _log_odds(
        self, steps: Sequence[Conditional], levels: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return the levels as these links move them, and each row's place there."""
        position = np.arange(len(self.y), dtype=np.float64)
        if self.nodes and steps:
            steps = [step._replace(given=self.nodes.values) for step in steps]
            position = self.nodes.position
        for step in reversed(steps):
            levels = step.quantile(levels, _ROOT_TOLERANCE)
        return np.ascontiguousarray(np.clip(signed.logit(levels), -99, 99)), position
