"""The quantiles of sorted values, with Pareto tails."""

cimport cython

from blocks cimport BLOCK, prefetch
from unit cimport complement, probability
from vmath cimport exp, expm1, larger, log, smaller

# Uses columns.pxi: Quantiles.


cdef struct Tail:
    # Generalised Pareto beyond a threshold, with this mass. A lower tail's scale is negative.
    double mass, threshold, shape, scale


cdef void fill_tail(Tail tail, const double* p, double* x, Py_ssize_t n) noexcept nogil:
    """Set the x whose tail probability p is not negative."""
    cdef double beyond[BLOCK]
    cdef Py_ssize_t place[BLOCK]
    cdef double exponent, power, rise, log_mass = log(tail.mass)
    cdef Py_ssize_t i, count = 0
    for i in range(n):
        place[count], beyond[count] = i, p[i]
        count += p[i] >= 0.0
    for i in range(count):
        exponent = log_mass - log(beyond[i])
        power = tail.shape * exponent
        rise = expm1(larger(power, -708.0)) if power < 700.0 else exp(power)
        beyond[i] = tail.threshold + tail.scale * (rise / tail.shape if tail.shape else exponent)
    for i in range(count):
        x[place[i]] = beyond[i]


@cython.final
cdef class Empirical(Quantiles):
    """`lows` and `highs` are the fields of a Tail. Here 0 and 1 stand for themselves.

    Without interpolation u gives the k-th smallest value, for the least k with k / n >= u.
    """

    cdef const double[::1] ordered
    cdef bint interpolate
    cdef Tail low, high

    def __init__(self, ordered, interpolate, lows, highs):
        self.ordered, self.interpolate = ordered, interpolate
        self.low.mass, self.low.threshold, self.low.shape, self.low.scale = lows
        self.high.mass, self.high.threshold, self.high.shape, self.high.scale = highs

    cdef void apply(
        self, const double* u, double parameter, double* x, Py_ssize_t n
    ) noexcept nogil:
        cdef double below[BLOCK]
        cdef double p[BLOCK]
        cdef Py_ssize_t i
        for i in range(n):
            below[i] = probability(u[i]) if u[i] else 0.0
        if self.interpolate:
            self.between_values(below, x, n)
        else:
            self.at_values(below, x, n)
        if self.high.mass:
            for i in range(n):
                p[i] = complement(u[i]) if u[i] else 1.0
                p[i] = p[i] if p[i] < self.high.mass else -1.0
            fill_tail(self.high, p, x, n)
        if self.low.mass:
            for i in range(n):
                p[i] = below[i] if below[i] <= self.low.mass else -1.0
            fill_tail(self.low, p, x, n)

    cdef void between_values(self, const double* u, double* x, Py_ssize_t n) noexcept nogil:
        cdef const double* ordered = &self.ordered[0]
        cdef Py_ssize_t i, size = self.ordered.shape[0]
        cdef Py_ssize_t below[BLOCK]
        cdef double low[BLOCK]
        cdef double high[BLOCK]
        # In passes, so that the reads overlap: a wide model's values do not fit in the cache.
        for i in range(n):
            below[i] = min(<Py_ssize_t>(u[i] * (size - 1)), size - 2)
        for i in range(n):
            prefetch(ordered + below[i])
        for i in range(n):
            low[i], high[i] = ordered[below[i]], ordered[below[i] + 1]
        for i in range(n):
            x[i] = smaller(low[i] + (u[i] * (size - 1) - below[i]) * (high[i] - low[i]), high[i])

    cdef void at_values(self, const double* u, double* x, Py_ssize_t n) noexcept nogil:
        cdef const double* ordered = &self.ordered[0]
        cdef Py_ssize_t i, k, size = self.ordered.shape[0]
        for i in range(n):
            # u * size may round across an integer; the division settles it as the cdf would.
            k = <Py_ssize_t>(u[i] * size + 0.5)
            k -= <double>k / size >= u[i]
            x[i] = ordered[max(k, 0)]
