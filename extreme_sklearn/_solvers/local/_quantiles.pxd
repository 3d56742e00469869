from .._simplex cimport Breakpoint

cdef void weighted_quantiles(const Breakpoint* points, int size, const double* shares,
                             int n_shares, double total, Breakpoint* spare,
                             unsigned short* keys, double* out) noexcept nogil
