"""An Archimedean pair on the edge of a vine. Its values may be far (see far.pxd)."""

cimport cython
from libc.math cimport fabs

from blocks cimport BLOCK, block_count, block_size
from far cimport FAR, from_log_tail, nearer
from logs cimport softplus
from vmath cimport exp, larger, smaller

# Uses generator.pxi: Generator.
# Uses include/neg_logs.pxi: from_log_neg_logs, log_neg_logs.


@cython.final
cdef class PairCopula:
    cdef Generator generator
    cdef const double[::1] log_coefficients  # of the second derivative

    def __init__(self, Generator generator, log_coefficients):
        self.generator, self.log_coefficients = generator, log_coefficients

    def hfuncs(
        self, const double[::1] u, const double[::1] v, double[::1] logs, double[::1] u_given_v,
        double[::1] v_given_u,
    ):
        """Add the log-density to `logs`, and fill in the two h-functions. Any may be None."""
        cdef double log_phi[2][BLOCK]
        cdef double log_slope[2][BLOCK]
        cdef double log_s[BLOCK]
        cdef double part[BLOCK]
        cdef Py_ssize_t block, first, n, i
        with nogil:
            for block in range(block_count(u.shape[0])):
                first, n = block * BLOCK, block_size(u.shape[0], block)
                self.generator.far_inverse(&u[first], log_phi[0], log_slope[0], n)
                self.generator.far_inverse(&v[first], log_phi[1], log_slope[1], n)
                if logs is not None:
                    for i in range(n):
                        part[i] = softplus(-fabs(log_phi[0][i] - log_phi[1][i]))
                    for i in range(n):
                        log_s[i] = larger(log_phi[0][i], log_phi[1][i]) + part[i]
                        log_slope[0][i] -= fabs(log_phi[0][i] - log_phi[1][i]) + 2.0 * part[i]
                    self.generator.log_derivative(2, &self.log_coefficients[0], log_s, part, n)
                    for i in range(n):
                        logs[first + i] += part[i] + log_slope[0][i] + log_slope[1][i]
                if u_given_v is not None:
                    self.generator.log_drop(1, NULL, log_phi[1], log_phi[0], part, n)
                    from_log_neg_logs(part, &u_given_v[first], n)
                if v_given_u is not None:
                    self.generator.log_drop(1, NULL, log_phi[0], log_phi[1], part, n)
                    from_log_neg_logs(part, &v_given_u[first], n)

    def hinv(self, const double[::1] u, const double[::1] w, double[::1] v):
        """The inverse h-function: the v whose cdf given u is w."""
        cdef double log_s[BLOCK]
        cdef double log_t[BLOCK]
        cdef double below[BLOCK]
        cdef double above[BLOCK]
        cdef double edge = nearer(-<double>FAR), log_edge, power, far
        cdef Py_ssize_t block, first, n, i
        with nogil:
            # Beyond this edge, phi is a power of 1 - v.
            self.generator.log_inverse(&edge, &log_edge, &power, 1)
            power = exp(power - FAR)
            for block in range(block_count(u.shape[0])):
                first, n = block * BLOCK, block_size(u.shape[0], block)
                self.generator.far_inverse(&u[first], log_s, below, n)
                log_neg_logs(&w[first], below, above, n)
                self.generator.invert_drop(1, NULL, log_s, above, log_t, n)
                self.generator.log_psi(log_t, below, n)
                self.generator.log_complement(log_t, above, n)
                for i in range(n):
                    far = (log_t[i] - log_edge) / power - FAR
                    above[i] = far if log_t[i] < log_edge else above[i]
                for i in range(n):
                    v[first + i] = from_log_tail(smaller(below[i], above[i]), below[i] < above[i])
