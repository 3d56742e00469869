"""Finds the kernel-weighted rows around a point, with a k-d tree.

Windows hold thousands of rows, so the tree is searched by radius, and the distance to
the k-th neighbour is then selected from what it found; a heap would be far slower. A
search among every few rows gives that radius first.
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
# A thinned search aims at so many rows, and at this multiple of the wanted weight.
cdef double PILOT_ROWS = 48.0, PILOT_MARGIN = 1.15


cdef inline double profile(int kernel, double squared) noexcept nogil:
    """Return the kernel, 1 at the centre, at a squared distance in bandwidths."""
    cdef double inner = 1.0 - squared
    if kernel == GAUSSIAN:
        return exp(-squared / 2.0)
    if kernel == TRICUBE:
        inner = 1.0 - squared * sqrt(squared)
        return inner * inner * inner
    return inner if kernel == EPANECHNIKOV else inner * inner if kernel == BIWEIGHT else 1.0


cdef inline double squared_distance(const double* a, const double* b, int d) noexcept nogil:
    cdef double total = 0.0
    cdef int j
    for j in range(d):
        total += (a[j] - b[j]) * (a[j] - b[j])
    return total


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
        cdef double searched = -1.0, inside = 0.0, limit, radius
        cdef int i, stride
        count *= 1.0 - 1e-9  # so that rounding cannot decide which row is the last
        if bandwidth > 0.0:
            searched = bandwidth * self.support
            self.collect(centre, searched, left_out, 1)
            limit = (bandwidth / self.stretch) ** 2
            for i in range(self.size):
                inside += self.members[i].jump * (self.members[i].step <= limit)
        if inside < count:
            radius = max(self.first_guess(centre, count), searched, MIN_BANDWIDTH)
            stride = <int> (min(count / self.total_weight, 1.0) * self.n_rows / PILOT_ROWS)
            if stride > 2 and radius < INFINITY:
                radius = self.reach_of(centre, PILOT_MARGIN * count / stride, left_out,
                                       stride, &radius)
                radius = max(radius * self.stretch * self.support, MIN_BANDWIDTH)
            bandwidth = max(self.stretch * self.reach_of(centre, count, left_out, 1, &radius),
                            bandwidth, MIN_BANDWIDTH)
            if bandwidth * self.support > radius:
                self.collect(centre, bandwidth * self.support, left_out, 1)
        self.weigh(bandwidth)

    cdef void weigh(self, double bandwidth) noexcept nogil:
        """Keep the members inside the kernel, and multiply their weights by it."""
        cdef Breakpoint* members = self.members
        cdef Py_ssize_t i, kept = 0
        cdef double mass = 0.0, unit = 1.0 / (bandwidth * bandwidth)
        cdef double limit = self.support * self.support
        cdef bint is_inside
        for i in range(self.size):
            is_inside = members[i].step * unit < limit
            members[kept] = members[i]
            kept += is_inside
        for i in range(kept):
            members[i].jump *= profile(self.kernel, members[i].step * unit)
            mass += members[i].jump
        self.size, self.mass, self.bandwidth = kept, mass, bandwidth

    cdef void quantiles(self, const Breakpoint* points, int size, const double* shares,
                        int n_shares, double total, double* out) noexcept nogil:
        """Call `weighted_quantiles` with this workspace."""
        weighted_quantiles(points, size, shares, n_shares, total, self.spare,
                           &self.keys[0], out)

    cdef double reach_of(self, const double* centre, double count, int left_out,
                         int stride, double* radius) noexcept nogil:
        """Return the distance within which `count` rows lie; widen `radius` to hold them.

        If there are too few rows, the distance to the farthest grows in proportion.
        """
        cdef double growth, squared
        cdef int attempt
        for attempt in range(60):
            self.collect(centre, radius[0], left_out, stride)
            if self.mass >= count or radius[0] == INFINITY:
                break
            growth = pow(count / (self.mass + count / 64.0), 1.0 / self.n_dims)
            radius[0] *= max(1.2 * growth, 1.2) if attempt < 30 else INFINITY
        if self.size == 0:
            return 0.0
        self.quantiles(self.members, self.size, &count, 1, 1.0, &squared)
        return sqrt(squared) * max(count / self.mass, 1.0)

    cdef double first_guess(self, const double* centre, double count) noexcept nogil:
        """Scale the box of the smallest nearby node that holds about `count` rows."""
        cdef int j, node = 0
        cdef double held = self.total_weight, diagonal = 0.0
        if count >= held:
            return INFINITY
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

    cdef void collect(self, const double* centre, double radius, int left_out,
                      int stride) noexcept nogil:
        """List the rows within a radius, of every `stride`-th in the tree's order."""
        cdef double mass = 0.0
        cdef int i
        self.size = 0
        self.visit(centre, radius * radius, left_out, stride, 0, 0, self.n_rows)
        for i in range(self.size):
            mass += self.members[i].jump
        self.mass = mass

    cdef void visit(self, const double* centre, double limit, int left_out, int stride,
                    int node, int start, int stop) noexcept nogil:
        cdef int middle = start + (stop - start) // 2, d = self.n_dims
        cdef Py_ssize_t i = start + (stride - start % stride) % stride, size = self.size
        cdef double squared
        cdef const double* points = &self.points[0, 0]
        cdef const double* weight = &self.weight[0]
        cdef Breakpoint* members = self.members
        if self.gap_to_box(centre, node) > limit:
            return
        if node < self.first_leaf and (stop - start) // stride > 32:
            self.visit(centre, limit, left_out, stride, 2 * node + 1, start, middle)
            self.visit(centre, limit, left_out, stride, 2 * node + 2, middle, stop)
            return
        while i < stop:  # without a branch, which the edge of the ball would mispredict
            squared = squared_distance(points + i * d, centre, d)
            members[size] = Breakpoint(squared, weight[i], i)
            size += (squared <= limit) & (weight[i] > 0.0) & (i != left_out)
            i += stride
        self.size = size
