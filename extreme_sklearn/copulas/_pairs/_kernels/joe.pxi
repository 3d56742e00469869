# Copulas 1 - (1 - K(a, b))**(1 / theta), where a = 1 - (1 - u)**theta and likewise b.
#
# K is independence for Joe and BB8, Gumbel for BB6 and Clayton for BB7. Throughout,
#
#     x = -log(1 - a),  y = -log(1 - b),  kappa = 1 - 1 / theta,
#     lift = log((1 - K) / (1 - a)),  -log h1 = -log h1_K + kappa lift.
#
# 1 - a and 1 - b underflow long before their ratio does, so x and y stand for them.

cdef struct Lifted:
    Pack x
    Pack y
    Pack inner_cdf  # K
    Pack inner_depth  # -log h1_K
    Pack lift


cdef inline Pack lifted_log_density(Lifted* at, Pack kappa, Pack share) noexcept nogil:
    # log c - log c_K - log theta, where share = h1_K h2_K / (K c_K).
    return (log1p_scaled(kappa * share * at.inner_cdf, at.x - at.lift)
            - kappa * (at.y + at.lift))


cdef Pack solve_lift(Pack weight, Pack kappa, Pack x, Pack target) noexcept nogil:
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
        value = (rest * (maximum(root.x, 0.0) + depth(larger_half(near)))
                 + kappa * (maximum(root.x + x, 0.0) + depth(larger_half(far))))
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


cdef class Lift(Family):
    """The first parameter is theta, and `derived` starts with kappa and log theta."""

    cdef void prepare(self, State* state) noexcept nogil:
        cdef Pack theta = state.parameters[0]
        state.derived[0] = (theta - 1.0) / theta
        state.derived[1] = log(theta)

    cdef Lifted lifted(self, Prob u, Prob v, State* state) noexcept nogil:
        pass

    cdef Estimate cdf(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Lifted at = self.lifted(u, v, state)
        cdef Pack log_rest = where(at.inner_cdf < 0.5, log1p(-at.inner_cdf),
                                   at.lift - at.x)
        return exact(-expm1(log_rest / state.parameters[0]))

    cdef Prob h1(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Lifted at = self.lifted(u, v, state)
        return at_depth(at.inner_depth + state.derived[0] * at.lift)


cdef inline Lifted lifted_product(Pack x, Pack y, Pack b, Pack spare) noexcept nogil:
    # For K = a b, where 1 - b = spare exp(-y). Leaves `inner_depth` to the caller.
    cdef Lifted at
    cdef Pack a = -expm1(-x)
    at.x, at.y, at.inner_cdf = x, y, a * b
    at.lift = log1p_scaled(a * spare, x - y)
    return at


cdef class Joe(Lift):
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

    cdef Lifted lifted(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Pack theta = state.parameters[0]
        cdef Pack y = theta * depth(flip(v))
        cdef Prob b = flip(at_depth(y))
        cdef Lifted at = lifted_product(theta * depth(flip(u)), y, b.p, full(1.0))
        at.inner_depth = depth(b)
        return at

    cdef Pack log_density(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Pack theta = state.parameters[0]
        cdef Pack y = theta * depth(flip(v))
        cdef Lifted at = lifted_product(theta * depth(flip(u)), y, -expm1(-y),
                                        full(1.0))
        return state.derived[1] + lifted_log_density(&at, state.derived[0], full(1.0))

    cdef Prob h1_inverse(self, Prob u, Prob level, State* state) noexcept nogil:
        cdef Pack theta = state.parameters[0]
        cdef Pack t = solve_lift(full(1.0), state.derived[0], theta * depth(flip(u)),
                                 depth(level))
        return flip(at_depth(softplus(-t) / theta))


cdef class BB8(Lift):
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
        Lift.prepare(self, state)
        cdef Pack theta = state.parameters[0], delta = state.parameters[1]
        state.derived[2] = -theta * log1p(-delta)
        state.derived[3] = -1.0 / expm1(-state.derived[2])
        state.derived[1] = log(theta * delta * state.derived[3])

    cdef Pack margin(self, Prob u, State* state) noexcept nogil:
        cdef Pack theta = state.parameters[0], delta = state.parameters[1]
        return theta * depth(prob(1.0 - delta + delta * u.q, delta * u.p))

    cdef Lifted lifted(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Pack theta = state.parameters[0], delta = state.parameters[1]
        cdef Pack y = self.margin(v, state)
        cdef Prob rest = at_depth(y)
        cdef Pack to_end = where(delta < 1.0,
                                 theta * log1p(delta * v.q / (1.0 - delta)), 1e3)
        cdef Pack b = rest.q * state.derived[3]
        cdef Pack spare = -expm1(-to_end) * state.derived[3]
        cdef Lifted at = lifted_product(self.margin(u, state), y, b, spare)
        at.inner_depth = depth(prob(b, spare * rest.p))
        return at

    cdef Estimate cdf(self, Prob u, Prob v, State* state) noexcept nogil:
        return exact(Lift.cdf(self, u, v, state).value / state.parameters[1])

    cdef Pack log_density(self, Prob u, Prob v, State* state) noexcept nogil:
        # The density needs 1 - b to absolute precision only, which is cheaper.
        cdef Pack x = self.margin(u, state), y = self.margin(v, state)
        cdef Pack spare = -expm1(minimum(y - state.derived[2], 0.0)) * state.derived[3]
        cdef Lifted at = lifted_product(x, y, -expm1(-y) * state.derived[3], spare)
        return state.derived[1] + lifted_log_density(&at, state.derived[0], full(1.0))

    cdef Prob h1_inverse(self, Prob u, Prob level, State* state) noexcept nogil:
        cdef Pack height
        cdef Prob b
        cdef Pack theta = state.parameters[0]
        cdef Pack delta = state.parameters[1]
        cdef Pack end = state.derived[2]
        cdef Pack t = solve_lift(full(1.0), state.derived[0], self.margin(u, state),
                                 depth(level))
        # exp(-y) = (exp(t) + exp(-end)) / (exp(t) + 1), measured from each end of v.
        b, height = expit(-t), 1.0 / state.derived[3]
        cdef Pack y = where(b.p < 0.5, -log1p(-height * b.p),
                            softplus(t) - log_add(t, -end))
        cdef Pack to_end = log1p_scaled(height * b.q, minimum(end, 700.0))
        cdef Prob joe = at_depth(y / theta)
        cdef Pack v_bar = (1.0 - delta) / delta * expm1(to_end / theta)
        return prob(joe.q / delta, where(delta < 1.0, v_bar, joe.p))


cdef inline Pack log_inner_depth(Pack x) noexcept nogil:
    # log(-log a), which is -x to full precision beyond 40.
    return where(x > 40.0, -x, log(depth(flip(at_depth(x)))))


cdef class BB6(Lift):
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

    cdef Lifted expand(self, Prob u, Prob v, State* state, Pack* logs) noexcept nogil:
        # Also stores log(-log a), log(-log b) and log(-log K).
        cdef Prob fall
        cdef Pack a
        cdef Lifted at
        cdef Pack theta = state.parameters[0], delta = state.parameters[1]
        at.x, at.y = theta * depth(flip(u)), theta * depth(flip(v))
        logs[0], logs[1] = log_inner_depth(at.x), log_inner_depth(at.y)
        cdef Pack growth = growth_at(delta, logs[1] - logs[0])
        logs[2] = logs[0] + growth
        cdef Pack log_gap = logs[0] + log_expm1(growth)
        cdef Pack gap = exp(log_gap)  # log(a / K)
        a, fall = -expm1(-at.x), at_depth(gap)
        at.inner_cdf = a * fall.p
        at.inner_depth = gap + (delta - 1.0) * growth
        cdef Mask linear = log_gap < -40.0
        at.lift = log1p_scaled(a * where(linear, 1.0, fall.q),
                               at.x + where(linear, log_gap, 0.0))
        return at

    cdef Lifted lifted(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Pack[3] logs
        return self.expand(u, v, state, logs)

    cdef Pack log_density(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Pack[3] logs
        cdef Lifted at = self.expand(u, v, state, logs)
        cdef Pack power = state.parameters[1] - 1.0, kappa = state.derived[0]
        # As in `lifted_log_density`, but the share underflows, so it is a sum of logs.
        cdef Pack bend = log_add(log1p_scaled(power, -logs[2]),
                                 log(kappa * at.inner_cdf) + at.x - at.lift)
        return (state.derived[1] + bend - kappa * (at.y + at.lift) + exp(logs[1])
                - at.inner_depth + power * (logs[1] - logs[2]))


cdef Lifted bb7_lifted(Prob u, Prob v, Pack theta, Pack delta,
                       Pack* kernel) noexcept nogil:
    # Also stores the log density of K, less log(1 + delta).
    cdef Lifted at
    at.x, at.y = theta * depth(flip(u)), theta * depth(flip(v))
    # Beyond y = 50 the gap is proportional to exp(-y), so that factor is kept apart.
    cdef Pack beyond = maximum(at.y - 50.0, 0.0)
    cdef Prob a = flip(at_depth(at.x))
    cdef Pack first = depth(a), second = depth(flip(at_depth(minimum(at.y, 50.0))))
    cdef Pack gap = clayton_gap(delta, first, second)
    cdef Prob fall = at_depth(gap / delta)
    at.lift = log1p_scaled(a.p * fall.q, at.x - beyond)
    if any_of(beyond > 0.0):
        gap = gap * exp(-beyond)
    at.inner_cdf, at.inner_depth = a.p * fall.p, (1.0 + 1.0 / delta) * gap
    kernel[0] = clayton_log_kernel(delta, first, second, gap)
    return at


cdef class BB7(Lift):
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
        Lift.prepare(self, state)
        state.derived[2] = log1p(state.parameters[1])

    cdef Lifted lifted(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Pack kernel
        return bb7_lifted(u, v, state.parameters[0], state.parameters[1], &kernel)

    cdef Pack log_density(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Pack kernel
        cdef Pack delta = state.parameters[1]
        cdef Lifted at = bb7_lifted(u, v, state.parameters[0], delta, &kernel)
        return (state.derived[1] + state.derived[2] + kernel
                + lifted_log_density(&at, state.derived[0], 1.0 / (1.0 + delta)))

    cdef Prob h1_inverse(self, Prob u, Prob level, State* state) noexcept nogil:
        cdef Pack theta = state.parameters[0], delta = state.parameters[1]
        cdef Pack x = theta * depth(flip(u))
        cdef Pack t = solve_lift(1.0 + delta, state.derived[0], x, depth(level))
        cdef Pack first = depth(flip(at_depth(x)))
        cdef Pack second = clayton_depth_at(delta, first, delta * softplus(t))
        cdef Pack linear = -t - delta * first
        cdef Pack y = where(linear > 50.0, linear, depth(flip(at_depth(second))))
        return flip(at_depth(y / theta))
