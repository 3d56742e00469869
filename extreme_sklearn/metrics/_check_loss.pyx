"""The check loss of a table of forecasts."""

import numpy as np

cdef extern from "_check_loss.h" nogil:
    bint has_avx()
    void avx_row_losses(const double* y_true, const double* y_pred, Py_ssize_t row_step,
                        Py_ssize_t level_step, Py_ssize_t n_rows, const double* above,
                        const double* below, Py_ssize_t n_levels, double* out)


cdef inline double check_loss(double residual, double above, double below) noexcept nogil:
    # The larger of the two lines. Unlike fmax, this lets a NaN through.
    cdef double under = above * residual, over = below * residual
    return under if under > over else over


def row_losses(const double[::1] y_true, const double[:, :] y_pred,
               const double[::1] levels, const double[::1] level_weight,
               double[::1] out):
    """Store in out[i] the weighted sum over levels of row i's check losses.

    `y_pred` has any strides that are whole numbers of elements.
    """
    cdef Py_ssize_t i, k, n_rows = y_pred.shape[0], n_levels = y_pred.shape[1]
    if not (0 < n_rows == y_true.shape[0] == out.shape[0]
            and 0 < n_levels == levels.shape[0] == level_weight.shape[0]):
        raise ValueError("The outcomes, forecasts and levels do not match in shape.")
    cdef double[::1] above = np.multiply(level_weight, levels)
    cdef double[::1] below = np.multiply(level_weight, np.subtract(levels, 1.0))
    cdef Py_ssize_t done = n_rows - n_rows % 8 if has_avx() else 0
    cdef Py_ssize_t size = sizeof(double)
    cdef double total

    with nogil:
        if done:
            avx_row_losses(&y_true[0], &y_pred[0, 0], y_pred.strides[0] // size,
                           y_pred.strides[1] // size, done, &above[0], &below[0],
                           n_levels, &out[0])
        for i in range(done, n_rows):
            total = 0.0
            for k in range(n_levels):
                total += check_loss(y_true[i] - y_pred[i, k], above[k], below[k])
            out[i] = total
