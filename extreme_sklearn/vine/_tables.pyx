"""Quantile functions as tables, which an optimiser can read quickly.

A table's columns are evenly spaced in x / (SQUASH + |x|), where x is the log odds of the
level. They are thus close together in the body, and still reach far into both tails.
"""

import numpy as np

from libc.math cimport copysign, fabs, log

cdef double SQUASH = 6.0, FIRST = -0.8, LAST = 0.86


def grid_log_odds(Py_ssize_t n_columns):
    """Return the log odds of the level of each column."""
    squashed = np.linspace(FIRST, LAST, n_columns)
    return SQUASH * squashed / (1 - np.abs(squashed))


def look_up(const double[:, ::1] table, const double[:, :] levels):
    """Interpolate each row's table, or a shared one, at its signed probabilities."""
    cdef Py_ssize_t i, k, row, cell, last = table.shape[1] - 1
    if last < 1 or table.shape[0] not in (1, levels.shape[0]):
        raise ValueError("The table does not match the levels in shape.")
    result = np.empty((levels.shape[0], levels.shape[1]))
    cdef double[:, ::1] out = result
    cdef double size, odds, place, per_unit = last / (LAST - FIRST)
    with nogil:
        for i in range(levels.shape[0]):
            row = i if table.shape[0] > 1 else 0
            for k in range(levels.shape[1]):
                size = fabs(levels[i, k])
                odds = copysign(1.0, levels[i, k]) * log((size + 1e-300) / (1.0 - size + 1e-300))
                place = (odds / (SQUASH + fabs(odds)) - FIRST) * per_unit
                # The comparison is false for a NaN, which must not become an index.
                place = min(place, <double> last) if place > 0.0 else 0.0
                cell = min(<Py_ssize_t> place, last - 1)
                out[i, k] = table[row, cell] + (place - cell) * (
                    table[row, cell + 1] - table[row, cell])
    return result
