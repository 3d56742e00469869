"""Several weighted quantiles in two passes, without sorting.

A histogram shows which buckets hold the quantiles, and only those are searched. The
buckets are even in a squashed value, so that heavy tails do not crowd them.
"""

from libc.math cimport copysign, fabs

from .._simplex cimport Breakpoint, select_stop

cdef enum:
    MAX_BUCKETS = 512
    PILOT = 9


cdef void weighted_quantiles(const Breakpoint* points, int size, const double* shares,
                             int n_shares, double total, Breakpoint* spare,
                             unsigned short* keys, double* out) noexcept nogil:
    """Store the least steps at which the summed jumps reach each share of `total`.

    The shares increase. `spare` and `keys` are scratch space for `size` items.
    """
    cdef double before[MAX_BUCKETS + 1]
    cdef int counts[MAX_BUCKETS]
    cdef int ends[MAX_BUCKETS]
    cdef int i, k, at, bucket, start = 0, n_buckets = min(1 + size // 8, MAX_BUCKETS)
    cdef double needed
    fill_keys(points, size, n_buckets, keys)

    for bucket in range(n_buckets):
        before[bucket + 1], counts[bucket], ends[bucket] = 0.0, 0, -1
    for i in range(size):
        before[keys[i] + 1] += points[i].jump
        counts[keys[i]] += 1
    before[0] = 0.0
    for bucket in range(n_buckets):
        before[bucket + 1] += before[bucket]
    while counts[n_buckets - 1] == 0:
        n_buckets -= 1

    bucket = 0
    for k in range(n_shares):
        bucket = advance(bucket, n_buckets, before, counts, shares[k] * total)
        if ends[bucket] < 0:
            ends[bucket] = start
            start += counts[bucket]
    for i in range(size):
        if ends[keys[i]] >= 0:
            spare[ends[keys[i]]] = points[i]
            ends[keys[i]] += 1

    bucket = 0
    for k in range(n_shares):
        needed = shares[k] * total
        bucket = advance(bucket, n_buckets, before, counts, needed)
        start = ends[bucket] - counts[bucket]
        at = select_stop(spare + start, counts[bucket], needed - before[bucket])
        out[k] = spare[start + at].step


cdef inline int advance(int bucket, int n_buckets, const double* before,
                        const int* counts, double needed) noexcept nogil:
    """Return the first occupied bucket from here on that reaches `needed`, or the last."""
    while bucket < n_buckets - 1 and (counts[bucket] == 0 or before[bucket + 1] < needed):
        bucket += 1
    return bucket


cdef void fill_keys(const Breakpoint* points, int size, int n_buckets,
                    unsigned short* keys) noexcept nogil:
    """Give each point a bucket that never falls as its step grows."""
    cdef double pilot[PILOT]
    cdef double value, middle, spread, squashed, half = (n_buckets - 0.5) / 2.0
    cdef int i, j
    for i in range(PILOT):
        value, j = points[(2 * i + 1) * <Py_ssize_t> size // (2 * PILOT)].step, i
        while j > 0 and pilot[j - 1] > value:
            pilot[j] = pilot[j - 1]
            j -= 1
        pilot[j] = value
    middle, spread = pilot[PILOT // 2], pilot[PILOT - 2] - pilot[1] + 1e-300
    for i in range(size):
        value = points[i].step - middle
        squashed = copysign(1.0 - spread / (fabs(value) + spread), value)
        # The comparison is false for a NaN, which must not become an index.
        keys[i] = <int> (half * (1.0 + squashed)) if squashed > -1.0 else 0
