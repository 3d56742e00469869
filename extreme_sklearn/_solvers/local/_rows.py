"""The training rows in a form that forgets their order and their repetition."""

import numpy as np

from ..._utils import (
    FloatArray,
    IndexArray,
    are_whole,
    differs_from_previous,
    order_of_rows,
)

_MAX_PIECES = 8


def distinct_rows(
    X: FloatArray, y: FloatArray, weight: FloatArray
) -> tuple[IndexArray, FloatArray]:
    """Merge identical rows; return one of each, in the order of y, and their weights.

    Every k-th row is then a stratified fold, and integer weights act exactly as
    repeated rows, even in cross-validation. The merged rows count as one each, on
    average, so that duplicates do not leak between folds. If the predictors are
    discrete, however, identical rows are independent observations: they keep their
    count, in a few pieces that can be held out separately.
    """
    order = order_of_rows(X, y)
    X, y, weight = X[order], y[order], weight[order]
    is_new = (np.diff(y) > 0) | differs_from_previous(X)
    starts = np.flatnonzero(np.append(True, is_new))
    if len(starts) < len(y):
        X, order, weight = X[starts], order[starts], np.add.reduceat(weight, starts)
    if weight.max() > 1 and are_whole(weight):
        points = X[order_of_rows(X[:, 1:], X[:, 0])]
        n_points = 1 + np.count_nonzero(differs_from_previous(points))
        if n_points < 0.75 * len(order):
            pieces = np.minimum(weight, _MAX_PIECES).astype(np.intp)
            return order.repeat(pieces), (weight / pieces).repeat(pieces)
    return order, weight / weight.mean()
