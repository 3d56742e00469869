"""A design matrix whose rows are a few runs of four neighbouring entries.

Run g of row i starts in the column `starts[i, g]` and holds `values[i, g]`. The runs of
a row do not overlap, and the caller keeps them inside the matrix.
"""

import numpy as np

cdef extern from *:
    """
    static inline void add_outer(double* __restrict out, Py_ssize_t stride, int height,
                                 const double* __restrict a, const double* __restrict b) {
        const double b0 = b[0], b1 = b[1], b2 = b[2], b3 = b[3];
        for (int k = 0; k < height; k++, out += stride) {
            out[0] += a[k] * b0; out[1] += a[k] * b1;
            out[2] += a[k] * b2; out[3] += a[k] * b3;
        }
    }
    """
    void add_outer(double* out, Py_ssize_t stride, int height,
                   const double* a, const double* b) nogil


cdef inline int splines_at(double position, int n_cells, double* values) noexcept nogil:
    """Return the first of the four B-splines that are not zero, and write their values.

    The knots are the whole numbers. Past the ends each spline is its tangent.
    """
    # The comparison is false for a NaN, which must not become an index.
    cdef double inside = min(position, <double> n_cells) if position > 0.0 else 0.0
    cdef int cell = min(<int> inside, n_cells - 1)
    cdef double t = inside - cell, s = 1.0 - t, half_beyond = (position - inside) / 2.0
    values[0] = s * s * (s * (1.0 / 6.0) - half_beyond)
    values[1] = 2.0 / 3.0 + t * t * (t / 2.0 - 1.0) - half_beyond * t
    values[2] = 2.0 / 3.0 + s * s * (s / 2.0 - 1.0) + half_beyond * s
    values[3] = t * t * (t * (1.0 / 6.0) + half_beyond)
    return cell


cdef inline double dot(const double* a, const double* b) noexcept nogil:
    return (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])


def cubic_splines(const double[::1] position, int n_cells, int offset,
                  int[:] starts, double[:, :] values):
    """Fill in one run with cubic B-splines."""
    cdef Py_ssize_t i, k
    cdef double own[4]
    if not position.shape[0] == starts.shape[0] == values.shape[0] or values.shape[1] != 4:
        raise ValueError("The run does not match the positions in shape.")
    with nogil:
        for i in range(position.shape[0]):
            starts[i] = offset + splines_at(position[i], n_cells, own)
            for k in range(4):
                values[i, k] = own[k]


def add_spline(const double[::1] position, const double[::1] coef, double[::1] out):
    """Add the values of a cubic spline, without building its run."""
    cdef Py_ssize_t i
    cdef double own[4]
    cdef int cell, n_cells = coef.shape[0] - 3
    if position.shape[0] != out.shape[0] or n_cells < 1:
        raise ValueError("The spline needs four coefficients, and a place for each value.")
    with nogil:
        for i in range(position.shape[0]):
            cell = splines_at(position[i], n_cells, own)
            out[i] += dot(own, &coef[cell])


def times(const int[:, ::1] starts, const double[:, :, ::1] values, const double[::1] coef):
    """Return the matrix times a vector of coefficients."""
    result = np.empty(starts.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i, g
    cdef double total
    with nogil:
        for i in range(starts.shape[0]):
            total = 0.0
            for g in range(starts.shape[1]):
                total += dot(&values[i, g, 0], &coef[starts[i, g]])
            out[i] = total
    return result


def column_sums(const int[:, ::1] starts, const double[:, :, ::1] values,
                const double[::1] weight, Py_ssize_t size):
    """Return the weighted sum of the rows."""
    if weight.shape[0] != starts.shape[0]:
        raise ValueError("The weights do not match the rows in number.")
    result = np.zeros(size)
    cdef double[::1] out = result
    cdef Py_ssize_t i, g
    with nogil:
        for i in range(starts.shape[0]):
            for g in range(starts.shape[1]):
                add_outer(&out[starts[i, g]], 0, 1, &weight[i], &values[i, g, 0])
    return result


cdef inline void add_row(double* out, Py_ssize_t size, double weight, const int* starts,
                         const double* values, const Py_ssize_t* runs,
                         Py_ssize_t n_runs) noexcept nogil:
    """Add the blocks of a row's outer product that lie on or above the diagonal."""
    cdef double scaled[4]
    cdef double* line
    cdef Py_ssize_t a, b, k
    for a in range(n_runs):
        line = out + size * starts[runs[a]]
        for k in range(4):
            scaled[k] = weight * values[4 * runs[a] + k]
        if scaled[1] == 0.0 and scaled[2] == 0.0 and scaled[3] == 0.0:
            for b in range(a, n_runs):  # an intercept or a label is alone in its run
                add_outer(line + starts[runs[b]], size, 1, scaled, values + 4 * runs[b])
        else:
            for b in range(a, n_runs):
                add_outer(line + starts[runs[b]], size, 4, scaled, values + 4 * runs[b])


def gram(const int[:, ::1] starts, const double[:, :, ::1] values,
         const double[::1] weight, Py_ssize_t size, const Py_ssize_t[::1] runs):
    """Return the weighted sum of the outer products of those runs, which are in order."""
    if weight.shape[0] != starts.shape[0] or not set(runs) <= set(range(starts.shape[1])):
        raise ValueError("The weights or the runs do not match the rows.")
    result = np.zeros((size, size))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t i, g, h
    if not runs.shape[0]:
        return result
    with nogil:
        for i in range(starts.shape[0]):
            if weight[i] != 0.0:
                add_row(&out[0, 0], size, weight[i], &starts[i, 0], &values[i, 0, 0],
                        &runs[0], runs.shape[0])
        for g in range(size):
            for h in range(g):
                out[g, h] = out[h, g]
    return result
