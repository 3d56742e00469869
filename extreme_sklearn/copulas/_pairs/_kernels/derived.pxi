# Families made from others: the symmetrised Joe-Clayton and the skewed copulas.
#
#     SJC     C = (K1(u, v) + K2(1 - u, 1 - v) + u + v - 1) / 2
#     skewed  C = K(u^(1 - beta), v) u^beta, with K Gumbel or BB1
#
# K1 is the BB7 copula with theta = 1 / log2(2 - upper) and delta = -1 / log2(lower),
# for the two coefficients of tail dependence. K2 is the same with the two exchanged.

cdef inline Prob mix(Pack weight, Prob u, Prob v) noexcept nogil:
    return prob((1.0 - weight) * u.p + weight * v.p,
                (1.0 - weight) * u.q + weight * v.q)


cdef class SymmetrisedJoeClayton(Family):
    """An even mixture of BB7 and its survival copula, with the same tail dependence."""

    name = "sjc"
    parameters = (("upper", 0.01, 0.99), ("lower", 0.01, 0.99))
    rotations = (0, 90)

    cdef Family base

    def __init__(self):
        self.base = BB7()

    def starts(self, tau):
        return [(tau, tau)]

    def tail_dependence(self, upper, lower):
        return lower, upper, 0.0

    def tail_index(self, u_bar, upper, lower):
        both = np.array([lower, upper])
        return tuple(np.maximum(np.log2(2 - both), 1 / (1 - 1 / np.log2(both))))

    cdef void prepare(self, State* state) noexcept nogil:
        # The theta, and then the delta, of a BB7 copula with each coefficient.
        for k in range(2):
            state.derived[k] = M_LN2 / log1p(1.0 - state.parameters[k])
            state.derived[k + 2] = -M_LN2 / log(state.parameters[k])

    cdef State component(self, int which, State* state) noexcept nogil:
        cdef State out
        out.parameters[0] = state.derived[which]
        out.parameters[1] = state.derived[3 - which]
        self.base.prepare(&out)
        return out

    cdef Estimate cdf(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef State first = self.component(0, state), second = self.component(1, state)
        cdef Pack survival = self.base.cdf(flip(u), flip(v), &second).value
        cdef Pack total = self.base.cdf(u, v, &first).value + survival + (u.p - v.q)
        return estimate(0.5 * total, full(1.0))

    cdef Pack log_density(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef State first = self.component(0, state), second = self.component(1, state)
        return log_add(self.base.log_density(u, v, &first),
                       self.base.log_density(flip(u), flip(v), &second)) - M_LN2

    cdef Prob h1(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef State first = self.component(0, state), second = self.component(1, state)
        return mix(full(0.5), self.base.h1(u, v, &first),
                   flip(self.base.h1(flip(u), flip(v), &second)))


cdef inline Prob khoudraji_power(Prob u, Pack amount) noexcept nogil:
    # u**(1 - amount)
    return pick(amount > 0.0, interior(exp_neg((1.0 - amount) * neg_log(u))), u)


cdef class Skewed(Family):
    """Khoudraji's device on a base copula K, with a last parameter beta.

    C(u, v) = K(u**(1 - beta), v) u**beta, and a negative beta acts on v instead.
    """

    multimodal = True

    cdef OuterPower base
    cdef int last

    def __init__(self, base):
        self.base, self.last = base, len(base.parameters)

    def starts(self, tau):
        stronger = self.base.starts(min(1.15 * tau, 0.9))[0]
        return [(*stronger, beta) for beta in (-0.2, 0.2)]

    def tail_dependence(self, *parameters):
        *base, beta = parameters
        delta, kept = base[len(base) - 1], 1 - abs(beta)
        lower = self.base.tail_dependence(*base)[0] if beta == 0 else 0.0
        return lower, 1 + kept - (1 + kept**delta) ** (1 / delta), 0.0

    def tail_index(self, u_bar, *parameters):
        *base, beta = parameters
        lower, upper = self.base.tail_index(u_bar, *base)
        if beta < 0:
            return 1 / ((1 + beta) / lower - beta), 1.0
        return lower if beta == 0 else 1.0, upper if beta < 1 else 1.0

    cdef void prepare(self, State* state) noexcept nogil:
        self.base.prepare(state)

    cdef Estimate cdf(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Pack beta = state.parameters[self.last]
        u, v = pick(beta < 0.0, v, u), pick(beta < 0.0, u, v)
        cdef Prob s = khoudraji_power(u, absolute(beta))
        return exact(u.p * exp(-self.base.neg_log_terms(s, v, state).joint))

    cdef Pack log_density(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Pack beta = state.parameters[self.last]
        cdef Pack size = absolute(beta)
        cdef Prob s = khoudraji_power(pick(beta < 0.0, v, u), size)
        cdef Prob other = pick(beta < 0.0, u, v)
        cdef Pack conditional = self.base.neg_log_terms(other, s, state).conditional
        return log_add(log1p(-size) + self.base.log_density(s, other, state),
                       log(size) + neg_log(s) - conditional)

    cdef Prob conditional(self, Prob u, Prob v, Pack beta, State* state) noexcept nogil:
        cdef Pack on_u = maximum(beta, 0.0), on_v = maximum(-beta, 0.0)
        cdef NegLogTerms base = self.base.neg_log_terms(khoudraji_power(u, on_u),
                                                        khoudraji_power(v, on_v), state)
        cdef Prob h = mix(on_u, exp_neg(base.conditional), exp_neg(base.joint))
        cdef Prob factor = exp_neg(on_v * neg_log(v))
        return prob(factor.p * h.p, factor.q + factor.p * h.q)

    cdef Prob h1(self, Prob u, Prob v, State* state) noexcept nogil:
        return self.conditional(u, v, state.parameters[self.last], state)

    cdef Prob h2(self, Prob v, Prob u, State* state) noexcept nogil:
        return self.conditional(v, u, -state.parameters[self.last], state)

    cdef Prob h2_inverse(self, Prob v, Prob level, State* state) noexcept nogil:
        return self.search(v, level, state, True)


cdef class SkewGumbel(Skewed):
    name = "skew_gumbel"
    parameters = (*Gumbel.parameters, ("beta", -1.0, 1.0))

    def __init__(self):
        super().__init__(Gumbel())


cdef class SkewBB1(Skewed):
    name = "skew_bb1"
    parameters = (*BB1.parameters, ("beta", -1.0, 1.0))

    def __init__(self):
        super().__init__(BB1())
