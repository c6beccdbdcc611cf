"""Exact sampling by extremal functions (Dombry, Engelke and Oesting, 2016).

Each -log U_j is the first arrival among shocks that reach every variable. Variable by variable,
shocks are drawn in order of their arrival there. One that would also have come first at an earlier
variable was counted already, and is passed over. A row takes d draws on average.
"""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from blocks cimport BLOCK, allocate_doubles, block_count, block_size, fill, release, write_column
from streams cimport ROW_SLOT, Stream, exponentials, seek, uniforms
from unit cimport strictly_inside
from vmath cimport exp_in_range, larger, log_block, smaller

# Uses families.pxi: Dependence.
# Uses weighted.pxi: Weighted.


cdef void first_arrivals(
    Dependence dependence, const Stream* stream, const double* first, Py_ssize_t d, double* log_x,
    double* ratios,
) noexcept nogil:
    """Fill d columns with log(-log U). `ratios` is work space for d more.

    `first` holds the first variable's -log U, or is NULL if that is to be drawn too.
    """
    cdef Stream pending
    cdef Py_ssize_t place[BLOCK]
    cdef double time[BLOCK]
    cdef double log_time[BLOCK]
    cdef double wait[BLOCK]
    cdef double unused[BLOCK]
    cdef double* target
    cdef uint64_t slot
    cdef Py_ssize_t i, j, k, kept
    cdef bint is_new
    fill(log_x, INFINITY, d * BLOCK)
    for j in range(d):
        pending, slot = stream[0], 8 * j
        for i in range(stream.n):
            place[i], time[i] = i, 0.0
        while pending.n:
            uniforms(&pending, slot, 0, wait, unused)
            log_block(wait, -1.0, pending.n)
            for i in range(pending.n):
                log_time[i] = time[i] = time[i] + wait[i]
            for i in range(pending.n if first and j == 0 else 0):
                log_time[i] = larger(first[i], DBL_MIN)
            log_block(log_time, 1.0, pending.n)
            kept = 0
            for i in range(pending.n):
                pending.rows[kept], place[kept] = pending.rows[i], place[i]
                time[kept], log_time[kept] = time[i], log_time[i]
                kept += log_time[i] < log_x[j * BLOCK + place[i]]
            pending.n = kept

            dependence.draw_ratios(j, &pending, slot + 1, d - 1, ratios)
            kept = 0
            for i in range(pending.n):
                target, is_new = log_x + place[i], True
                for k in range(j):
                    is_new &= log_time[i] + ratios[k * BLOCK + i] > target[k * BLOCK]
                if is_new:
                    target[j * BLOCK] = log_time[i]
                    for k in range(j + 1, d):
                        target[k * BLOCK] = smaller(
                            target[k * BLOCK], log_time[i] + ratios[(k - 1) * BLOCK + i]
                        )
                pending.rows[kept], place[kept], time[kept] = pending.rows[i], place[i], time[i]
                kept += not is_new
            pending.n, slot = kept, slot + 8 * d


def sample(Weighted model, uint64_t key, uint64_t start, double[:, ::1] out):
    """Rows start, start + 1, ... of the stream with this key."""
    cdef Stream stream
    cdef double own[2][BLOCK]
    cdef double* x
    cdef double weight
    cdef Py_ssize_t block, i, j, d = out.shape[1]
    cdef double* log_x = allocate_doubles(2 * d * BLOCK)
    with nogil:
        for block in range(block_count(out.shape[0])):
            seek(&stream, key, start + block * BLOCK, block_size(out.shape[0], block))
            first_arrivals(model.dependence, &stream, NULL, d, log_x, log_x + d * BLOCK)
            if model.is_weighted:
                exponentials(&stream, ROW_SLOT, own[0], own[1])
            for j in range(d):
                x = log_x + j * BLOCK
                for i in range(stream.n):
                    x[i] = exp_in_range(x[i])
                if model.is_weighted:  # each variable also has a shock of its own
                    weight = model.weights[j]
                    for i in range(stream.n):
                        x[i] = smaller(x[i] / weight, own[j][i] / (1.0 - weight))
                for i in range(stream.n):
                    x[i] = strictly_inside(exp_in_range(-x[i]))
                write_column(x, &out[block * BLOCK, j], d, stream.n)
    release(log_x)


def sample_given(
    Weighted model, const double[::1] first, const uint64_t[::1] rows, double[:, ::1] out
):
    """log(-log U) of these rows of one fixed stream, given each one's first -log U."""
    cdef Stream stream
    cdef Py_ssize_t block, i, j, d = out.shape[1]
    cdef double* log_x = allocate_doubles(2 * d * BLOCK)
    with nogil:
        for block in range(block_count(out.shape[0])):
            seek(&stream, 0, 0, block_size(out.shape[0], block))
            for i in range(stream.n):
                stream.rows[i] = rows[block * BLOCK + i]
            first_arrivals(
                model.dependence, &stream, &first[block * BLOCK], d, log_x, log_x + d * BLOCK
            )
            for j in range(d):
                write_column(log_x + j * BLOCK, &out[block * BLOCK, j], d, stream.n)
    release(log_x)
