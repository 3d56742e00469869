# The gamma function and the gamma distribution on packs.

cdef double[6] STIRLING = [
    -691 / 360360., 1 / 1188., -1 / 1680., 1 / 1260., -1 / 360., 1 / 12.
]


cdef Pack log_gamma(Pack x) noexcept nogil:
    # Stirling's series at x + 10.
    cdef Pack product = full(1.0)
    for _ in range(10):
        product = product * x
        x = x + 1.0
    cdef Pack series = polynomial(1.0 / (x * x), STIRLING, 6) / x
    return (x - 0.5) * log(x) - x + series - log(product / sqrt(full(2 * M_PI)))


cdef struct Gamma:
    # Logs of functions of z, for G ~ Gamma(alpha). Each is exact near zero too.
    Pack term  # z**alpha exp(-z) / Gamma(alpha + 1)
    Pack below  # P(G <= z)
    Pack above  # P(G > z)
    Pack next_below  # P(G <= z) for the shape alpha + 1
    Pack capped  # A(z) = E min(1, G / z)
    Pack shortfall  # 1 - A(z)


cdef Gamma incomplete_gamma(Pack log_z, Pack alpha, Pack log_factorial) noexcept nogil:
    # z comes as a log because it underflows where alpha is small.
    cdef Pack fraction, lean
    cdef Mask active
    cdef Gamma out
    cdef double n
    cdef Pack z = exp(minimum(log_z, 709.0))
    out.term = alpha * log_z - z - log_factorial
    cdef Pack term = exp(out.term)
    cdef Mask inner = z < alpha + 4.0

    # Power series, all of whose terms are positive.
    cdef Pack piece = 1.0 / (alpha + 1.0)
    cdef Pack plain = piece, weighted = piece
    active, n = inner, 1.0
    while any_of(active):
        n += 1.0
        piece = where(active, piece * z / (alpha + n), 0.0)
        plain, weighted = plain + piece, weighted + n * piece
        active = piece > 1e-17 * plain

    # Legendre's continued fraction for the upper tail, by Steed's algorithm.
    cdef Pack denominator = z + 1.0 - alpha
    cdef Pack ratio = 1.0 / denominator
    piece, fraction = ratio, ratio
    active, n = ~inner, 0.0
    while any_of(active):
        n += 1.0
        denominator = denominator + 2.0
        lean = n * (n - alpha) * ratio
        ratio = 1.0 / (denominator - lean)
        piece = where(active, piece * lean * ratio, 0.0)
        fraction = fraction + piece
        active = active & (absolute(piece) > 1e-16 * fraction)

    # Each expansion gives one side of each function, and the other is what remains.
    cdef Pack side = where(inner, 1.0 + z * plain, alpha * fraction)
    cdef Pack head = log(side) + out.term, mass = side * term
    cdef Pack rest = log1p(-mass)
    out.below, out.above = where(inner, head, rest), where(inner, rest, head)
    out.next_below = where(inner, out.term + log_z + log(plain), log1p(-mass - term))
    side = where(inner, weighted, mass + alpha * (1.0 - mass - term) / z)
    head = log(side) + where(inner, out.term, 0.0)
    rest = log1p(-where(inner, side * term, side))
    out.shortfall, out.capped = where(inner, head, rest), where(inner, rest, head)
    return out
