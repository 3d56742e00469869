"""A few values of a predictor that stand for all its rows while a link is fitted."""

from typing import NamedTuple

import numpy as np

from .._typing import FloatArray
from ..copulas import _signed
from ..copulas._likelihood import Member, is_wide

_N_POINTS = 96
_RESOLUTION = 0.25  # intervals whose ends are this close in log odds share a node


class Nodes(NamedTuple):
    """An even grid in log odds, then typical intervals; and each row's place there."""

    member: Member
    position: FloatArray

    @classmethod
    def of(cls, given: Member, weight: FloatArray) -> "Nodes":
        """Cover the rows of a predictor."""
        odds = np.clip(_signed.logit(given.middle()), -40, 40)
        wide = is_wide(given) > 0
        low, high = odds.min(), odds.max() + 1e-6
        points = _signed.from_logit(np.linspace(low, high, _N_POINTS))
        position = (odds - low) / (high - low) * (_N_POINTS - 1)
        if not wide.any():
            return cls(Member(points), position)
        ends = _signed.logit(np.array(given.take(wide)))
        _, cell = np.unique(np.round(ends / _RESOLUTION), axis=1, return_inverse=True)
        cell, own = cell.ravel(), weight[wide]
        means = [np.bincount(cell, own * end) / np.bincount(cell, own) for end in ends]
        position[wide] = _N_POINTS + cell
        nodes = (np.append(points, _signed.from_logit(mean)) for mean in means)
        return cls(Member(*nodes), position)
