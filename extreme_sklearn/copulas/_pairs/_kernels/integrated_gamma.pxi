# The IG and IGL copulas of Coia (2017).
#
# With alpha = k - 1, G ~ Gamma(alpha) and A(z) = E min(1, G / z), v has a score z:
#
#     1 - v = exp(-z / theta) A(z),  and  1 - h1 = exp(-z / theta) P(G > (1 - u) z).
#
# IGL is the case 1 / theta = 0. Scores are held as logs.

cdef inline Pack log_neg_log(Pack log_p, Pack log_q) noexcept nogil:
    # log(-log p)
    return where(log_q < -40.0, log_q, log(-log_p))


cdef class IntegratedGamma(Family):
    """`derived` holds alpha, log Gamma(alpha + 1), log alpha and -log theta."""

    cdef void set_shape(self, Pack k, Pack log_rate, State* state) noexcept nogil:
        forget(state)
        state.derived[0], state.derived[1] = k - 1.0, log_gamma(k)
        state.derived[2], state.derived[3] = log(k - 1.0), log_rate

    cdef Gamma gamma(self, Pack log_z, State* state) noexcept nogil:
        return incomplete_gamma(log_z, state.derived[0], state.derived[1])

    cdef Pack solve(self, Pack target, Pack log_rate, bint capped,
                    State* state) noexcept nogil:
        # The log z at which rate z - log S(z) is the target; S is A, or else P(G > z).
        cdef Gamma g
        cdef Pack high, start, curved, log_slope, straight, total, slope
        cdef Pack alpha = state.derived[0]
        cdef Pack log_alpha = state.derived[2]
        cdef Pack log_target = log(target)
        cdef Pack linear = log_target - log_rate
        # 1 - S(z) <= z**alpha / Gamma(alpha + 1), and one term is half the sum or more.
        cdef Pack power = (log(-expm1(-0.5 * target)) + state.derived[1]) / alpha
        if capped:
            high = log_alpha + target
            start = where(target > 0.3, high, power + (M_LN2 + log1p(alpha)) / alpha)
        else:
            high = log(2.0 * (target + alpha))
            start = where(target > 0.3, log(target + alpha), power + M_LN2 / alpha)
        cdef Pack low = minimum(linear - M_LN2, power)
        cdef Root root = bracket(low - 0.01, minimum(linear, high) + 0.01, start)
        while searching(&root):
            g = self.gamma(root.x, state)
            if capped:
                curved = log_neg_log(g.capped, g.shortfall)
                log_slope = g.next_below - root.x - g.capped
            else:
                curved, log_slope = log_neg_log(g.above, g.below), g.term - g.above
            straight = log_rate + root.x
            total = log_add(straight, curved)
            slope = exp(straight - total) + exp(log_alpha + log_slope - total)
            newton_step(&root, total - log_target, slope)
        return root.x

    cdef Pack score(self, Prob v, State* state) noexcept nogil:
        return self.solve(neg_log(flip(v)), state.derived[3], True, state)

    cdef Pack log_mass(self, Pack log_z, Pack log_share, State* state) noexcept nogil:
        # The density's integral over 1 - u < share, up to a factor that is free of u.
        cdef Gamma g = self.gamma(log_z + log_share, state)
        return log_add(state.derived[3] + log_share + g.capped,
                       state.derived[2] + g.next_below - 2.0 * log_z)

    cdef Estimate cdf(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Pack log_z = self.recall_score(1, v, state)
        cdef Pack capped = self.gamma(log_z - neg_log(flip(u)), state).capped
        cdef Pack rest = -expm1(capped - exp(state.derived[3] + log_z))
        return estimate(v.p - u.q * rest, v.p)

    cdef Pack log_density(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Pack log_z = self.recall_score(1, v, state)
        cdef Gamma g = self.gamma(log_z - neg_log(flip(u)), state)
        return (log_add(state.derived[3] + g.above, state.derived[2] + g.term - log_z)
                - self.log_mass(log_z, full(0.0), state))

    cdef Prob h1(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Pack log_z = self.recall_score(1, v, state)
        cdef Pack above = self.gamma(log_z - neg_log(flip(u)), state).above
        return flip(exp_neg(exp(state.derived[3] + log_z) - above))

    cdef Prob h2(self, Prob v, Prob u, State* state) noexcept nogil:
        cdef Pack log_z = self.recall_score(1, v, state)
        cdef Pack whole = self.log_mass(log_z, full(0.0), state)
        cdef Prob rest = exp_neg(whole - self.log_mass(log_z, -neg_log(flip(u)), state))
        # The logs carry a rounding error in proportion to their size.
        cdef Pack size = minimum(1.0 + 0.1 * absolute(whole), 500.0)
        cdef Estimate closed = estimate(rest.q, size)
        return prob(repair(self, closed, u, v, state, True, False, False), rest.p)

    cdef Prob h1_inverse(self, Prob u, Prob level, State* state) noexcept nogil:
        cdef Pack stretch = neg_log(flip(u))
        cdef Pack log_rate = state.derived[3] + stretch, target = neg_log(flip(level))
        cdef Pack log_z = stretch + self.solve(target, log_rate, False, state)
        cdef Pack capped = where(log_z > 700.0, state.derived[2] - log_z,
                                 self.gamma(log_z, state).capped)
        return flip(exp_neg(exp(state.derived[3] + log_z) - capped))

    cdef Prob h2_inverse(self, Prob v, Prob level, State* state) noexcept nogil:
        return self.search(v, level, state, True)


cdef class IG(IntegratedGamma):
    name = "ig"
    parameters = (("theta", 1e-3, 1e6), ("k", 1.05, 100.0))

    def starts(self, tau):
        # The likelihood is flat where theta < k, and as theta grows without bound.
        limit = IGL().starts(min(1.25 * tau, 0.9))[0][0]
        return [(5 * limit, limit), (30 * limit, limit), (1 + 20 * tau, 2.0)]

    def tail_index(self, u_bar, theta, k):
        return 1.0, 1 / (1 + theta * u_bar)

    cdef void prepare(self, State* state) noexcept nogil:
        self.set_shape(state.parameters[1], -log(state.parameters[0]), state)


cdef class IGL(IntegratedGamma):
    name = "igl"
    parameters = (("k", 1.05, 100.0),)

    def starts(self, tau):
        return [(1 + tau / (1 - tau) ** 2,)]

    def tail_dependence(self, k):
        return 0.0, -np.expm1((k - 1) * (np.log(k - 1) - 1) - special.gammaln(k)), 0.0

    def tail_index(self, u_bar, k):
        return 1.0, 0.0

    cdef void prepare(self, State* state) noexcept nogil:
        self.set_shape(state.parameters[0], full(LOG_ZERO), state)
