"""Archimedean copulas, C(u) = psi(s) with s = sum of phi(u_j): the loops all families share.

Everything is in logs, since s ranges over e^(+-1e6) under strong dependence. The density is
written as a product of factors that stay moderate however extreme s is:

    c(u) = s^d |psi^(d)(s)|  *  product of (phi_j / s) (|phi'_j| / phi_j).
"""

from libc.math cimport fabs
from libc.stdint cimport uint64_t

from blocks cimport (
    BLOCK, block_count, block_size, fill, prefetch_next_block, read_column, write_column,
)
from logs cimport logaddexp
from streams cimport Stream, seek
from unit cimport from_neg_log, log_probability, within_bounds
from vmath cimport exp, exp_in_range, larger, log, log1p_in_range, madd

include "include/direct.pxi"
include "include/gamma.pxi"
include "include/neg_logs.pxi"
include "archimedean/stable.pxi"
include "archimedean/sibuya.pxi"
include "archimedean/polynomials.pxi"
include "archimedean/generator.pxi"
include "archimedean/amh.pxi"
include "archimedean/barnett.pxi"
include "archimedean/clayton.pxi"
include "archimedean/frank.pxi"
include "archimedean/gumbel.pxi"
include "archimedean/joe.pxi"
include "archimedean/composite.pxi"
include "archimedean/nested_links.pxi"
include "archimedean/nested_tree.pxi"
include "archimedean/pair_copula.pxi"
include "archimedean/pair_likelihood.pxi"


cdef void sum_inverses(
    Generator generator, const double* u, Py_ssize_t d, Py_ssize_t n,
    double* log_s, double* log_factors,
) noexcept nogil:
    """log s, and the log of the product over j in the density, in one pass over the columns.

    s is held as its largest term `top` times 1 + rest, which keeps the digits of a tiny rest.
    """
    cdef double column[BLOCK]
    cdef double log_phi[BLOCK]
    cdef double log_slope[BLOCK]
    cdef double top[BLOCK]
    cdef double rest[BLOCK]
    cdef double ratio[BLOCK]
    cdef double gap, log_total
    cdef Py_ssize_t i, j

    prefetch_next_block(u, d, 0)
    read_column(u, d, column, n)
    generator.log_inverse(column, top, log_factors, n)
    fill(rest, 0.0, n)
    for j in range(1, d):
        prefetch_next_block(u, d, j)
        read_column(u + j, d, column, n)
        generator.log_inverse(column, log_phi, log_slope, n)
        for i in range(n):
            ratio[i] = larger(-708.0, -fabs(log_phi[i] - top[i]))
        for i in range(n):
            ratio[i] = exp_in_range(ratio[i])
        for i in range(n):
            gap = log_phi[i] - top[i]
            rest[i] = madd(rest[i], ratio[i] if gap > 0.0 else 1.0, ratio[i])
            log_factors[i] += log_slope[i] + gap * (-<double>j if gap > 0.0 else 1.0)
            top[i] = larger(top[i], log_phi[i])
    for i in range(n):
        log_total = log1p_in_range(rest[i])
        log_s[i] = top[i] + log_total
        log_factors[i] -= d * log_total


def logpdf(
    Generator generator, const double[::1] log_coefficients, const double[:, ::1] u,
    double[::1] out,
):
    """Log-density at each row. The coefficients are those of the d-th derivative."""
    cdef double log_s[BLOCK]
    cdef double log_factors[BLOCK]
    cdef Py_ssize_t block, first, n, i, d = u.shape[1]
    with nogil:
        for block in range(block_count(u.shape[0])):
            first, n = block * BLOCK, block_size(u.shape[0], block)
            sum_inverses(generator, &u[first, 0], d, n, log_s, log_factors)
            generator.log_derivative(d, &log_coefficients[0], log_s, &out[first], n)
            for i in range(n):
                out[first + i] += log_factors[i]


def cdf(Generator generator, const double[:, ::1] u, double[::1] out):
    """The copula at each row."""
    cdef double unused[BLOCK]
    cdef Py_ssize_t block, first, n, i
    with nogil:
        for block in range(block_count(u.shape[0])):
            first, n = block * BLOCK, block_size(u.shape[0], block)
            sum_inverses(generator, &u[first, 0], u.shape[1], n, &out[first], unused)
            generator.psi(&out[first], n)
            for i in range(first, first + n):
                out[i] = within_bounds(out[i], &u[i, 0], u.shape[1])


def sample(Generator generator, uint64_t key, uint64_t start, double[:, ::1] out):
    """Rows start, start + 1, ... of the stream with this key."""
    cdef Stream stream
    cdef Py_ssize_t block
    generator.prepare_sampler()
    with nogil:
        for block in range(block_count(out.shape[0])):
            seek(&stream, key, start + block * BLOCK, block_size(out.shape[0], block))
            generator.sample(&stream, &out[block * BLOCK, 0], out.shape[1])


def rosenblatt(
    Generator generator, const double[::1] log_coefficients, const Py_ssize_t[::1] starts,
    Py_ssize_t known, const double[:, ::1] source, double[:, ::1] out,
):
    """Each variable's cdf given those before it; after the first `known`, the inverse.

    The coefficients are those of all derivatives up to order d.
    """
    cdef Coefficients c = Coefficients(&log_coefficients[0], &starts[0])
    cdef double leading[BLOCK]
    cdef double column[BLOCK]
    cdef double log_s[BLOCK]
    cdef double log_t[BLOCK]
    cdef double drop[BLOCK]
    cdef Py_ssize_t block, first, n, i, k, d = source.shape[1]
    with nogil:
        for block in range(block_count(source.shape[0])):
            first, n = block * BLOCK, block_size(source.shape[0], block)
            read_column(&source[first, 0], d, leading, n)
            write_column(leading, &out[first, 0], d, n)
            if d > 2 or known > 1:
                generator.log_inverse(leading, log_s, drop, n)
            for k in range(1, d):
                read_column(&source[first, k], d, column, n)
                if k == 1 and known <= 1:
                    invert_first_drop(generator, leading, column, log_t, n)
                    quick_psi(generator, log_t, False, column, n)
                elif k >= known:
                    for i in range(n):
                        drop[i] = log(-log_probability(column[i]))
                    generator.invert_drop(k, &c, log_s, drop, log_t, n)
                    quick_psi(generator, log_t, False, column, n)
                else:
                    generator.log_inverse(column, log_t, drop, n)
                    generator.log_drop(k, &c, log_s, log_t, drop, n)
                    for i in range(n):
                        column[i] = from_neg_log(exp(drop[i]))
                write_column(column, &out[first, k], d, n)
                if k + 1 < d:
                    for i in range(n):
                        log_s[i] = logaddexp(log_s[i], log_t[i])


def log_inverse(Generator generator, const double[::1] u, double[:, ::1] out):
    """Fill the two rows of `out` with log phi and log(|phi'| / phi)."""
    cdef Py_ssize_t block, first
    with nogil:
        for block in range(block_count(u.shape[0])):
            first = block * BLOCK
            generator.log_inverse(
                &u[first], &out[0, first], &out[1, first], block_size(u.shape[0], block)
            )


def signed_psi(Generator generator, const double[::1] log_s, double[::1] out):
    cdef Py_ssize_t block, first
    with nogil:
        for block in range(block_count(out.shape[0])):
            first = block * BLOCK
            generator.signed_psi(&log_s[first], &out[first], block_size(out.shape[0], block))


def log_derivative(
    Generator generator, Py_ssize_t k, const double[::1] log_coefficients,
    const double[::1] log_s, double[::1] out,
):
    """log(s^k |psi^(k)(s)|), for k >= 1."""
    cdef Py_ssize_t block, first, n
    with nogil:
        for block in range(block_count(out.shape[0])):
            first, n = block * BLOCK, block_size(out.shape[0], block)
            generator.log_derivative(k, &log_coefficients[0], &log_s[first], &out[first], n)


def log_first_drop(
    Generator generator, const double[::1] log_s, const double[::1] log_t, double[::1] out
):
    """log log(psi'(s) / psi'(s + t))."""
    cdef Py_ssize_t block, first, n
    with nogil:
        for block in range(block_count(out.shape[0])):
            first, n = block * BLOCK, block_size(out.shape[0], block)
            generator.log_drop(1, NULL, &log_s[first], &log_t[first], &out[first], n)


def log_frailties(Generator generator, uint64_t key, uint64_t start, double[::1] out):
    """The log of the frailty in rows start, start + 1, ... of the stream with this key."""
    cdef Stream stream
    cdef Py_ssize_t block
    with nogil:
        for block in range(block_count(out.shape[0])):
            seek(&stream, key, start + block * BLOCK, block_size(out.shape[0], block))
            generator.log_frailty(&stream, &out[block * BLOCK])
