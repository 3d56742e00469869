"""Quantile functions as tables, which an optimiser can read quickly.

A table's columns are evenly spaced in x / (SQUASH + |x|), where x is the log odds of the
level. They are thus close together in the body, and still reach far into both tails.
"""

import numpy as np

from libc.math cimport fabs

cdef extern from *:
    """
    #ifdef __GNUC__
    #define prefetch __builtin_prefetch
    #else
    #define prefetch(address) ((void) 0)
    #endif
    """
    void prefetch(const void* address) nogil

cdef enum:
    AHEAD = 12  # rows

cdef double SQUASH = 6.0, FIRST = -0.8, LAST = 0.86


def grid_log_odds(Py_ssize_t n_columns):
    """Return the log odds of the level of each column."""
    squashed = np.linspace(FIRST, LAST, n_columns)
    return SQUASH * squashed / (1 - np.abs(squashed))


def look_up(
    const float[:, ::1] table, const double[:, ::1] log_odds, const double[::1] position
):
    """Read each row's table, or a shared one, at the levels that belong to the row.

    Row i takes them from the place `position[i]` in `log_odds`, between two of its rows.
    """
    cdef Py_ssize_t i, k, cell, node, n_levels = log_odds.shape[1]
    cdef Py_ssize_t last = table.shape[1] - 1, last_node = log_odds.shape[0] - 1
    if last < 1 or log_odds.size == 0 or table.shape[0] not in (1, position.shape[0]):
        raise ValueError("The table does not match the levels in shape.")
    result = np.empty((position.shape[0], n_levels))
    cdef double[:, ::1] out = result
    cdef double share, odds, place, per_unit = last / (LAST - FIRST)
    cdef const double* before
    cdef const double* after
    cdef const float* own
    cdef double* places
    with nogil:
        for i in range(position.shape[0]):
            share = within(position[i], last_node)
            node = <Py_ssize_t> share
            share, places = share - node, &out[i, 0]
            before, after = &log_odds[node, 0], &log_odds[min(node + 1, last_node), 0]
            for k in range(n_levels):
                odds = before[k] + share * (after[k] - before[k])
                places[k] = within((odds / (SQUASH + fabs(odds)) - FIRST) * per_unit, last)
        for i in range(position.shape[0]):
            if i + AHEAD < table.shape[0]:  # the rows' own tables outgrow the cache
                own, places = &table[i + AHEAD, 0], &out[i + AHEAD, 0]
                prefetch(own + <Py_ssize_t> places[0])
                prefetch(own + <Py_ssize_t> places[3 * n_levels // 4])
                prefetch(own + <Py_ssize_t> places[n_levels - 1])
            own, places = &table[i if table.shape[0] > 1 else 0, 0], &out[i, 0]
            for k in range(n_levels):
                place = places[k]
                cell = min(<Py_ssize_t> place, last - 1)
                places[k] = own[cell] + (place - cell) * (<double> own[cell + 1] - own[cell])
    return result


cdef inline double within(double place, double last) noexcept nogil:
    # The comparison is false for a NaN, which must not become an index.
    return min(place, last) if place > 0.0 else 0.0
