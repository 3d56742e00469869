# The Joe, BB6, BB7 and BB8 copulas, as transforms of an inner copula K:
#
#     C = 1 - (1 - K(a, b))^(1/theta),  a = 1 - (1 - u)^theta,  b = 1 - (1 - v)^theta.
#
# K is independence for Joe and BB8, Gumbel for BB6 and Clayton for BB7. BB8 also
# rescales u, v and C by delta. Throughout,
#
#     x = -log(1 - a),  y = -log(1 - b),  kappa = 1 - 1 / theta,
#     lift = log((1 - K) / (1 - a)),  -log h1 = -log h1_K + kappa lift.
#
# 1 - a and 1 - b underflow long before their ratio does, so x and y stand for them.

cdef struct JoeTerms:
    Pack x
    Pack y
    Pack inner_cdf  # K
    Pack inner_neg_log_h1  # -log h1_K
    Pack lift


cdef inline Pack product_density(Pack x, Pack y, Pack spare, State* state,
                                 bint is_log) noexcept nogil:
    # c or log c for K = a b, where 1 - b = spare exp(-y). With x <= y the lift is small.
    cdef Pack kappa = state.derived[0]
    cdef Prob rest = exp_neg(x)
    cdef Pack ratio = 1.0 + rest.q * spare * exp(x - y)  # (1 - K) / (1 - a)
    cdef Pack exponent = state.derived[1] + x - kappa * y - (1.0 + kappa) * log(ratio)
    return times_exp(kappa + (1.0 - kappa) * rest.p * ratio, exponent, is_log)


cdef Pack solve_log_odds(Pack weight, Pack kappa, Pack x, Pack target) noexcept nogil:
    # The t = log(a / K - 1) at which weight log(a / K) + kappa lift is the target. That
    # sum is (weight - kappa) softplus(t) + kappa softplus(t + x), which is convex.
    cdef Pack value
    cdef Prob near, far
    cdef Pack rest = weight - kappa
    cdef Pack even = log_expm1(target / weight)
    cdef Pack high = minimum(even, log_expm1(target / maximum(kappa, 1e-300)) - x)
    cdef Root root = bracket(even - x - 1e-9, high + 1e-9, high)
    while searching(&root):
        near, far = expit(root.x), expit(root.x + x)
        value = (rest * (maximum(root.x, 0.0) + neg_log(larger_half(near)))
                 + kappa * (maximum(root.x + x, 0.0) + neg_log(larger_half(far))))
        halley_step(&root, value - target, rest * near.p + kappa * far.p,
                    rest * near.p * near.q + kappa * far.p * far.q, full(1.0))
    return root.x


cdef inline Prob larger_half(Prob u) noexcept nogil:
    return prob(maximum(u.p, u.q), minimum(u.p, u.q))


def _joe_tau(theta):
    shift = 2 / theta - 1
    near = np.abs(shift) < 1e-5
    chord = (special.digamma(2 + shift) - special.digamma(2)) / np.where(near, 1, shift)
    return 1 - 2 / theta * np.where(near, special.polygamma(1, 2 + shift / 2), chord)


cdef class JoeTransform(Family):
    """The first parameter is theta, and `derived` starts with kappa and log theta."""

    cdef void prepare(self, State* state) noexcept nogil:
        cdef Pack theta = state.parameters[0]
        state.derived[0] = (theta - 1.0) / theta
        state.derived[1] = log(theta)

    cdef JoeTerms joe_terms(self, Prob u, Prob v, State* state) noexcept nogil:
        pass

    cdef Pack either_density(self, Prob u, Prob v, State* state,
                             bint is_log) noexcept nogil:
        pass

    cdef Pack log_density(self, Prob u, Prob v, State* state) noexcept nogil:
        return self.either_density(u, v, state, True)

    cdef Pack density(self, Prob u, Prob v, State* state) noexcept nogil:
        return self.either_density(u, v, state, False)

    cdef Estimate cdf(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef JoeTerms at = self.joe_terms(u, v, state)
        cdef Pack log_rest = where(at.inner_cdf < 0.5, log1p(-at.inner_cdf),
                                   at.lift - at.x)
        return exact(-expm1(log_rest / state.parameters[0]))

    cdef Prob h1(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef JoeTerms at = self.joe_terms(u, v, state)
        return exp_neg(at.inner_neg_log_h1 + state.derived[0] * at.lift)


cdef inline JoeTerms product_terms(Pack x, Pack y, Pack b, Pack spare) noexcept nogil:
    # For K = a b, where 1 - b = spare exp(-y). Leaves `inner_neg_log_h1` to the caller.
    cdef JoeTerms at
    cdef Pack a = -expm1(-x)
    at.x, at.y, at.inner_cdf, at.inner_neg_log_h1 = x, y, a * b, full(0.0)
    at.lift = log1p_scaled(a * spare, x - y)
    return at


cdef class Joe(JoeTransform):
    name = "joe"
    parameters = (("theta", 1.0, 200.0),)

    def starts(self, tau):
        return [(1 + 1.4 * tau / (1 - tau),)]

    def tau(self, theta):
        return _joe_tau(theta)

    def tail_dependence(self, theta):
        return 0.0, 2 - 2 ** (1 / theta), 0.0

    def tail_index(self, u_bar, theta):
        return 1.0, 1 / theta

    cdef JoeTerms joe_terms(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Pack theta = state.parameters[0]
        cdef Pack y = theta * neg_log(flip(v))
        cdef Prob b = flip(exp_neg(y))
        cdef JoeTerms at = product_terms(theta * neg_log(flip(u)), y, b.p, full(1.0))
        at.inner_neg_log_h1 = neg_log(b)
        return at

    cdef Pack either_density(self, Prob u, Prob v, State* state,
                             bint is_log) noexcept nogil:
        cdef Pack theta = state.parameters[0]
        return product_density(-theta * log(maximum(u.q, v.q)),
                               -theta * log(minimum(u.q, v.q)), full(1.0), state, is_log)

    cdef Prob h1_inverse(self, Prob u, Prob level, State* state) noexcept nogil:
        cdef Pack theta = state.parameters[0]
        cdef Pack t = solve_log_odds(full(1.0), state.derived[0],
                                     theta * neg_log(flip(u)), neg_log(level))
        return flip(exp_neg(softplus(-t) / theta))


cdef inline Pack bb8_margin(Prob u, State* state) noexcept nogil:
    cdef Pack theta = state.parameters[0], delta = state.parameters[1]
    return theta * neg_log(prob(1.0 - delta + delta * u.q, delta * u.p))


cdef class BB8(JoeTransform):
    """Joe's copula at (delta u, delta v), with b divided by its value at v = 1.

    `derived` ends with y at v = 1, and the reciprocal of that divisor.
    """

    name = "bb8"
    parameters = (("theta", 1.0, 8.0), ("delta", 1e-4, 1.0))

    def starts(self, tau):
        odds = tau / (1 - tau)
        return [(1 + 2 * odds, 0.95), (1 + 4 * odds, 0.75),
                (8.0, min(1.1 * odds, 0.75))]

    def tail_dependence(self, theta, delta):
        return 0.0, (2 - 2 ** (1 / theta)) * (delta == 1), 0.0

    def tail_index(self, u_bar, theta, delta):
        return 1.0, 1 / theta if delta == 1 else 1.0

    cdef void prepare(self, State* state) noexcept nogil:
        JoeTransform.prepare(self, state)
        cdef Pack theta = state.parameters[0], delta = state.parameters[1]
        state.derived[2] = -theta * log1p(-delta)
        state.derived[3] = -1.0 / expm1(-state.derived[2])
        state.derived[1] = log(theta * delta * state.derived[3])

    cdef JoeTerms joe_terms(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Pack theta = state.parameters[0], delta = state.parameters[1]
        cdef Pack y = bb8_margin(v, state)
        cdef Prob rest = exp_neg(y)
        cdef Pack to_end = where(delta < 1.0,
                                 theta * log1p(delta * v.q / (1.0 - delta)), 1e3)
        cdef Pack b = rest.q * state.derived[3]
        cdef Pack spare = -expm1(-to_end) * state.derived[3]
        cdef JoeTerms at = product_terms(bb8_margin(u, state), y, b, spare)
        at.inner_neg_log_h1 = neg_log(prob(b, spare * rest.p))
        return at

    cdef Estimate cdf(self, Prob u, Prob v, State* state) noexcept nogil:
        return exact(JoeTransform.cdf(self, u, v, state).value / state.parameters[1])

    cdef Pack either_density(self, Prob u, Prob v, State* state,
                             bint is_log) noexcept nogil:
        # The density needs 1 - b to absolute precision only, which is cheaper.
        cdef Pack x = bb8_margin(u, state), y = bb8_margin(v, state)
        x, y = minimum(x, y), maximum(x, y)
        cdef Pack spare = -expm1(minimum(y - state.derived[2], 0.0)) * state.derived[3]
        return product_density(x, y, spare, state, is_log)

    cdef Prob h1_inverse(self, Prob u, Prob level, State* state) noexcept nogil:
        cdef Pack height
        cdef Prob b
        cdef Pack theta = state.parameters[0]
        cdef Pack delta = state.parameters[1]
        cdef Pack end = state.derived[2]
        cdef Pack t = solve_log_odds(full(1.0), state.derived[0], bb8_margin(u, state),
                                     neg_log(level))
        # exp(-y) = (exp(t) + exp(-end)) / (exp(t) + 1), measured from each end of v.
        b, height = expit(-t), 1.0 / state.derived[3]
        cdef Pack y = where(b.p < 0.5, -log1p(-height * b.p),
                            softplus(t) - log_add(t, -end))
        cdef Pack to_end = log1p_scaled(height * b.q, minimum(end, 700.0))
        cdef Prob joe = exp_neg(y / theta)
        cdef Pack v_bar = (1.0 - delta) / delta * expm1(to_end / theta)
        return prob(joe.q / delta, where(delta < 1.0, v_bar, joe.p))


cdef inline Pack log_neg_log_a(Pack x) noexcept nogil:
    # log(-log a), which is -x to full precision beyond 40.
    return where(x > 40.0, -x, log(neg_log(flip(exp_neg(x)))))


cdef class BB6(JoeTransform):
    name = "bb6"
    parameters = (("theta", 1.0, 6.0), ("delta", 1.0, 8.0))

    def starts(self, tau):
        return [(1 + 0.2 * tau, (1 - tau) ** -0.85)]

    def tau(self, theta, delta):
        return 1 - (1 - _joe_tau(theta)) / delta

    def tail_dependence(self, theta, delta):
        return 0.0, 2 - 2 ** (1 / (theta * delta)), 0.0

    def tail_index(self, u_bar, theta, delta):
        return 1.0, 1 / (theta * delta)

    cdef JoeTerms expand(self, Prob u, Prob v, State* state, Pack* logs) noexcept nogil:
        # Also stores log(-log a), log(-log b) and log(-log K).
        cdef Prob k_over_a
        cdef Pack a
        cdef JoeTerms at
        cdef Pack theta = state.parameters[0], delta = state.parameters[1]
        at.x, at.y = theta * neg_log(flip(u)), theta * neg_log(flip(v))
        logs[0], logs[1] = log_neg_log_a(at.x), log_neg_log_a(at.y)
        cdef Pack growth = growth_at(delta, logs[1] - logs[0])
        logs[2] = logs[0] + growth
        cdef Pack log_log_ak = logs[0] + log_expm1(growth)
        cdef Pack log_ak = exp(log_log_ak)  # log(a / K)
        a, k_over_a = -expm1(-at.x), exp_neg(log_ak)
        at.inner_cdf = a * k_over_a.p
        at.inner_neg_log_h1 = log_ak + (delta - 1.0) * growth
        cdef Mask linear = log_log_ak < -40.0
        at.lift = log1p_scaled(a * where(linear, 1.0, k_over_a.q),
                               at.x + where(linear, log_log_ak, 0.0))
        return at

    cdef JoeTerms joe_terms(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Pack[3] logs
        return self.expand(u, v, state, logs)

    cdef Pack either_density(self, Prob u, Prob v, State* state,
                             bint is_log) noexcept nogil:
        cdef Pack[3] logs
        cdef JoeTerms at = self.expand(u, v, state, logs)
        cdef Pack power = state.parameters[1] - 1.0, kappa = state.derived[0]
        # The factor c_K + kappa h1_K h2_K / (1 - K) underflows, so it is a sum of logs.
        cdef Pack log_factor = log_add(log1p_scaled(power, -logs[2]),
                                       log(kappa * at.inner_cdf) + at.x - at.lift)
        cdef Pack log_c = (state.derived[1] + log_factor - kappa * (at.y + at.lift)
                           + exp(logs[1]) - at.inner_neg_log_h1
                           + power * (logs[1] - logs[2]))
        return log_c if is_log else exp(log_c)


cdef class BB7(JoeTransform):
    name = "bb7"
    parameters = (("theta", 1.0, 6.0), ("delta", 0.01, 25.0))

    def starts(self, tau):
        odds = tau / (1 - tau)
        return [(1 + 0.9 * odds, odds)]

    def tail_dependence(self, theta, delta):
        return 2 ** (-1 / delta), 2 - 2 ** (1 / theta), 0.0

    def tail_index(self, u_bar, theta, delta):
        return 1 / (1 + delta), 1 / theta

    cdef void prepare(self, State* state) noexcept nogil:
        JoeTransform.prepare(self, state)
        state.derived[3] = 1.0 / state.parameters[1]

    cdef JoeTerms joe_terms(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef JoeTerms at
        cdef Pack theta = state.parameters[0], delta = state.parameters[1]
        at.x, at.y = theta * neg_log(flip(u)), theta * neg_log(flip(v))
        # Beyond y = 50, log(a / K) is proportional to exp(-y), which is kept apart.
        cdef Pack beyond = maximum(at.y - 50.0, 0.0)
        cdef Prob a = flip(exp_neg(at.x))
        cdef Pack neg_log_b = neg_log(flip(exp_neg(minimum(at.y, 50.0))))
        cdef Pack log_ak = clayton_log_ratio(delta, neg_log(a), neg_log_b)
        cdef Prob k_over_a = exp_neg(log_ak * state.derived[3])
        at.lift = log1p_scaled(a.p * k_over_a.q, at.x - beyond)
        if any_of(beyond > 0.0):
            log_ak = log_ak * exp(-beyond)
        at.inner_cdf = a.p * k_over_a.p
        at.inner_neg_log_h1 = (1.0 + state.derived[3]) * log_ak
        return at

    cdef Pack either_density(self, Prob u, Prob v, State* state,
                             bint is_log) noexcept nogil:
        cdef Pack theta = state.parameters[0], delta = state.parameters[1]
        cdef Pack kappa = state.derived[0], inverse = state.derived[3]
        cdef Pack x = theta * neg_log(flip(u)), y = theta * neg_log(flip(v))
        x, y = minimum(x, y), maximum(x, y)
        # Beyond x = 50, 1 - K is exp(-x) + exp(-y), whose common factor is kept apart.
        cdef Pack beyond = maximum(x - 50.0, 0.0)
        cdef Pack neg_log_a = neg_log(flip(exp_neg(x - beyond)))
        cdef Pack neg_log_b = neg_log(flip(exp_neg(y - beyond)))
        cdef Pack log_ak = clayton_log_ratio(delta, neg_log_a, neg_log_b)
        cdef Prob inner = exp_neg(neg_log_a + log_ak * inverse)
        cdef Pack rest = inner.q * exp(-beyond) if any_of(beyond > 0.0) else inner.q
        cdef Pack exponent = (
            state.derived[1] + clayton_log_kernel(delta, inverse, neg_log_a, neg_log_b, log_ak)
            - kappa * (x + y) + (1.0 + kappa) * (beyond - log(inner.q)))
        return times_exp((1.0 + delta) * rest + kappa * inner.p, exponent, is_log)

    cdef Prob h1_inverse(self, Prob u, Prob level, State* state) noexcept nogil:
        cdef Pack theta = state.parameters[0], delta = state.parameters[1]
        cdef Pack x = theta * neg_log(flip(u))
        cdef Pack t = solve_log_odds(1.0 + delta, state.derived[0], x, neg_log(level))
        cdef Pack neg_log_a = neg_log(flip(exp_neg(x)))
        cdef Pack neg_log_b = clayton_y_at(delta, neg_log_a, delta * softplus(t))
        cdef Pack linear = -t - delta * neg_log_a
        cdef Pack y = where(linear > 50.0, linear, neg_log(flip(exp_neg(neg_log_b))))
        return flip(exp_neg(y / theta))
