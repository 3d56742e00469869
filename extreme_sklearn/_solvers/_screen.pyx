"""One pass over a large design that sorts its rows against several planes at once."""

import numpy as np

from libc.math cimport fabs
from scipy.linalg.cython_blas cimport dgemm

cdef enum:
    BLOCK = 256  # rows at a time, so that both products read them from cache


cdef inline void sort_block(double* fit, unsigned char* near, const double* response,
                            const double* weight, const double* reach, double radius,
                            int size) noexcept nogil:
    """Flag the rows near the plane; replace `fit` by the weights of those far below."""
    cdef double excess[BLOCK]
    cdef double residual, limit, mass
    cdef int i
    for i in range(size):
        residual, limit, mass = response[i] - fit[i], radius * reach[i], weight[i]
        excess[i] = fabs(residual) - limit
        fit[i] = mass if residual < -limit else 0.0
    for i in range(size):
        near[i] = excess[i] <= 0.0


def screen(const double[:, ::1] design, const double[::1] response,
           const double[::1] weight, const double[::1] reach,
           const double[:, ::1] planes, const double[::1] radii):
    """Split the rows into those near each plane and those far from it.

    Row i is near plane k if its absolute residual is at most radii[k] * reach[i].
    Returns that mask, shaped (planes, rows), and for each plane the weighted sum of the
    rows far below it, shaped (planes, columns).
    """
    cdef Py_ssize_t start, block, n_rows = design.shape[0]
    cdef int k, size, n_columns = design.shape[1], n_planes = planes.shape[0]
    if not (n_rows == response.shape[0] == weight.shape[0] == reach.shape[0]
            and 0 < n_columns == planes.shape[1] and 0 < n_planes == radii.shape[0]):
        raise ValueError("The rows, planes and radii do not match in shape.")

    near_array = np.empty((n_planes, n_rows), dtype=np.uint8)
    below_array = np.zeros((n_planes, n_columns))
    cdef unsigned char[:, ::1] near = near_array
    cdef double[:, ::1] below = below_array
    cdef double[:, ::1] fit = np.empty((n_planes, BLOCK))
    cdef double one = 1.0, zero = 0.0
    cdef int stride = BLOCK

    with nogil:
        for block in range((n_rows + BLOCK - 1) // BLOCK):
            start = block * BLOCK
            size = min(BLOCK, n_rows - start)
            dgemm("T", "N", &size, &n_planes, &n_columns, &one,
                  <double*> &design[start, 0], &n_columns,
                  <double*> &planes[0, 0], &n_columns, &zero, &fit[0, 0], &stride)
            for k in range(n_planes):
                sort_block(&fit[k, 0], &near[k, start], &response[start],
                           &weight[start], &reach[start], radii[k], size)
            dgemm("N", "N", &n_columns, &n_planes, &size, &one,
                  <double*> &design[start, 0], &n_columns, &fit[0, 0], &stride,
                  &one, &below[0, 0], &n_columns)
    return near_array.view(np.bool_), below_array
