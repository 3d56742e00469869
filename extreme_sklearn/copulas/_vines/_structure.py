"""The trees of a regular vine. A set of variables is an integer, one bit for each.

A node is named by its whole set. Two nodes may be joined exactly when their sets differ
by one variable each way (the proximity condition).

For a correlation matrix R and I(S) = -log det R_S, the edge (a, b | D) has the Gaussian
strength -log(1 - rho_{ab|D}^2) = I(D, a, b) + I(D) - I(D, a) - I(D, b).
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._utils import FloatArray, saved_as


@saved_as("vine edge")
class Edge(NamedTuple):
    """The pair (first, second), which are u and v of its copula, given a set."""

    first: int
    second: int
    given: int

    @property
    def whole(self) -> int:
        """The set of all its variables."""
        return self.given | 1 << self.first | 1 << self.second

    def without(self, variable: int) -> int:
        """Return the set of all its other variables."""
        return self.whole & ~(1 << variable)

    def partner(self, variable: int) -> int:
        """Return the other one of the pair."""
        return self.first + self.second - variable


Tree: TypeAlias = list[Edge]
Strength: TypeAlias = Callable[[Edge], float]


def variables(subset: int) -> list[int]:
    """List a set."""
    return [bit for bit in range(subset.bit_length()) if subset >> bit & 1]


def nodes_after(trees: Sequence[Tree], leaves: Iterable[int]) -> list[int]:
    """Return the nodes of the next tree of a vine on the variables `leaves`."""
    return [edge.whole for edge in trees[-1]] if trees else [1 << k for k in leaves]


def allowed_edges(nodes: Sequence[int]) -> Iterator[tuple[int, int, Edge]]:
    """Yield the positions of each two nodes that may be joined, and their edge."""
    for (i, one), (j, other) in combinations(enumerate(nodes), 2):
        if (one ^ other).bit_count() == 2:
            first, second = variables(one ^ other)
            yield i, j, Edge(first, second, one & other)


def spanning_tree(nodes: Sequence[int], strength: Strength) -> Tree:
    """Return the allowed tree of the greatest total strength, by Kruskal's method."""
    component, tree = list(range(len(nodes))), []
    # Rounding keeps the last digits from deciding between equals.
    for i, j, edge in sorted(
        allowed_edges(nodes), key=lambda e: -round(strength(e[2]), 9)
    ):
        joined, kept = component[i], component[j]
        if joined != kept:
            component = [kept if each == joined else each for each in component]
            tree.append(edge)
    return tree


def extend(
    trees: Sequence[Tree], leaves: Sequence[int], n_trees: int, strength: Strength
) -> list[Tree]:
    """Add maximum spanning trees until there are `n_trees`."""
    grown = list(trees)
    while len(grown) < n_trees:
        grown.append(spanning_tree(nodes_after(grown, leaves), strength))
    return grown


def d_vine(order: Sequence[int]) -> list[Tree]:
    """Return the trees whose first is the path through `order`."""
    return [
        [
            Edge(order[i], order[i + gap], sum(1 << k for k in order[i + 1 : i + gap]))
            for i in range(len(order) - gap)
        ]
        for gap in range(1, len(order))
    ]


def c_vine(order: Sequence[int]) -> list[Tree]:
    """Return the stars whose centres are the variables in `order`."""
    return [
        [Edge(root, other, sum(1 << k for k in order[:i])) for other in order[i + 1 :]]
        for i, root in enumerate(order[:-1])
    ]


def strongest_path(n_variables: int, strength: Strength) -> list[int]:
    """Order a D-vine: the best nearest-neighbour path, improved by reversing parts."""

    def total(path: Sequence[int]) -> float:
        return sum(strength(Edge(a, b, 0)) for a, b in pairwise(path))

    def walk(start: int) -> list[int]:
        path = [start]
        while rest := [k for k in range(n_variables) if k not in path]:
            path.append(max(rest, key=lambda k: total([path[-1], k])))
        return path

    path = max(map(walk, range(n_variables)), key=total)
    while True:
        cuts = combinations(range(n_variables + 1), 2)
        best = max((path[:i] + path[i:j][::-1] + path[j:] for i, j in cuts), key=total)
        if total(best) <= total(path) + 1e-12:
            return path
        path = best


def strongest_roots(n_variables: int, n_trees: int, strength: Strength) -> list[int]:
    """Order a C-vine: each root is the most dependent on the variables that remain."""
    order: list[int] = []
    rest = list(range(n_variables))
    for _ in range(n_trees):
        given = sum(1 << root for root in order)
        totals = [
            sum(strength(Edge(a, b, given)) for b in rest if b != a) for a in rest
        ]
        order.append(rest.pop(int(np.argmax(totals))))
    return order + rest


def columns(trees: Sequence[Tree], n_variables: int) -> list[tuple[int, list[Edge]]]:
    """Return the variables in sampling order, each with its edges to earlier ones.

    These are the columns of the vine's array. Any trees that are missing are made up,
    and then left out of the result.
    """
    left = [
        list(tree)
        for tree in extend(trees, range(n_variables), n_variables - 1, lambda _: 0.0)
    ]
    found, variable = [], 0
    while left:
        top = left[-1][0]
        own = [next(e for e in tree if top.second in e[:2]) for tree in left]
        found.append((top.second, own[: len(trees)]))
        left = [
            [e for e in tree if e is not taken]
            for tree, taken in zip(left[:-1], own, strict=False)
        ]
        variable = top.first
    return [(variable, []), *found[::-1]]


class GaussianStrength:
    """An edge's ``-log(1 - partial correlation ** 2)``, from a correlation matrix."""

    def __init__(self, correlation: FloatArray) -> None:
        # A slight shrinkage keeps copied columns, and too few rows, invertible.
        self.matrix = correlation + 1e-9 * (np.eye(len(correlation)) - correlation)
        self._known = {0: 0.0}

    def __call__(self, edge: Edge) -> float:
        first, second = edge.given | 1 << edge.first, edge.given | 1 << edge.second
        whole = self.information(first | second) + self.information(edge.given)
        return whole - self.information(first) - self.information(second)

    def information(self, subset: int) -> float:
        """Return minus the log determinant: the total strength of a full vine."""
        if subset not in self._known:
            rows = variables(subset)
            self._known[subset] = -np.linalg.slogdet(self.matrix[rows][:, rows])[1]
        return self._known[subset]

    def total(self, trees: Sequence[Tree]) -> float:
        """Return twice the Gaussian copula's mean log-likelihood under some trees."""
        return float(sum(self(edge) for tree in trees for edge in tree))

    def fit_index(self, trees: Sequence[Tree], count: float) -> float:
        """Return the comparative fit index of a truncated vine, for so many rows."""
        size = len(self.matrix)

        def misfit(kept: Sequence[Tree]) -> float:
            deviance = count * (self.information((1 << size) - 1) - self.total(kept))
            return max(deviance - (size - len(kept)) * (size - len(kept) - 1) / 2, 0.0)

        worst = max(misfit([]), misfit(trees))
        return 1 - misfit(trees) / worst if worst > 0 else 1.0
