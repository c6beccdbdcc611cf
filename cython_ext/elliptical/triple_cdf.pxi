"""The integrals of Plackett's identity that give a trivariate t cdf (Genz, 2004).

The cdf's derivative in the correlation r of two variables is G(q) / (2 pi sqrt(1 - r^2)), times the
t cdf of the third variable's residual over sqrt(1 + q / df). Here q is the two variables' squared
distance, and G is the tail of the squared radius.
"""

from libc.math cimport sqrt

from blocks cimport BLOCK, block_count, block_size, fill
from vmath cimport madd

# Uses pair_cdf.pxi: Sweep, radial_tails.
# Uses sampler.pxi: Sampler.


def plackett_sums(
    Sampler tails, const double[:, ::1] nodes, const double[::1] x, const double[::1] y,
    const double[::1] third, double[::1] out,
):
    """Sum that derivative over the nodes of a path of matrices, at each row of three quantiles.

    With a and b half the sum and half the difference of x and y, a node has six numbers: the
    factors of a^2 and b^2 in q, the factors of a, b and the third quantile in the standardised
    residual, and the weight, which includes the denominator.
    """
    cdef Sweep s
    cdef double a[BLOCK]
    cdef double b[BLOCK]
    cdef double radial[BLOCK]
    cdef double residual[BLOCK]
    cdef double below[BLOCK]
    cdef double ones[BLOCK]
    cdef double c[6]
    cdef double eta = tails.t.eta
    cdef Py_ssize_t block, first, n, i, k
    with nogil:
        fill(s.shift, 0.0, BLOCK)
        fill(ones, 1.0, BLOCK)
        for block in range(block_count(x.shape[0])):
            first, n = block * BLOCK, block_size(x.shape[0], block)
            for i in range(n):
                a[i] = 0.5 * (x[first + i] + y[first + i])
                b[i] = 0.5 * (x[first + i] - y[first + i])
                s.a2[i], s.b2[i], out[first + i] = a[i] * a[i], b[i] * b[i], 0.0
            for k in range(nodes.shape[0]):
                for i in range(6):
                    c[i] = nodes[k, i]
                radial_tails(eta, c[0], c[1], &s, radial, n)
                for i in range(n):
                    residual[i] = madd(c[2], a[i], madd(c[3], b[i], c[4] * third[first + i]))
                    residual[i] /= sqrt(madd(eta, madd(c[0], s.a2[i], c[1] * s.b2[i]), 1.0))
                tails.to_uniform(residual, s.shift, ones, below, n)
                for i in range(n):
                    out[first + i] = madd(c[5] * radial[i], below[i], out[first + i])
