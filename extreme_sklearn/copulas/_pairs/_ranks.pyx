"""Weighted ranks: overall, within a moving window, and among earlier rows."""

import numpy as np


cdef struct Tree:
    # A Fenwick tree, whose nodes each hold three sums over a range of ranks.
    double* sums
    Py_ssize_t size


cdef inline void add(Tree tree, Py_ssize_t rank, double z,
                     double weight) noexcept nogil:
    cdef Py_ssize_t node = rank + 1
    while weight != 0 and node <= tree.size:
        tree.sums[3 * node] += weight
        tree.sums[3 * node + 1] += weight * z
        tree.sums[3 * node + 2] += weight * z * z
        node += node & -node


cdef inline double total_under(Tree tree, Py_ssize_t rank,
                               double* quadratic) noexcept nogil:
    # The sum, over all lower ranks, of the weight times a quadratic in z.
    cdef Py_ssize_t k, node = rank
    cdef double total = 0.0
    while node > 0:
        for k in range(3):
            total += tree.sums[3 * node + k] * quadratic[k]
        node -= node & -node
    return total


cdef check_ranks(const Py_ssize_t[::1] rank, Py_ssize_t n_rows):
    if rank.shape[0] != n_rows or np.min(rank) < 0 or np.max(rank) >= n_rows:
        raise ValueError("Each row needs a rank below the number of rows.")


def weighted_scores(const Py_ssize_t[::1] rank, const double[:, :] weight,
                    double[:, ::1] out):
    """Store in out[k, i] the share of weight[k] ranked below row i, ties as half."""
    cdef Py_ssize_t i, k, n_rows = out.shape[1]
    check_ranks(rank, n_rows)
    if weight.shape[0] != out.shape[0] or weight.shape[1] != n_rows:
        raise ValueError("The arrays do not match in shape.")
    cdef double[::1] mass = np.empty(n_rows)
    cdef double total, own
    with nogil:
        for k in range(out.shape[0]):
            mass[:] = 0.0
            for i in range(n_rows):
                mass[rank[i]] += weight[k, i]
            total = 0.0
            for i in range(n_rows):
                own = mass[i]
                mass[i] = total + own / 2
                total += own
            for i in range(n_rows):
                out[k, i] = mass[rank[i]] / total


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
    cdef double[::1] sums = np.zeros(3 * (n_rows + 1))
    cdef Tree tree = Tree(&sums[0], n_rows)
    cdef double[3] kernel
    with nogil:
        for i in range(n_rows):
            if weight[i] == 0:
                continue
            while last < n_rows and z[last] < z[i] + 1:
                add(tree, rank[last], z[last], weight[last])
                last += 1
            while z[first] <= z[i] - 1:
                add(tree, rank[first], z[first], -weight[first])
                first += 1
            kernel = [1 - z[i] * z[i], 2 * z[i], -1.0]
            out[i] = (total_under(tree, rank[i], kernel)
                      + total_under(tree, rank[i] + 1, kernel)
                      ) / (2 * total_under(tree, n_rows, kernel))


def running_counts(const Py_ssize_t[::1] rank, double[::1] out):
    """Store in out[i] the number of rows up to i whose rank is at most rank[i]."""
    cdef Py_ssize_t i, n_rows = out.shape[0]
    check_ranks(rank, n_rows)
    cdef double[::1] sums = np.zeros(3 * (n_rows + 1))
    cdef Tree tree = Tree(&sums[0], n_rows)
    cdef double[3] one = [1.0, 0.0, 0.0]
    with nogil:
        for i in range(n_rows):
            add(tree, rank[i], 0.0, 1.0)
            out[i] = total_under(tree, rank[i] + 1, one)
