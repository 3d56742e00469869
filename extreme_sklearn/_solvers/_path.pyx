"""Solves one check-loss problem for a sequence of targets.

A pivot reads every row, and a vertex is several pivots per column away. So a tall
problem first takes a few conjugate gradient steps, then pivots among the rows nearest
that plane, and hands the vertex to the full simplex method, which proves or mends it.
"""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport sqrt

from ._simplex cimport UNFINISHED, Breakpoint, Simplex, dot, select_stop

cdef enum:
    NEAREST_PER_COLUMN = 24
    MAX_GRADIENT_STEPS = 12


cdef void follow_gradient(Simplex simplex, const double* target,
                          double* previous) noexcept nogil:
    """Take Polak-Ribiere steps, with exact line searches, until they cross few rows."""
    cdef int j, step, n_crossed, p = simplex.n_columns
    cdef double* downhill = &simplex.scratch[0]
    cdef double* direction = &simplex.direction[0]
    cdef double descent, carried = 0.0
    simplex.direction[:] = 0.0
    for step in range(MAX_GRADIENT_STEPS):
        for j in range(p):
            downhill[j] = target[j] - simplex.below[j]
        if step > 0:
            carried = dot(downhill, downhill, p) - dot(downhill, previous, p)
            carried = max(carried, 0.0) / dot(previous, previous, p)
        for j in range(p):
            direction[j] = downhill[j] + carried * direction[j]
            previous[j] = downhill[j]
        descent = dot(direction, downhill, p)
        if not descent > 0.0:
            return
        simplex.multiply(direction)
        n_crossed = simplex.search_line(descent, sqrt(dot(direction, direction, p)))
        if n_crossed < 0:
            return
        simplex.move(n_crossed)
        if n_crossed < p:
            return


cdef class Shortcut:
    """Workspace for the problem on the rows nearest the plane."""

    cdef Simplex small
    cdef double[::1, :] design
    cdef double[::1] response, weight, target

    def __cinit__(self, int n_rows, int n_columns):
        self.small = Simplex(n_rows, n_columns)
        self.design = np.empty((n_rows, n_columns), order="F")
        self.response, self.weight = np.empty((2, n_rows))
        self.target = np.empty(n_columns)

    cdef void approach(self, Simplex full, const double* target) noexcept nogil:
        """Move `full` to a vertex at or near the optimum."""
        cdef int i, j, row, size = self.design.shape[0], p = full.n_columns
        cdef Breakpoint* nearest = full.breakpoints
        follow_gradient(full, target, &self.target[0])
        for i in range(full.n_rows):
            nearest[i].step, nearest[i].jump, nearest[i].row = full.gap[i], 1.0, i
        select_stop(nearest, full.n_rows, size)

        for j in range(p):
            self.target[j] = target[j] - full.below[j]
        for i in range(size):
            row = nearest[i].row
            self.response[i] = full.side[row] * full.gap[row]
            self.weight[i] = full.weight[row]
            for j in range(p):
                self.design[i, j] = full.design[<Py_ssize_t> j * full.n_rows + row]
                self.target[j] += (full.side[row] < 0) * self.weight[i] * self.design[i, j]
        self.small.load(&self.design[0, 0], &self.response[0], &self.weight[0], size)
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
    cdef int k, copy, n_nearest = NEAREST_PER_COLUMN * n_columns
    cdef Shortcut shortcut = None
    if n_rows > 3 * n_nearest:
        shortcut = Shortcut(n_nearest, n_columns)

    simplex.load(&design[0, 0], &responses[0, 0], &weight[0], n_rows)
    for k in range(targets.shape[0]):
        if shortcut is not None:
            with nogil:
                if k > 0:
                    simplex.release()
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
