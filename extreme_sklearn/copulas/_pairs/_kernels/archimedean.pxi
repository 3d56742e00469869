# The Frank, Clayton, Gumbel and BB1 copulas: phi(C) = phi(u) + phi(v) for a generator
# phi, so that h1 = phi'(u) / phi'(C). With x = -log u and y = -log v,
#
#     Frank    C = -log(1 + expm1(-theta u) expm1(-theta v) / expm1(-theta)) / theta
#     Clayton  C = (u^-theta + v^-theta - 1)^(-1/theta),  phi(t) = t^-theta - 1
#     Gumbel   C = exp(-(x^delta + y^delta)^(1/delta)),  phi(t) = (-log t)^delta
#     BB1      C = (1 + (phi(u) + phi(v))^(1/delta))^(-1/theta),
#              phi(t) = (t^-theta - 1)^delta
#
# For Clayton and BB1, log_uc stands for theta log(u / C).

cdef inline Pack frank_expm1(Pack theta, Pack u) noexcept nogil:
    # (1 - exp(-theta u)) / theta
    return where(absolute(theta * u) < 1e-17, u, -expm1(-theta * u) / theta)


cdef inline Pack frank_log1p(Pack theta, Pack amount, Pack ratio) noexcept nogil:
    # log(ratio) / theta, where ratio = 1 + theta amount.
    cdef Pack excess = theta * amount
    return where(absolute(excess) < 1e-17, amount, log_near_one(ratio, excess) / theta)


cdef inline Prob frank_odds(Pack theta, Prob u, Prob v) noexcept nogil:
    # h1 and its complement, up to a common factor.
    return prob(exp(theta * (v.p - u.p)) * frank_expm1(theta, v.p),
                frank_expm1(theta, v.q))


cdef class Frank(Family):
    name = "frank"
    parameters = (("theta", -400.0, 400.0),)
    rotations = (0,)

    def starts(self, tau):
        return [(tau * (9 - 5 * abs(tau)) / (1 - abs(tau)),)]

    def tau(self, theta):
        size = np.maximum(np.abs(theta), 0.1)
        rest = -np.expm1(-size)
        debye = np.pi**2 / 6 + size * np.log(rest) - special.spence(rest)
        closed = np.sign(theta) * (1 - 4 / size + 4 * debye / size**2)
        series = theta / 9 - theta**3 / 900 + theta**5 / 52920
        return np.where(size > 0.1, closed, series)

    cdef void prepare(self, State* state) noexcept nogil:
        state.derived[0] = frank_expm1(state.parameters[0], full(1.0))
        state.derived[1] = exp(-state.parameters[0])
        state.derived[2] = log(state.derived[0])

    cdef Estimate cdf(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Pack theta = state.parameters[0]
        cdef Prob odds = frank_odds(theta, u, v)
        cdef Pack inverse = 1.0 / (odds.p + odds.q)
        cdef Pack amount = frank_expm1(theta, u.p) * inverse * frank_expm1(-theta, v.p)
        cdef Pack ratio = state.derived[0] * inverse * exp(theta * v.p)
        return exact(frank_log1p(theta, amount, ratio))

    cdef Pack log_density(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Pack theta = state.parameters[0]
        cdef Prob odds = frank_odds(theta, u, v)
        return state.derived[2] + theta * (v.p - u.p) - 2.0 * log(odds.p + odds.q)

    cdef Pack density(self, Prob u, Prob v, State* state) noexcept nogil:
        # The odds, over the root of their ratio's exponential factor.
        cdef Pack theta = state.parameters[0]
        cdef Pack root = exp(0.5 * theta * (v.p - u.p))
        cdef Pack total = root * root * frank_expm1(theta, v.p) + frank_expm1(theta, v.q)
        cdef Pack ratio = root / total
        return state.derived[0] * ratio * ratio

    cdef Prob h1(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Prob odds = frank_odds(state.parameters[0], u, v)
        cdef Pack inverse = 1.0 / (odds.p + odds.q)
        return prob(odds.p * inverse, odds.q * inverse)

    cdef Pack lower_quantile(self, Pack u, Prob level, State* state) noexcept nogil:
        cdef Pack theta = state.parameters[0]
        cdef Pack rest = level.q * exp(-theta * u)
        cdef Pack inverse = 1.0 / (level.p * state.derived[1] + rest)
        cdef Pack amount = level.p * (state.derived[0] * inverse)
        return frank_log1p(theta, amount, (level.p + rest) * inverse)

    cdef Prob h1_inverse(self, Prob u, Prob level, State* state) noexcept nogil:
        return prob(self.lower_quantile(u.p, level, state),
                    self.lower_quantile(u.q, flip(level), state))


cdef inline Pack clayton_log_ratio(Pack theta, Pack x, Pack y) noexcept nogil:
    # theta log(u / C) = log(1 + u^theta (v^-theta - 1))
    return log1p_scaled(-expm1(-theta * y), theta * (y - x))


cdef inline Pack clayton_y_at(Pack theta, Pack x, Pack log_uc) noexcept nogil:
    # The y at which theta log(u / C) has this value.
    return log1p_scaled(-expm1(-log_uc), log_uc + theta * x) / theta


cdef inline Pack clayton_log_kernel(Pack theta, Pack inverse, Pack x, Pack y,
                                    Pack log_uc) noexcept nogil:
    # The log density, less log(1 + theta). `inverse` is 1 / theta.
    return y + theta * (y - x) - (2.0 + inverse) * log_uc


cdef class Clayton(Family):
    name = "clayton"
    parameters = (("theta", 1e-10, 200.0),)

    def starts(self, tau):
        return [(1.5 * tau / (1 - tau),)]

    def tau(self, theta):
        return theta / (theta + 2)

    def tail_dependence(self, theta):
        return 2 ** (-1 / theta), 0.0, 0.0

    def tail_index(self, u_bar, theta):
        return 1 / (1 + theta), 1.0

    cdef void prepare(self, State* state) noexcept nogil:
        state.derived[0] = log1p(state.parameters[0])
        state.derived[1] = 1.0 / state.parameters[0]

    cdef Estimate cdf(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Pack theta = state.parameters[0]
        cdef Pack log_uc = clayton_log_ratio(theta, neg_log(u), neg_log(v))
        return exact(u.p * exp(-log_uc / theta))

    cdef Pack log_density(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Pack theta = state.parameters[0], x = neg_log(u), y = neg_log(v)
        cdef Pack log_uc = clayton_log_ratio(theta, x, y)
        return state.derived[0] + clayton_log_kernel(theta, state.derived[1], x, y, log_uc)

    cdef Prob h1(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef Pack theta = state.parameters[0]
        cdef Pack log_uc = clayton_log_ratio(theta, neg_log(u), neg_log(v))
        return exp_neg((1.0 + state.derived[1]) * log_uc)

    cdef Prob h1_inverse(self, Prob u, Prob level, State* state) noexcept nogil:
        cdef Pack theta = state.parameters[0]
        cdef Pack log_uc = neg_log(level) * (theta / (1.0 + theta))
        return exp_neg(clayton_y_at(theta, neg_log(u), log_uc))


cdef struct NegLogTerms:
    Pack joint  # -log(C / u)
    Pack conditional  # -log h1


cdef class OuterPower(Family):
    """Archimedean copulas with the generator psi^delta, for another generator psi.

    With contrast = log(psi(v) / psi(u)) and growth = log(psi(C) / psi(u)),
    exp(delta growth) = 1 + exp(delta contrast), and -log h1 is convex in the growth.
    """

    cdef NegLogTerms neg_log_terms(self, Prob u, Prob v, State* state) noexcept nogil:
        pass

    cdef Estimate cdf(self, Prob u, Prob v, State* state) noexcept nogil:
        return exact(u.p * exp(-self.neg_log_terms(u, v, state).joint))

    cdef Prob h1(self, Prob u, Prob v, State* state) noexcept nogil:
        return exp_neg(self.neg_log_terms(u, v, state).conditional)


cdef inline Pack growth_at(Pack delta, Pack contrast) noexcept nogil:
    return softplus(delta * contrast) / delta


cdef inline Pack contrast_at(Pack delta, Pack growth) noexcept nogil:
    return log_expm1(delta * growth) / delta


cdef Pack gumbel_density(Prob u, Prob v, State* state, bint is_log) noexcept nogil:
    cdef Pack delta = state.parameters[0], x = neg_log(u), y = neg_log(v)
    cdef Pack contrast = log(y / x)
    cdef Pack growth = growth_at(delta, contrast)
    cdef Pack z = x * exp(growth), excess = (delta - 1.0) / z
    cdef Pack exponent = x + y - z + (delta - 1.0) * (contrast - 2.0 * growth)
    return exponent + log1p(excess) if is_log else times_exp(1.0 + excess, exponent, False)


cdef class Gumbel(OuterPower):
    name = "gumbel"
    parameters = (("delta", 1.0, 100.0),)

    def starts(self, tau):
        return [(1 / (1 - tau),)]

    def tau(self, delta):
        return 1 - 1 / delta

    def tail_dependence(self, delta):
        return 0.0, 2 - 2 ** (1 / delta), 0.0

    def tail_index(self, u_bar, delta):
        return 1.0, 1 / delta

    cdef NegLogTerms neg_log_terms(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef NegLogTerms out
        cdef Pack delta = state.parameters[0], x = neg_log(u)
        cdef Pack growth = growth_at(delta, log(neg_log(v) / x))
        out.joint = x * expm1(growth)
        out.conditional = out.joint + (delta - 1.0) * growth
        return out

    cdef Pack log_density(self, Prob u, Prob v, State* state) noexcept nogil:
        return gumbel_density(u, v, state, True)

    cdef Pack density(self, Prob u, Prob v, State* state) noexcept nogil:
        return gumbel_density(u, v, state, False)

    cdef Prob h1_inverse(self, Prob u, Prob level, State* state) noexcept nogil:
        cdef Pack joint
        cdef Pack delta = state.parameters[0], x = neg_log(u), target = neg_log(level)
        cdef Pack high = minimum(log1p(target / x), target / (x + (delta - 1.0)))
        cdef Root root = bracket(full(0.0), high, high)
        while searching(&root):
            joint = x * expm1(root.x)
            halley_step(&root, joint + (delta - 1.0) * root.x - target,
                        x + joint + (delta - 1.0), x + joint, minimum(root.x, 1.0))
        return exp_neg(x * exp(contrast_at(delta, root.x)))


cdef inline Pack bb1_log_ratio(Pack share, Pack growth) noexcept nogil:
    # theta log(u / C) = log(1 + share expm1(growth)), where share = 1 - u**theta.
    cdef Pack direct = log1p(share * expm1(growth))
    if any_of(growth > 700.0):
        return where(growth > 700.0, softplus(growth + log(share)), direct)
    return direct


cdef Pack bb1_density(Prob u, Prob v, State* state, bint is_log) noexcept nogil:
    cdef Pack theta = state.parameters[0], delta = state.parameters[1]
    cdef Pack x = neg_log(u), y = neg_log(v)
    # The density is symmetric; taking the smaller margin first bounds the growth.
    x, y = maximum(x, y), minimum(x, y)
    cdef Pack share = -expm1(-theta * x), other = -expm1(-theta * y)
    cdef Pack contrast = theta * (y - x) + log(other / share)
    cdef Pack growth = growth_at(delta, contrast)
    cdef Pack excess = share * expm1(growth)
    cdef Pack factor = 1.0 + theta + theta * (delta - 1.0) * (1.0 + excess) / (share + excess)
    return times_exp(factor, clayton_log_kernel(theta, state.derived[1], x, y, log1p(excess))
                     + (delta - 1.0) * (contrast - 2.0 * growth), is_log)


cdef class BB1(OuterPower):
    name = "bb1"
    parameters = (("theta", 1e-7, 7.0), ("delta", 1.0, 7.0))

    def starts(self, tau):
        delta = (1 - tau) ** -0.6
        return [(2 / (delta * (1 - tau)) - 2, delta)]

    def tau(self, theta, delta):
        return 1 - 2 / (delta * (theta + 2))

    def tail_dependence(self, theta, delta):
        return 2 ** (-1 / (theta * delta)), 2 - 2 ** (1 / delta), 0.0

    def tail_index(self, u_bar, theta, delta):
        return 1 / (1 + theta * delta), 1 / delta

    cdef void prepare(self, State* state) noexcept nogil:
        state.derived[1] = 1.0 / state.parameters[0]

    cdef NegLogTerms neg_log_terms(self, Prob u, Prob v, State* state) noexcept nogil:
        cdef NegLogTerms out
        cdef Pack theta = state.parameters[0]
        cdef Pack delta = state.parameters[1]
        cdef Pack x = neg_log(u)
        cdef Pack y = neg_log(v)
        cdef Pack share = -expm1(-theta * x), other = -expm1(-theta * y)
        cdef Pack growth = growth_at(delta, theta * (y - x) + log_ratio(other, share))
        out.joint = bb1_log_ratio(share, growth) / theta
        out.conditional = (1.0 + theta) * out.joint + (delta - 1.0) * growth
        return out

    cdef Pack log_density(self, Prob u, Prob v, State* state) noexcept nogil:
        return bb1_density(u, v, state, True)

    cdef Pack density(self, Prob u, Prob v, State* state) noexcept nogil:
        return bb1_density(u, v, state, False)

    cdef Prob h1_inverse(self, Prob u, Prob level, State* state) noexcept nogil:
        cdef Pack log_uc, joint_share
        cdef Pack theta = state.parameters[0], delta = state.parameters[1]
        cdef Pack x = neg_log(u), target = neg_log(level)
        cdef Pack share = -expm1(-theta * x), weight = 1.0 + 1.0 / theta
        cdef Pack log_share = log(share)
        cdef Pack high = minimum(softplus(log_expm1(target / weight) - log_share),
                                 target / (weight * share + (delta - 1.0)))
        cdef Root root = bracket(full(0.0), high, high)
        while searching(&root):
            log_uc = bb1_log_ratio(share, root.x)
            joint_share = exp(log_share + root.x - log_uc)
            halley_step(&root, weight * log_uc + (delta - 1.0) * root.x - target,
                        weight * joint_share + (delta - 1.0),
                        weight * joint_share * (1.0 - joint_share),
                        minimum(root.x, 1.0))
        cdef Pack log_generator = theta * x + log_share + contrast_at(delta, root.x)
        return exp_neg(softplus(log_generator) / theta)
