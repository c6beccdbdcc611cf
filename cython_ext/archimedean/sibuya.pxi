"""Sums of Sibuya variates, plain or tilted: the frailties of Joe, Frank and BB8 given a parent."""

from libc.stdint cimport uint64_t

from blocks cimport BLOCK, fill
from logs cimport add_term, log1mexp, logaddexp, nothing
from rejection cimport draw_each, try_poisson
from streams cimport Stream, philox, uniforms
from vmath cimport log, log_pair

# Uses include/gamma.pxi: log_gammas.


cdef void log_sibuya_sums(
    const Stream* stream, uint64_t slot, double theta, double reach, const double* counts,
    double* out,
) noexcept nogil:
    """The log of a sum of counts[i] variates whose generating function is

        (1 - (1 - c z)^alpha) / reach,   with alpha = 1 / theta and reach = 1 - (1 - c)^alpha.

    Such a variate is 1 + Poisson(G ((1 - reach W)^-theta - 1)), for G ~ Gamma(1 - alpha) and a
    uniform W, so that a whole sum needs one Poisson draw. The terms of all rows are drawn in full
    blocks, each row's from a random place in the stream. Takes seven slots.
    """
    cdef Stream terms = stream[0]
    cdef uint64_t origin[BLOCK]
    cdef uint64_t unused[BLOCK]
    cdef Py_ssize_t owner[BLOCK]
    cdef double top[BLOCK]
    cdef double total[BLOCK]
    cdef double w[BLOCK]
    cdef double log_term[BLOCK]
    cdef double exponent
    cdef Py_ssize_t i, row = 0, done = 0, n = stream.n
    philox(stream.key, stream.rows, slot, origin, unused, n)
    fill(top, nothing(), n)
    fill(total, 0.0, n)
    while row < n:
        terms.n = 0
        while row < n and terms.n < BLOCK:
            if done < counts[row]:
                terms.rows[terms.n], owner[terms.n] = origin[row] + done, row
                terms.n += 1
                done += 1
            else:
                row, done = row + 1, 0
        uniforms(&terms, slot + 1, 0, w, log_term)
        log_gammas(&terms, slot + 2, (theta - 1.0) / theta, log_term)
        for i in range(terms.n):
            exponent = -theta * log_pair(1.0 - reach * w[i], -reach * w[i])
            log_term[i] += exponent + log1mexp(exponent)
        for i in range(terms.n):
            add_term(top + owner[i], total + owner[i], log_term[i])
    for i in range(n):
        top[i] += log(total[i])
    draw_each(stream, slot + 4, try_poisson, top, 0.0, out)
    for i in range(n):
        out[i] = logaddexp(out[i], log(counts[i]))
