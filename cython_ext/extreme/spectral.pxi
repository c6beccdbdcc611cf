"""The shocks of Husler-Reiss and t-EV copulas of many variables, from a normal vector."""

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from blocks cimport BLOCK, read_column
from streams cimport Stream, normals
from tiles cimport STRIP, combine
from vmath cimport exp, log, madd

# Uses families.pxi: Dependence.
# Uses include/gamma.pxi: log_gammas.


cdef class NormalShocks(Dependence):
    """`factor` is the vector's Cholesky factor, and `pairs` has a number for each pair.

    They serve sampling alone, and need room for one more column than they give.
    """

    cdef const double[:, ::1] factor
    cdef const double[:, ::1] pairs

    cdef void draw_normals(self, const Stream* stream, uint64_t slot, double* out) noexcept nogil:
        cdef double spare[BLOCK]
        cdef Py_ssize_t k, strip, d = self.factor.shape[0]
        for k in range(0, d, 2):
            normals(
                stream, slot | <uint64_t>(k // 2) << 32, out + k * BLOCK,
                out + (k + 1) * BLOCK if k + 1 < d else &spare[0],
            )
        for k in range(d - 1, -1, -1):
            for strip in range((stream.n + STRIP - 1) // STRIP):
                combine(
                    &self.factor[k, 0], 1, out + strip * STRIP, BLOCK, k + 1, NULL,
                    spare + strip * STRIP,
                )
            read_column(spare, 1, out + k * BLOCK, stream.n)


cdef class HuslerReissShocks(NormalShocks):
    """`pairs` is the variogram."""

    def __init__(self, factor, pairs):
        self.factor, self.pairs = factor, pairs

    cdef void draw_ratios(
        self, int j, const Stream* stream, uint64_t slot, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef double own[BLOCK]
        cdef double drift
        cdef Py_ssize_t i, k, other
        self.draw_normals(stream, slot, out)
        read_column(out + j * BLOCK, 1, own, stream.n)
        for k in range(count):
            other = k + (k >= j)
            drift = 0.5 * self.pairs[j, other]
            for i in range(stream.n):
                out[k * BLOCK + i] = drift + (own[i] - out[other * BLOCK + i])


cdef class TEVShocks(NormalShocks):
    """`pairs` is the correlation matrix."""

    cdef double df

    def __init__(self, factor, pairs, double df):
        self.factor, self.pairs, self.df = factor, pairs, df

    cdef void draw_ratios(
        self, int j, const Stream* stream, uint64_t slot, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef double own[BLOCK]
        cdef double scale[BLOCK]
        cdef double rho, size, df = self.df
        cdef Py_ssize_t i, k, other
        self.draw_normals(stream, slot, out)
        read_column(out + j * BLOCK, 1, own, stream.n)
        log_gammas(stream, slot + 1, 0.5 * (df + 1.0), scale)
        for i in range(stream.n):
            scale[i] = exp(-0.5 * (scale[i] + log(2.0)))
        for k in range(count):
            other = k + (k >= j)
            rho = self.pairs[j, other]
            for i in range(stream.n):
                size = madd(madd(-rho, own[i], out[other * BLOCK + i]), scale[i], rho)
                out[k * BLOCK + i] = -df * log(size) if size > 0.0 else INFINITY
