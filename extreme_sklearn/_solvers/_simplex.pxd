cimport cython


cdef enum Status:
    OPTIMAL = 0
    UNBOUNDED = 1
    UNFINISHED = 2


cdef struct Breakpoint:
    double step  # distance along the edge at which the row's residual is zero
    double jump  # rise of the objective's slope there
    int row


cdef inline double dot(const double* a, const double* b, int n) noexcept nogil:
    cdef double total = 0.0
    cdef int j
    for j in range(n):
        total += a[j] * b[j]
    return total


cdef int select_stop(Breakpoint* points, int count, double descent) noexcept nogil


@cython.final
cdef class Simplex:
    # The problem. The caller owns these arrays; `design` is column-major.
    cdef int n_rows, n_columns
    cdef const double* design
    cdef const double* response
    cdef const double* weight
    cdef double total_weight

    # The vertex.
    cdef double[::1] coef
    cdef int[::1] basis          # the interpolated rows; -1 pins that coordinate
    cdef double[:, ::1] edges    # edge j lifts the fit at basis[j] by one, and no other
    cdef double[::1] side        # sign of each residual; zero in the basis
    cdef double[::1] gap         # size of each residual
    cdef double[::1] below       # weighted sum of the rows under the plane

    # Bookkeeping and scratch space.
    cdef double drift, travel, density
    cdef unsigned long long seed
    cdef double[::1] direction, rate, scratch
    cdef double[:, ::1] factors
    cdef int[::1] swaps
    cdef unsigned char[::1] blocked, breakpoint_bytes
    cdef Breakpoint* breakpoints

    cdef void load(self, const double* design, const double* response,
                   const double* weight, int n_rows) noexcept nogil
    cdef void release(self) noexcept nogil
    cdef Status minimise(self, const double* target, long max_pivots) noexcept nogil
    cdef void interpolate(self, const double* response, double* coef) noexcept nogil

    cdef double entry(self, int row, int column) noexcept nogil
    cdef double fitted(self, int row, const double* coef) noexcept nogil
    cdef void add_below(self, int row, double sign) noexcept nogil
    cdef void multiply(self, double* vector) noexcept nogil
    cdef void recompute_residuals(self) noexcept nogil
    cdef void recompute_edges(self) noexcept nogil
    cdef int steepest_edge(self, const double* target, double* sign,
                           double* descent) noexcept nogil
    cdef int gather(self, double reach, double min_rate, double* jumps) noexcept nogil
    cdef int search_line(self, double descent, double length) noexcept nogil
    cdef void move(self, int n_crossed) noexcept nogil
    cdef void exchange(self, int position, double sign, Breakpoint stop) noexcept nogil
