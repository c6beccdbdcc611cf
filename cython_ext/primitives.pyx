"""The inline building blocks, callable from Python so that they can be tested alone."""

from libc.stdint cimport uint64_t

cimport vmath
from blocks cimport BLOCK, block_count, block_size, fill
from rejection cimport Attempt, draw_each, try_gamma, try_poisson, try_tilted_stable
from streams cimport Stream, philox, seek

include "include/gamma.pxi"


def elementary(const double[::1] x, double[:, ::1] out):
    """Fill the rows of `out` with exp, expm1, log, log1p, sinpi and cospi of `x`."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(x.shape[0]):
            out[0, i] = vmath.exp(x[i])
            out[1, i] = vmath.expm1(x[i])
            out[2, i] = vmath.log(x[i])
            out[3, i] = vmath.log1p(x[i])
            out[4, i] = vmath.sinpi(x[i])
            out[5, i] = vmath.cospi(x[i])


def philox_words(uint64_t key, uint64_t low, uint64_t high):
    """Philox4x32-10 of one counter, as two 64-bit words."""
    cdef Stream stream
    cdef uint64_t first[BLOCK]
    cdef uint64_t second[BLOCK]
    seek(&stream, key, low, 1)
    philox(key, stream.rows, high, first, second, 1)
    return first[0], second[0]


def log_gamma_sample(double shape, uint64_t key, double[::1] out):
    """Fill `out` with logs of Gamma(shape) variates."""
    cdef Stream stream
    cdef Py_ssize_t block
    with nogil:
        for block in range(block_count(out.shape[0])):
            seek(&stream, key, block * BLOCK, block_size(out.shape[0], block))
            log_gammas(&stream, 0, shape, &out[block * BLOCK])


def log_rejection_sample(
    str law, double log_parameter, double index, uint64_t key, double[::1] out
):
    """Fill `out` with logs of "gamma", "poisson" or "tilted stable" variates."""
    cdef Attempt attempt = try_tilted_stable
    cdef Stream stream
    cdef double parameter[BLOCK]
    cdef Py_ssize_t block
    if law == "gamma":
        attempt = try_gamma
    elif law == "poisson":
        attempt = try_poisson
    with nogil:
        fill(parameter, log_parameter, BLOCK)
        for block in range(block_count(out.shape[0])):
            seek(&stream, key, block * BLOCK, block_size(out.shape[0], block))
            draw_each(&stream, 0, attempt, parameter, index, &out[block * BLOCK])
