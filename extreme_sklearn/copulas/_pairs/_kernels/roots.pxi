# Roots of increasing functions, by Halley or Newton steps kept inside a bracket.
#
#     root = bracket(low, high, start)
#     while searching(&root):
#         halley_step(&root, f(root.x), f'(root.x), f''(root.x), scale)

cdef struct Root:
    Pack x
    Pack low
    Pack high
    Pack last_move
    Mask active
    int n_steps


cdef inline Root bracket(Pack low, Pack high, Pack start) noexcept nogil:
    cdef Root root
    root.x = minimum(maximum(start, low), high)
    root.low = low
    root.high = high
    root.last_move = full(1e300)
    root.active = high > low
    root.n_steps = 0
    return root


cdef inline bint searching(Root* root) noexcept nogil:
    # Bisection alone closes any bracket used here well within the limit.
    return root.n_steps < 150 and any_of(root.active)


cdef inline void advance(Root* root, Pack value, Pack step,
                         Pack tolerance) noexcept nogil:
    root.low = where(value < 0.0, root.x, root.low)
    root.high = where(value > 0.0, root.x, root.high)
    cdef Pack target = root.x - step
    cdef Mask converged = absolute(step) <= tolerance
    cdef Mask trusted = (target >= root.low) & (target <= root.high)
    if root.n_steps >= 4:  # by now, steps that do not shrink are cycling or crawling
        trusted = trusted & (absolute(step) < 0.5 * root.last_move)
    target = where(trusted | converged, target, 0.5 * (root.low + root.high))
    root.last_move = absolute(target - root.x)
    root.x = where(root.active, target, root.x)
    root.active = root.active & ~converged & (root.last_move > 1e-6 * tolerance)
    root.n_steps += 1


cdef inline void newton_step(Root* root, Pack value, Pack slope) noexcept nogil:
    # The error left is about the square of the last step.
    advance(root, value, value / slope, full(2e-8))


cdef inline void halley_step(Root* root, Pack value, Pack slope, Pack curvature,
                             Pack scale) noexcept nogil:
    # The error left is about the cube of the last step, in units of `scale`.
    cdef Pack inverse = 1.0 / slope
    cdef Pack newton = value * inverse
    cdef Pack damping = 1.0 - 0.5 * newton * (curvature * inverse)
    advance(root, value, newton / minimum(maximum(damping, 0.25), 4.0), 2e-5 * scale)
