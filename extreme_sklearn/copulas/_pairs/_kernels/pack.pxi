# Arithmetic on packs of rows, and probabilities that are exact at both ends.
#
# Code on packs has no branches: it computes both sides and picks with `where`. A test
# with `any_of` only skips work, and a loop freezes each row as it converges, so that no
# value depends on its neighbours.

cdef extern from "pack.h" nogil:
    enum: LANES, RULE
    const double LOG_ZERO
    bint has_avx2()
    bint has_avx512()

    cdef cppclass Mask:
        Mask operator&(Mask)
        Mask operator|(Mask)
        Mask operator~()

    cdef cppclass Pack:
        Pack()
        Pack operator-()
        Pack operator+(Pack)
        Pack operator+(double)
        Pack operator-(Pack)
        Pack operator-(double)
        Pack operator*(Pack)
        Pack operator*(double)
        Pack operator/(Pack)
        Pack operator/(double)
        Mask operator<(Pack)
        Mask operator<(double)
        Mask operator>(Pack)
        Mask operator>(double)
        Mask operator<=(Pack)
        Mask operator<=(double)
        Mask operator>=(Pack)
        Mask operator>=(double)
        Mask operator==(double)
        Mask operator!=(Pack)

    Pack operator+(double, Pack)
    Pack operator-(double, Pack)
    Pack operator*(double, Pack)
    Pack operator/(double, Pack)

    Pack full "Pack"(double)
    Pack load(const double*)
    void store(Pack, double*)
    bint any_of(Mask)
    Pack where(Mask, Pack, Pack)
    Pack where(Mask, double, Pack)
    Pack where(Mask, Pack, double)
    Pack maximum(Pack, Pack)
    Pack maximum(Pack, double)
    Pack minimum(Pack, Pack)
    Pack minimum(Pack, double)
    Pack absolute(Pack)
    Pack with_sign(Pack, Pack)
    Pack sqrt "square_root"(Pack)
    Pack polynomial(Pack, const double*, int)
    Pack exp "pack_exp"(Pack)
    Pack exp_and_less_one "pack_exp"(Pack, Pack*)
    Pack log "pack_log"(Pack)
    Pack log_near_one "pack_log"(Pack, Pack)


cdef inline Pack log1p(Pack x) noexcept nogil:
    return log_near_one(x + 1.0, x)


cdef inline Pack log_ratio(Pack x, Pack y) noexcept nogil:
    # log(x / y) for x <= 1, where y may be subnormal.
    if any_of(y < 1e-307):
        return where(y < 1e-307, log(x) - log(y), log(x / y))
    return log(x / y)


cdef inline Pack expm1(Pack x) noexcept nogil:
    cdef Pack less_one
    exp_and_less_one(minimum(x, 709.0), &less_one)
    return less_one


cdef inline Pack softplus(Pack x) noexcept nogil:
    # log(1 + exp(x))
    return maximum(x, 0.0) + log1p(exp(-absolute(x)))


cdef inline Pack log_expm1(Pack x) noexcept nogil:
    # The inverse of softplus.
    return x + log(-expm1(-x))


cdef inline Pack log_add(Pack x, Pack y) noexcept nogil:
    # log(exp(x) + exp(y))
    return maximum(x, y) + log1p(exp(-absolute(x - y)))


cdef inline Pack log1p_scaled(Pack factor, Pack exponent) noexcept nogil:
    # log(1 + factor exp(exponent)), for a factor from 0 to about 1e4.
    cdef Pack direct = log1p(factor * exp(minimum(exponent, 700.0)))
    if any_of(exponent > 700.0):
        return where(exponent > 700.0, softplus(exponent + log(factor)), direct)
    return direct


cdef inline Pack times_exp(Pack factor, Pack exponent, bint is_log) noexcept nogil:
    # factor exp(exponent), or its log, for a factor that does not underflow.
    if is_log:
        return exponent + log(factor)
    cdef Pack direct = factor * exp(exponent)
    if any_of(exponent < -700.0):
        return where(exponent < -700.0, exp(exponent + log(factor)), direct)
    return direct


cdef struct Prob:
    # A probability and its complement, each to full relative precision.
    Pack p
    Pack q


# The families see no probability closer than this to 0 or 1. Its log is above -700.
cdef double TINY = 1e-304


cdef inline Prob prob(Pack p, Pack q) noexcept nogil:
    cdef Prob out
    out.p = p
    out.q = q
    return out


cdef inline Prob flip(Prob u) noexcept nogil:
    return prob(u.q, u.p)


cdef inline Prob pick(Mask mask, Prob u, Prob v) noexcept nogil:
    return prob(where(mask, u.p, v.p), where(mask, u.q, v.q))


cdef inline Prob interior(Prob u) noexcept nogil:
    return prob(maximum(u.p, TINY), maximum(u.q, TINY))


cdef inline Pack neg_log(Prob u) noexcept nogil:
    # -log(p), which keeps its relative precision at both ends.
    return -log_near_one(u.p, -u.q)


cdef inline Prob exp_neg(Pack x) noexcept nogil:
    # The inverse of neg_log: p = exp(-x), and q = -expm1(-x).
    cdef Pack less_one
    cdef Pack p = exp_and_less_one(-x, &less_one)
    return prob(p, absolute(less_one))


cdef inline Pack logit(Prob u) noexcept nogil:
    return log(u.p / u.q)


cdef inline Prob expit(Pack x) noexcept nogil:
    cdef Pack odds = exp(-absolute(x))
    cdef Pack large = 1.0 / (1.0 + odds)
    return pick(x < 0.0, prob(odds * large, large), prob(large, odds * large))
