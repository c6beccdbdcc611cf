"""Gamma variates whose shape is the same in every row."""

from libc.math cimport sqrt
from libc.stdint cimport uint64_t

from blocks cimport BLOCK
from streams cimport Stream, uniforms
from vmath cimport larger, log1p_in_range, log_block, log_in_range, madd, sinpi_central


cdef void log_gammas(
    const Stream* stream, uint64_t slot, double shape, double* out
) noexcept nogil:
    """Logs of Gamma(shape) variates, by Marsaglia and Tsang's rejection. Takes two slots.

    A shape below 1 is raised by 1 and the draw multiplied by exp(-E / shape). That factor
    underflows for small shapes, which is why the result is a log. The margin by which an
    exponential passes the test is itself exponential, and serves as E.
    """
    cdef double boost = -1.0 / shape if shape < 1.0 else 0.0
    cdef double d = shape + (2.0 if shape < 1.0 else -1.0) / 3.0
    cdef double c = 1.0 / (3.0 * sqrt(d))
    cdef double log_d = log_in_range(d)
    cdef double x[BLOCK]
    cdef double y[BLOCK]
    cdef double margin[BLOCK]
    cdef double draw[BLOCK]
    cdef double w
    cdef Stream pending = stream[0]
    cdef Py_ssize_t place[BLOCK]
    cdef Py_ssize_t i, rejected
    cdef uint64_t attempt = 0

    for i in range(BLOCK):
        place[i] = i
    while pending.n:
        uniforms(&pending, slot, attempt, x, y)
        uniforms(&pending, slot + 1, attempt, margin, draw)
        log_block(x, -2.0, pending.n)
        log_block(margin, -1.0, pending.n)
        for i in range(pending.n):
            x[i] = sqrt(x[i]) * sinpi_central(y[i] - 0.5)
        for i in range(pending.n):
            y[i] = 3.0 * log1p_in_range(larger(c * x[i], -0.9999999999999999))
        for i in range(pending.n):
            w = c * x[i]
            margin[i] += 0.5 * x[i] * x[i] + d * ((y[i] - 3.0 * w) - w * w * (3.0 + w))
            margin[i] = margin[i] if w > -1.0 else 0.0
            draw[i] = madd(boost, margin[i], log_d + y[i])
        rejected = 0
        for i in range(pending.n):
            out[place[i]] = draw[i]
            pending.rows[rejected], place[rejected] = pending.rows[i], place[i]
            rejected += margin[i] <= 0.0
        pending.n = rejected
        attempt += 1
