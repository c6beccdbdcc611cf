"""One pair of columns as a sequence of distinct values, and its inversions by a merge sort."""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from merging cimport LEAF, merge, sort_leaf

# Uses columns.pxi: LONG, Columns, look_up.


cdef Py_ssize_t sort_rows(
    Columns columns, Py_ssize_t x, Py_ssize_t y, int32_t* rows, int32_t* cursor
) except -1 nogil:
    """List the rows that have both values by (x, y), in a counting sort. Returns how many."""
    cdef const int32_t* rank = &columns.ranks[x, 0]
    cdef const int32_t* order = &columns.orders[y, 0]
    cdef Py_ssize_t i, size = 0
    for i in range(columns.n):
        cursor[i] = <int32_t>i
        rows[i] = -1
    for i in range(columns.sizes[y]):
        columns.pause(i % LONG == LONG - 1)
        if rank[order[i]] >= 0:
            rows[cursor[rank[order[i]]]] = order[i]
            cursor[rank[order[i]]] += 1
    if columns.sizes[x] == columns.sizes[y] == columns.n:
        return columns.n
    for i in range(columns.sizes[x]):
        rows[size] = rows[i]
        size += rows[i] >= 0
    return size


def arrange(
    Columns columns, Py_ssize_t x, Py_ssize_t y, int32_t[::1] sequence, int32_t[::1] seen,
    int64_t[::1] sums,
):
    """Write the y ranks in order of x, made distinct, and return how many there are.

    The last sum is left as if no pair were discordant. `seen` is work space.
    """
    cdef const int32_t* rank_x = &columns.ranks[x, 0]
    cdef const int32_t* rank_y = &columns.ranks[y, 0]
    cdef int64_t tied_x = 0, tied_y = 0, tied_both = 0, run_x = 0, run_both = 0
    cdef int32_t a, b, last_a = -1, last_b = -1
    cdef Py_ssize_t i, size
    with nogil:
        size = sort_rows(columns, x, y, &sequence[0], &seen[0])
        memset(&seen[0], 0, columns.n * sizeof(int32_t))
        for i in range(size):
            columns.pause(i % LONG == LONG - 1)
            a, b = rank_x[sequence[i]], rank_y[sequence[i]]
            run_x = (run_x + 1) * (a == last_a)
            run_both = (run_both + 1) * ((a == last_a) & (b == last_b))
            last_a, last_b = a, b
            tied_x += run_x
            tied_both += run_both
            tied_y += seen[b]
            sequence[i] = b + seen[b]
            seen[b] += 1
    sums[0] = size * (size - 1) // 2
    sums[1] = sums[0] - tied_x
    sums[2] = sums[0] - tied_y
    sums[3] = sums[1] - (tied_y - tied_both)
    return size


cdef int64_t sort_into(
    const int32_t* values, int32_t* target, int32_t* spare, Py_ssize_t n
) noexcept nogil:
    """Sort and count. `values` is one of the two other arrays."""
    cdef Py_ssize_t half = n // 2
    cdef int64_t total
    if n <= LEAF:
        return sort_leaf(values, n, target)
    total = sort_into(values, spare, target, half)
    total += sort_into(values + half, spare + half, target + half, n - half)
    return total + merge(spare, half, spare + half, n - half, target)


def gather(const int32_t[::1] ranks, const int32_t[::1] rows, int32_t[::1] out):
    """The ranks of the given rows, which is all that `arrange` does without ties or gaps."""
    with nogil:
        look_up(&ranks[0], &rows[0], &out[0], out.shape[0])


def merge_sort(int32_t[::1] values, int32_t[::1] spare):
    """Sort distinct values in place, and return the number of inversions they had."""
    cdef int64_t total
    with nogil:
        total = sort_into(&values[0], &values[0], &spare[0], values.shape[0])
    return total
