"""Ranked columns, as every way of counting pairs reads them."""

cimport cython
from libc.stdint cimport int32_t

from blocks cimport prefetch


cdef enum:
    LONG = 1 << 20  # rows between checkpoints


cdef inline void look_up(
    const int32_t* ranks, const int32_t* rows, int32_t* out, Py_ssize_t n
) noexcept nogil:
    """A cache line at a time, asking early for the lines to come, which may lie past the end."""
    cdef Py_ssize_t line, lane, i
    for line in range(n // 16):
        i = 16 * line
        prefetch(<void*>(<size_t>&rows[i] + 1024))
        prefetch(<void*>(<size_t>&out[i] + 512))
        for lane in range(16):
            out[i + lane] = ranks[rows[i + lane]]
    for i in range(n - n % 16, n):
        out[i] = ranks[rows[i]]


@cython.final
cdef class Columns:
    """Ranked columns of n rows.

    Row j of `orders` lists the sizes[j] rows that have a value, in ascending order, then the rest.
    Row j of `ranks` holds each row's number of smaller values, or -1 where it has none.
    `checkpoint` is called now and then during long work, and may raise to stop it.
    """

    cdef const int32_t[:, ::1] orders
    cdef const int32_t[:, ::1] ranks
    cdef const Py_ssize_t[::1] sizes
    cdef const unsigned char[::1] tied
    cdef object checkpoint
    cdef Py_ssize_t n

    def __init__(self, orders, ranks, sizes, tied, checkpoint):
        self.orders, self.ranks, self.sizes, self.tied = orders, ranks, sizes, tied
        self.checkpoint, self.n = checkpoint, self.ranks.shape[1]

    cdef inline int pause(self, bint is_due) except -1 nogil:
        if is_due:
            with gil:
                self.checkpoint()
        return 0
