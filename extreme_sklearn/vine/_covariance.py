"""The sandwich covariance of the links' parameters (Coia, 2017).

A link that is fitted with the earlier ones held fixed inherits their errors. Stacking
the equations of all the stages allows for that, and a joint fit is a single stage.

With d_ik the gradient of Q(tau_k | x_i) and f_ik the density there, a single stage
has the covariance A^-1 (sum_i w_i s_i s_i') A^-1, where

    s_i = sum_k d_ik (tau_k - 1{y_i < Q(tau_k | x_i)}),  A = sum_ik w_i f_ik d_ik d_ik'.
"""

from collections.abc import Callable, Sequence

import numpy as np

from .._utils import FloatArray
from ..copulas import Chain, Conditional, bounds, signed

_STEP = 1e-5


def sandwich(
    steps: Sequence[Conditional],
    margin_quantile: Callable[[FloatArray], FloatArray],
    y: FloatArray,
    weight: FloatArray,
    levels: FloatArray,
    jointly: bool,
) -> FloatArray:
    """Return the covariance, given the margin's quantiles and y, both transformed."""
    ends = np.cumsum([0, *(len(step.copula.parameters) for step in steps)])
    curvature, scores = np.zeros((ends[-1], ends[-1])), np.zeros((ends[-1], len(y)))

    def quantiles(links: Sequence[Conditional], at: FloatArray = levels) -> FloatArray:
        return margin_quantile(
            Chain(links).quantile(signed.from_tails(at, 1 - at)[None])
        )

    for stage in range(1, len(steps) + 1)[-1 if jointly else 0 :]:
        links = steps[:stage]
        own = slice(0 if jointly else ends[stage - 1], ends[stage])
        forecasts, rise = quantiles(links), _STEP * (1 - levels)
        sparsity = (quantiles(links, levels + rise) - forecasts) / rise
        density = weight[:, None] / np.where(sparsity > 0, sparsity, np.inf)
        gradients = np.array(
            [(quantiles(moved) - forecasts) / size for moved, size in _perturbed(links)]
        )
        curvature[own, : ends[stage]] = np.einsum(
            "aik,bik->ab", gradients[own] * density, gradients
        )
        scores[own] = np.sum(
            gradients[own] * (levels - (y[:, None] < forecasts)), axis=2
        )
    influence = np.linalg.pinv(curvature) @ scores
    return (influence * weight) @ influence.T


def _perturbed(links: Sequence[Conditional]) -> list[tuple[list[Conditional], float]]:
    """Return the links with each parameter moved in turn, and by how much."""
    found = []
    for k, link in enumerate(links):
        values, high = np.asarray(link.copula.parameters), bounds(link.copula.family)[1]
        sizes = _STEP * (1 + np.abs(values))
        for move in np.diag(np.where(values + sizes < high, sizes, -sizes)):
            moved = link.with_parameters(values + move)
            found.append(([*links[:k], moved, *links[k + 1 :]], move.sum()))
    return found
