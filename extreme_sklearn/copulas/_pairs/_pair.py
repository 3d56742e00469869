"""The pair copula, with its public interface."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from sklearn.utils import check_random_state

from ..._utils import (
    FloatArray,
    Tail,
    Versioned,
    check_choice,
    check_number,
    check_probabilities,
)
from . import _families
from ._kernels import FAMILIES, REFLECTIONS, Operation
from ._likelihood import Pairs, check_scores
from ._measures import DependenceMeasures, check_power, measure_all


@dataclass(frozen=True, init=False, eq=False, repr=False)
class PairCopula(Versioned):
    """The joint distribution of two uniform variables, U and V.

    Methods take numbers or arrays in [0, 1], which broadcast together.

    Parameters
    ----------
    family : str
        "independence", "gaussian" [rho], "student" [rho, nu], "clayton" [theta],
        "gumbel" [delta], "frank" [theta], "joe" [theta], "bb1", "bb6", "bb7" or "bb8"
        [theta, delta], "ig" [theta, k], "igl" [k], "sjc" [upper, lower], "skew_bb1"
        [theta, delta, beta] or "skew_gumbel" [delta, beta].
    parameters : array-like
        In the order shown above.
    rotation : {0, 90, 180, 270}, default=0
        The density becomes c(1 - u, v), c(1 - u, 1 - v) or c(u, 1 - v).

    Examples
    --------
    >>> from extreme_sklearn.copulas import PairCopula
    >>> copula = PairCopula("gumbel", [2.0])
    >>> copula.tau
    0.5
    >>> copula.hinv1([0.1, 0.9], 0.99).round(3)
    array([0.835, 0.986])
    """

    family: str
    parameters: FloatArray
    rotation: int

    def __init__(
        self, family: str, parameters: ArrayLike = (), rotation: int = 0
    ) -> None:
        _families.check_family(family, rotation)
        values = _families.check_parameters(family, parameters)
        values.flags.writeable = False
        vars(self).update(family=str(family), parameters=values, rotation=int(rotation))

    @classmethod
    def from_tau(
        cls, family: str, tau: float, rotation: int = 0, **fixed: float
    ) -> "PairCopula":
        """Return the copula with a given Kendall's tau.

        Parameters
        ----------
        family, rotation
            As in the constructor. Tau is that of the rotated copula.
        tau : float
            Within the family's reach.
        **fixed : float
            All the parameters but one, by name.

        Examples
        --------
        >>> from extreme_sklearn.copulas import PairCopula
        >>> PairCopula.from_tau("student", 0.5, nu=4)
        PairCopula('student', [0.707107, 4.0])
        """
        _families.check_family(family, rotation)
        check_number(tau, "tau", -1, 1)
        names = _families.parameter_names(family)
        free = [k for k, name in enumerate(names) if name not in fixed]
        if len(free) != 1 or len(fixed) != len(names) - 1:
            raise ValueError(
                f"tau determines one parameter, and the {family} copula has {names}; "
                f"pass all the others by name, got {list(fixed)}."
            )

        def build(value: float) -> PairCopula:
            return cls(family, [fixed.get(name, value) for name in names], rotation)

        _, low, high = FAMILIES[family].parameters[free[0]]
        ends = {build(end).tau: end for end in (high, low)}
        nearest = min(ends, key=lambda reached: abs(reached - tau))
        if abs(nearest - tau) < 1e-9:
            return build(ends[nearest])
        if not min(ends) < tau < max(ends):
            raise ValueError(
                f"tau must lie in [{min(ends):.4g}, {max(ends):.4g}] for this {family} "
                f"copula as {names[free[0]]} runs over its range, got {tau:g}; "
                "rotations 90 and 270 reverse the sign."
            )
        return build(brentq(lambda x: build(x).tau - tau, low, high, xtol=1e-14))

    def cdf(self, u: ArrayLike, v: ArrayLike) -> FloatArray:
        """Return P(U <= u, V <= v)."""
        return self._evaluate("cdf", u, v)

    def pdf(self, u: ArrayLike, v: ArrayLike) -> FloatArray:
        """Return the density."""
        return self._evaluate("pdf", u, v)

    def logpdf(
        self,
        u: ArrayLike,
        v: ArrayLike,
        *,
        u_left: ArrayLike | None = None,
        v_left: ArrayLike | None = None,
    ) -> FloatArray:
        """Return the log density, whose sum is the log-likelihood.

        For a discrete variable, also pass P(X < x) as `u_left` or `v_left`, all as
        flat arrays. The density is then averaged over the interval that it spans.
        """
        if u_left is None and v_left is None:
            return self._evaluate("logpdf", u, v)
        first = check_scores(u, u_left, "u")
        pairs = Pairs(first, check_scores(v, v_left, "v", len(first.value)))
        return pairs.log_density(self.family, self.parameters, self.rotation)

    def hfunc1(
        self, u: ArrayLike, v: ArrayLike, *, survival: bool = False
    ) -> FloatArray:
        """Return P(V <= v | U = u).

        With `survival`, pass 1 - v and get P(V > v | U = u). Tail probabilities far
        below the rounding error of one then keep all their digits.
        """
        return self._evaluate("hfunc1", u, v, survival)

    def hfunc2(
        self, u: ArrayLike, v: ArrayLike, *, survival: bool = False
    ) -> FloatArray:
        """Return P(U <= u | V = v). With `survival`, pass 1 - u, get P(U > u | v)."""
        return self._evaluate("hfunc2", u, v, survival)

    def hinv1(
        self, u: ArrayLike, p: ArrayLike, *, survival: bool = False
    ) -> FloatArray:
        """Return the v where `hfunc1` is p. With `survival`, pass 1 - p, get 1 - v."""
        return self._evaluate("hinv1", u, p, survival)

    def hinv2(
        self, p: ArrayLike, v: ArrayLike, *, survival: bool = False
    ) -> FloatArray:
        """Return the u where `hfunc2` is p. With `survival`, pass 1 - p, get 1 - u."""
        return self._evaluate("hinv2", p, v, survival)

    def sample(self, n: int, random_state: Any = None) -> FloatArray:
        """Return n random pairs (u, v), with shape (n, 2)."""
        check_number(n, "n", 0, whole=True)
        pairs = as_generator(random_state).random((n, 2))
        pairs[:, 1] = self.hinv1(pairs[:, 0], pairs[:, 1])
        return pairs

    @property
    def tau(self) -> float:
        """Kendall's tau."""
        tau = _families.kendall_tau(self.family, self.parameters)
        return _families.direction(self.rotation) * tau

    @property
    def tail_dependence(self) -> tuple[float, float]:
        """The lower and upper coefficients: limits of P(V beyond q | U beyond q)."""
        lower, upper, across = FAMILIES[self.family].tail_dependence(*self.parameters)
        corners = {0: (lower, upper), 180: (upper, lower)}
        lower, upper = corners.get(self.rotation, (across, across))
        return float(lower), float(upper)

    def tail_index(self, u: ArrayLike, tail: Tail = "upper") -> FloatArray:
        """Return the copula conditional extreme value index of V, given U = u.

        It is the extreme value index of 1 / (1 - V), or of 1 / V for the lower tail,
        and lies in [0, 1]. A heavy-tailed response's own index is multiplied by it.
        """
        u = check_probabilities(u, "u")
        check_choice(tail, "tail", ["upper", "lower"])
        flip_u, flip_v = REFLECTIONS[self.rotation]
        both = FAMILIES[self.family].tail_index(
            u if flip_u else 1 - u, *self.parameters
        )
        return np.full(u.shape, both[(tail == "upper") != flip_v], dtype=float)[()]

    def dependence_measures(self, power: float = 5.0) -> DependenceMeasures:
        """Return the values that `dependence_measures` estimates from a sample."""
        check_power(power)
        points = _families.cubature(self.family, self.parameters, self.rotation)
        return measure_all(*points, power)

    def _evaluate(
        self, operation: Operation, u: ArrayLike, v: ArrayLike, survival: bool = False
    ) -> FloatArray:
        return _families.evaluate_plain(
            operation, self.family, self.parameters, self.rotation, u, v, survival
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self.parameters.flags.writeable = False

    def _key(self) -> tuple[Any, ...]:
        return self.family, self.rotation, *self.parameters

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PairCopula) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        rounded = [float(f"{value:.6g}") for value in self.parameters]
        values = f", {rounded}" if rounded else ""
        rotation = f", rotation={self.rotation}" if self.rotation else ""
        return f"PairCopula({self.family!r}{values}{rotation})"


def as_generator(random_state: Any) -> np.random.Generator | np.random.RandomState:
    """Accept what scikit-learn does as a `random_state`, and a NumPy Generator."""
    if isinstance(random_state, np.random.Generator):
        return random_state
    return check_random_state(random_state)
