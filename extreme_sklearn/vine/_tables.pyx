"""Quantile functions as tables, which an optimiser can read quickly.

A table's columns are evenly spaced in x / (SQUASH + |x|), where x is the log odds of the
level. They are thus close together in the body, and still reach far into both tails.
"""

import numpy as np

from libc.math cimport fabs

cdef double SQUASH = 6.0, FIRST = -0.8, LAST = 0.86


def grid_log_odds(Py_ssize_t n_columns):
    """Return the log odds of the level of each column."""
    squashed = np.linspace(FIRST, LAST, n_columns)
    return SQUASH * squashed / (1 - np.abs(squashed))


def look_up(
    const double[:, ::1] table, const double[:, ::1] log_odds, const double[::1] position
):
    """Read each row's table, or a shared one, at the levels that belong to the row.

    Row i takes them from the place `position[i]` in `log_odds`, between two of its rows.
    """
    cdef Py_ssize_t i, k, row, cell, node, after
    cdef Py_ssize_t last = table.shape[1] - 1, last_node = log_odds.shape[0] - 1
    if last < 1 or last_node < 0 or table.shape[0] not in (1, position.shape[0]):
        raise ValueError("The table does not match the levels in shape.")
    result = np.empty((position.shape[0], log_odds.shape[1]))
    cdef double[:, ::1] out = result
    cdef double share, odds, place, per_unit = last / (LAST - FIRST)
    with nogil:
        for i in range(position.shape[0]):
            row = i if table.shape[0] > 1 else 0
            share = within(position[i], last_node)
            node = <Py_ssize_t> share
            share, after = share - node, min(node + 1, last_node)
            for k in range(log_odds.shape[1]):
                odds = log_odds[node, k] + share * (log_odds[after, k] - log_odds[node, k])
                place = within((odds / (SQUASH + fabs(odds)) - FIRST) * per_unit, last)
                cell = min(<Py_ssize_t> place, last - 1)
                out[i, k] = table[row, cell] + (place - cell) * (
                    table[row, cell + 1] - table[row, cell])
    return result


cdef inline double within(double place, double last) noexcept nogil:
    # The comparison is false for a NaN, which must not become an index.
    return min(place, last) if place > 0.0 else 0.0
