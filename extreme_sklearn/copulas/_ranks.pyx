"""Counts of lower-ranked rows in O(n log n), by Fenwick trees."""

import numpy as np


cdef inline void add(double[:, ::1] tree, Py_ssize_t rank,
                     double* terms) noexcept nogil:
    cdef Py_ssize_t k, node = rank + 1
    while node < tree.shape[0]:
        for k in range(tree.shape[1]):
            tree[node, k] += terms[k]
        node += node & -node


cdef inline double total_under(double[:, ::1] tree, Py_ssize_t rank,
                               double* factors) noexcept nogil:
    # The sum over all lower ranks of the terms times the factors.
    cdef Py_ssize_t k, node = rank
    cdef double total = 0.0
    while node > 0:
        for k in range(tree.shape[1]):
            total += tree[node, k] * factors[k]
        node -= node & -node
    return total


cdef inline void add_moments(double[:, ::1] tree, Py_ssize_t rank, double z,
                             double weight) noexcept nogil:
    cdef double[3] moments = [weight, weight * z, weight * z * z]
    if weight != 0:
        add(tree, rank, moments)


cdef check_ranks(const Py_ssize_t[::1] rank, Py_ssize_t n_rows):
    if rank.shape[0] != n_rows or np.min(rank) < 0 or np.max(rank) >= n_rows:
        raise ValueError("Each row needs a rank below the number of rows.")


def local_scores(const double[::1] z, const Py_ssize_t[::1] rank,
                 const double[::1] weight, double[::1] out):
    """Store each row's mid-rank score among its neighbours in z, which must be sorted.

    Neighbours have the Epanechnikov weight 1 - distance**2. That is a quadratic in
    their own z, so three moments of the rows in the window are all that is needed.
    Rows of weight zero are skipped.
    """
    cdef Py_ssize_t i, first = 0, last = 0, n_rows = z.shape[0]
    check_ranks(rank, n_rows)
    if not weight.shape[0] == out.shape[0] == n_rows:
        raise ValueError("The arrays do not match in length.")
    cdef double[:, ::1] tree = np.zeros((n_rows + 1, 3))
    cdef double[3] kernel
    with nogil:
        for i in range(n_rows):
            if weight[i] == 0:
                continue
            while last < n_rows and z[last] < z[i] + 1:
                add_moments(tree, rank[last], z[last], weight[last])
                last += 1
            while z[first] <= z[i] - 1:
                add_moments(tree, rank[first], z[first], -weight[first])
                first += 1
            kernel = [1 - z[i] * z[i], 2 * z[i], -1.0]
            out[i] = (total_under(tree, rank[i], kernel)
                      + total_under(tree, rank[i] + 1, kernel)
                      ) / (2 * total_under(tree, n_rows, kernel))


def running_counts(const Py_ssize_t[::1] rank, double[::1] out):
    """Store in out[i] the number of rows up to i whose rank is at most rank[i]."""
    cdef Py_ssize_t i, n_rows = out.shape[0]
    check_ranks(rank, n_rows)
    cdef double[:, ::1] tree = np.zeros((n_rows + 1, 1))
    cdef double one = 1.0
    with nogil:
        for i in range(n_rows):
            add(tree, rank[i], &one)
            out[i] = total_under(tree, rank[i] + 1, &one)
