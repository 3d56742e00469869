"""A design matrix whose rows are a few runs of four neighbouring entries.

Run g of row i starts in the column `starts[i, g]` and holds `values[i, g]`. The runs of
a row do not overlap, and the caller keeps them inside the matrix.
"""

import numpy as np

from libc.math cimport floor

cdef extern from *:
    """
    static inline void add_outer(double* __restrict out, Py_ssize_t stride,
                                 const double* __restrict a, const double* __restrict b) {
        const double b0 = b[0], b1 = b[1], b2 = b[2], b3 = b[3];
        for (int k = 0; k < 4; k++, out += stride) {
            out[0] += a[k] * b0; out[1] += a[k] * b1;
            out[2] += a[k] * b2; out[3] += a[k] * b3;
        }
    }
    """
    void add_outer(double* out, Py_ssize_t stride, const double* a, const double* b) nogil


def cubic_splines(const double[:] position, int n_cells, int offset,
                  int[:] starts, double[:, :] values):
    """Fill in one run, for knots at the whole numbers. Past the ends it is a tangent."""
    cdef Py_ssize_t i
    cdef double cell, t, s, beyond
    if not position.shape[0] == starts.shape[0] == values.shape[0] or values.shape[1] != 4:
        raise ValueError("The run does not match the positions in shape.")
    with nogil:
        for i in range(position.shape[0]):
            # The comparison is false for a NaN, which must not become an index.
            t = min(position[i], <double> n_cells) if position[i] > 0.0 else 0.0
            beyond, cell = position[i] - t, min(floor(t), n_cells - 1.0)
            t -= cell
            s = 1.0 - t
            starts[i] = offset + <int> cell
            values[i, 0] = s * s * (s / 6.0 - beyond / 2.0)
            values[i, 1] = 2.0 / 3.0 + t * t * (t / 2.0 - 1.0) - beyond * t / 2.0
            values[i, 2] = 2.0 / 3.0 + s * s * (s / 2.0 - 1.0) + beyond * s / 2.0
            values[i, 3] = t * t * (t / 6.0 + beyond / 2.0)


def times(const int[:, ::1] starts, const double[:, :, ::1] values, const double[::1] coef):
    """Return the matrix times a vector of coefficients."""
    result = np.empty(starts.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i, g
    cdef const double* v
    cdef const double* c
    cdef double total
    with nogil:
        for i in range(starts.shape[0]):
            total = 0.0
            for g in range(starts.shape[1]):
                v, c = &values[i, g, 0], &coef[starts[i, g]]
                total += (v[0] * c[0] + v[1] * c[1]) + (v[2] * c[2] + v[3] * c[3])
            out[i] = total
    return result


def column_sums(const int[:, ::1] starts, const double[:, :, ::1] values,
                const double[::1] weight, Py_ssize_t size):
    """Return the weighted sum of the rows."""
    if weight.shape[0] != starts.shape[0]:
        raise ValueError("The weights do not match the rows in number.")
    result = np.zeros(size)
    cdef double[::1] out = result
    cdef Py_ssize_t i, g, k
    with nogil:
        for i in range(starts.shape[0]):
            for g in range(starts.shape[1]):
                for k in range(4):
                    out[starts[i, g] + k] += weight[i] * values[i, g, k]
    return result


def gram(const int[:, ::1] starts, const double[:, :, ::1] values,
         const double[::1] weight, Py_ssize_t size, const Py_ssize_t[::1] runs):
    """Return the weighted sum of the outer products of those runs, which are in order."""
    if weight.shape[0] != starts.shape[0] or not set(runs) <= set(range(starts.shape[1])):
        raise ValueError("The weights or the runs do not match the rows.")
    result = np.zeros((size, size))
    cdef double[:, ::1] out = result
    cdef double scaled[4]
    cdef Py_ssize_t i, a, b, g, h, k
    with nogil:
        for i in range(starts.shape[0]):
            if weight[i] == 0.0:
                continue
            for a in range(runs.shape[0]):
                g = runs[a]
                for k in range(4):
                    scaled[k] = weight[i] * values[i, g, k]
                for b in range(a, runs.shape[0]):
                    h = runs[b]
                    add_outer(&out[starts[i, g], starts[i, h]], size, scaled, &values[i, h, 0])
        for g in range(size):
            for h in range(g):
                out[g, h] = out[h, g]
    return result
