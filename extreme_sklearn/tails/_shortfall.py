"""Means beyond a level, from the quantile function Q.

With t = -log P(Y > y), the mean excess over a past t = t0 is the integral of
(Q(t0 + s) - a) exp(-s) over s > 0. Q may have kinks and jumps anywhere, so each row's
panels are halved where Simpson's and Boole's rules disagree. Past s = 30 the integral
matters only as the tail index nears 1, and is a GPD's in closed form.
"""

from collections.abc import Callable

import numpy as np

from .._utils import FloatArray
from ._gpd import excess_at

#: The log survival probabilities at which `index_from_far` needs them: 1e-9 to 1e-12.
FAR = -np.log(2) * np.array([[30.0, 35.0, 40.0]])
#: About how many quantiles of each row an integral holds at once.
INTEGRAL_WIDTH = 64

_EDGES = np.array(
    [0, 1 / 64, 1 / 16, 0.25, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 30]
)
_FURTHER_EDGES = np.array([40.0, 60, 100, 200, 700])
_NODES = np.linspace(0, 1, 5)
_BOOLE = np.array([7, 32, 12, 32, 7]) / 90
_DISAGREEMENT = np.array([-1, 4, -6, 4, -1]) / 36
_TOLERANCE, _SPLITS, _ROUNDS = 3e-5, 12, 40

Quantiles = Callable[[FloatArray], FloatArray]


def index_from_far(quantiles: FloatArray) -> FloatArray:
    """Read each row's tail index from its quantiles at `FAR`; -1 if they stop."""
    near, far = np.diff(quantiles, axis=1).T
    index = np.nan_to_num(
        np.log(far / near) / np.ptp(FAR[0, :2]), nan=np.inf, posinf=np.inf
    )
    return np.where((near <= 0) | (far <= 0), -1.0, index)


def mean_excess(
    quantiles: Quantiles, start: FloatArray, origin: FloatArray, index: FloatArray
) -> FloatArray:
    """Return each row's mean of Y - origin, beyond the log survival `start`.

    `quantiles` takes a table of log survival probabilities, with a row for each row.
    """
    has_mean = index < 1

    def excess(s: FloatArray) -> FloatArray:
        values = quantiles(np.minimum(start[:, None] - s, -1e-300)) - origin[:, None]
        return np.where(has_mean[:, None], np.maximum(values, 0), 0.0)

    inner = _integrate(excess, np.tile(_EDGES, (len(start), 1)))
    before, last = excess(np.tile(_EDGES[-1] - [1, 0], (len(start), 1))).T
    scale = (last - before) / excess_at(-1.0, -index, 1.0)
    outer = np.exp(-_EDGES[-1]) * (last + scale / np.where(has_mean, 1 - index, 1.0))
    return np.where(has_mean, inner + outer, np.inf)


def layer_mean(
    quantiles: Quantiles,
    start: FloatArray,
    stop: FloatArray,
    attachment: FloatArray,
    limit: FloatArray,
) -> FloatArray:
    """Return E min((Y - attachment)+, limit), from the log survival at both ends."""
    start = np.maximum(start, -745.0)

    def paid(s: FloatArray) -> FloatArray:
        values = quantiles(np.clip(start[:, None] - s, -745, -1e-300))
        return np.clip(values - attachment[:, None], 0, limit[:, None])

    width = np.maximum(start - stop, 0)[:, None]
    inner = _integrate(paid, np.minimum(np.append(_EDGES, _FURTHER_EDGES), width))
    return np.exp(start) * inner + np.exp(stop) * limit


def _integrate(function: Quantiles, edges: FloatArray) -> FloatArray:
    """Integrate an increasing function times exp(-s), over each row's own panels."""
    rows = np.arange(len(edges))[:, None]
    left, width = edges[:, :-1].copy(), np.diff(edges, axis=1)
    inner = (left[..., None] + width[..., None] * _NODES[:-1]).reshape(len(edges), -1)
    flat = function(np.hstack([inner, edges[:, -1:]]))
    values = np.dstack([flat[:, :-1].reshape(*left.shape, 4), flat[:, 4::4]])
    step = _step_of_counts(flat)
    for _ in range(_ROUNDS):
        mass = width[..., None] * np.exp(-left[..., None] - width[..., None] * _NODES)
        total = np.sum(np.sum(mass * values * _BOOLE, axis=2), axis=1)
        errors = np.abs(np.sum(mass * values * _DISAGREEMENT, axis=2))
        # An even staircase can look smooth at the nodes.
        errors += mass[..., 0] / 16 * np.minimum(np.ptp(values, axis=2), step)
        is_open = errors.sum(axis=1) > _TOLERANCE * total
        if not is_open.any():
            break
        worst = np.argsort(-errors, axis=1, kind="stable")[:, :_SPLITS]
        a, half, known = left[rows, worst], width[rows, worst] / 2, values[rows, worst]
        points = a[..., None] + half[..., None] * np.array([0.25, 0.75, 1.25, 1.75])
        nine = np.empty((*a.shape, 9))
        nine[..., ::2] = known
        nine[..., 1::2] = function(points.reshape(len(a), -1)).reshape(points.shape)
        # A converged row gets empty panels, so that no other row changes its answer.
        width[rows, worst] = np.where(is_open[:, None], half, 2 * half)
        values[rows, worst] = np.where(is_open[:, None, None], nine[..., :5], known)
        left, width = (
            np.hstack([left, a + half]),
            np.hstack([width, half * is_open[:, None]]),
        )
        values = np.hstack([values, nine[..., 4:]])
    return total


def _step_of_counts(values: FloatArray) -> FloatArray:
    """Return, as a column, the step of each row that rises in whole steps; else 0."""
    rises = np.diff(values, axis=1)
    step = np.where(rises > 0, rises, np.inf).min(axis=1, keepdims=True)
    counts = rises / step
    is_whole = np.all(np.abs(counts - np.rint(counts)) < 1e-6, axis=1, keepdims=True)
    return np.where(is_whole & np.isfinite(step), step, 0.0)
