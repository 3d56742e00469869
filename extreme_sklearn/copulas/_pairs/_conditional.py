"""Conditional distributions of a pair copula, given a variable that may be discrete.

    P(V <= v | U = u) = dC/du
    P(V <= v | u- < U <= u) = (C(u, v) - C(u-, v)) / (u - u-)

All probabilities are signed. `side` is 1 when u is given, and 2 when v is.
"""

from typing import NamedTuple

import numpy as np

from ..._solvers import solve_increasing
from ..._utils import FloatArray, IndexArray
from . import signed
from ._kernels import Operation
from ._likelihood import (
    AMPLE_MASS,
    Copula,
    Pairs,
    PseudoObservations,
    ends_of,
    is_wide,
    mass_of,
)
from ._pair import PairCopula


class Conditional(NamedTuple):
    """The distribution of one variable of a pair, in each row of the other."""

    copula: Copula
    side: int
    given: PseudoObservations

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
            target = signed.logit(levels)
            roots = solve_increasing(
                lambda x, i: (
                    signed.logit(self._over_interval(ends[:, i], signed.from_logit(x)))
                    - target[i]
                ),
                signed.logit(result[cells]),
                700.0,
                tolerance,
            )
            result[cells] = signed.from_logit(roots)
        return result

    def log_density(self, observed: PseudoObservations) -> FloatArray:
        """Return the copula's log density in each row."""
        return Pairs(*self._ordered(self.given, observed)).log_density(*self.copula)

    def take(self, rows: IndexArray) -> "Conditional":
        """Select or repeat rows."""
        return self._replace(given=self.given.take(rows))

    def with_parameters(self, parameters: FloatArray) -> "Conditional":
        """Return the distribution under other parameters of the same family."""
        return self._replace(copula=self.copula._replace(parameters=parameters))

    def pair_copula(self) -> PairCopula:
        """Return the copula as a public `PairCopula`."""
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
        cells = np.nonzero(((signed.nearer_tail(table) > 0).T * is_wide(self.given)).T)
        return cells, ends_of(self.given, cells[0], True), table[cells]

    def _over_interval(self, ends: FloatArray, other: FloatArray) -> FloatArray:
        corners = self.copula("rough_cdf", *self._ordered(ends, other[None]))
        span = signed.width(*ends)
        result = np.clip((corners[1] - corners[0]) / span, 0.0, 1.0)
        edge = signed.nearer_tail(ends)
        doubtful = signed.nearer_tail(result) * span < AMPLE_MASS
        rows = np.flatnonzero(doubtful | ((edge > 0) & (edge < AMPLE_MASS)).any(axis=0))
        if len(rows):
            # The smaller of the two strips is the one that needs its own precision.
            ends, other = ends[:, rows], other[rows]
            middle = self._replace(
                given=PseudoObservations(signed.midpoint(*ends))
            ).cdf(other)
            upper = (
                np.where(span[rows] > AMPLE_MASS, result[rows], signed.below(middle))
                > 0.5
            )
            zero = np.zeros(len(rows))
            strip = np.where(upper, [other, -zero], [zero, other])
            share = mass_of(self.copula, *self._ordered(ends, strip)) / span[rows]
            share = np.clip(share, 0.0, 1.0)
            result[rows] = np.where(upper, -share, share)
        return result
