"""Gauss-Hermite quadrature over each row's latent value.

For f ~ N(m, s^2), E g(f) is about sum_k w_k g(m + s x_k), with the nodes x_k and
weights w_k of the standard normal.
"""

import numpy as np

from libc.math cimport log, sqrt

#: A link is a table at evenly spaced latent values from -REACH to REACH.
REACH = 6.0


def linked_nodes(const double[::1] table, const double[::1] mean,
                 const double[::1] variance, const double[::1] nodes):
    """Return the parameter at each row's nodes."""
    cdef Py_ssize_t i, k, cell, last = table.shape[0] - 1
    if last < 1 or mean.shape[0] != variance.shape[0]:
        raise ValueError("The means and variances do not match in shape.")
    result = np.empty((mean.shape[0], nodes.shape[0]))
    cdef double[:, ::1] out = result
    cdef double centre, spread, place, per_unit = last / (2.0 * REACH)
    with nogil:
        for i in range(mean.shape[0]):
            centre, spread = last / 2.0 + per_unit * mean[i], per_unit * sqrt(variance[i])
            for k in range(nodes.shape[0]):
                place = centre + spread * nodes[k]
                # The comparison is false for a NaN, which must not become an index.
                place = min(place, last - 1e-9) if place > 0.0 else 0.0
                cell = <Py_ssize_t> place
                out[i, k] = table[cell] + (place - cell) * (table[cell + 1] - table[cell])
    return result


def tilted_moments(const double[:, ::1] density, const double[::1] nodes,
                   const double[::1] weights):
    """Return each row's log mean density, and the nodes' mean and variance under it."""
    if not density.shape[1] == nodes.shape[0] == weights.shape[0]:
        raise ValueError("The densities do not match the nodes in shape.")
    result = np.empty((3, density.shape[0]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t i, k
    cdef double mass, total, first, second
    with nogil:
        for i in range(density.shape[0]):
            total = first = second = 0.0
            for k in range(nodes.shape[0]):
                # The floor makes a row that is impossible at every node uninformative.
                mass = weights[k] * (min(density[i, k], 1e200) + 1e-200)
                total += mass
                first += mass * nodes[k]
                second += mass * nodes[k] * nodes[k]
            first /= total
            out[0, i], out[1, i] = log(total), first
            out[2, i] = max(second / total - first * first, 0.01)
    return result
