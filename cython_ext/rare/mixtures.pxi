"""Mixtures of normal vectors, as proposals for importance sampling.

Component c is N(means[:, c], spreads[c]^2 I).
"""

from libc.stdint cimport uint64_t

from blocks cimport (
    BLOCK, allocate_doubles, block_count, block_size, fill, read_column, release, write_column,
)
from streams cimport ROW_SLOT, Stream, normals, seek, uniforms
from tiles cimport PITCH
from vmath cimport log, madd


def sample_mixture(
    uint64_t key, uint64_t start, const double[::1] shares, const double[:, ::1] means,
    const double[::1] spreads, Py_ssize_t[::1] components, double[:, ::1] out,
):
    """Rows start, start + 1, ... of the stream with this key, and the component of each."""
    cdef Stream stream
    cdef double z[2][BLOCK]
    cdef double spread[BLOCK]
    cdef double passed
    cdef double* column
    cdef Py_ssize_t* chosen
    cdef Py_ssize_t block, first, n, i, j, c, d = out.shape[1]
    with nogil:
        for block in range(block_count(out.shape[0])):
            first, n = block * BLOCK, block_size(out.shape[0], block)
            chosen, passed = &components[first], 0.0
            seek(&stream, key, start + first, n)
            uniforms(&stream, ROW_SLOT, 0, z[0], z[1])
            for i in range(n):
                chosen[i] = 0
            for c in range(shares.shape[0] - 1):
                passed += shares[c]
                for i in range(n):
                    chosen[i] += z[0][i] >= passed
            for i in range(n):
                spread[i] = spreads[chosen[i]]
            for j in range(d):
                if j % 2 == 0:
                    normals(&stream, j // 2, z[0], z[1])
                column = z[j % 2]
                for i in range(n):
                    column[i] = madd(spread[i], column[i], means[j, chosen[i]])
                write_column(column, &out[first, j], d, n)


def log_density_ratios(
    const double[:, ::1] points, const double[:, ::1] means, const double[::1] spreads,
    double[:, ::1] out,
):
    """Row c of `out` gets the log of component c's density over the standard normal one."""
    cdef double x[BLOCK]
    cdef double squares[BLOCK]
    cdef double mean, precision, constant
    cdef double* products
    cdef Py_ssize_t block, first, n, i, j, c, d = points.shape[1], count = spreads.shape[0]
    cdef double* tile = allocate_doubles(count * (PITCH + 1))
    cdef double* norms = tile + count * PITCH
    with nogil:
        for j in range(d):
            for c in range(count):
                norms[c] += means[j, c] * means[j, c]
        for block in range(block_count(points.shape[0])):
            first, n = block * BLOCK, block_size(points.shape[0], block)
            fill(tile, 0.0, count * PITCH)
            fill(squares, 0.0, n)
            for j in range(d):
                read_column(&points[first, j], d, x, n)
                for i in range(n):
                    squares[i] = madd(x[i], x[i], squares[i])
                for c in range(count):
                    mean, products = means[j, c], tile + c * PITCH
                    for i in range(n if mean else 0):
                        products[i] = madd(mean, x[i], products[i])
            for c in range(count):
                precision, products = 1.0 / (spreads[c] * spreads[c]), tile + c * PITCH
                constant = -0.5 * precision * norms[c] - d * log(spreads[c])
                for i in range(n):
                    out[c, first + i] = (
                        constant + precision * products[i] + 0.5 * (1.0 - precision) * squares[i]
                    )
    release(tile)
