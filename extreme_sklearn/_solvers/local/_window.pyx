"""Finds the kernel-weighted rows around a point, with a k-d tree.

Windows hold thousands of rows, so the tree is searched by radius, and the distance to
the k-th neighbour is then selected from what it found; a heap would be far slower.
Node i has the children 2i + 1 and 2i + 2, which halve its run of rows.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, exp, pow, sqrt

from .._simplex cimport Breakpoint
from ._quantiles cimport weighted_quantiles

KERNELS = ("epanechnikov", "biweight", "tricube", "uniform", "gaussian")

cdef enum:
    EPANECHNIKOV, BIWEIGHT, TRICUBE, UNIFORM, GAUSSIAN

# Coordinates are standardised, so nothing nearer than this is a different point.
cdef double MIN_BANDWIDTH = 1e-7


cdef inline double profile(int kernel, double squared) noexcept nogil:
    """Return the kernel, 1 at the centre, at a squared distance in bandwidths."""
    cdef double inner = 1.0 - squared
    if kernel == GAUSSIAN:
        return exp(-squared / 2.0)
    if kernel == TRICUBE:
        inner = 1.0 - squared * sqrt(squared)
        return inner * inner * inner
    return inner if kernel == EPANECHNIKOV else inner * inner if kernel == BIWEIGHT else 1.0


@cython.final
cdef class Finder:
    """Workspace for one thread. Rows of weight zero are never found."""

    def __cinit__(self, const double[:, ::1] points, const double[:, ::1] lowest,
                  const double[:, ::1] highest, const double[::1] weight, str kernel):
        if not (0 < points.shape[0] == weight.shape[0] < 2**31
                and 0 < points.shape[1] == lowest.shape[1] == highest.shape[1]
                and lowest.shape[0] == highest.shape[0] and lowest.shape[0] % 2 == 1):
            raise ValueError("The points, boxes and weights do not match in shape.")
        self.points, self.lowest, self.highest = points, lowest, highest
        self.weight, self.total_weight = weight, np.sum(weight)
        self.n_rows, self.n_dims = points.shape[0], points.shape[1]
        self.first_leaf = lowest.shape[0] // 2
        self.kernel = KERNELS.index(kernel)
        # `support` is where the kernel ends, in bandwidths. `stretch` is the bandwidth,
        # in distances to the last neighbour, at which that neighbour still has weight.
        self.support = 5.0 if self.kernel == GAUSSIAN else 1.0
        self.stretch = {GAUSSIAN: 0.5, UNIFORM: 1.000001}.get(self.kernel, 1.1)
        self.storage = np.empty(2 * points.shape[0] * sizeof(Breakpoint), dtype=np.uint8)
        self.members = <Breakpoint*> &self.storage[0]
        self.spare = self.members + self.n_rows
        self.keys = np.empty(points.shape[0], dtype=np.ushort)

    def window(self, const double[::1] centre, double bandwidth, double count):
        """Return the rows of one window, and their weights."""
        if centre.shape[0] != self.n_dims:
            raise ValueError("The centre does not match the points in shape.")
        self.find(&centre[0], bandwidth, count, -1)
        cdef Py_ssize_t[::1] rows = np.empty(self.size, dtype=np.intp)
        cdef double[::1] weight = np.empty(self.size)
        cdef int i
        for i in range(self.size):
            rows[i], weight[i] = self.members[i].row, self.members[i].jump
        return np.asarray(rows), np.asarray(weight)

    cdef void find(self, const double* centre, double bandwidth, double count,
                   int left_out) noexcept nogil:
        """Fill the window of that bandwidth, widened until it holds `count` rows."""
        cdef double searched = -1.0, inside = 0.0, limit, squared
        cdef int i, kept = 0
        count *= 1.0 - 1e-9  # so that rounding cannot decide which row is the last
        if bandwidth > 0.0:
            searched = bandwidth * self.support
            self.collect(centre, searched, left_out)
            limit = (bandwidth / self.stretch) ** 2
            for i in range(self.size):
                inside += self.members[i].jump * (self.members[i].step <= limit)
        if inside < count:
            bandwidth = max(self.stretch * self.reach_of(centre, count, left_out, &searched),
                            bandwidth, MIN_BANDWIDTH)
            if bandwidth * self.support > searched:
                self.collect(centre, bandwidth * self.support, left_out)

        self.bandwidth, self.mass = bandwidth, 0.0
        for i in range(self.size):
            squared = self.members[i].step / (bandwidth * bandwidth)
            if squared < self.support * self.support:
                self.members[kept] = self.members[i]
                self.members[kept].jump *= profile(self.kernel, squared)
                self.mass += self.members[kept].jump
                kept += 1
        self.size = kept

    cdef void quantiles(self, const Breakpoint* points, int size, const double* shares,
                        int n_shares, double total, double* out) noexcept nogil:
        """Call `weighted_quantiles` with this workspace."""
        weighted_quantiles(points, size, shares, n_shares, total, self.spare,
                           &self.keys[0], out)

    cdef double reach_of(self, const double* centre, double count, int left_out,
                         double* searched) noexcept nogil:
        """Return the distance within which `count` rows lie.

        If there are too few rows, the distance to the farthest grows in proportion.
        """
        cdef double growth, radius = INFINITY
        cdef int attempt
        if count < self.total_weight:
            radius = max(self.first_guess(centre, count), searched[0], MIN_BANDWIDTH)
        for attempt in range(60):
            self.collect(centre, radius, left_out)
            if self.mass >= count or radius == INFINITY:
                break
            growth = pow(count / (self.mass + count / 64.0), 1.0 / self.n_dims)
            radius *= max(1.2 * growth, 1.2) if attempt < 30 else INFINITY
        searched[0] = radius
        if self.size == 0:
            return 0.0
        self.quantiles(self.members, self.size, &count, 1, 1.0, &radius)
        return sqrt(radius) * max(count / self.mass, 1.0)

    cdef double first_guess(self, const double* centre, double count) noexcept nogil:
        """Scale the box of the smallest nearby node that holds about `count` rows."""
        cdef int j, node = 0
        cdef double held = self.total_weight, diagonal = 0.0
        while node < self.first_leaf and held >= 2.0 * count:
            node, held = 2 * node + 1, held / 2.0
            node += self.gap_to_box(centre, node + 1) < self.gap_to_box(centre, node)
        for j in range(self.n_dims):
            diagonal += (self.highest[node, j] - self.lowest[node, j]) ** 2
        diagonal = sqrt(diagonal) * pow(count / held, 1.0 / self.n_dims)
        return sqrt(self.gap_to_box(centre, node)) + 0.45 * diagonal

    cdef double gap_to_box(self, const double* centre, int node) noexcept nogil:
        """Return the squared distance to a node's box."""
        cdef double gap, total = 0.0
        cdef int j
        for j in range(self.n_dims):
            gap = max(self.lowest[node, j] - centre[j], centre[j] - self.highest[node, j],
                      0.0)
            total += gap * gap
        return total

    cdef void collect(self, const double* centre, double radius,
                      int left_out) noexcept nogil:
        """List the rows within a radius, in the tree's order."""
        self.size, self.mass = 0, 0.0
        self.visit(centre, radius * radius, left_out, 0, 0, self.n_rows)

    cdef void visit(self, const double* centre, double limit, int left_out, int node,
                    int start, int stop) noexcept nogil:
        cdef int i, j, size = self.size, d = self.n_dims
        cdef int middle = start + (stop - start) // 2
        cdef double squared, mass = self.mass
        cdef const double* point = &self.points[start, 0]
        cdef const double* weight = &self.weight[0]
        cdef Breakpoint* members = self.members
        if self.gap_to_box(centre, node) > limit:
            return
        if node < self.first_leaf:
            self.visit(centre, limit, left_out, 2 * node + 1, start, middle)
            self.visit(centre, limit, left_out, 2 * node + 2, middle, stop)
            return
        for i in range(start, stop):
            squared = 0.0
            for j in range(d):
                squared += (point[j] - centre[j]) ** 2
            point += d
            if squared <= limit and weight[i] > 0.0 and i != left_out:
                members[size] = Breakpoint(squared, weight[i], i)
                mass += weight[i]
                size += 1
        self.size, self.mass = size, mass
