"""Finding where a rising function crosses zero, with the caller in charge of evaluating it.

The caller starts a Search for each row, and then alternates between evaluating all their `x` at
once and `advance`. Secant steps are guarded by bisection, so a jump is found too. The function
should be scaled so that its curvature is about 1, as logs and logits of probabilities are.
"""

from libc.math cimport INFINITY, NAN, fabs

from vmath cimport clamp, larger


cdef enum:
    MAX_STEPS = 400


cdef struct Search:
    double x
    double least, most  # the domain
    double low, high  # the bracket, infinite until found
    double last_x, last_f
    double step, older_step
    bint done


cdef inline void begin(Search* s, double x, double least, double most) noexcept nogil:
    s.x, s.least, s.most = clamp(x, least, most), least, most
    s.low, s.high = -INFINITY, INFINITY
    s.last_x = s.last_f = NAN
    s.step = s.older_step = 1.0
    s.done = False


cdef inline bint advance(Search* s, double f) noexcept nogil:
    """Take the function's value at s.x, move on, and say whether another value is needed."""
    cdef double x = s.x, resolution = 2.3e-16 * larger(fabs(s.x), 0.25)
    cdef double slope = (f - s.last_f) / (x - s.last_x) if s.last_x == s.last_x else 1.0
    cdef double guess = x - f / slope, size = fabs(f / slope)
    cdef bint inside
    if s.done:
        return False
    if f < 0.0:
        s.low = x
    else:
        s.high = x
    inside = s.low < guess < s.high
    s.done = True
    if fabs(f) < 2e-15 or s.low >= s.most or s.high <= s.least:
        return False
    if fabs(f) < 1e-9 and (size <= resolution or fabs(f * s.last_f) < 1e-16):
        s.x = guess if inside else x
        return False
    if s.high - s.low <= 2.0 * resolution:
        s.x = s.high
        return False
    s.done = False

    if s.high - s.low < INFINITY:
        if not inside or size > 0.5 * s.older_step:
            guess = 0.5 * (s.low + s.high)
    else:
        if not inside or size > 4.0 * larger(s.step, 1.0):
            size = 4.0 * larger(s.step, larger(1.0, resolution))
        elif fabs(f) > 0.25 * fabs(s.last_f):  # slow progress
            size = larger(size, 2.0 * s.step)
        guess = clamp(x + size if f < 0.0 else x - size, s.least, s.most)
    s.older_step, s.step = s.step, fabs(guess - x)
    s.last_x, s.last_f, s.x = x, f, guess
    return True
