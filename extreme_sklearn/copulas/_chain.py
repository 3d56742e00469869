"""The distribution of one variable given others, as successive changes of its level."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._typing import FloatArray, IndexArray
from . import _signed
from ._likelihood import Member

# The conditional tail index is a slow limit, so it is read at these log survivals.
_FAR = np.array([[-200.0, -300.0]])


class Step(Protocol):
    """An increasing map of signed probabilities, which may differ from row to row."""

    def cdf(self, values: FloatArray) -> FloatArray:
        """Apply it to values of shape (n_rows,) or (n_rows or 1, K)."""

    def quantile(self, levels: FloatArray) -> FloatArray:
        """Invert `cdf`."""

    def of(self, member: Member) -> Member:
        """Apply it to both ends of a member."""

    def log_density(self, member: Member) -> FloatArray:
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

    def log_density(self, member: Member) -> FloatArray:
        """Return the log of the conditional density over the variable's own."""
        total = np.zeros(len(member.value))
        for step in self.steps:
            total += step.log_density(member)
            member = step.of(member)
        return total

    def take(self, rows: IndexArray) -> "Chain":
        """Select or repeat rows."""
        return Chain([step.take(rows) for step in self.steps])

    def tail_factor(self) -> FloatArray:
        """Return the factor by which each row's conditions scale the tail index."""
        depths = _signed.log_survival(self.quantile(_signed.from_log_survival(_FAR)))
        factor = np.diff(depths)[:, 0] / np.ptp(-_FAR)
        return np.clip(np.nan_to_num(-factor, nan=1.0), 0, 1)
