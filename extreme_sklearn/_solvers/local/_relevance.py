"""How much each column matters to y, so that the others do not dilute the windows.

An additive model in the ranks of the columns is grown by forward selection, first for
the normal scores of y, and then for the upper half and the top tenth of its residuals.
That finds effects on location, spread and tail. A column that repeats a chosen one adds
nothing, and is left out.
"""

from typing import Any

import numpy as np
from scipy.special import chdtri, ndtri

from ..._utils import (
    FloatArray,
    check_choice,
    check_vector,
    weighted_quantile,
)
from .._ramps import RankScale, mid_ranks, ramps
from .._thinning import stratified_sample

#: The most columns that are chosen: in more dimensions no window is local.
MAX_CHOSEN = 12
_MAX_CELLS = 10**7
# The chance that a search takes in any irrelevant column.
_FALSE_ALARM = 0.05


def candidate_relevances(
    relevance: Any, X: FloatArray, y: FloatArray, weight: FloatArray
) -> list[FloatArray]:
    """Turn the argument `relevance` into column weights to try, the best first."""
    if relevance is None:
        return [np.ones(X.shape[1])]
    if not isinstance(relevance, str):
        fixed_relevance = check_vector(relevance, "relevance")
        if (
            len(fixed_relevance) != X.shape[1]
            or fixed_relevance.min() < 0
            or not fixed_relevance.any()
        ):
            raise ValueError(
                f"relevance must give each of the {X.shape[1]} columns a non-negative "
                f"weight, not all zero, got {fixed_relevance}."
            )
        return [fixed_relevance.copy()]
    check_choice(relevance, "relevance, unless an array,", ("auto", None))

    effects = _effect_sizes(X, y, weight)
    candidates = [np.sqrt(effects)]
    if np.count_nonzero(effects) > 1:
        candidates.append(effects)
    # A pure interaction has no additive effect, so let all the columns compete.
    if 1 < X.shape[1] <= MAX_CHOSEN:
        candidates.append(np.ones(X.shape[1]))
    return candidates


def _effect_sizes(X: FloatArray, y: FloatArray, weight: FloatArray) -> FloatArray:
    """Return each column's effect in standard deviations, as a share of the largest."""
    n_ramps = 3 if weight.sum() < 500 else 5
    rows = stratified_sample(X, min(_MAX_CELLS // (n_ramps * X.shape[1]), 50_000))[0]
    X, y, weight = X[rows], y[rows], weight[rows]
    share = weight / weight.sum()
    root = np.sqrt(share)
    ranks = np.array([RankScale.of(column, weight)(column) for column in X.T])
    blocks = ramps(ranks, n_ramps)
    blocks = (blocks - (share @ blocks)[:, None]) * root[:, None]

    def explain(target: FloatArray, insist: bool) -> tuple[FloatArray, FloatArray]:
        centred = (target - share @ target) * root
        gains, left = _select(blocks.copy(), centred, weight.sum(), insist)
        return gains / (left @ left + 1e-6 * (centred @ centred) + 1e-300), left / root

    squared, residuals = explain(ndtri(mid_ranks(y, weight)), insist=True)
    # A change of spread moves these targets less than it moves a tail quantile.
    for level, factor in ((0.5, 4.0), (0.9, 9.0)):
        excess = np.maximum(residuals - weighted_quantile(residuals, level, weight), 0)
        if excess.max() > 1e-6:
            squared += factor * explain(excess, insist=False)[0]
    if not squared.any():
        squared[0] = 1.0
    squared[np.argsort(-squared, kind="stable")[MAX_CHOSEN:]] = 0
    return np.sqrt(squared / squared.max())


def _select(
    blocks: FloatArray, target: FloatArray, count: float, insist: bool
) -> tuple[FloatArray, FloatArray]:
    """Add significant columns greedily; return the variance each removes, and the rest.

    `blocks` has shape (columns, rows, ramps), and is overwritten. With `insist` the
    best column is taken even if it is not significant.
    """
    gains, used, least = np.zeros(len(blocks)), 1, 1e-9 * (target @ target) + 1e-20
    for step in range(min(MAX_CHOSEN, len(blocks))):
        variance, axes = np.linalg.eigh(blocks.transpose(0, 2, 1) @ blocks)
        is_new = variance > 1e-7
        whiten = axes / np.sqrt(np.where(is_new, variance, np.inf))[:, None]
        gain = np.sum(np.einsum("jk,jkl->jl", target @ blocks, whiten) ** 2, axis=1)
        freedom = np.maximum(is_new.sum(axis=1), 1)
        noise = (target @ target - gain + least) / np.maximum(count - used - freedom, 1)
        surplus = gain / noise - chdtri(freedom, _FALSE_ALARM / len(blocks))
        surplus[(gain <= least) | (count < used + 2 * freedom)] = -np.inf
        best = int(np.argmax(surplus >= surplus.max() - 1e-5 * abs(surplus.max())))
        if not surplus[best] > (-np.inf if insist and step == 0 else 0):
            break
        basis = blocks[best] @ whiten[best]
        gains[best], used = gain[best], used + freedom[best]
        target = target - basis @ (target @ basis)
        blocks -= basis @ (basis.T @ blocks)
    return gains, target
