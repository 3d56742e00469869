cimport cython

from .._simplex cimport Breakpoint


@cython.final
cdef class Finder:
    # The tree: rows in its order, and the corners of each node's box, in heap order.
    cdef const double[:, ::1] points, lowest, highest
    cdef const double[::1] weight
    cdef int n_rows, n_dims, first_leaf
    cdef double total_weight

    cdef int kernel
    cdef double support, stretch

    # The last window. A member's `step` is its squared distance, `jump` its weight.
    cdef Breakpoint* members
    cdef Breakpoint* spare
    cdef unsigned char[::1] storage
    cdef unsigned short[::1] keys
    cdef int size
    cdef double mass, bandwidth

    cdef void find(self, const double* centre, double bandwidth, double count,
                   int left_out) noexcept nogil
    cdef void weigh(self, double bandwidth) noexcept nogil
    cdef void quantiles(self, const Breakpoint* points, int size, const double* shares,
                        int n_shares, double total, double* out) noexcept nogil
    cdef double reach_of(self, const double* centre, double count, int left_out,
                         int stride, double* radius) noexcept nogil
    cdef double first_guess(self, const double* centre, double count) noexcept nogil
    cdef double gap_to_box(self, const double* centre, int node) noexcept nogil
    cdef void collect(self, const double* centre, double radius, int left_out,
                      int stride) noexcept nogil
    cdef void visit(self, const double* centre, double limit, int left_out, int stride,
                    int node, int start, int stop) noexcept nogil
