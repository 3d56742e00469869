"""A few values of a predictor that stand for all its rows while a link is fitted."""

from typing import NamedTuple

import numpy as np

from .._utils import FloatArray
from ..copulas import PseudoObservations, is_wide, signed

_N_POINTS = 96
_RESOLUTION = 0.25  # intervals whose ends are this close in log odds share a node


class PredictorGrid(NamedTuple):
    """An even grid in log odds, then typical intervals; and each row's place there."""

    values: PseudoObservations
    position: FloatArray

    @classmethod
    def of(cls, given: PseudoObservations, weight: FloatArray) -> "PredictorGrid":
        """Cover the rows of a predictor."""
        odds = np.clip(signed.logit(given.middle()), -40, 40)
        wide = is_wide(given) > 0
        low, high = odds.min(), odds.max() + 1e-6
        points = signed.from_logit(np.linspace(low, high, _N_POINTS))
        position = (odds - low) / (high - low) * (_N_POINTS - 1)
        if not wide.any():
            return cls(PseudoObservations(points), position)
        ends = signed.logit(np.array(given.take(wide)))
        _, cell = np.unique(np.round(ends / _RESOLUTION), axis=1, return_inverse=True)
        cell, own = cell.ravel(), weight[wide]
        means = [np.bincount(cell, own * end) / np.bincount(cell, own) for end in ends]
        position[wide] = _N_POINTS + cell
        nodes = (np.append(points, signed.from_logit(mean)) for mean in means)
        return cls(PseudoObservations(*nodes), position)
