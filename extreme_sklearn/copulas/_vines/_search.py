"""Monte Carlo tree search for the truncated vine of the greatest strength.

This is the search of Chang (2019), with two changes. A move that has not been tried is
given its parent's mean score instead of zero, without which the search hardly explores.
And the last tree is not searched, since a spanning tree is optimal there.
"""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from ._structure import Edge, GaussianStrength, Tree, allowed_edges, extend, nodes_after

_PROGRESSIVE_BIAS, _FIRST_PLAY_URGENCY = 0.1, 1.0
# Half of the iterations explore widely, and half follow the good moves deeply.
_EXPLORATION = (1.0, 0.1)


@dataclass
class _Record:
    """What is known of one set of edges, in whatever order it was reached."""

    visits: int = 0
    mean: float = 0.0
    moves: dict[Edge, int] = field(default_factory=dict)


class _Growth:
    """A vine that grows by one edge at a time, each touching the tree so far."""

    def __init__(self, n_variables: int) -> None:
        self.n_variables = n_variables
        self.trees: list[Tree] = []
        self._start_tree()

    def moves(self) -> list[tuple[int, int, Edge]]:
        if not self._tree:
            return list(self._allowed)
        reached = self._reached
        return [m for m in self._allowed if (m[0] in reached) != (m[1] in reached)]

    def play(self, move: tuple[int, int, Edge]) -> None:
        self._tree.append(move[2])
        self._reached.update(move[:2])
        if len(self._reached) == self.n_variables - len(self.trees):
            self.trees.append(sorted(self._tree))
            self._start_tree()

    def _start_tree(self) -> None:
        self._allowed = _allowed(
            tuple(nodes_after(self.trees, range(self.n_variables)))
        )
        self._tree: Tree = []
        self._reached: set[int] = set()


@lru_cache(maxsize=256)
def _allowed(nodes: tuple[int, ...]) -> Sequence[tuple[int, int, Edge]]:
    return tuple(allowed_edges(nodes))


def tree_search(
    strength: GaussianStrength, n_trees: int, n_iter: int, seed: int
) -> list[Tree]:
    """Return the best `n_trees` trees seen, which are no worse than the greedy ones."""
    size, rng = len(strength.matrix), random.Random(seed)
    best = extend([], range(size), n_trees, strength)
    if not 1 < n_trees < size - 1:  # the greedy trees are optimal
        return best
    best_score = strength.total(best)
    for exploration in _EXPLORATION:
        records: dict[frozenset[Edge], _Record] = {}
        scale = exploration * strength.information((1 << size) - 1)
        for _ in range(math.ceil(n_iter / len(_EXPLORATION))):
            growth = _Growth(size)
            path = _descend(growth, n_trees - 1, records, strength, scale, rng)
            while len(growth.trees) < n_trees - 1:
                growth.play(rng.choice(growth.moves()))
            trees = extend(growth.trees, range(size), n_trees, strength)
            score = strength.total(trees)
            for record in path:
                record.visits += 1
                record.mean += (score - record.mean) / record.visits
            if score > best_score + 1e-12:
                best, best_score = trees, score
    return best


def _descend(
    growth: _Growth,
    n_trees: int,
    records: dict[frozenset[Edge], _Record],
    strength: GaussianStrength,
    scale: float,
    rng: random.Random,
) -> list[_Record]:
    """Play the most promising moves until a new state, and return those passed."""
    state: frozenset[Edge] = frozenset()
    path = [records.setdefault(state, _Record())]

    def upper_confidence_bound(move: tuple[int, int, Edge]) -> tuple[float, float]:
        parent, edge = path[-1], move[2]
        child, tried = records.get(state | {edge}), parent.moves.get(edge)
        bonus = math.sqrt(2 * math.log(parent.visits) / tried) if tried else math.inf
        bias = _PROGRESSIVE_BIAS * strength(edge) / (1 + (child.visits if child else 0))
        value = (child or parent).mean + scale * (
            bias + min(bonus, _FIRST_PLAY_URGENCY)
        )
        return value, rng.random()

    while path[-1].visits and len(growth.trees) < n_trees:
        move = max(growth.moves(), key=upper_confidence_bound)
        path[-1].moves[move[2]] = path[-1].moves.get(move[2], 0) + 1
        growth.play(move)
        state |= {move[2]}
        path.append(records.setdefault(state, _Record()))
    return path
