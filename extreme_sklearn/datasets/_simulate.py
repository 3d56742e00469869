"""Simulated data with generalised Pareto errors, and their true quantile functions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_array, check_random_state

from .._utils import (
    FloatArray,
    Floats,
    RandomState,
    check_choice,
    check_levels,
    check_number,
    saved_as,
)
from ..tails import excess_at

_Parameters: TypeAlias = Callable[[FloatArray], tuple[Floats, Floats, Floats]]
Simulation: TypeAlias = tuple[
    FloatArray, FloatArray, Callable[[ArrayLike, ArrayLike], FloatArray]
]


def make_location_scale(
    n_samples: int = 1000,
    n_features: int = 3,
    *,
    tail_index: float = 0.25,
    random_state: RandomState = None,
) -> Simulation:
    """Simulate data whose quantiles are all linear in X, with slopes that fan out.

    X is uniform on [0, 1], and ``y = X.sum(axis=1) + (1 + X[:, 0]) * error``. The error
    is generalised Pareto with scale 1.

    Parameters
    ----------
    n_samples : int, default=1000
    n_features : int, default=3
    tail_index : float, default=0.25
        The error's shape: positive for a heavy tail, negative for a bounded one.
    random_state : int or RandomState, optional

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
    y : ndarray of shape (n_samples,)
    true_quantiles : callable
        ``true_quantiles(X, quantiles)`` has the shape of `predict_quantiles`.

    Examples
    --------
    >>> from extreme_sklearn.datasets import make_location_scale
    >>> X, y, true_quantiles = make_location_scale(tail_index=0.5, random_state=0)
    >>> true_quantiles([[1.0, 0.0, 0.0]], [0.75, 0.99])
    array([[ 5., 37.]])
    """
    check_number(tail_index, "tail_index", -5, 5)
    parameters = partial(_location_scale, tail_index)
    return _draw(parameters, n_samples, n_features, 0.0, random_state)


def make_common_tail(
    n_samples: int = 1000,
    n_features: int = 1,
    *,
    curve: Literal["linear", "exp", "sin"] = "sin",
    tail_index: float = 0.25,
    random_state: RandomState = None,
) -> Simulation:
    """Simulate parallel quantile curves: the design of Velthoen (2016).

    X is uniform on [-1, 1], and ``y = curve(X[:, 0]) + error``. The error is
    generalised Pareto with scale 1. Further columns are irrelevant.

    Parameters
    ----------
    n_samples : int, default=1000
    n_features : int, default=1
    curve : {"linear", "exp", "sin"}, default="sin"
        x, exp(x) or sin(pi x).
    tail_index : float, default=0.25
        The error's shape.
    random_state : int or RandomState, optional

    Returns
    -------
    X, y, true_quantiles
        As in `make_location_scale`.

    Examples
    --------
    >>> from extreme_sklearn.datasets import make_common_tail
    >>> X, y, true_quantiles = make_common_tail(random_state=0)
    >>> true_quantiles([[0.0], [0.5]], 0.99).round(3)
    array([[8.649],
           [9.649]])
    """
    check_choice(curve, "curve", ("linear", "exp", "sin"))
    check_number(tail_index, "tail_index", -5, 5)
    parameters = partial(_common_tail, curve, tail_index)
    return _draw(parameters, n_samples, n_features, -1.0, random_state)


def make_varying_tail(
    n_samples: int = 1000, n_features: int = 2, *, random_state: RandomState = None
) -> Simulation:
    """Simulate data whose location, scale and tail index all change with X.

    X is uniform on [-1, 1]. With a its first column and b its second, y is generalised
    Pareto with location sin(pi a), scale exp(a / 2) and shape 0.25 + 0.2 b. Further
    columns are irrelevant, and a single column serves as both.

    Parameters
    ----------
    n_samples : int, default=1000
    n_features : int, default=2
    random_state : int or RandomState, optional

    Returns
    -------
    X, y, true_quantiles
        As in `make_location_scale`.

    Examples
    --------
    >>> from extreme_sklearn.datasets import make_varying_tail
    >>> X, y, true_quantiles = make_varying_tail(random_state=0)
    >>> true_quantiles([[0.0, -1.0], [0.0, 1.0]], 0.999).round(1)
    array([[ 8.3],
           [47.5]])
    """
    return _draw(_varying_tail, n_samples, n_features, -1.0, random_state)


@saved_as("true quantiles")
@dataclass(frozen=True)
class _TrueQuantiles:
    """`parameters` maps X to the location, scale and shape of each row, as columns."""

    parameters: _Parameters
    n_features: int

    def __call__(self, X: ArrayLike, quantiles: ArrayLike) -> FloatArray:
        rows = check_array(X, dtype=np.float64, input_name="X")
        if rows.shape[1] != self.n_features:
            raise ValueError(
                f"X has {rows.shape[1]} columns; pass the {self.n_features} simulated."
            )
        return self.at(rows, np.log1p(-check_levels(quantiles)))

    def at(self, X: FloatArray, log_survival: FloatArray) -> FloatArray:
        location, scale, shape = self.parameters(X)
        return np.add(location, excess_at(log_survival, shape, scale))


def _draw(
    parameters: _Parameters,
    n_samples: int,
    n_features: int,
    low: float,
    random_state: RandomState,
) -> Simulation:
    check_number(n_samples, "n_samples", 1, whole=True)
    check_number(n_features, "n_features", 1, whole=True)
    rng = check_random_state(random_state)
    truth = _TrueQuantiles(parameters, n_features)
    X = rng.uniform(low, 1.0, (n_samples, n_features))
    return X, truth.at(X, -rng.standard_exponential((n_samples, 1)))[:, 0], truth


def _location_scale(
    shape: float, X: FloatArray
) -> tuple[FloatArray, FloatArray, float]:
    return X.sum(axis=1, keepdims=True), 1 + X[:, :1], shape


def _common_tail(
    curve: str, shape: float, X: FloatArray
) -> tuple[FloatArray, float, float]:
    x = X[:, :1]
    return {"linear": x, "exp": np.exp(x), "sin": np.sin(np.pi * x)}[curve], 1.0, shape


def _varying_tail(X: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    a, b = X[:, :1], X[:, [min(1, X.shape[1] - 1)]]
    return np.sin(np.pi * a), np.exp(a / 2), 0.25 + 0.2 * b
