"""Independent uniforms and independent streams."""

from libc.stdint cimport uint64_t

from blocks cimport BLOCK, block_count, block_size, write_column
from streams cimport Stream, philox, seek, uniforms


def sample_independent(uint64_t key, uint64_t start, double[:, ::1] out):
    """Rows start, start + 1, ... of the stream with this key."""
    cdef Stream stream
    cdef double u[2][BLOCK]
    cdef Py_ssize_t block, j, d = out.shape[1]
    with nogil:
        for block in range(block_count(out.shape[0])):
            seek(&stream, key, start + block * BLOCK, block_size(out.shape[0], block))
            for j in range(d):
                if j % 2 == 0:
                    uniforms(&stream, j // 2, 0, u[0], u[1])
                write_column(u[j % 2], &out[block * BLOCK, j], d, stream.n)


def subkey(uint64_t key, uint64_t number):
    """The key of an independent stream, for a part of a model. No draw has this counter."""
    cdef Stream stream
    cdef uint64_t first[BLOCK]
    cdef uint64_t second[BLOCK]
    seek(&stream, key, number, 1)
    philox(key, stream.rows, 0xFFFFFFFFFFFFFFFFULL, first, second, 1)
    return first[0]
