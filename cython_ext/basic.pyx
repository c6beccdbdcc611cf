"""Independent uniforms, Sobol points and independent streams."""

from libc.stdint cimport uint32_t, uint64_t

from blocks cimport BLOCK, block_count, block_size, write_column
from streams cimport Stream, philox, seek, uniforms
from unit cimport strictly_inside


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


def sample_at(uint64_t key, const uint64_t[::1] rows, uint64_t attempt, double[:, :, ::1] out):
    """Independent uniforms for any rows: out[a] has those of attempt number `attempt` + a."""
    cdef Stream stream
    cdef double u[2][BLOCK]
    cdef Py_ssize_t block, a, i, j, d = out.shape[2]
    with nogil:
        for block in range(block_count(rows.shape[0])):
            seek(&stream, key, 0, block_size(rows.shape[0], block))
            for i in range(stream.n):
                stream.rows[i] = rows[block * BLOCK + i]
            for a in range(out.shape[0]):
                for j in range(d):
                    if j % 2 == 0:
                        uniforms(&stream, j // 2, attempt + a, u[0], u[1])
                    write_column(u[j % 2], &out[a, block * BLOCK, j], d, stream.n)


def subkey(uint64_t key, uint64_t number):
    """The key of an independent stream, for a part of a model. No draw has this counter."""
    cdef Stream stream
    cdef uint64_t first[BLOCK]
    cdef uint64_t second[BLOCK]
    seek(&stream, key, number, 1)
    philox(key, stream.rows, 0xFFFFFFFFFFFFFFFFULL, first, second, 1)
    return first[0]


cdef inline uint32_t mirrored(uint32_t x) noexcept nogil:
    """The bits in reverse."""
    x = (x >> 1 & 0x55555555U) | (x & 0x55555555U) << 1
    x = (x >> 2 & 0x33333333U) | (x & 0x33333333U) << 2
    x = (x >> 4 & 0x0F0F0F0FU) | (x & 0x0F0F0F0FU) << 4
    x = (x >> 8 & 0x00FF00FFU) | (x & 0x00FF00FFU) << 8
    return x >> 16 | x << 16


cdef inline uint32_t scrambled(uint32_t x, uint32_t first, uint32_t second) noexcept nogil:
    """Owen's nested scramble by a hash, after Laine and Karras, with Vegdahl's constants.

    On mirrored bits, sums and products let each digit depend on the more significant ones alone.
    """
    x = mirrored(x)
    x ^= x * 0x3D20ADEAU
    x = (x + first) * (second | 1U)
    x ^= x * 0x05526C56U
    x ^= x * 0x53A22864U
    return mirrored(x)


def stratify(
    const uint32_t[:, ::1] directions, const uint32_t[:, ::1] seeds, uint64_t start,
    double[:, ::1] u,
):
    """Turn uniforms into scrambled Sobol points start, start + 1, ..., as their digits past 32.

    `directions` has a row for each of 32 bits, and `seeds` has two rows.
    """
    cdef uint32_t points[BLOCK]
    cdef uint64_t row, gray = start ^ start >> 1
    cdef Py_ssize_t block, first, n, i, j, bit
    with nogil:
        for block in range(block_count(u.shape[1])):
            first, n = block * BLOCK, block_size(u.shape[1], block)
            for j in range(n):
                points[j] = 0
                for bit in range(32):
                    points[j] ^= directions[bit, first + j] if gray >> bit & 1 else 0
            for i in range(u.shape[0]):
                row, bit = start + i + 1, 0
                while bit < 31 and not row >> bit & 1:
                    bit += 1
                for j in range(first, first + n):
                    u[i, j] += scrambled(points[j - first], seeds[0, j], seeds[1, j])
                    u[i, j] = strictly_inside(u[i, j] / 4294967296.0)
                    points[j - first] ^= directions[bit, j]
