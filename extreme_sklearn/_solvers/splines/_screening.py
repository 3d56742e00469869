"""Score tests of the terms that a fitted model lacks.

A column stands for the first three orthonormal polynomials in its ranks, and a pair for
their products. With such a block F, less its projection on what the model has, and the
rows' scores s, the statistic

    (F' W s)' (F' W F)^-1 (F' W s) / var(s)

is chi-squared if the block is not needed. Blocks are taken one at a time, while the
smallest p-value passes the step-down test of Benjamini and Hochberg.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from ..._utils import FloatArray
from .._ramps import mid_ranks

_DEGREE, _PAIRED_COLUMNS, _SHORTLIST = 3, 40, 30
# A direction that keeps less than this share of its variance is in the model already.
_ALIASED = 1e-4


class Finding(NamedTuple):
    """A block that is needed, and its statistic without and with its first function."""

    block: int
    curved: float
    total: float


def rank_polynomials(X: FloatArray, weight: FloatArray) -> FloatArray:
    """Return an array (columns, 3, rows), with zeros for what few values rule out."""
    share = weight / weight.sum()
    found = np.zeros((X.shape[1], _DEGREE + 1, len(X)))
    found[:, 0] = 1.0
    for own, x in zip(found, X.T, strict=True):
        ranks = mid_ranks(x, weight) - 0.5
        for k in range(1, _DEGREE + 1):
            power = ranks * own[k - 1]
            power -= (own[:k] @ (share * power)) @ own[:k]
            if (variance := share @ power**2) > 1e-12:
                own[k] = power / np.sqrt(variance)
    return np.ascontiguousarray(found[:, 1:])


def needed_blocks(
    blocks: FloatArray,
    scores: FloatArray,
    weight: FloatArray,
    present: FloatArray,
    level: float,
    limit: float = np.inf,
    n_tried: int = 0,
) -> list[Finding]:
    """Choose among blocks (blocks, functions, rows), beside the functions `present`.

    Each is tested whole and by its first function. `n_tried` counts the blocks of which
    these are a shortlist.
    """
    n_blocks, size, n_rows = blocks.shape
    functions = np.vstack(
        [np.ones(n_rows), present, blocks.reshape(-1, n_rows), scores]
    )
    functions *= np.sqrt(weight / weight.sum())
    products, known = functions @ functions.T, 1 + len(present)
    sizes, axes = np.linalg.eigh(products[:known, :known])
    kept = sizes > 1e-10 * sizes[-1]
    overlap = (axes[:, kept] / np.sqrt(sizes[kept])).T @ products[:known, known:]
    gram = products[known:, known:] - overlap.T @ overlap
    places = np.arange(n_blocks * size).reshape(n_blocks, size)
    found: list[Finding] = []
    while len(found) < min(limit, n_blocks) and gram[-1, -1] > 1e-12:
        own = gram[places[:, :, None], places[:, None]]
        factor = np.linalg.cholesky(own + _ALIASED * np.eye(size))
        parts = np.linalg.solve(factor, gram[places, -1][..., None])[..., 0] ** 2
        parts *= max(weight.sum() - kept.sum(), 0) / gram[-1, -1]
        df = np.maximum(np.sum(factor.diagonal(0, 1, 2) ** 2 > 3 * _ALIASED, axis=1), 1)
        total = parts.sum(axis=1)
        pvalues = min(size, 2) * np.minimum(chdtrc(1, parts[:, 0]), chdtrc(df, total))
        pvalues[[each.block for each in found]] = np.inf
        passes = pvalues < level * (len(found) + 1) / max(n_tried, n_blocks)
        if not passes.any():
            break
        # Far p-values underflow, so the choice among those that pass is by AIC.
        gain = np.maximum(parts[:, 0] - 2, total - 2 * df).round(6)
        best = int(np.argmax(np.where(passes, gain, -np.inf)))
        found.append(Finding(best, total[best] - parts[best, 0], total[best]))
        step = np.linalg.solve(factor[best], gram[places[best]])
        gram -= step.T @ step
    return found


def needed_pairs(
    polynomials: FloatArray,
    scores: FloatArray,
    weight: FloatArray,
    importance: FloatArray,
    level: float,
    limit: int,
) -> dict[tuple[int, int], Finding]:
    """Choose among the interactions of the most important columns."""
    columns = np.argsort(-importance.round(6), kind="stable")[:_PAIRED_COLUMNS]
    columns = np.sort(columns[polynomials[columns].any(axis=(1, 2))])
    if len(columns) < 2 or limit < 1:
        return {}
    own, n_rows = polynomials[columns], len(scores)
    flat, shape = own.reshape(-1, n_rows), (len(columns), _DEGREE) * 2
    scores = scores - np.average(scores, weights=weight)
    sums = (flat * (weight * scores)) @ flat.T
    squares = (flat**2 * (weight * scores**2)) @ flat.T**2
    crude = (sums**2 / (squares + 1e-9) - (squares > 1e-9)).reshape(shape)
    pairs = np.array(list(combinations(range(len(columns)), 2)))
    strength = np.maximum(crude.sum(axis=(1, 3)), 1.5 * crude[:, 0, :, 0])
    order = np.argsort(-strength[tuple(pairs.T)].round(6), kind="stable")
    first, second = pairs[order[:_SHORTLIST]].T
    blocks = (own[first, :, None] * own[second, None]).reshape(len(first), -1, n_rows)
    present = own[np.union1d(first, second)].reshape(-1, n_rows)
    found = needed_blocks(blocks, scores, weight, present, level, limit, len(pairs))
    return {
        (int(columns[first[each.block]]), int(columns[second[each.block]])): each
        for each in found
    }
