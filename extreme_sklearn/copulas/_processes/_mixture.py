"""A copula averaged over each row's posterior, as a step of a chain.

With parameters theta_k(z) at the quadrature nodes, and their weights w_k,

    c(u, v | z) = sum_k w_k c(u, v; theta_k(z)),

and the cdf and the h-functions are the same mean. Inverses are found by search.
"""

from typing import NamedTuple

import numpy as np

from ..._solvers import solve_increasing
from ..._utils import FloatArray, IndexArray, row_batches
from .._pairs import Operation, Pairs, PseudoObservations, evaluate, signed


class PosteriorNodes(NamedTuple):
    """A family, with each parameter in shape (n_rows, n_nodes) or (n_rows, 1)."""

    family: str
    parameters: list[FloatArray]
    rotation: int
    weights: FloatArray

    def take(self, rows: slice | IndexArray) -> "PosteriorNodes":
        """Select or repeat rows."""
        return self._replace(parameters=[table[rows] for table in self.parameters])

    def __call__(
        self, operation: Operation, u: FloatArray, v: FloatArray
    ) -> FloatArray:
        return evaluate(
            operation,
            self.family,
            self.parameters,
            self.rotation,
            u[:, None],
            v[:, None],
        )

    def densities(self, u: FloatArray, v: PseudoObservations) -> FloatArray:
        """Return the density at each node; where v is an interval, its mean there."""
        if v.left is None:
            return self("pdf", u, v.value)
        pairs, tables = (
            Pairs(PseudoObservations(u), v),
            np.broadcast_arrays(*self.parameters),
        )
        own = (
            pairs.log_density(self.family, p, self.rotation)
            for p in np.transpose(tables, (2, 0, 1))
        )
        return np.exp(np.column_stack(list(own)))

    def average(self, table: FloatArray) -> FloatArray:
        """Return the mean of each row of signed probabilities."""
        is_high = np.signbit(table)
        total, high, low = np.einsum(
            "aik,k->ai", [table, is_high, ~is_high], self.weights
        )
        return signed.from_tails(high + total, low - total)


class Mixture(NamedTuple):
    """The distribution of one variable given the other: u if `side` is 1, else v."""

    nodes: PosteriorNodes
    side: int
    given: FloatArray

    def cdf(self, values: FloatArray) -> FloatArray:
        """Return the mean h-function, as `Conditional.cdf` does the plain one."""
        rows, flat, shape = self._flatten(values)
        return self._cdf(rows, flat).reshape(shape)

    def quantile(self, levels: FloatArray) -> FloatArray:
        """Invert `cdf`, starting from the inverse at the heaviest node."""
        rows, flat, shape = self._flatten(levels)
        heaviest = int(self.nodes.weights.argmax())
        middle = [
            table[rows, [min(heaviest, table.shape[1] - 1)]][:, None]
            for table in self.nodes.parameters
        ]
        start = self._apply(self.nodes._replace(parameters=middle), "hinv", rows, flat)[
            :, 0
        ]
        inner = np.flatnonzero(
            (signed.nearer_tail(flat) > 0) & (len(self.nodes.weights) > 1)
        )
        target, rows = signed.logit(flat[inner]), rows[inner]
        if len(inner):
            roots = solve_increasing(
                lambda x, i: (
                    signed.logit(self._cdf(rows[i], signed.from_logit(x))) - target[i]
                ),
                signed.logit(start[inner]),
                700.0,
            )
            start[inner] = signed.from_logit(roots)
        return start.reshape(shape)

    def joint_cdf(self, v: FloatArray) -> FloatArray:
        """Return the mean of C(`given`, v), as a plain probability."""
        return np.minimum(self.nodes("cdf", self.given, v) @ self.nodes.weights, 1.0)

    def log_density(self, v: PseudoObservations) -> FloatArray:
        """Return the log of the mean density at (`given`, v)."""
        return np.log(self.nodes.densities(self.given, v) @ self.nodes.weights + 1e-300)

    def take(self, rows: IndexArray) -> "Mixture":
        """Select or repeat rows."""
        return Mixture(self.nodes.take(rows), self.side, self.given[rows])

    def _flatten(
        self, table: FloatArray
    ) -> tuple[IndexArray, FloatArray, tuple[int, ...]]:
        shape = (len(self.given), *table.shape[1:])
        flat = np.broadcast_to(table, shape).ravel()
        return np.repeat(np.arange(shape[0]), len(flat) // shape[0]), flat, shape

    def _apply(
        self, nodes: PosteriorNodes, kind: str, rows: IndexArray, other: FloatArray
    ) -> FloatArray:
        given = self.given[rows]
        if self.side == 1:
            return nodes("hfunc1" if kind == "hfunc" else "hinv1", given, other)
        return nodes("hfunc2" if kind == "hfunc" else "hinv2", other, given)

    def _cdf(self, rows: IndexArray, values: FloatArray) -> FloatArray:
        nodes = self.nodes
        parts = (
            nodes.average(self._apply(nodes.take(rows[b]), "hfunc", rows[b], values[b]))
            for b in row_batches(len(rows), len(nodes.weights))
        )
        return np.concatenate(list(parts))
