# distutils: language = c++
# cython: infer_types=True, auto_pickle=False
"""The pair copula kernels, for any processor."""

include "module.pxi"


def avx2_is_usable():
    """Tell whether this processor can run the AVX2 build."""
    return has_avx2()
