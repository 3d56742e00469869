"""Which columns of labels the additive model takes as factors, with penalised effects.

The others enter through the contract's encoding: as their shrunken effect on y.
"""

from collections.abc import Sequence

import numpy as np

from .._contract import Encoding
from .._solvers.splines import Factor, Term, columns_of
from .._utils import FloatArray

_ROWS_PER_LEVEL, _MOST_LEVELS = 10, 300


def choose_factors(
    encoding: Encoding, given: list[Term], count: float, all_matter: bool = False
) -> list[int]:
    """Return the columns that a `Factor` names, then the smallest that matter."""
    labels = encoding.labels
    named = {k for term in given for k in columns_of(term)}
    chosen = {int(t.column) for t in given if isinstance(t, Factor)} & set(labels)
    budget = min(count / _ROWS_PER_LEVEL, _MOST_LEVELS)
    for k in sorted(encoding.factors, key=lambda k: len(labels[k].labels)):
        matters = all_matter or labels[k].matters
        if k not in named and matters and len(labels[k].labels) <= budget:
            chosen.add(k)
            budget -= len(labels[k].labels)
    return sorted(chosen)


def without_factors(
    X: FloatArray, encoding: Encoding | None, factors: Sequence[int]
) -> FloatArray:
    """Blank the columns that factors stand for, so that no other term reads them."""
    if encoding is None or not factors:
        return X
    return np.where(np.isin(encoding.sources, factors), 0.0, X)
