"""A long-step simplex method for the check loss.

Since rho_tau(r) = max(-r, 0) + tau * r, every problem of this package has the form

    minimise over b:   sum_i weight_i * max(design_i . b - response_i, 0) - target . b

Levels, rows of known sign and tie-breaking only change `target`, so the optimum for
one level is a warm start for the next. A vertex interpolates one row per column. Each
pivot leaves along the steepest edge and crosses as many rows as lower the objective
(the step of Barrodale and Roberts).

Columns should have comparable sizes; orthonormal ones need the fewest pivots. A
`Simplex` allocates once, after which `load` and `minimise` run without the GIL, so a
kernel can cimport it and solve one small problem after another.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, copysign, fabs, nextafter, sqrt
from scipy.linalg.cython_blas cimport dgemv
from scipy.linalg.cython_lapack cimport dgesv

# A slope below this share of the total weight is rounding error.
cdef double FLAT = 1e-14
# A row that an edge moves by less than this would make the basis singular.
cdef double MIN_RATE = 1e-10
# Stands in for a residual of zero. It is far below rounding error, so it changes no
# answer, yet it gives every pivot a positive length, which is what prevents cycling.
cdef double INFINITESIMAL = 1e-150
# Updated quantities are recomputed once their error may have grown by this factor.
cdef double MAX_GROWTH = 1e3


cdef inline double next_uniform(unsigned long long* seed) noexcept nogil:
    # Knuth's 64-bit linear congruential generator, mapped to [1, 2).
    seed[0] = seed[0] * 6364136223846793005ULL + 1442695040888963407ULL
    return 1.0 + (seed[0] >> 11) / 9007199254740992.0


cdef int select_stop(Breakpoint* points, int count, double descent) noexcept nogil:
    """Find where the jumps, taken in order of step, first add up to `descent`.

    Weighted quickselect: the crossed points end up before the returned position.
    """
    cdef int low = 0, high = count - 1, middle, end
    cdef double crossed, a, b, c
    while low < high:
        middle = low + (high - low) // 2
        a, b, c = points[low].step, points[middle].step, points[high].step
        middle = middle if (a < b) == (b < c) else low if (a < b) != (a < c) else high
        points[middle], points[high] = points[high], points[middle]
        middle = partition(points, low, high, points[high].step, &crossed)
        points[middle], points[high] = points[high], points[middle]
        if crossed >= descent:
            high = middle - 1
            continue
        descent -= crossed
        end = middle + 1
        if middle == low:  # ties are taken together, or they would cost a pass each
            end = partition(points, end, high + 1, nextafter(points[low].step, INFINITY),
                            &crossed)
        for low in range(middle, end):
            descent -= points[low].jump
            if descent <= 0.0 or low == high:
                return low
        low = end
    return low


cdef inline int partition(Breakpoint* points, int start, int stop, double split,
                          double* jumps) noexcept nogil:
    """Move the steps below `split` to the front; return their end, and sum their jumps.

    It swaps every point, since a branch here would be mispredicted half the time.
    """
    cdef Py_ssize_t i, end = start
    cdef Breakpoint point
    cdef double total = 0.0
    for i in range(start, stop):
        point = points[i]
        points[i] = points[end]
        points[end] = point
        end += point.step < split
    for i in range(start, end):
        total += points[i].jump
    jumps[0] = total
    return end


@cython.final
cdef class Simplex:
    """Workspace for problems with `n_columns` columns and up to `max_rows` rows."""

    def __cinit__(self, int max_rows, int n_columns):
        self.n_columns = n_columns
        self.coef, self.below, self.direction, self.scratch = np.empty((4, n_columns))
        self.edges, self.factors = np.empty((2, n_columns, n_columns))
        self.basis, self.swaps = np.empty((2, n_columns), dtype=np.intc)
        self.side, self.gap, self.rate = np.empty((3, max_rows))
        self.blocked = np.empty(n_columns, dtype=np.uint8)
        self.breakpoint_bytes = np.empty(max_rows * sizeof(Breakpoint), dtype=np.uint8)
        self.breakpoints = <Breakpoint*> &self.breakpoint_bytes[0]

    cdef void load(self, const double* design, const double* response,
                   const double* weight, int n_rows) noexcept nogil:
        """Start a new problem at b = 0, with every coordinate pinned."""
        cdef int i
        self.design, self.response, self.weight = design, response, weight
        self.n_rows = n_rows
        self.total_weight = 0.0
        for i in range(n_rows):
            self.total_weight += weight[i]
        self.coef[:] = 0.0
        self.density = 0.0
        self.seed = 1
        self.basis[:] = -1
        self.release()
        self.recompute_residuals()

    cdef void release(self) noexcept nogil:
        """Empty the basis, and pin every coordinate where it is."""
        cdef int j
        self.edges[:, :] = 0.0
        for j in range(self.n_columns):
            if self.basis[j] >= 0:
                self.side[self.basis[j]], self.gap[self.basis[j]] = 1.0, 0.0
            self.edges[j, j] = 1.0
            self.basis[j] = -1
        self.drift = 0.0

    cdef Status minimise(self, const double* target, long max_pivots) noexcept nogil:
        """Descend from the current vertex.

        UNBOUNDED means that only edges without an end still descend. The vertex is
        then optimal along all the others.
        """
        cdef int position, n_crossed, j, p = self.n_columns
        cdef double sign, descent, length
        cdef Status status = OPTIMAL
        self.blocked[:] = 0
        for _ in range(max_pivots):
            position = self.steepest_edge(target, &sign, &descent)
            if position < 0:
                self.interpolate(self.response, &self.coef[0])
                length = sqrt(dot(&self.coef[0], &self.coef[0], p))
                if self.travel <= MAX_GROWTH * length + INFINITESIMAL * 1e30:
                    return status
                # The path went far out, through an outlier say, and lost digits.
                self.recompute_residuals()
                continue
            for j in range(p):
                self.direction[j] = sign * self.edges[position, j]
            length = sqrt(dot(&self.direction[0], &self.direction[0], p))
            self.multiply(&self.direction[0])
            n_crossed = self.search_line(descent, length)
            if n_crossed < 0:
                self.blocked[position] = 1
                status = UNBOUNDED
                continue
            self.move(n_crossed)
            self.exchange(position, sign, self.breakpoints[n_crossed])
            self.blocked[:] = 0
            status = OPTIMAL
        return UNFINISHED

    cdef void interpolate(self, const double* response, double* coef) noexcept nogil:
        """Correct `coef` so that it passes through `response` at the basis rows."""
        cdef int j, k, row
        for j in range(self.n_columns):
            row = self.basis[j]
            self.scratch[j] = 0.0 if row < 0 else response[row] - self.fitted(row, coef)
        for j in range(self.n_columns):
            for k in range(self.n_columns):
                coef[k] += self.scratch[j] * self.edges[j, k]

    cdef double entry(self, int row, int column) noexcept nogil:
        return self.design[<Py_ssize_t> column * self.n_rows + row]

    cdef double fitted(self, int row, const double* coef) noexcept nogil:
        cdef double total = 0.0
        cdef int j
        for j in range(self.n_columns):
            total += self.entry(row, j) * coef[j]
        return total

    cdef void add_below(self, int row, double sign) noexcept nogil:
        cdef double weight = sign * self.weight[row]
        cdef int j
        for j in range(self.n_columns):
            self.below[j] += weight * self.entry(row, j)

    cdef void multiply(self, double* vector) noexcept nogil:
        """Store design @ vector in `rate`."""
        cdef double one = 1.0, zero = 0.0
        cdef int stride = 1
        dgemv("N", &self.n_rows, &self.n_columns, &one, <double*> self.design,
              &self.n_rows, vector, &stride, &zero, &self.rate[0], &stride)

    cdef void recompute_residuals(self) noexcept nogil:
        cdef double residual, one = 1.0, zero = 0.0
        cdef int i, j, stride = 1
        cdef double* gap = &self.gap[0]
        cdef double* side = &self.side[0]
        cdef double* rate = &self.rate[0]
        cdef const double* response = self.response
        cdef const double* weight = self.weight
        self.multiply(&self.coef[0])
        for i in range(self.n_rows):
            residual = response[i] - rate[i]
            gap[i], side[i] = fabs(residual), copysign(1.0, residual)
        for i in range(self.n_rows):
            rate[i] = weight[i] * (0.5 - 0.5 * side[i])
        for j in range(self.n_columns):
            if self.basis[j] >= 0:
                side[self.basis[j]] = rate[self.basis[j]] = 0.0
        dgemv("T", &self.n_rows, &self.n_columns, &one, <double*> self.design,
              &self.n_rows, &self.rate[0], &stride, &zero, &self.below[0], &stride)
        self.travel = 0.0

    cdef void recompute_edges(self) noexcept nogil:
        """Invert the basis afresh. LAPACK reads both matrices transposed."""
        cdef int j, k, info, p = self.n_columns
        for j in range(p):
            for k in range(p):
                self.edges[j, k] = j == k
                self.factors[k, j] = (
                    j == k if self.basis[j] < 0 else self.entry(self.basis[j], k)
                )
        dgesv(&p, &p, &self.factors[0, 0], &p, &self.swaps[0], &self.edges[0, 0], &p,
              &info)
        self.drift = 0.0

    cdef int steepest_edge(self, const double* target, double* sign,
                           double* descent) noexcept nogil:
        """Return the basis position to release, or -1 if no edge descends."""
        cdef int j, best = -1, p = self.n_columns
        cdef double down, up, length, fall, steepest = 0.0
        for j in range(p):
            self.scratch[j] = self.below[j] - target[j]
        for j in range(p):
            if self.blocked[j]:
                continue
            # How fast the objective falls as the plane drops or rises at this row.
            down = dot(&self.edges[j, 0], &self.scratch[0], p)
            up = -down - (0.0 if self.basis[j] < 0 else self.weight[self.basis[j]])
            length = sqrt(dot(&self.edges[j, 0], &self.edges[j, 0], p))
            fall = max(up, down) - FLAT * self.total_weight * length
            if fall > steepest * length:
                best, steepest = j, fall / length
                sign[0] = 1.0 if up > down else -1.0
                descent[0] = fall
        return best

    cdef int gather(self, double reach, double min_rate, double* jumps) noexcept nogil:
        """List the rows that the plane meets within a step of `reach`."""
        cdef int i, count = 0
        cdef double closing, total = 0.0
        cdef double* gap = &self.gap[0]
        cdef const double* side = &self.side[0]
        cdef const double* rate = &self.rate[0]
        cdef Breakpoint* points = self.breakpoints
        for i in range(self.n_rows):
            closing = side[i] * rate[i]
            points[count].row = i
            count += (gap[i] < reach * closing) & (closing > min_rate)
        for i in range(count):
            closing = fabs(rate[points[i].row])
            if gap[points[i].row] <= 0.0:
                gap[points[i].row] = INFINITESIMAL * next_uniform(&self.seed)
            points[i].step = gap[points[i].row] / closing
            points[i].jump = self.weight[points[i].row] * closing
            total += points[i].jump
        jumps[0] = total
        return count

    cdef int search_line(self, double descent, double length) noexcept nogil:
        """Return how many breakpoints lie before the minimum, or -1 if it has none.

        The density of rows met on the last edge predicts the step, so that usually a
        few rows are ranked and not half of them.
        """
        cdef double jumps, reach = INFINITY
        cdef double spare = 8.0 * length * self.total_weight / self.n_rows
        cdef int attempt, count, stop
        if self.density > 0.0:
            reach = (2.0 * descent + spare) / (self.density * length * length)
        for attempt in range(3):
            count = self.gather(reach, MIN_RATE * length, &jumps)
            if jumps >= descent:
                stop = select_stop(self.breakpoints, count, descent)
                if reach == INFINITY:
                    jumps, reach = descent + spare, self.breakpoints[stop].step
                self.density = jumps / (reach * length * length)
                return stop
            if reach == INFINITY:
                break
            reach = 8.0 * reach if attempt == 0 else INFINITY
        return -1

    cdef void move(self, int n_crossed) noexcept nogil:
        """Step to breakpoint `n_crossed`; the rows before it change sides."""
        cdef double step = self.breakpoints[n_crossed].step
        cdef double* gap = &self.gap[0]
        cdef double* side = &self.side[0]
        cdef const double* rate = &self.rate[0]
        cdef int i, row
        for i in range(self.n_rows):
            gap[i] -= step * side[i] * rate[i]
        for i in range(n_crossed):
            row = self.breakpoints[i].row
            self.add_below(row, side[row])
            side[row], gap[row] = -side[row], -gap[row]
        for i in range(self.n_columns):
            self.coef[i] += step * self.direction[i]
            self.travel = max(self.travel, fabs(step * self.direction[i]))

    cdef void exchange(self, int position, double sign, Breakpoint stop) noexcept nogil:
        """Put the row at `stop` into the basis at `position`."""
        cdef int j, k, p = self.n_columns, leaving = self.basis[position]
        cdef double share, pivot = sign * self.rate[stop.row]
        cdef double* edge = &self.edges[position, 0]
        if leaving >= 0:
            self.side[leaving], self.gap[leaving] = -sign, stop.step
            if sign > 0.0:
                self.add_below(leaving, 1.0)
        if self.side[stop.row] < 0.0:
            self.add_below(stop.row, -1.0)
        self.side[stop.row] = 0.0
        self.basis[position] = stop.row

        for k in range(p):
            edge[k] /= pivot
            self.scratch[k] = self.entry(stop.row, k)
        self.drift += sqrt(dot(edge, edge, p))
        if self.drift > MAX_GROWTH:
            self.recompute_edges()
            return
        for j in range(p):
            if j != position:
                share = dot(&self.edges[j, 0], &self.scratch[0], p)
                for k in range(p):
                    self.edges[j, k] -= share * edge[k]
