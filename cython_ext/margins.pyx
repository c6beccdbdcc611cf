"""The quantiles of an empirical margin. Each replaces signed probabilities in place."""

from unit cimport complement, probability
from vmath cimport exp, expm1, larger, log, smaller


cdef struct Tail:
    # Generalised Pareto beyond a threshold, with this mass. A lower tail's scale is negative.
    double mass, threshold, shape, scale


cdef inline double beyond(const Tail* tail, double p) noexcept nogil:
    cdef double exponent = log(tail.mass) - log(p), power = tail.shape * exponent
    cdef double rise = expm1(larger(power, -708.0)) if power < 700.0 else exp(power)
    return tail.threshold + tail.scale * (rise / tail.shape if tail.shape else exponent)


def empirical_quantile(const double[::1] ordered, bint interpolate, lows, highs, double[:] x):
    """Replace signed probabilities by the quantiles of sorted values, with Pareto tails.

    `lows` and `highs` are the fields of a Tail. Here 0 and 1 stand for themselves.

    Without interpolation u gives the k-th smallest value, for the least k with k / n >= u.
    """
    cdef Tail low, high
    cdef double u, place
    cdef Py_ssize_t i, k, n = ordered.shape[0]
    low.mass, low.threshold, low.shape, low.scale = lows
    high.mass, high.threshold, high.shape, high.scale = highs
    with nogil:
        for i in range(x.shape[0]):
            u = probability(x[i]) if x[i] else 0.0
            if low.mass and u <= low.mass:
                x[i] = beyond(&low, u)
            elif x[i] and complement(x[i]) < high.mass:
                x[i] = beyond(&high, complement(x[i]))
            elif interpolate:
                place = u * (n - 1)
                k = min(<Py_ssize_t>place, n - 2)
                u = ordered[k] + (place - k) * (ordered[k + 1] - ordered[k])
                x[i] = smaller(u, ordered[k + 1])
            else:
                # u * n may round across an integer; the division settles it as the cdf would.
                k = <Py_ssize_t>(u * n + 0.5)
                k -= <double>k / n >= u
                x[i] = ordered[max(k, 0)]
