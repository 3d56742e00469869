"""Conditional distributions of a pair copula, given a member that may be discrete.

All probabilities are signed. `side` is 1 when u is given, and 2 when v is.
"""

from typing import NamedTuple

import numpy as np

from .._solvers._roots import solve_increasing
from .._typing import FloatArray, IndexArray
from . import _signed
from ._kernels import Operation
from ._likelihood import AMPLE_MASS, Copula, Member, Pairs, ends_of, is_wide, mass_of
from ._pair import PairCopula


class Conditional(NamedTuple):
    """The distribution of one variable of a pair, in each row of the other."""

    copula: Copula
    side: int
    given: Member

    def cdf(self, values: FloatArray) -> FloatArray:
        """Return the h-function at values of shape (n_rows,) or (n_rows or 1, K)."""
        result = self._at_middle("hfunc1" if self.side == 1 else "hfunc2", values)
        cells, ends, values = self._wide_cells(values, result)
        if len(values):
            result[cells] = self._over_interval(ends, values)
        return result

    def quantile(self, levels: FloatArray, tolerance: float = 1e-10) -> FloatArray:
        """Invert `cdf`. Given an interval, `tolerance` bounds the error in log odds."""
        result = self._at_middle("hinv1" if self.side == 1 else "hinv2", levels)
        cells, ends, levels = self._wide_cells(levels, result)
        if len(levels):
            target = _signed.logit(levels)
            roots = solve_increasing(
                lambda x, i: (
                    _signed.logit(
                        self._over_interval(ends[:, i], _signed.from_logit(x))
                    )
                    - target[i]
                ),
                _signed.logit(result[cells]),
                700.0,
                tolerance,
            )
            result[cells] = _signed.from_logit(roots)
        return result

    def of(self, member: Member) -> Member:
        """Return the conditional cdf at both ends of a member."""
        value = self.cdf(member.value)
        if member.left is None:
            return Member(value)
        left = np.where(member.left == member.value, value, self.cdf(member.left))
        return Member(value, np.where(_signed.width(left, value) < 0, value, left))

    def log_density(self, member: Member) -> FloatArray:
        """Return the copula's log density in each row."""
        return Pairs(*self._ordered(self.given, member)).log_density(*self.copula)

    def take(self, rows: IndexArray) -> "Conditional":
        """Select or repeat rows."""
        return self._replace(given=self.given.take(rows))

    def with_parameters(self, parameters: FloatArray) -> "Conditional":
        """Return the distribution under other parameters of the same family."""
        return self._replace(copula=self.copula._replace(parameters=parameters))

    def pair_copula(self) -> PairCopula:
        """Return the copula as users hold it."""
        family, parameters, rotation = self.copula
        return PairCopula(family, np.asarray(parameters), rotation)

    def _ordered(self, given: object, other: object) -> tuple:
        return (given, other) if self.side == 1 else (other, given)

    def _at_middle(self, operation: Operation, other: FloatArray) -> FloatArray:
        middle = self.given.middle()
        given = middle[None] if other.ndim == 2 else middle
        return self.copula(operation, *self._ordered(given, other.T)).T

    def _wide_cells(
        self, table: FloatArray, result: FloatArray
    ) -> tuple[tuple, FloatArray, FloatArray]:
        """Return the inner cells whose row is an interval, its ends, and them."""
        if self.given.left is None:
            return (), np.empty((2, 0)), np.empty(0)
        table = np.broadcast_to(table, result.shape)
        cells = np.nonzero(((_signed.nearer_tail(table) > 0).T * is_wide(self.given)).T)
        return cells, ends_of(self.given, cells[0], True), table[cells]

    def _over_interval(self, ends: FloatArray, other: FloatArray) -> FloatArray:
        corners = self.copula("rough_cdf", *self._ordered(ends, other[None]))
        span = _signed.width(*ends)
        result = np.clip((corners[1] - corners[0]) / span, 0.0, 1.0)
        edge = _signed.nearer_tail(ends)
        doubtful = _signed.nearer_tail(result) * span < AMPLE_MASS
        rows = np.flatnonzero(doubtful | ((edge > 0) & (edge < AMPLE_MASS)).any(axis=0))
        if len(rows):
            # The smaller of the two strips is the one that needs its own precision.
            ends, other = ends[:, rows], other[rows]
            middle = self._replace(given=Member(_signed.midpoint(*ends))).cdf(other)
            upper = (
                np.where(span[rows] > AMPLE_MASS, result[rows], _signed.below(middle))
                > 0.5
            )
            zero = np.zeros(len(rows))
            strip = np.where(upper, [other, -zero], [zero, other])
            share = mass_of(self.copula, *self._ordered(ends, strip)) / span[rows]
            share = np.clip(share, 0.0, 1.0)
            result[rows] = np.where(upper, -share, share)
        return result
