"""The loops of a small network, in single precision.

A unit gives x s(x), with the sigmoid s(x) = (1 + x / sqrt(x^2 + 4)) / 2. That is close
to the SiLU, and needs no exponential. The first unit of a layer is the constant 1, so
that the next layer needs no intercept.
"""

import numpy as np

from libc.math cimport exp, sqrtf

cpdef enum:
    WIDTH = 64  # units in a hidden layer
    OUTPUTS = 16

cdef enum:
    GAPS = 14  # between the quantiles
    MEDIAN = 7  # its place among them

# A gap's own output counts so much, since a shape is harder to learn than a scale.
cdef double OWN_SHARE = 0.3
# No gap passes exp of this times the marginal one, or falls below the reciprocal.
cdef double WIDEST = 12.0


cdef inline float reciprocal_root(float x) noexcept nogil:
    return <float> 1 / sqrtf(x * x + <float> 4)


cdef inline float sigmoid(float x, float root) noexcept nogil:
    return <float> 0.5 + <float> 0.5 * x * root


def activate(float[:, :, ::1] units, float[:, :, ::1] slopes):
    """Turn the sums of some networks' rows into activations, and write their slopes."""
    cdef Py_ssize_t i, size = units.shape[0] * units.shape[1] * WIDTH
    if not size == units.size == slopes.size:
        raise ValueError("The units and their slopes do not match in shape.")
    cdef float* values = &units[0, 0, 0]
    cdef float* out = &slopes[0, 0, 0]
    cdef float x, root, share
    with nogil:
        for i in range(size):
            x = values[i]
            root = reciprocal_root(x)
            share = sigmoid(x, root)
            values[i], out[i] = x * share, share + <float> 2 * x * root * root * root
        for i in range(size // WIDTH):
            values[i * WIDTH], out[i * WIDTH] = 1, 0


cdef inline void spell_out(const float* outputs, const double* marginal,
                           double* quantiles) noexcept nogil:
    cdef double gap[GAPS]
    cdef Py_ssize_t k
    for k in range(GAPS):
        gap[k] = marginal[k] * exp(
            min(max(outputs[1] + OWN_SHARE * outputs[2 + k], -WIDEST), WIDEST))
    quantiles[<int> MEDIAN] = outputs[0]
    for k in range(MEDIAN):
        quantiles[MEDIAN + k + 1] = quantiles[MEDIAN + k] + gap[MEDIAN + k]
        quantiles[MEDIAN - k - 1] = quantiles[MEDIAN - k] - gap[MEDIAN - k - 1]


def to_slopes(float[:, ::1] outputs, const float[::1] y, const double[::1] gaps,
              const double[::1] levels, const double[::1] level_weight):
    """Overwrite each row's outputs with the slopes of its check loss in them."""
    if not (outputs.size == OUTPUTS * y.size and gaps.size == GAPS
            and levels.size == level_weight.size == GAPS + 1):
        raise ValueError("The outputs, outcomes and levels do not match in shape.")
    cdef double[GAPS + 1] quantiles, slopes
    cdef double above, below, change
    cdef float* out
    cdef Py_ssize_t i, k, low, high
    with nogil:
        for i in range(y.shape[0]):
            out = &outputs[i, 0]
            spell_out(out, &gaps[0], quantiles)
            for k in range(GAPS + 1):
                slopes[k] = level_weight[k] * ((quantiles[k] > y[i]) - levels[k])
            above = below = out[1] = 0
            for low in range(MEDIAN):  # a gap moves all the quantiles outside it
                high = GAPS - low
                below, above = below + slopes[low], above + slopes[high]
                change = below * (quantiles[low] - quantiles[low + 1])
                out[1], out[2 + low] = out[1] + change, OWN_SHARE * change
                change = above * (quantiles[high] - quantiles[high - 1])
                out[1], out[1 + high] = out[1] + change, OWN_SHARE * change
            out[0] = below + slopes[<int> MEDIAN] + above


def descend(float[:, ::1] state, const float[::1] gradient, int step, float rate,
            float decay, float share):
    """Take a step of AdamW, and move the running mean of the weights by a `share`.

    The rows of `state` are the weights, that mean, and the gradient's two moments.
    """
    if state.shape[0] != 4 or state.shape[1] != gradient.shape[0]:
        raise ValueError("The state and the gradient do not match in shape.")
    cdef float* weights = &state[0, 0]
    cdef float* mean = &state[1, 0]
    cdef float* first = &state[2, 0]
    cdef float* second = &state[3, 0]
    cdef const float* g = &gradient[0]
    cdef float kept = 1 - rate * decay, tiny = 1e-8
    cdef float size = rate * sqrtf(1 - 0.99 ** <double> step) / (1 - 0.9 ** <double> step)
    cdef Py_ssize_t i, count = gradient.shape[0]
    with nogil:
        # Without `tiny`, idle moments would sink to denormal numbers, which are slow.
        for i in range(count):
            first[i] += <float> 0.1 * (g[i] + tiny * tiny - first[i])
            second[i] += <float> 0.01 * (g[i] * g[i] + tiny * tiny - second[i])
        for i in range(count):
            weights[i] = kept * weights[i] - size * first[i] / sqrtf(second[i])
            mean[i] += share * (weights[i] - mean[i])


def shrink_inputs(float[:, :, ::1] first, const float[::1] shares):
    """Shorten each column's weights by its share of their mean length, down to zero."""
    cdef Py_ssize_t net, i, k, size = shares.shape[0]
    if first.shape[1] != 1 + size or first.shape[2] != WIDTH:
        raise ValueError("The weights and the shares do not match in shape.")
    cdef float[::1] lengths = np.empty(size + 1, np.float32)
    cdef float[8] sums
    cdef float total, kept
    cdef float* row
    with nogil:
        for net in range(first.shape[0]):
            total = 0
            for i in range(1, size + 1):  # the first input is the constant
                row = &first[net, i, 0]
                for k in range(8):
                    sums[k] = 0
                for k in range(WIDTH):
                    sums[k & 7] += row[k] * row[k]
                lengths[i] = sqrtf(sums[0] + sums[1] + sums[2] + sums[3]
                                   + sums[4] + sums[5] + sums[6] + sums[7]) + <float> 1e-9
                total += lengths[i]
            for i in range(1, size + 1):
                row = &first[net, i, 0]
                kept = max(1 - shares[i - 1] * total / (size * lengths[i]), <float> 0)
                for k in range(WIDTH):
                    row[k] *= kept


cdef inline void multiply(const float* x, Py_ssize_t size, const float* matrix,
                          Py_ssize_t width, float* out) noexcept nogil:
    """Write x times a matrix."""
    cdef Py_ssize_t i, k
    for k in range(width):
        out[k] = 0
    for i in range(0, size - 3, 4):  # four rows at once spare most loads and stores
        for k in range(width):
            out[k] += ((x[i] * matrix[k] + x[i + 1] * matrix[width + k])
                       + (x[i + 2] * matrix[2 * width + k] + x[i + 3] * matrix[3 * width + k]))
        matrix += 4 * width
    for i in range(size - size % 4, size):
        for k in range(width):
            out[k] += x[i] * matrix[k]
        matrix += width


cdef inline void activate_row(float* units) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(WIDTH):
        units[k] *= sigmoid(units[k], reciprocal_root(units[k]))
    units[0] = 1


def mean_quantiles(const float[:, ::1] X, const float[:, :, ::1] first,
                   const float[:, :, ::1] second, const float[:, :, ::1] last,
                   const float[:, :, ::1] skip, const double[::1] gaps):
    """Return the quantiles of the mean of some networks' outputs.

    Unlike a product of matrices, it rounds a row alike whatever the other rows are.
    """
    cdef Py_ssize_t i, k, net, n_nets = first.shape[0], size = X.shape[1]
    if not (first.size == n_nets * size * WIDTH and second.size == n_nets * WIDTH * WIDTH
            and last.size == n_nets * WIDTH * OUTPUTS and skip.size == n_nets * size
            and gaps.size == GAPS):
        raise ValueError("The inputs and the layers do not match in shape.")
    result = np.empty((X.shape[0], GAPS + 1))
    cdef double[:, ::1] quantiles = result
    cdef float[:, ::1] outputs = np.zeros((X.shape[0], OUTPUTS), np.float32)
    cdef float[WIDTH] lower, upper
    cdef float share = 1.0 / n_nets
    with nogil:
        for net in range(n_nets):
            for i in range(X.shape[0]):
                multiply(&X[i, 0], size, &first[net, 0, 0], WIDTH, lower)
                activate_row(lower)
                multiply(lower, WIDTH, &second[net, 0, 0], WIDTH, upper)
                activate_row(upper)
                multiply(upper, WIDTH, &last[net, 0, 0], OUTPUTS, lower)
                for k in range(size):
                    lower[0] += X[i, k] * skip[net, k, 0]
                for k in range(OUTPUTS):
                    outputs[i, k] += share * lower[k]
        for i in range(X.shape[0]):
            spell_out(&outputs[i, 0], &gaps[0], &quantiles[i, 0])
    return result
