"""Plackett's family, in sums of positive terms.

With N = (1 - u - v) + theta (u - v), the discriminant of the cdf's quadratic equation is
D = N^2 + 4 theta v (1 - v), and the h-function is (1 - N / sqrt(D)) / 2.
"""

from libc.math cimport fabs, sqrt

from unit cimport complement, distance_up, from_tail, probability

# Uses algebraic.pxi: AlgebraicPair.


cdef inline double plackett_gap(double theta, double u, double v) noexcept nogil:
    return distance_up(v, -u) + theta * distance_up(v, u)


cdef inline double plackett_spread(double theta, double v) noexcept nogil:
    return 4.0 * theta * probability(v) * complement(v)


cdef void plackett_hfunc(
    double theta, const double* u, const double* v, double* out, Py_ssize_t n
) noexcept nogil:
    cdef double gap, root
    cdef Py_ssize_t i
    for i in range(n):
        gap = plackett_gap(theta, u[i], v[i])
        root = sqrt(gap * gap + plackett_spread(theta, v[i]))
        out[i] = from_tail(
            2.0 * theta / (root + fabs(gap)) * (probability(v[i]) * complement(v[i]) / root),
            gap > 0.0,
        )


cdef class Plackett(AlgebraicPair):
    cdef double theta

    def __init__(self, double theta):
        self.theta = theta

    cdef void forward(
        self, const double* u, const double* v, double* density, double* u_given_v,
        double* v_given_u, Py_ssize_t n,
    ) noexcept nogil:
        cdef double theta = self.theta, square, alike, unlike
        cdef Py_ssize_t i
        for i in range(n if density else 0):
            square = plackett_gap(theta, u[i], v[i])
            square = square * square + plackett_spread(theta, v[i])
            alike = probability(u[i]) * probability(v[i]) + complement(u[i]) * complement(v[i])
            unlike = probability(u[i]) * complement(v[i]) + complement(u[i]) * probability(v[i])
            density[i] = theta / square * ((alike + theta * unlike) / sqrt(square))
        if u_given_v:
            plackett_hfunc(theta, v, u, u_given_v, n)
        if v_given_u:
            plackett_hfunc(theta, u, v, v_given_u, n)

    cdef void inverse(
        self, const double* u, const double* w, double* v, Py_ssize_t n
    ) noexcept nogil:
        """The square root of v's odds solves a quadratic equation. It is `low` over `high`."""
        cdef double theta = self.theta, root_theta = sqrt(self.theta)
        cdef double a, b, lean, scatter, root, low, high, ratio
        cdef Py_ssize_t i
        for i in range(n):
            a = complement(u[i]) + theta * probability(u[i])
            b = probability(u[i]) + theta * complement(u[i])
            lean = root_theta * distance_up(w[i], -w[i])
            scatter = 2.0 * sqrt(probability(w[i]) * complement(w[i]))
            root = fabs(lean) + sqrt(lean * lean + (a * scatter) * (b * scatter))
            low = a * scatter if lean > 0.0 else root
            high = root if lean > 0.0 else b * scatter
            ratio = (low if low < high else high) / (high if low < high else low)
            v[i] = from_tail(ratio * ratio / (1.0 + ratio * ratio), low < high)

    cdef void cdfs(
        self, const double* u, const double* v, double* out, Py_ssize_t n
    ) noexcept nogil:
        cdef double theta = self.theta, root, total
        cdef Py_ssize_t i
        for i in range(n):
            root = plackett_gap(theta, u[i], v[i])
            root = sqrt(root * root + plackett_spread(theta, v[i]))
            total = distance_up(v[i], -u[i]) + theta * (probability(u[i]) + probability(v[i]))
            out[i] = (
                2.0 * theta * probability(u[i]) / (total + root) * probability(v[i]) if total > 0.0
                else (root - total) / (2.0 - 2.0 * theta)
            )
