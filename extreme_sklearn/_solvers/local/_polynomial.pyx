"""Exact kernel-weighted polynomial quantile regression, in one window after another.

At a centre x and a level tau, the polynomial p of degree 0, 1 or 2 minimises

    sum_i w_i K(|x_i - x| / h) rho_tau(y_i - p(x_i - x)),

with the check loss rho_tau. p(0) is the quantile, and its gradient the slope.
"""

import numpy as np

cimport cython
from libc.math cimport cos, sqrt
from scipy.linalg.cython_blas cimport dgemv

from .._path cimport Shortcut
from .._simplex cimport UNFINISHED, Breakpoint, Simplex, dot
from ._window cimport Finder

# A term is dropped if the earlier ones leave less than this share of its mean square.
cdef double MIN_NEW_VARIANCE = 1e-10
# How far the scale of the excesses follows the gap between two fits, and its floor.
cdef double SPREAD_WEIGHT = 0.75, MIN_SPREAD = 0.25


@cython.final
cdef class Fitter:
    """Workspace for one thread. The window is whatever `finder` last found."""

    cdef Finder finder
    cdef Simplex simplex
    cdef Shortcut shortcut
    cdef const double[::1] y, levels
    cdef double origin
    cdef int degree, n_terms, capacity
    # The window's orthonormal design, column by column, with its responses and weights.
    cdef double[::1] design, response, weight, scratch, other
    # Row j writes column j of the design in terms of 1, x - centre and their products.
    cdef double[:, ::1] basis
    cdef double[:, ::1] coef
    cdef double[::1] total, target, selected
    cdef int n_unfinished

    def __cinit__(self, Finder finder, const double[::1] y, double origin, int degree,
                  const double[::1] levels):
        cdef int d = finder.n_dims, p = 1 + (degree > 0) * d + (degree > 1) * d * (d + 1) // 2
        self.finder, self.y, self.origin, self.levels = finder, y, origin, levels
        self.degree, self.n_terms = degree, p
        self.basis, self.coef = np.empty((p, p)), np.empty((levels.shape[0], p))
        self.total, self.target = np.empty((2, p))
        self.selected = np.empty(levels.shape[0])
        if degree > 0:
            self.shortcut = Shortcut(p)

    cdef int make_room(self) except -1:
        """Allocate for windows of up to twice the size of this one."""
        cdef Py_ssize_t size = min(2 * <Py_ssize_t> self.finder.size, self.y.shape[0])
        self.design = np.empty(size * self.n_terms)
        self.response, self.weight, self.scratch, self.other = np.empty((4, size))
        if self.degree > 0:
            self.simplex = Simplex(size, self.n_terms)
        self.capacity = size
        return 0

    cdef void multiply(self, char* transpose, int n_columns, double factor,
                       const double* vector, double keep, double* out) noexcept nogil:
        cdef int one = 1
        dgemv(transpose, &self.finder.size, &n_columns, &factor, &self.design[0],
              &self.finder.size, <double*> vector, &one, &keep, out, &one)

    cdef void load(self, const double* centre) noexcept nogil:
        """Write the window's responses, weights and polynomial terms."""
        cdef Py_ssize_t i, size = self.finder.size
        cdef int j, k, row, term, d = self.finder.n_dims * (self.degree > 0)
        cdef double* design = &self.design[0]
        for i in range(size):
            row = self.finder.members[i].row
            self.response[i] = self.y[row] - self.origin
            self.weight[i] = self.finder.members[i].jump
            design[i] = 1.0
            for j in range(d):
                design[(1 + j) * size + i] = self.finder.points[row, j] - centre[j]
        term = 1 + d
        for j in range(1, 1 + d * (self.degree > 1)):
            for k in range(1, j + 1):
                for i in range(size):
                    design[term * size + i] = design[j * size + i] * design[k * size + i]
                term += 1

    cdef void orthonormalise(self) noexcept nogil:
        """Apply Gram-Schmidt under the weights. A dependent term becomes zero."""
        cdef Py_ssize_t i, size = self.finder.size
        cdef int j, k, m
        cdef double before, after, factor, mass = self.finder.mass
        cdef double* overlap = &self.target[0]
        cdef double* column
        self.basis[:, :] = 0.0
        self.basis[0, 0] = 1.0
        for j in range(1, self.n_terms):
            column = &self.design[j * size]
            for i in range(size):
                self.scratch[i] = self.weight[i] * column[i]
            self.multiply("T", j + 1, 1.0 / mass, &self.scratch[0], 0.0, overlap)
            before, after = overlap[j], overlap[j] - dot(overlap, overlap, j)
            factor = 1.0 / sqrt(after) if after > MIN_NEW_VARIANCE * before else 0.0
            self.multiply("N", j, -factor, overlap, factor, column)
            self.basis[j, j] = factor
            for k in range(j):
                for m in range(k + 1):
                    self.basis[j, m] -= factor * overlap[k] * self.basis[k, m]
        self.multiply("T", self.n_terms, 1.0, &self.weight[0], 0.0, &self.total[0])

    cdef void fit_constants(self, double[:, ::1] planes) noexcept nogil:
        """Take weighted quantiles."""
        cdef Breakpoint* points = self.finder.members
        cdef int i, k, n_levels = self.levels.shape[0]
        for i in range(self.finder.size):
            points[i].step = self.y[points[i].row]
        # A share of the weight can round to just above the sum that it stands for.
        self.finder.quantiles(points, self.finder.size, &self.levels[0], n_levels,
                              self.finder.mass * (1.0 - 1e-11), &self.selected[0])
        for k in range(n_levels):
            planes[k, 0] = self.selected[k]
            self.coef[k, 0] = self.selected[k] - self.origin
        self.basis[0, 0] = 1.0

    cdef void fit_polynomials(self, double[:, ::1] planes) noexcept nogil:
        """Solve each level from the one before; store its value and gradient."""
        cdef int j, k, m, row, p = self.n_terms
        cdef double tilt, level
        self.orthonormalise()
        self.simplex.load(&self.design[0], &self.response[0], &self.weight[0],
                          self.finder.size)
        for k in range(self.levels.shape[0]):
            # A slight tilt singles out the lowest of a flat set of optima.
            level = self.levels[k]
            tilt = self.finder.mass * min(1e-11, 1e-3 * level, 1e-3 * (1.0 - level))
            for j in range(p):
                self.target[j] = level * self.total[j] - tilt * (
                    1.0 if j == 0 else 0.03 * cos(j * j) * (self.basis[j, j] != 0.0))
            self.shortcut.approach(self.simplex, &self.target[0])
            if self.simplex.minimise(&self.target[0], 1000 + 200 * p) == UNFINISHED:
                self.n_unfinished += 1
            for j in range(p):
                self.coef[k, j] = self.simplex.coef[j]
            row = self.shared_outcome()
            if row >= 0:
                planes[k, 0] = self.y[row]
                continue
            for m in range(planes.shape[1]):
                for j in range(m, p):
                    planes[k, m] += self.coef[k, j] * self.basis[j, m]
            planes[k, 0] += self.origin

    cdef int shared_outcome(self) noexcept nogil:
        """Return an interpolated row if all tie, so that an atom is kept exactly."""
        cdef int j, at, first = -1
        for j in range(self.n_terms):
            at = self.simplex.basis[j]
            if at < 0 and self.basis[j, j] != 0.0:
                return -1
            if at >= 0 and first >= 0 and self.response[at] != self.response[first]:
                return -1
            first = max(first, at)
        return self.finder.members[first].row

    cdef double summarise(self, int anchor, int median, double side, double tolerance,
                          const double[::1] shares, double[::1] out) noexcept nogil:
        """Store the excesses over one fit that those shares of its exceedances pass.

        They are scaled to the centre by the gap to another fit. Returns the weight of
        the exceedances.
        """
        cdef Breakpoint* points = self.finder.members  # no longer needed as such
        cdef int i, j, count = 0, p = self.n_terms
        cdef const double* response = &self.response[0]
        cdef double* fitted = &self.scratch[0]
        cdef double* spread = &self.other[0]
        cdef double mass = 0.0, at_centre = 1.0
        cdef double typical = side * (self.coef[anchor, 0] - self.coef[median, 0])
        cdef double gain = side * SPREAD_WEIGHT / typical if typical > tolerance else 0.0
        self.target[0] = 1.0
        for j in range(1, p):
            self.target[j] = gain * (self.coef[anchor, j] - self.coef[median, j])
            at_centre += self.target[j] * self.basis[j, 0]
        self.multiply("N", p, 1.0, &self.coef[anchor, 0], 0.0, fitted)
        self.multiply("N", p, 1.0, &self.target[0], 0.0, spread)
        for i in range(self.finder.size):
            points[count].row = i
            count += side * (response[i] - fitted[i]) > tolerance
        for j in range(count):
            i = points[j].row
            points[j].step = side * (fitted[i] - response[i]) / max(spread[i], MIN_SPREAD)
            points[j].jump = self.weight[i]
            mass += points[j].jump
        if count > 0:
            self.finder.quantiles(points, count, &shares[0], shares.shape[0], mass,
                                  &out[0])
            for j in range(shares.shape[0]):
                out[j] *= -max(at_centre, MIN_SPREAD)
        return mass


def fit_windows(Finder finder, const double[::1] y, double origin, double tolerance,
                const double[:, ::1] centres, const double[:] bandwidths,
                const double[:] counts, const Py_ssize_t[:] left_out, int degree,
                const double[::1] levels, const Py_ssize_t[::1] references,
                const double[::1] shares):
    """Fit the increasing `levels` around each centre.

    `references` is empty, or places the lower anchor, the median and the upper anchor
    among the levels. `shares` increases. `LocalFits` describes the results, after which
    comes the number of fits that ran out of pivots.
    """
    cdef Py_ssize_t i, end, m = centres.shape[0], n_ends = 2 * (references.shape[0] > 0)
    if not (y.shape[0] == finder.n_rows and centres.shape[1] == finder.n_dims
            and m == bandwidths.shape[0] == counts.shape[0] == left_out.shape[0]
            and 0 <= degree <= 2 and levels.shape[0] > 0 and shares.shape[0] > 0
            and references.shape[0] in (0, 3)
            and set(references) <= set(range(levels.shape[0]))):
        raise ValueError("The rows, centres and levels do not match in shape.")
    results = (np.zeros((m, levels.shape[0], 1 + finder.n_dims)), np.empty(m), np.empty(m),
               np.zeros((m, 2, shares.shape[0])), np.zeros((m, 2)))
    cdef double[:, :, ::1] planes = results[0], excesses = results[3]
    cdef double[::1] widths = results[1], masses = results[2]
    cdef double[:, ::1] beyond = results[4]
    cdef Py_ssize_t first_end = n_ends and references[0] == references[1]
    cdef Fitter fitter = Fitter(finder, y, origin, degree, levels)

    with nogil:
        for i in range(m):
            finder.find(&centres[i, 0], bandwidths[i], counts[i], left_out[i])
            widths[i], masses[i] = finder.bandwidth, finder.mass
            if not finder.mass > 0.0:
                planes[i, :, 0] = origin
                continue
            if finder.size > fitter.capacity:
                with gil:
                    fitter.make_room()
            fitter.load(&centres[i, 0])
            if degree == 0:
                fitter.fit_constants(planes[i])
            else:
                fitter.fit_polynomials(planes[i])
            for end in range(first_end, n_ends):
                beyond[i, end] = fitter.summarise(references[2 * end], references[1],
                                                  2.0 * end - 1.0, tolerance, shares,
                                                  excesses[i, end])
    return (*results, fitter.n_unfinished)
