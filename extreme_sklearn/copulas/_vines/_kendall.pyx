"""The weighted count behind Kendall's tau."""

import numpy as np


def net_concordance(const Py_ssize_t[::1] first, const Py_ssize_t[::1] second,
                    const double[::1] weight):
    """Return the weight of the concordant pairs of rows, less that of the discordant.

    The arguments are ranks, with the rows sorted by `first`. Tied pairs count as neither.
    """
    cdef Py_ssize_t i, node, start = 0, stop, n_rows = weight.shape[0]
    if not (0 < n_rows == first.shape[0] == second.shape[0]
            and np.min(second) >= 0 and np.max(second) < n_rows):
        raise ValueError("Each row needs a weight, and ranks below the number of rows.")
    cdef double[::1] tree = np.zeros(n_rows + 1), at_rank = np.zeros(n_rows)
    cdef double under, total = 0.0, seen = 0.0
    with nogil:
        while start < n_rows:
            stop = start
            while stop < n_rows and first[stop] == first[start]:
                under, node = 0.0, second[stop]
                while node > 0:  # a Fenwick tree of the earlier rows
                    under += tree[node]
                    node -= node & -node
                total += weight[stop] * (2.0 * under + at_rank[second[stop]] - seen)
                stop += 1
            for i in range(start, stop):
                node = second[i] + 1
                while node <= n_rows:
                    tree[node] += weight[i]
                    node += node & -node
                at_rank[second[i]] += weight[i]
                seen += weight[i]
            start = stop
    return total
