"""Kernels work on one column of a block of rows at a time, vectorised across the rows."""

from libc.string cimport memset


cdef extern from "native.h" nogil:
    void* _allocate "fc_allocate" (size_t size)
    void release "fc_release" (void* memory)
    void prefetch "fc_prefetch" (const void* address)
    void not_overridden "fc_not_overridden" (const char* method)


cdef enum:
    BLOCK = 128  # rows; a dozen such columns fit in the first-level cache


cdef inline Py_ssize_t block_count(Py_ssize_t rows) noexcept nogil:
    return (rows + BLOCK - 1) // BLOCK


cdef inline Py_ssize_t block_size(Py_ssize_t rows, Py_ssize_t block) noexcept nogil:
    return min(<Py_ssize_t>BLOCK, rows - block * BLOCK)


cdef inline void read_column(
    const double* source, Py_ssize_t stride, double* column, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        column[i] = source[i * stride]


cdef inline void write_column(
    const double* column, double* target, Py_ssize_t stride, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        target[i * stride] = column[i]


cdef inline void write_two_columns(
    const double* left, const double* right, double* target, Py_ssize_t stride, Py_ssize_t n
) noexcept nogil:
    cdef double a, b
    cdef Py_ssize_t i
    for i in range(n):
        a, b = left[i], right[i]
        target[i * stride] = a
        target[i * stride + 1] = b


cdef inline void fill(double* column, double value, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        column[i] = value


cdef inline void add(double* column, double value, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        column[i] += value


cdef inline void prefetch_next_block(const double* out, Py_ssize_t d, Py_ssize_t j) noexcept nogil:
    """Ask for the j-th of d parts of the rows after this block, so that no store waits on them."""
    cdef size_t line, start = <size_t>out + (d + j) * BLOCK * sizeof(double)  # maybe past the end
    for line in range(BLOCK * sizeof(double) // 64):
        prefetch(<void*>(start + 64 * line))


cdef inline double* allocate_doubles(Py_ssize_t count) except NULL nogil:
    """Zeroed memory for the caller to `release`. It starts on a cache line, since a vector that
    straddles two costs double.
    """
    cdef size_t size = max(count, 1) * sizeof(double)
    cdef void* memory = _allocate(size)
    if memory == NULL:
        with gil:
            raise MemoryError(f"cannot allocate {size} bytes of work space")
    return <double*>memset(memory, 0, size)
