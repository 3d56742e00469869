"""What is known about a family: its ranges, Kendall's tau, and checked evaluation."""

import functools
import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.special import roots_legendre

from ..._utils import FloatArray, as_floats, check_choice, check_probabilities
from ._kernels import (
    FAMILIES,
    REFLECTIONS,
    ROTATIONS,
    NotAProbabilityError,
    Operation,
    evaluate,
)

_ARGUMENT_NAMES = {"hinv1": ("u", "p"), "hinv2": ("p", "v")}


def parameter_names(family: str) -> list[str]:
    """Return the names of the parameters, in order."""
    return [name for name, _, _ in FAMILIES[family].parameters]


def bounds(family: str) -> tuple[FloatArray, FloatArray]:
    """Return the least and the greatest value of each parameter."""
    ranges = np.reshape([ends for _, *ends in FAMILIES[family].parameters], (-1, 2))
    return ranges[:, 0], ranges[:, 1]


class Coordinates:
    """A scale on which equal steps change a copula by similar amounts.

    It is atanh for a parameter inside (-1, 1), such as a correlation, and otherwise
    asinh, which is linear near zero and logarithmic far from it.
    """

    def __init__(self, family: str) -> None:
        self._least, self._greatest = bounds(family)
        self._unit = np.maximum(-self._least, self._greatest) < 1
        self.low, self.high = self.of(self._least), self.of(self._greatest)

    def of(self, parameters: ArrayLike) -> FloatArray:
        """Return the coordinates of parameters, after moving them into range."""
        values = np.clip(parameters, self._least, self._greatest)
        return np.where(self._unit, np.arctanh(values * self._unit), np.arcsinh(values))

    def parameters(self, point: FloatArray) -> FloatArray:
        """Return the parameters at a point. Its ends give the bounds exactly."""
        values = np.where(self._unit, np.tanh(point), np.sinh(point))
        values = np.where(point <= self.low, self._least, values)
        return np.where(point >= self.high, self._greatest, values)


def check_family(family: Any, rotation: Any = 0) -> None:
    """Refuse an unknown family or rotation."""
    check_choice(family, "family", list(FAMILIES))
    check_choice(rotation, "rotation", list(REFLECTIONS))


def check_parameters(family: str, parameters: ArrayLike) -> FloatArray:
    """Return a fresh, flat array of parameters that are in range."""
    values = as_floats(parameters, "parameters").flatten()
    names = parameter_names(family)
    if len(values) != len(names):
        raise ValueError(
            f"parameters of the {family} copula must be [{', '.join(names)}], got "
            f"{reprlib.repr(parameters)}."
        )
    for value, (name, low, high) in zip(
        values, FAMILIES[family].parameters, strict=True
    ):
        if not low <= value <= high:
            hint = (
                "; for negative dependence, pass rotation=90 or 270"
                if value < 0 < low and len(names) == 1
                else ""
            )
            raise ValueError(
                f"The parameter {name} of the {family} copula must lie in "
                f"[{low:g}, {high:g}], got {value:.10g}{hint}."
            )
    return values


def evaluate_plain(
    operation: Operation,
    family: str,
    parameters: Sequence[ArrayLike] | FloatArray,
    rotation: int,
    u: ArrayLike,
    v: ArrayLike,
    survival: bool = False,
) -> FloatArray:
    """Evaluate on a user's plain probabilities, with errors that name the argument."""
    names = _ARGUMENT_NAMES.get(operation, ("u", "v"))
    u, v = as_floats(u, names[0]), as_floats(v, names[1])
    try:
        np.broadcast(u, v, *parameters)
    except ValueError:
        raise ValueError(
            f"{names[0]} has shape {u.shape} and {names[1]} has shape {v.shape}; pass "
            "one value per row in each, or shapes that broadcast."
        ) from None
    if survival:  # the survival function is the h-function of the reflected variable
        flip_u, flip_v = REFLECTIONS[rotation]
        second = operation.endswith("2")
        rotation = ROTATIONS[flip_u != second, flip_v == second]
    try:
        return evaluate(operation, family, parameters, rotation, u, v, signed=False)[()]
    except NotAProbabilityError as error:
        failure = error
    check_probabilities(u, names[0])
    check_probabilities(v, names[1])
    raise failure


def direction(rotation: int) -> int:
    """Return -1 if the rotation reverses the sign of dependence, and otherwise 1."""
    return -1 if rotation in (90, 270) else 1


def cubature(
    family: str, parameters: FloatArray, rotation: int = 0
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return points (u, v) and weights whose sums are expectations under the copula.

    The points are a product rule on u and the level of v given u, so they follow the
    mass however closely it gathers.
    """
    nodes, weights = roots_legendre(128)
    angle = np.pi / 4 * (nodes + 1)  # sin**2 crowds the nodes towards both ends
    u, weights = np.sin(angle)[:, None] ** 2, np.pi / 4 * weights * np.sin(2 * angle)
    v = evaluate("hinv1", family, parameters, rotation, u, u.T, signed=False)
    return np.repeat(u, len(u)), v.ravel(), np.outer(weights, weights).ravel()


def kendall_tau(family: str, parameters: FloatArray) -> float:
    """Return Kendall's tau of an unrotated copula."""
    tau = FAMILIES[family].tau(*parameters)
    if tau is None:
        u, v, weight = cubature(family, parameters)
        tau = 4 * weight @ evaluate("rough_cdf", family, parameters, 0, u, v) - 1
    return float(tau)


def parameter_at_tau(family: str, tau: ArrayLike) -> FloatArray:
    """Return the parameter of a one-parameter family for each of many values of tau.

    This interpolates, to about 1e-8 in tau. A tau out of reach gives the nearer bound.
    """
    spline = _tau_spline(family)
    point = spline(np.arctanh(np.clip(tau, *np.tanh(spline.x[[0, -1]]))))
    return Coordinates(family).parameters(point[..., None])[..., 0]


@functools.cache
def _tau_spline(family: str) -> CubicSpline:
    scale = Coordinates(family)
    points = np.linspace(scale.low, scale.high, 401)
    taus = [kendall_tau(family, values) for values in scale.parameters(points)]
    return CubicSpline(np.arctanh(taus), points[:, 0])
