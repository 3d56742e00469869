"""Maxima of the GPD likelihood, for each row of a table of positive excesses.

An excess z has the log density -log(scale) - (1 + 1 / shape) log(1 + t z), where
t = shape / scale. Given t, the best shape is the mean of log(1 + t z), which leaves one
equation in t:

    (1 + 1 / shape) mean(t z / (1 + t z)) = 1.

Excesses are divided by their row's largest, and `share` holds weights that sum to 1.
"""

import numpy as np

from libc.math cimport exp, expm1, log, log1p
from scipy.optimize.cython_optimize cimport brentq

# At -1 and below the likelihood has no maximum.
cdef double LOWEST = -0.9, HIGHEST = 5.0
MIN_SHAPE, MAX_SHAPE = LOWEST, HIGHEST


cdef struct Sample:
    const double* excess
    const double* share
    Py_ssize_t size
    double smallest, largest, shape


cdef Sample sample_of(const double* excess, const double* share,
                      Py_ssize_t size) noexcept nogil:
    cdef Sample sample = Sample(excess, share, size, excess[0], excess[0], 0.0)
    cdef Py_ssize_t i
    for i in range(size):
        sample.smallest = min(sample.smallest, excess[i])
        sample.largest = max(sample.largest, excess[i])
    return sample


cdef double profile_slope(double s, void* data) noexcept nogil:
    """Return a positive multiple of the derivative of minus the profile likelihood.

    Given t = shape / scale, the best shape is the mean of log1p(t * excess); it is left
    in the sample. Any s = log1p(t * largest) keeps the data inside the support.
    """
    cdef Sample* sample = <Sample*> data
    cdef double growth, logs = 0.0, ratios = 0.0, t
    cdef Py_ssize_t i
    s = s if s != 0.0 else 1e-9
    t = expm1(s)
    for i in range(sample.size):
        growth = t * (sample.excess[i] / sample.largest)
        logs += sample.share[i] * log1p(growth)
        ratios += sample.share[i] * growth / (1.0 + growth)
    sample.shape = min(max(logs, LOWEST), HIGHEST)
    return ((1.0 + 1.0 / sample.shape) * ratios - 1.0) / s


cdef double nearest_peak(Sample* sample) noexcept nogil:
    """Walk uphill from beside the exponential; return the scale, and set the shape."""
    cdef double near = 0.25, far = 1.0, limit = 700.0
    if profile_slope(near, sample) >= 0.0:
        far, limit = -0.5, -30.0
    while True:
        if profile_slope(far, sample) * limit > 0.0:
            far = brentq(profile_slope, near, far, sample, 1e-12, 1e-15, 200, NULL)
            break
        if far == limit:
            break
        near, far = far, 2.0 * far if 2.0 * far / limit < 1.0 else limit
    far = far if far != 0.0 else 1e-9
    profile_slope(far, sample)
    return sample.largest * sample.shape / expm1(far)


cdef double scale_score(double log_scale, void* data) noexcept nogil:
    cdef Sample* sample = <Sample*> data
    cdef double relative, mean = 0.0, scale = exp(log_scale)
    cdef Py_ssize_t i
    for i in range(sample.size):
        relative = sample.excess[i] / sample.largest
        mean += sample.share[i] * relative / (scale + sample.shape * relative)
    return (1.0 + sample.shape) * mean - 1.0


cdef double best_scale(Sample* sample) noexcept nogil:
    cdef double root = log(max(sample.smallest / sample.largest / 2.0,
                               -sample.shape * (1.0 + 1e-13), 1e-300))
    if scale_score(root, sample) > 0.0:
        root = brentq(scale_score, root, 1.0, sample, 1e-13, 1e-15, 200, NULL)
    return sample.largest * exp(root)


def likeliest_parameters(const double[:, ::1] excess, const double[::1] share):
    """Return each row's shape and scale, at the peak nearest the exponential."""
    if not 0 < excess.shape[1] == share.shape[0]:
        raise ValueError("The excesses and their shares do not match in shape.")
    result = np.empty((2, excess.shape[0]))
    cdef double[:, ::1] out = result
    cdef Sample sample
    cdef Py_ssize_t i
    with nogil:
        for i in range(excess.shape[0]):
            sample = sample_of(&excess[i, 0], &share[0], share.shape[0])
            out[1, i] = nearest_peak(&sample)
            out[0, i] = sample.shape
    return result[0], result[1]


def likeliest_scales(const double[:, ::1] excess, const double[::1] share,
                     const double[:] shapes):
    """Return each row's scale, given its shape, which is above -1."""
    if not (0 < excess.shape[1] == share.shape[0] and excess.shape[0] == shapes.shape[0]):
        raise ValueError("The excesses, shares and shapes do not match in shape.")
    result = np.empty(excess.shape[0])
    cdef double[::1] out = result
    cdef Sample sample
    cdef Py_ssize_t i
    with nogil:
        for i in range(excess.shape[0]):
            sample = sample_of(&excess[i, 0], &share[0], share.shape[0])
            sample.shape = shapes[i]
            out[i] = best_scale(&sample)
    return result
