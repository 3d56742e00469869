"""The distribution of one variable given others, as successive changes of its level.

With steps h_1, ..., h_k, which are usually h-functions, v_0 = F(y) and
v_j = h_j(v_{j-1}):

    F(y | x) = v_k,  f(y | x) = f(y) prod_j h_j'(v_{j-1}).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..._utils import FloatArray, IndexArray
from .._pairs import PseudoObservations


class Step(Protocol):
    """An increasing map of signed probabilities, which may differ from row to row."""

    def cdf(self, values: FloatArray) -> FloatArray:
        """Apply it to values of shape (n_rows,) or (n_rows or 1, K)."""

    def quantile(self, levels: FloatArray) -> FloatArray:
        """Invert `cdf`."""

    def log_density(self, observed: PseudoObservations) -> FloatArray:
        """Return the log of its slope, or of its mean slope over an interval."""

    def take(self, rows: IndexArray) -> "Step":
        """Select or repeat rows."""


@dataclass(frozen=True)
class Chain:
    """Steps from a variable's own cdf to its conditional one. There may be none."""

    steps: Sequence[Step]

    def cdf(self, values: FloatArray) -> FloatArray:
        """Turn the variable's own cdf into the conditional one."""
        for step in self.steps:
            values = step.cdf(values)
        return values

    def quantile(self, levels: FloatArray) -> FloatArray:
        """Invert `cdf`, from the last step to the first."""
        for step in reversed(self.steps):
            levels = step.quantile(levels)
        return levels

    def log_density(self, member: PseudoObservations) -> FloatArray:
        """Return the log of the conditional density over the variable's own."""
        total = np.zeros(len(member.value))
        for step in self.steps:
            total += step.log_density(member)
            member = member.under(step.cdf)
        return total

    def take(self, rows: IndexArray) -> "Chain":
        """Select or repeat rows."""
        return Chain([step.take(rows) for step in self.steps])
