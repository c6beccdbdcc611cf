"""Random variates addressed by position.

A draw is a pure function of (key, row, slot, attempt): these form Philox's key and counter.
A sampler gives each of its inputs a slot, and a rejection method counts attempts, so no row
depends on how many numbers another row used. Each address yields two uniforms.
"""

from libc.math cimport copysign, fabs, sqrt
from libc.stdint cimport uint64_t

from blocks cimport BLOCK
from vmath cimport (
    cospi, fraction, larger, log1p_in_range, log_block, log_in_range, madd, sinpi, sinpi_central,
)


cdef extern from "philox.h" nogil:
    void philox "fc_philox" (
        uint64_t key, const uint64_t* low, uint64_t high,
        uint64_t* first, uint64_t* second, Py_ssize_t n,
    )


cdef enum:
    # Columns 2k and 2k + 1 share slot k. Draws that belong to the whole row start here.
    ROW_SLOT = 0x40000000


cdef struct Stream:
    uint64_t key
    Py_ssize_t n
    uint64_t rows[BLOCK]


cdef inline void seek(Stream* stream, uint64_t key, uint64_t first, Py_ssize_t n) noexcept nogil:
    """Point the stream at rows first, ..., first + n - 1."""
    cdef Py_ssize_t i
    stream.key = key
    stream.n = n
    for i in range(BLOCK):
        stream.rows[i] = first + i


cdef inline double _uniform(uint64_t word) noexcept nogil:
    """An odd multiple of 2^-53: never 0 or 1, and 1 - u is exact."""
    return fraction(word) - 0.9999999999999999


cdef inline void uniforms(
    const Stream* stream, uint64_t slot, uint64_t attempt, double* a, double* b
) noexcept nogil:
    cdef uint64_t first[BLOCK]
    cdef uint64_t second[BLOCK]
    cdef Py_ssize_t i
    philox(stream.key, stream.rows, slot | attempt << 32, first, second, stream.n)
    for i in range(stream.n):
        a[i] = _uniform(first[i])
        b[i] = _uniform(second[i])


cdef inline void exponentials(
    const Stream* stream, uint64_t slot, double* a, double* b
) noexcept nogil:
    """Two standard exponentials a row, each between 1.1e-16 and 36.8."""
    uniforms(stream, slot, 0, a, b)
    log_block(a, -1.0, stream.n)
    log_block(b, -1.0, stream.n)


cdef inline void normals(const Stream* stream, uint64_t slot, double* a, double* b) noexcept nogil:
    """Two standard normals a row, by the Box-Muller transform."""
    cdef double angle, radius
    cdef Py_ssize_t i
    uniforms(stream, slot, 0, a, b)
    log_block(a, -2.0, stream.n)
    for i in range(stream.n):
        radius = sqrt(a[i])
        angle = madd(2.0, b[i], -1.0)
        a[i] = radius * cospi(angle)
        b[i] = radius * copysign(sinpi(fabs(angle)), angle)


cdef inline void log_gammas(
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


cdef inline void log_stables(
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


cdef inline void log_stable_sums(
    const Stream* stream, uint64_t slot, double theta, const double* log_v, double* out
) noexcept nogil:
    """The same for the Laplace transform exp(-V s^(1 / theta))."""
    cdef Py_ssize_t i
    log_stables(stream, slot, theta, out)
    for i in range(stream.n):
        out[i] = madd(theta, log_v[i], out[i])
