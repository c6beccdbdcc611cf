"""Positive stable variates: the frailty of Gumbel's generator, and of every outer power."""

from libc.stdint cimport uint64_t

from blocks cimport BLOCK
from streams cimport Stream, uniforms
from vmath cimport log_block, madd, sinpi


cdef void log_stables(
    const Stream* stream, uint64_t slot, double theta, double* out
) noexcept nogil:
    """Logs of variates with Laplace transform exp(-s^(1 / theta)), by Kanter's representation."""
    cdef double alpha = 1.0 / theta, excess = theta - 1.0
    cdef double beta = excess * alpha
    cdef double angle[BLOCK]
    cdef double e[BLOCK]
    cdef Py_ssize_t i, n = stream.n
    uniforms(stream, slot, 0, angle, e)
    log_block(e, -1.0, n)
    for i in range(n):
        out[i] = 1.0 / sinpi(angle[i])
    for i in range(n):
        e[i] = out[i] / e[i] * sinpi(beta * angle[i])
    for i in range(n):
        out[i] *= sinpi(alpha * angle[i])
    log_block(e, excess, n)
    log_block(out, 1.0, n)
    for i in range(n):
        out[i] += e[i]


cdef void log_stable_sums(
    const Stream* stream, uint64_t slot, double theta, const double* log_v, double* out
) noexcept nogil:
    """Logs of variates with Laplace transform exp(-V s^(1 / theta)), given each row's log V."""
    cdef Py_ssize_t i
    log_stables(stream, slot, theta, out)
    for i in range(stream.n):
        out[i] = madd(theta, log_v[i], out[i])
