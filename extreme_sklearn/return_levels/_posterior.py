"""The point-process likelihood of a record's extremes, and draws from its posterior.

In year i, events above y come at the rate t_i(y) = (1 + shape z)^(-1 / shape), where
z = (y - location - x_i . slopes) / scale, so that the year's maximum is GEV. If the
share c_i of the year is observed, and its events y_ij above u_i are listed,

    log L = -sum_i c_i t_i(u_i) + sum_ij [(1 + shape) log t_i(y_ij) - log scale].

With u_i at the year's maximum this is the likelihood of block maxima, and with a common
threshold that of peaks over it. A year whose maximum is on a `cap` is censored, and
adds log(1 - exp(-c_i t_i(cap))). The prior is flat in location, log scale and slopes,
and Student's t in the shape.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import gammaincinv, ndtri, softmax
from scipy.stats import qmc

from .._utils import FloatArray, IndexArray, row_batches
from ..tails import gumbel_variate

# The shape's prior: its centre and spread if the rows say nothing about it. Otherwise
# the centre is a share of the rows' own shape, within the range that is usual for
# yearly extremes. The prior's heavy tails let the extremes overrule it.
_PLAIN_PRIOR, _SHARE, _CENTRES, _LEAST_SPREAD = (0.0, 0.15), 0.7, (-0.25, 0.05), 0.12
_PILOT_LEVEL, _FEWEST_EXCESSES = 0.95, 50
_PRIOR_FREEDOM = 4
_LEAST_SHAPE, _LEAST_LOG_SCALE = -1.0, np.log(1e-3)
_PROPOSAL_FREEDOM, _MOST_ROUNDS, _USEFUL_SHARE = 5, 40, 0.2
_N_TRIALS, _N_DRAWS = 2**9, 2**12


@dataclass(frozen=True)
class PointProcess:
    """Standardised events with their years; and each year's u, c and x.

    A row of parameters holds the location, the log scale, the shape and the slopes.
    The log-likelihood is divided by `dispersion`.
    """

    events: FloatArray
    year: IndexArray
    thresholds: FloatArray
    coverage: FloatArray
    covariates: FloatArray
    dispersion: float = 1.0
    cap: float = np.inf

    def log_likelihood(self, parameters: FloatArray) -> FloatArray:
        """Return log L for each row of parameters; -inf if an event is impossible."""
        batches = row_batches(len(parameters), len(self.events))
        found = np.concatenate([self._of_batch(parameters[rows]) for rows in batches])
        return np.where(np.isfinite(found), found, -np.inf) / self.dispersion

    def _of_batch(self, parameters: FloatArray) -> FloatArray:
        location = parameters[:, :1]
        if self.covariates.size:
            location = location + parameters[:, 3:] @ self.covariates.T
        inverse, shape = np.exp(-parameters[:, 1:2]), parameters[:, 2:3]
        edge = gumbel_variate((self.thresholds - location) * inverse, shape)
        # This table is most of a fit's time, so its Gumbel variates are made in place.
        shape = np.where(shape == 0, 1e-100, shape)
        seen = self.events - (
            location[:, self.year] if self.covariates.size else location
        )
        seen *= shape * inverse
        logs = np.log1p(seen, out=seen).sum(axis=1)
        densities = (1 + 1 / shape[:, 0]) * logs + len(self.events) * parameters[:, 1]
        terms, is_capped = -np.exp(-edge) * self.coverage, self.thresholds >= self.cap
        terms[:, is_capped] = np.log(-np.expm1(terms[:, is_capped]))
        return terms.sum(axis=1) - densities


def shape_prior(values: FloatArray) -> tuple[float, float]:
    """Return the centre and spread of the shape, from the top twentieth of the rows.

    Their GPD shape, 2 - l1 / l2 by L-moments, tells a short tail from a long one. It
    is too far from zero at so low a level, above all for a river's recessions, so a
    large one widens the prior and does not move it.
    """
    threshold = np.quantile(values, _PILOT_LEVEL, method="lower")
    above = np.sort(values[values > threshold])
    if len(above) < _FEWEST_EXCESSES or above[0] == above[-1]:
        return _PLAIN_PRIOR
    excess = above - (threshold + above[0]) / 2  # the edge of a cell, if y is rounded
    l1, l2 = excess.mean(), np.mean(excess * np.linspace(-1, 1, len(excess)))
    shape = float(2 - l1 / l2)
    return float(np.clip(_SHARE * shape, *_CENTRES)), max(_LEAST_SPREAD, shape / 2)


def sample_posterior(
    process: PointProcess, prior: tuple[float, float]
) -> tuple[FloatArray, FloatArray]:
    """Return weighted draws, by importance sampling from fixed quasi-random points.

    A multivariate t is matched to the weighted moments of its own draws, with the
    weights flattened while too few draws would carry them. `prior` is the centre and
    the spread of the shape.
    """
    size = 3 + process.covariates.shape[1]
    mean, root, settled = np.zeros(size), np.eye(size) / 2, 0
    mean[2], root[2, 2] = prior
    for _ in range(_MOST_ROUNDS):
        points, log_proposal = _student_points(
            size, _N_DRAWS if settled > 1 else _N_TRIALS
        )
        draws = mean + points @ root.T
        log_weight = process.log_likelihood(draws) + _log_prior(draws, *prior)
        log_weight -= log_proposal
        if np.isinf(log_weight).all():
            mean[1] += 1  # a wider GEV makes every event possible
            continue
        weight = softmax(log_weight)
        if settled > 1 and 1 / (weight @ weight) > _USEFUL_SHARE**2 * len(weight):
            return draws, weight
        needed, power = _USEFUL_SHARE * np.isfinite(log_weight).sum(), 1.0
        while 1 / (weight @ weight) < needed:
            power *= 0.7
            weight = softmax(power * log_weight)
        settled += power > 0.4
        mean = weight @ draws
        covariance = (weight * (draws - mean).T) @ (draws - mean)
        root = np.linalg.cholesky(covariance + 1e-3 * root @ root.T)
    raise ValueError(
        "The extremes of y fit no extreme value distribution; look for codes such as "
        "9999 that stand for gaps, or for a cap on y."
    )


def equally_weighted(
    draws: FloatArray, weight: FloatArray, key: FloatArray, count: int
) -> FloatArray:
    """Resample systematically, in the order of a key whose quantiles are then kept."""
    order = np.argsort(key)
    cumulative = np.cumsum(weight[order])
    places = np.searchsorted(
        cumulative, (np.arange(count) + 0.5) / count * cumulative[-1]
    )
    return draws[order[places]]


def _log_prior(draws: FloatArray, centre: float, spread: float) -> FloatArray:
    squares = ((draws[:, 2] - centre) / spread) ** 2
    density = -(_PRIOR_FREEDOM + 1) / 2 * np.log1p(squares / _PRIOR_FREEDOM)
    allowed = (draws[:, 2] > _LEAST_SHAPE) & (draws[:, 1] > _LEAST_LOG_SCALE)
    return np.where(allowed, density, -np.inf)


@cache
def _student_points(size: int, count: int) -> tuple[FloatArray, FloatArray]:
    """Return Sobol points of a standard multivariate t, and their log densities."""
    uniform = qmc.Sobol(size + 1, scramble=False).random(count) + 0.5 / count
    gamma = gammaincinv(_PROPOSAL_FREEDOM / 2, uniform[:, -1:])
    points = ndtri(uniform[:, :-1]) / np.sqrt(2 * gamma / _PROPOSAL_FREEDOM)
    squares = np.sum(points**2, axis=1) / _PROPOSAL_FREEDOM
    return points, -(_PROPOSAL_FREEDOM + size) / 2 * np.log1p(squares)
