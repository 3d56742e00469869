"""The training rows in a form that forgets their order and their repetition."""

import numpy as np

from ..._arrays import differs_from_previous, order_of_rows
from ..._typing import FloatArray
from ..._validation import are_whole

_MAX_PIECES = 8


def distinct_rows(
    X: FloatArray, y: FloatArray, weight: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Merge identical rows, and sort them by y.

    Every k-th row is then a stratified fold, and integer weights act exactly as
    repeated rows, even in cross-validation. A copy must not vouch for its original
    there, so the merged rows count as one each, on average. If the predictors are
    discrete, however, identical rows are independent observations: they keep their
    count, in a few pieces that can be held out separately.
    """
    order = order_of_rows(X, y)
    X, y, weight = X[order], y[order], weight[order]
    is_new = (np.diff(y) > 0) | differs_from_previous(X)
    starts = np.flatnonzero(np.append(True, is_new))
    if len(starts) < len(y):
        X, y, weight = X[starts], y[starts], np.add.reduceat(weight, starts)
    if weight.max() > 1 and are_whole(weight):
        points = X[order_of_rows(X[:, 1:], X[:, 0])]
        n_points = 1 + np.count_nonzero(differs_from_previous(points))
        if n_points < 0.75 * len(y):
            pieces = np.minimum(weight, _MAX_PIECES).astype(np.intp)
            return (
                X.repeat(pieces, 0),
                y.repeat(pieces),
                (weight / pieces).repeat(pieces),
            )
    return X, y, weight / weight.mean()
