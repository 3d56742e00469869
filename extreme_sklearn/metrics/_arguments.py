"""Checks of the forecasts, transformations and weights that the metrics take."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._utils import (
    FloatArray,
    LevelWeight,
    Transform,
    as_floats,
    check_choice,
    check_finite,
    check_weights,
    spread_sample,
)

_LOGARITHMS = {"log": (np.log, 0), "log1p": (np.log1p, -1)}


def check_forecasts(
    y_pred: ArrayLike,
    n_rows: int | None = None,
    n_levels: int | None = None,
    name: str = "y_pred",
) -> NDArray:
    """Return a numeric (rows, levels) table. Its values are neither read nor copied."""
    is_numeric = type(y_pred) is np.ndarray and y_pred.dtype.kind in "iuf"
    table = np.asarray(y_pred) if is_numeric else as_floats(y_pred, name)
    if table.ndim == 1:
        table = table[:, None]
    if table.ndim != 2 or table.size == 0 or n_rows not in (None, len(table)):
        outcomes = "" if n_rows is None else f" for {n_rows} outcomes"
        raise ValueError(
            f"{name} has shape {np.shape(y_pred)}{outcomes}; pass one row per outcome "
            "and one column per level."
        )
    if n_levels not in (None, table.shape[1]):
        raise ValueError(
            f"{name} has shape {np.shape(y_pred)} but {n_levels} levels were given; "
            "pass one column per level."
        )
    return table


def check_not_a_scorer_call(y_true: object) -> None:
    """Refuse the call ``scorer(estimator, X, y)`` that a search makes of `scoring`."""
    if hasattr(type(y_true), "fit"):
        raise TypeError(
            f"y_true is a {type(y_true).__name__}: this is a metric of forecasts, and "
            "not a scorer. Pass scoring=make_tail_scorer(...) from "
            "extreme_sklearn.metrics."
        )


def check_level_weight(level_weight: LevelWeight, levels: FloatArray) -> FloatArray:
    """Return one non-negative weight per level."""
    if level_weight is None:
        return np.ones(len(levels))
    if callable(level_weight):
        level_weight = [level_weight(level) for level in levels]
    weight = np.atleast_1d(as_floats(level_weight, "level_weight"))
    valid = np.isfinite(weight).all() and (weight >= 0).all() and weight.any()
    if weight.shape != levels.shape or not valid:
        raise ValueError(
            f"level_weight must give each of the {len(levels)} levels a finite, "
            f"non-negative weight, not all zero, got {weight}."
        )
    return weight


def check_transform(transform: Transform, name: str = "transform") -> None:
    """Refuse anything but None, the name of a logarithm or a callable."""
    if not callable(transform):
        check_choice(transform, f"{name}, unless callable,", (None, *_LOGARITHMS))


def apply_transform(transform: Transform, values: NDArray, name: str) -> FloatArray:
    """Return g(values) in float64, or say why g cannot score them."""
    values = values.astype(np.float64, copy=False)
    if transform is None:
        return values
    function: Callable
    function, bound = (
        _LOGARITHMS[transform] if isinstance(transform, str) else (transform, None)
    )
    with np.errstate(all="ignore"):
        result = as_floats(function(values.flatten()), "The result of transform")
    if result.size != values.size:
        raise ValueError(
            f"transform turned {values.size} values into {result.size}; it must act "
            "on each element of an array."
        )
    undefined = values.ravel()[~np.isfinite(result.ravel())]
    if len(undefined) and np.isfinite(undefined).all():
        needs = "is not finite there" if bound is None else f"needs values > {bound}"
        raise ValueError(
            f"{name} contains {undefined[0]:g}, but transform={transform!r} {needs}; "
            "choose a transform that is defined on every outcome and forecast."
        )
    return np.ascontiguousarray(result).reshape(values.shape)


def check_increasing(transform: Transform, y_true: FloatArray) -> None:
    """Refuse a callable that falls somewhere on a sample of the outcomes."""
    if callable(transform):
        probe = np.sort(y_true[spread_sample(len(y_true), 200)])
        values = apply_transform(transform, probe, "y_true")
        if np.any(np.diff(values) < -1e-12 * np.abs(values[1:])):
            raise ValueError(
                f"transform must be increasing, but {transform!r} falls over the range "
                "of y_true; the score would not be proper."
            )


def weighted_mean(values: NDArray, sample_weight: ArrayLike | None) -> FloatArray:
    """Average over the rows."""
    if sample_weight is None:
        return values.mean(axis=0)
    weight = check_weights(sample_weight, len(values))
    return np.average(values, axis=0, weights=weight / weight.max())


def finite_forecasts(
    y_pred: ArrayLike, n_rows: int | None = None, n_levels: int | None = None
) -> NDArray:
    """Return the table of `check_forecasts`, after reading it for NaN and infinity."""
    table = check_forecasts(y_pred, n_rows, n_levels)
    check_finite(table, "y_pred")
    return table
