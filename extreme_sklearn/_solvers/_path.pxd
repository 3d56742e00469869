cimport cython

from ._simplex cimport Simplex


@cython.final
cdef class Shortcut:
    cdef Simplex small
    cdef double[::1] design, response, weight, target

    cdef void approach(self, Simplex full, const double* target) noexcept nogil
