"""Gets from a fitted model, however it is wrapped, the numbers that a display needs."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._contract import predict_distribution
from .._utils import (
    FloatArray,
    MatrixLike,
    as_floats,
    check_probabilities,
    check_vector,
    column_labels,
    find_column,
    take_rows,
)


def exceedances(estimator: Any, X: MatrixLike, y: ArrayLike) -> FloatArray:
    """Return P(Y > y | x), spread evenly over any atom so that it is uniform."""
    distribution = predict_distribution(estimator, X)
    y = check_vector(y, "y", len(distribution))
    above, at_least = distribution.sf(y), distribution.sf(np.nextafter(y, -np.inf))
    return above + (at_least - above) * np.random.default_rng(0).random(len(above))


def check_exceedances(values: ArrayLike) -> FloatArray:
    """Return one probability per row."""
    return check_probabilities(check_vector(values, "exceedance"), "exceedance")


def column_of(X: MatrixLike, column: int | str) -> tuple[int, str, FloatArray]:
    """Return a column's position, label and values."""
    table = SimpleNamespace(n_features_in_=np.shape(X)[1])
    if hasattr(X, "columns"):
        table.feature_names_in_ = list(X.columns)
    position = find_column(table, column, "column")
    values = (
        X[X.columns[position]] if hasattr(X, "columns") else np.asarray(X)[:, position]
    )
    return position, column_labels(table)[position], as_floats(values, "The column")


def along(
    X: MatrixLike, column: int | str, count: int = 101
) -> tuple[str, FloatArray, MatrixLike]:
    """Return a column's label, a grid over it, and rows that are typical otherwise.

    A numeric column is held at its median, and any other at its first value.
    """
    position, label, values = column_of(X, column)
    grid = np.linspace(np.nanmin(values), np.nanmax(values), count)
    if not hasattr(X, "columns"):
        rows = np.tile(np.nanmedian(as_floats(X, "X"), axis=0), (count, 1))
        rows[:, position] = grid
        return label, grid, rows
    first, table = take_rows(X, np.zeros(count, np.intp)), {}
    for name in X.columns:
        own = np.asarray(X[name])
        table[name] = (
            np.full(count, np.nanmedian(own))
            if own.dtype.kind in "iuf"
            else first[name].to_list()
        )
    return label, grid, type(X)(table | {X.columns[position]: grid})
