"""Solves one check-loss problem for a sequence of targets.

A pivot reads every row, and a vertex is several pivots per column away. So a tall
problem first takes a few gradient steps, then pivots among the rows nearest
that plane, and hands the vertex to the full simplex method, which proves or mends it.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport sqrt

from ._simplex cimport UNFINISHED, Breakpoint, Simplex, dot, select_stop

cdef enum:
    NEAREST_PER_COLUMN = 24
    MAX_GRADIENT_STEPS = 12
    CLOSE = 4  # a slope worth this many rows, in each column, ends the gradient steps


cdef void follow_gradient(Simplex simplex, const double* target) noexcept nogil:
    """Step downhill until few rows change sides. The basis must be empty.

    The density of rows about the plane is the loss's curvature. A line search measures
    it once; after that the change of slope over each step corrects it (Barzilai-Borwein).
    """
    cdef int j, n_crossed, p = simplex.n_columns
    cdef double* downhill = &simplex.direction[0]
    cdef double descent, remaining, row_weight = simplex.total_weight / simplex.n_rows
    for _ in range(MAX_GRADIENT_STEPS):
        for j in range(p):
            downhill[j] = target[j] - simplex.below[j]
        descent = dot(downhill, downhill, p)
        if not descent > p * (CLOSE * row_weight) ** 2:
            return
        if not simplex.density > 0.0:
            simplex.multiply(downhill)
            n_crossed = simplex.search_line(descent, sqrt(descent))
            if n_crossed < 0:
                return
            simplex.move(n_crossed)
            continue
        for j in range(p):
            simplex.coef[j] += downhill[j] / simplex.density
        simplex.recompute_residuals()
        remaining = dot(downhill, target, p) - dot(downhill, &simplex.below[0], p)
        # A slope that hardly changed, or changed at once, is left to a line search.
        simplex.density *= 1.0 - remaining / descent if -2.0 < remaining / descent < 0.9 else 0.0


cdef int list_nearest(Simplex simplex, int wanted) noexcept nogil:
    """List about that many rows nearest the plane, and at most twice as many."""
    cdef Breakpoint* nearest = simplex.breakpoints
    cdef int i, size = 0, stride = wanted // 16
    cdef const double* gap = &simplex.gap[0]
    cdef double limit
    for i in range(simplex.n_rows // stride):
        nearest[i] = Breakpoint(gap[i * stride], stride, i)
    limit = nearest[select_stop(nearest, simplex.n_rows // stride, wanted)].step
    for i in range(simplex.n_rows):
        nearest[size] = Breakpoint(gap[i], 1.0, i)
        size += gap[i] <= limit
    if size > 2 * wanted:
        select_stop(nearest, size, 2 * wanted)
    return min(size, 2 * wanted)


@cython.final
cdef class Shortcut:
    """Workspace for the problem on the rows nearest the plane."""

    def __cinit__(self, int n_columns):
        cdef int n_rows = 2 * NEAREST_PER_COLUMN * n_columns
        self.small = Simplex(n_rows, n_columns)
        self.design = np.empty(<Py_ssize_t> n_rows * n_columns)
        self.response, self.weight = np.empty((2, n_rows))
        self.target = np.empty(n_columns)

    cdef void approach(self, Simplex full, const double* target) noexcept nogil:
        """Move `full` to a vertex at or near the optimum, if it is tall."""
        cdef int i, j, row, size, p = full.n_columns
        cdef Breakpoint* nearest = full.breakpoints
        cdef double entry
        if full.n_rows <= 3 * NEAREST_PER_COLUMN * p:
            return
        full.release()
        follow_gradient(full, target)
        size = list_nearest(full, NEAREST_PER_COLUMN * p)

        for j in range(p):
            self.target[j] = target[j] - full.below[j]
        for i in range(size):
            row = nearest[i].row
            self.response[i] = full.side[row] * full.gap[row]
            self.weight[i] = full.weight[row]
            for j in range(p):
                entry = full.design[<Py_ssize_t> j * full.n_rows + row]
                self.design[<Py_ssize_t> j * size + i] = entry
                self.target[j] += (full.side[row] < 0) * self.weight[i] * entry
        self.small.load(&self.design[0], &self.response[0], &self.weight[0], size)
        self.small.minimise(&self.target[0], 20 * p + 100)

        for j in range(p):
            full.coef[j] += self.small.coef[j]
            row = self.small.basis[j]
            full.basis[j] = -1 if row < 0 else nearest[row].row
        full.recompute_edges()
        full.interpolate(full.response, &full.coef[0])
        full.recompute_residuals()


def solve_path(const double[::1, :] design, const double[:, ::1] responses,
               const double[::1] weight, const double[:, ::1] targets):
    """Minimise for each target in turn, starting from the optimum before it.

    The first row of `responses` is the one fitted. The others are interpolated at the
    same basis, which is how a caller takes a perturbation of the response back out.

    Returns the coefficients, shaped (responses, targets, columns), and one status per
    target: 0 for an optimum, 1 if unbounded, 2 if the pivots ran out.
    """
    cdef int n_rows = design.shape[0], n_columns = design.shape[1]
    if not (0 < n_rows == responses.shape[1] == weight.shape[0]
            and 0 < n_columns == targets.shape[1] and responses.shape[0] > 0):
        raise ValueError("design, responses, weight and targets do not match in shape.")

    coef_array = np.empty((responses.shape[0], targets.shape[0], n_columns))
    status_array = np.empty(targets.shape[0], dtype=np.intc)
    cdef double[:, :, ::1] coef = coef_array
    cdef int[::1] status = status_array
    cdef Simplex simplex = Simplex(n_rows, n_columns)
    cdef long pivots_between_signals = 10 * n_columns + 100
    cdef int k, copy
    cdef Shortcut shortcut = None
    if n_rows > NEAREST_PER_COLUMN * n_columns:
        shortcut = Shortcut(n_columns)

    simplex.load(&design[0, 0], &responses[0, 0], &weight[0], n_rows)
    for k in range(targets.shape[0]):
        if shortcut is not None:
            with nogil:
                shortcut.approach(simplex, &targets[k, 0])
        for _ in range(200):
            with nogil:
                status[k] = simplex.minimise(&targets[k, 0], pivots_between_signals)
            PyErr_CheckSignals()
            if status[k] != UNFINISHED:
                break
        for copy in range(responses.shape[0]):
            coef[copy, k, :] = simplex.coef
            simplex.interpolate(&responses[copy, 0], &coef[copy, k, 0])
    return coef_array, status_array
