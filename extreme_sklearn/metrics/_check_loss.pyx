"""The check loss of a table of forecasts."""

import numpy as np


cdef inline double check_loss(double residual, double above, double below) noexcept nogil:
    # The larger of the two lines. Unlike fmax, this lets a NaN through.
    cdef double under = above * residual, over = below * residual
    return under if under > over else over


def row_losses(const double[:] y_true, const double[:, :] y_pred,
               const double[::1] levels, const double[::1] level_weight,
               double[::1] out):
    """Store in out[i] the weighted sum over levels of row i's check losses."""
    cdef Py_ssize_t i, k, n_rows = y_pred.shape[0], n_levels = y_pred.shape[1]
    if not (n_rows == y_true.shape[0] == out.shape[0]
            and n_levels == levels.shape[0] == level_weight.shape[0]):
        raise ValueError("The outcomes, forecasts and levels do not match in shape.")
    cdef double[::1] above = np.multiply(level_weight, levels)
    cdef double[::1] below = np.multiply(level_weight, np.subtract(levels, 1.0))
    cdef double outcome, total

    with nogil:
        for i in range(n_rows):
            outcome, total = y_true[i], 0.0
            for k in range(n_levels):
                total += check_loss(outcome - y_pred[i, k], above[k], below[k])
            out[i] = total
