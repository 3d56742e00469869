# The body of the extension, which is compiled once for each instruction set.

import numpy as np
from scipy import fft, special

from cython.parallel cimport prange
from libc.math cimport M_LN2, M_PI, fabs, fmax
from libc.math cimport log as scalar_log
from libc.string cimport memset

cdef extern from * nogil:
    """
    #ifdef _OPENMP
    #include <omp.h>
    #define max_threads() omp_get_max_threads()
    #else
    #define max_threads() 1
    #endif
    """
    int max_threads()

include "pack.pxi"
include "roots.pxi"
include "normal.pxi"
include "gamma.pxi"
include "student.pxi"
include "family.pxi"
include "quadrature.pxi"
include "elliptical.pxi"
include "archimedean.pxi"
include "joe.pxi"
include "integrated_gamma.pxi"
include "derived.pxi"
include "loops.pxi"

FAMILIES = {
    kind.name: kind()
    for kind in (Independence, Gaussian, Student, Clayton, Gumbel, Frank, Joe, BB1, BB6,
                 BB7, BB8, IG, IGL, SymmetrisedJoeClayton, SkewBB1, SkewGumbel)
}
