# The normal distribution on packs.
#
# Its functions are polynomials, fitted at import to SciPy's. A score is p - q
# times a smooth function of w = -log(4 p q): of w itself in the centre, where w < 6,
# and of 1 / sqrt(w) outside it.

cdef enum:
    SHORT = 20
    LONG = 36

cdef double[SHORT] MILLS_RATIO, CENTRAL_SCORE
cdef double[LONG] OUTER_SCORE


def _chebyshev_nodes(size):
    return np.cos(np.pi * (np.arange(size) + 0.5) / size)


def _chebyshev_series(values):
    series = fft.dct(values, axis=0) / len(values)
    series[0] /= 2
    return series


cdef void interpolate(double* coefficients, int size, function):
    """Store the polynomial that matches `function` on [-1, 1], highest power first."""
    series = _chebyshev_series(function(_chebyshev_nodes(size)))
    for k, value in enumerate(np.polynomial.chebyshev.cheb2poly(series)):
        coefficients[size - 1 - k] = value


def _mills_ratio(t):
    x = 5 * (1 + t) / (1.25 - t)
    return (x + 5) * special.erfcx(x / np.sqrt(2)) / 2


def _score_ratio(w):
    gap = np.sqrt(-np.expm1(-w))
    outer = -special.ndtri_exp(-w - np.log(2 * (1 + gap)))
    return np.where(w < 1, np.sqrt(2) * special.erfinv(gap), outer) / gap


def _outer_score_ratio(t):
    inverse_root = (t + 1.2) / 5.38
    return _score_ratio(inverse_root**-2) * inverse_root


interpolate(MILLS_RATIO, SHORT, _mills_ratio)
interpolate(CENTRAL_SCORE, SHORT, lambda t: _score_ratio(3 * (t + 1)))
interpolate(OUTER_SCORE, LONG, _outer_score_ratio)


cdef inline Prob from_tail(Pack x, Pack tail) noexcept nogil:
    # The cdf at x of a symmetric law that has `tail` beyond |x|.
    return pick(x < 0.0, prob(tail, 1.0 - tail), prob(1.0 - tail, tail))


cdef inline Prob normal_cdf(Pack x) noexcept nogil:
    cdef Pack size = minimum(absolute(x), 40.0)
    cdef Pack inverse = 1.0 / (size + 5.0)
    cdef Pack ratio = polynomial((1.25 * size - 5.0) * inverse, MILLS_RATIO, SHORT)
    return from_tail(x, exp(-0.5 * size * size) * ratio * inverse)


cdef Pack normal_score(Prob u) noexcept nogil:
    cdef Pack outer, w = -log(4.0 * u.p * u.q)
    cdef Pack ratio = polynomial(w * (1.0 / 3.0) - 1.0, CENTRAL_SCORE, SHORT)
    if any_of(w > 6.0):
        outer = polynomial(5.38 / sqrt(w) - 1.2, OUTER_SCORE, LONG) * sqrt(w)
        ratio = where(w > 6.0, outer, ratio)
    return (u.p - u.q) * ratio
