"""Angular densities of total mass d, as in Coles and Tawn (1991).

For unit Frechet y and an angle w on the simplex, P(Y <= y) = exp(-V(y)), where V(y) is
the integral of max_j (w_j / y_j) h(w). For two variables, with w_2 = 1 - w_1:

    logistic      h = (1/a - 1) (w_1 w_2)^(-1 - 1/a) (w_1^(-1/a) + w_2^(-1/a))^(a - 2)
    Dirichlet     h = a b Gamma(a + b + 1) (a w_1)^(a - 1) (b w_2)^(b - 1)
                      / (Gamma(a) Gamma(b) (a w_1 + b w_2)^(a + b + 1))
    Husler-Reiss  h = lambda phi(1/lambda + lambda log(w_1 / w_2) / 2) / (2 w_1 w_2^2)

Parameters are an array with one row each. Angles are logarithms with one row for each
variable, so that both ends of the simplex keep their digits.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from scipy import special, stats
from scipy.special import betaln, digamma, expit, gammaln, ndtr

from .._utils import FloatArray

# A predictor is penalised beyond this, where the likelihood is all but flat.
_SOFT_BOUND, _HARD_BOUND = 5.0, 7.0


class Density(ABC):
    """A family. Its parameters have logarithmic links, unless it says otherwise."""

    names: tuple[str, ...]
    dimension = 2

    def link(self, eta: FloatArray) -> FloatArray:
        """Return the parameters, and their first and second derivatives."""
        return np.array([np.exp(np.clip(eta, -_HARD_BOUND, _HARD_BOUND))] * 3)

    @abstractmethod
    def log_density(self, theta: FloatArray, log_w: FloatArray) -> FloatArray:
        """Return log h."""

    @abstractmethod
    def derivatives(self, theta: FloatArray, log_w: FloatArray) -> tuple[Any, Any]:
        """Return the gradient and the Hessian of log h in the parameters."""

    @abstractmethod
    def draw(self, theta: FloatArray, rng: Any) -> FloatArray:
        """Return the logarithm of a multiple of one random angle for each column."""

    def at_radii(self, log_radius: FloatArray) -> "Density":
        """Return the density of angles seen at finite sums; most ignore those."""
        return self

    def moments(self, theta: FloatArray, log_ratio: FloatArray) -> FloatArray:
        """Return K1 and K2 of ``V = K1 / y1 + K2 / y2``, at log(y2 / y1)."""
        raise NotImplementedError

    def extremal_coefficient(self, theta: FloatArray) -> FloatArray:
        """Return V(1, ..., 1)."""
        return self.moments(theta, np.zeros(1)).sum(axis=0)

    def chi(self, theta: FloatArray) -> FloatArray:
        """Return the limiting chance that all are extreme, given that one is."""
        return 2 - self.extremal_coefficient(theta)


class Logistic(Density):
    """A small alpha, in (0, 1), is strong dependence. Its link is the logit."""

    names = ("alpha",)

    def link(self, eta: FloatArray) -> FloatArray:
        alpha = expit(np.clip(eta, -_HARD_BOUND, _HARD_BOUND))
        return alpha * np.array(
            [np.ones_like(alpha), 1 - alpha, (1 - alpha) * (1 - 2 * alpha)]
        )

    def log_density(self, theta: FloatArray, log_w: FloatArray) -> FloatArray:
        a = theta[0]
        spread = np.logaddexp(-log_w[0] / a, -log_w[1] / a)
        return np.log(1 / a - 1) - (1 + 1 / a) * log_w.sum(axis=0) + (a - 2) * spread

    def derivatives(self, theta: FloatArray, log_w: FloatArray) -> tuple[Any, Any]:
        a, (A, B) = theta[0], -log_w
        p = expit((A - B) / a)
        mean, product = p * A + (1 - p) * B, a * (1 - a)
        first = (
            np.logaddexp(A / a, B / a) - 1 / product + ((2 - a) * mean - A - B) / a**2
        )
        second = (1 - 2 * a) / product**2 + (2 * (A + B) - 4 * mean) / a**3
        return [first], [[second + (a - 2) * p * (1 - p) * (A - B) ** 2 / a**4]]

    def draw(self, theta: FloatArray, rng: Any) -> FloatArray:
        return -theta[0] * _log_gamma(1 - theta[0] * _one_of(2, theta, rng), rng)

    def moments(self, theta: FloatArray, log_ratio: FloatArray) -> FloatArray:
        z = log_ratio / theta[0]
        return np.exp((1 - theta[0]) * special.log_expit([z, -z]))


class Dirichlet(Density):
    """The mean of alpha and beta is the strength, and their gap the asymmetry."""

    names = ("alpha", "beta")

    def log_density(self, theta: FloatArray, log_w: FloatArray) -> FloatArray:
        own = theta * np.log(theta) - gammaln(theta) + (theta - 1) * log_w
        c, mean = theta.sum(axis=0) + 1, np.sum(theta * np.exp(log_w), axis=0)
        return own.sum(axis=0) + gammaln(c) - c * np.log(mean)

    def derivatives(self, theta: FloatArray, log_w: FloatArray) -> tuple[Any, Any]:
        c, mean = theta.sum(axis=0) + 1, np.sum(theta * np.exp(log_w), axis=0)
        r = np.exp(log_w) / mean
        first = 1 + np.log(theta / mean) + log_w + digamma(c) - digamma(theta) - c * r
        second = _trigamma(c) - r - r[:, None] + c * r * r[:, None]
        return first, second + np.eye(2)[..., None] * (1 / theta - _trigamma(theta))

    def draw(self, theta: FloatArray, rng: Any) -> FloatArray:
        return _log_gamma(theta + _one_of(2, theta, rng), rng) - np.log(theta)

    def moments(self, theta: FloatArray, log_ratio: FloatArray) -> FloatArray:
        (a, b), odds = theta, log_ratio + np.log(theta[1] / theta[0])
        return np.array(
            [
                special.betainc(b, a + 1, expit(odds)),
                special.betainc(a, b + 1, expit(-odds)),
            ]
        )


class HuslerReiss(Density):
    """A large lambda is strong dependence."""

    names = ("lambda",)

    def log_density(self, theta: FloatArray, log_w: FloatArray) -> FloatArray:
        z = 1 / theta[0] + theta[0] * (log_w[0] - log_w[1]) / 2
        return (
            np.log(theta[0] / np.sqrt(8 * np.pi)) - z**2 / 2 - log_w[0] - 2 * log_w[1]
        )

    def derivatives(self, theta: FloatArray, log_w: FloatArray) -> tuple[Any, Any]:
        s, square = theta[0], (log_w[0] - log_w[1]) ** 2 / 4
        return [1 / s + 1 / s**3 - s * square], [[-1 / s**2 - 3 / s**4 - square]]

    def draw(self, theta: FloatArray, rng: Any) -> FloatArray:
        side = _one_of(2, theta, rng)
        return (2 * side / theta + np.sqrt(2) * rng.standard_normal(side.shape)) / theta

    def moments(self, theta: FloatArray, log_ratio: FloatArray) -> FloatArray:
        shift = theta[0] * log_ratio / 2
        return ndtr([1 / theta[0] + shift, 1 / theta[0] - shift])


@dataclass(frozen=True)
class Partial(Density):
    """The share psi of the extremes is shared as in `base`; the rest come alone.

    In the limit those lie on the ends of the simplex. At a finite sum r they have the
    angles of independent variables: with s = 1 / (w_1 w_2), and Bessel's functions K,

        h = s^2 exp((2 - s) / r) / (2 K_0(2 / r) + 2 K_1(2 / r)).
    """

    base: Density
    log_radius: FloatArray | None = None

    @property
    def names(self) -> tuple[str, ...]:  # type: ignore[override]
        return (*self.base.names, "psi")

    def at_radii(self, log_radius: FloatArray) -> Density:
        return Partial(self.base, log_radius)

    def link(self, eta: FloatArray) -> FloatArray:
        return np.hstack([self.base.link(eta[:1]), Logistic().link(eta[1:])])

    def log_density(self, theta: FloatArray, log_w: FloatArray) -> FloatArray:
        return np.logaddexp(*self._components(theta, log_w))

    def derivatives(self, theta: FloatArray, log_w: FloatArray) -> tuple[Any, Any]:
        (shared, alone), psi = self._components(theta, log_w), theta[1]
        p = expit(shared - alone)
        [first], [[second]] = self.base.derivatives(theta[:1], log_w)
        by_psi = (p - psi) / (psi * (1 - psi))
        cross = p * (1 - p) * first / (psi * (1 - psi))
        own = p * (second + (1 - p) * first**2)
        return [p * first, by_psi], [[own, cross], [cross, -(by_psi**2)]]

    def draw(self, theta: FloatArray, rng: Any) -> FloatArray:
        is_shared = rng.random(theta.shape[1]) < theta[1]
        alone = -700 * _one_of(2, theta, rng)
        return np.where(is_shared, self.base.draw(theta[:1], rng), alone)

    def moments(self, theta: FloatArray, log_ratio: FloatArray) -> FloatArray:
        return 1 - theta[1] + theta[1] * self.base.moments(theta[:1], log_ratio)

    def _components(self, theta: FloatArray, log_w: FloatArray) -> tuple[Any, Any]:
        shared = np.log(theta[1]) + self.base.log_density(theta[:1], log_w)
        if self.log_radius is None:
            return shared, -np.inf
        z = 2 * np.exp(-np.minimum(self.log_radius, 600))
        log_s = -log_w.sum(axis=0)
        alone = 2 * log_s - np.exp(log_s - self.log_radius)
        alone += 2 * z - np.log(2 * (special.k0e(z) + special.k1e(z)))
        return shared, np.log1p(-theta[1]) + alone


class PairwiseBeta(Density):
    """The density of three variables of Cooley, Davis and Naveau (2010)."""

    names = ("alpha", "beta12", "beta13", "beta23")
    dimension = 3
    _FIRST, _SECOND = np.array(list(combinations(range(3), 2))).T
    _THIRD = 3 - _FIRST - _SECOND

    def _components(self, theta: FloatArray, log_w: FloatArray) -> FloatArray:
        """Return each pair's log density, and its multipliers of alpha and of beta."""
        a, b = theta[0], theta[1:]
        log_sum = np.logaddexp(log_w[self._FIRST], log_w[self._SECOND])
        of_a = 2 * log_sum + log_w[self._THIRD]
        of_b = log_w[self._FIRST] + log_w[self._SECOND] - 2 * log_sum
        own = (
            (a - 1) * of_a
            + log_sum
            + (b - 1) * of_b
            - betaln(b, b)
            - betaln(2 * a + 1, a)
        )
        return np.array(np.broadcast_arrays(own, of_a, of_b))

    def log_density(self, theta: FloatArray, log_w: FloatArray) -> FloatArray:
        return special.logsumexp(self._components(theta, log_w)[0], axis=0)

    def derivatives(self, theta: FloatArray, log_w: FloatArray) -> tuple[Any, Any]:
        (own, of_a, of_b), a, b = self._components(theta, log_w), theta[0], theta[1:]
        share, slopes = special.softmax(own, axis=0), np.zeros((3, *theta.shape))
        slopes[:, 0] = (
            of_a + 3 * digamma(3 * a + 1) - 2 * digamma(2 * a + 1) - digamma(a)
        )
        slopes[range(3), range(1, 4)] = of_b + 2 * digamma(2 * b) - 2 * digamma(b)
        first = np.einsum("pi,pai->ai", share, slopes)
        second = (
            np.einsum("pi,pai,pbi->abi", share, slopes, slopes) - first * first[:, None]
        )
        second[0, 0] += (
            9 * _trigamma(3 * a + 1) - 4 * _trigamma(2 * a + 1) - _trigamma(a)
        )
        second[range(1, 4), range(1, 4)] += share * (
            4 * _trigamma(2 * b) - 2 * _trigamma(b)
        )
        return first, second

    def draw(self, theta: FloatArray, rng: Any) -> FloatArray:
        a, pair = theta[0], _one_of(3, theta, rng)
        split = _log_gamma(np.tile(np.sum(pair * theta[1:], axis=0), (3, 1)), rng)
        is_third = pair[::-1] > 0
        split -= special.logsumexp(np.where(is_third, -np.inf, split), axis=0)
        return np.where(
            is_third, _log_gamma(a, rng), split + _log_gamma(2 * a + 1, rng)
        )

    def extremal_coefficient(self, theta: FloatArray) -> FloatArray:
        return self._total(theta, largest=True)

    def chi(self, theta: FloatArray) -> FloatArray:
        return self._total(theta, largest=False)

    def _total(self, theta: FloatArray, largest: bool) -> FloatArray:
        """Integrate the largest or least share; over a pair's sum, in closed form."""
        nodes, weights = special.roots_legendre(24)
        a, b = theta[0, ..., None], theta[1:, ..., None]
        least = special.betaincinv(b, b, (1 + nodes) / 4)
        part = 1 - least if largest else least
        # The pair's coordinate s * part passes the third's 1 - s at s = 1 / (1 + part).
        pair = part * (2 * a + 1) * stats.beta.sf(1 / (1 + part), 2 * a + 2, a)
        third = a * special.betainc(2 * a + 1, a + 1, 1 / (1 + part))
        both = pair + third if largest else part * (2 * a + 1) + a - pair - third
        return np.sum(both / (3 * a + 1) @ weights, axis=0) / 2


DENSITIES: dict[str, Density] = {
    "logistic": Logistic(),
    "dirichlet": Dirichlet(),
    "husler_reiss": HuslerReiss(),
    "partial": Partial(Logistic()),
    "pairwise_beta": PairwiseBeta(),
}


@dataclass(frozen=True)
class AngularLikelihood:
    """A density at some angles, as a function of its predictors."""

    density: Density
    log_w: FloatArray
    longest_step = 1.0

    def log_likelihood(self, eta: FloatArray) -> FloatArray:
        """Return log h, less the penalty on far predictors."""
        beyond = np.maximum(np.abs(eta) - _SOFT_BOUND, 0)
        own = self.density.log_density(self.density.link(eta)[0], self.log_w)
        return own - np.sum(beyond**2, axis=0)

    def derivatives(self, eta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the scores and the observed information."""
        theta, d_theta, d2_theta = self.density.link(eta)
        first, second = map(np.asarray, self.density.derivatives(theta, self.log_w))
        beyond = eta - np.clip(eta, -_SOFT_BOUND, _SOFT_BOUND)
        diagonal = np.eye(len(eta))[..., None] * (
            2.0 * (beyond != 0) - first * d2_theta
        )
        return first * d_theta - 2 * beyond, diagonal - second * d_theta * d_theta[
            :, None
        ]


def _trigamma(x: FloatArray) -> FloatArray:
    return special.zeta(2, x)


def _one_of(count: int, theta: FloatArray, rng: Any) -> FloatArray:
    """Return, for each column of theta, the indicators of one of so many choices."""
    return np.eye(count)[:, (count * rng.random(theta.shape[1])).astype(int)]


def _log_gamma(shape: FloatArray, rng: Any) -> FloatArray:
    """Draw the logarithms of gamma variables, which a small shape would underflow."""
    return np.log(rng.gamma(shape + 1)) - rng.standard_exponential(shape.shape) / shape
