"""The pair counts behind Kendall's tau, from ranked columns.

Rows are put in order of x, with ties in order of y. The discordant pairs are then the inversions
of the y ranks. Every function gives the same four sums over pairs of rows:

    all pairs, those untied in x, those untied in y, concordant less discordant.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy, memset

from blocks cimport allocate_doubles, prefetch, release
from merging cimport LEAF, Run, merge, merge_weighted, skip, sort_leaf
from splitting cimport SLACK, count_inversions, prepare_splitting

prepare_splitting()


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

    Row j of `orders` starts with the sizes[j] rows that have a value, in ascending order.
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

    cdef Py_ssize_t sort_rows(
        self, Py_ssize_t x, Py_ssize_t y, int32_t* rows, int32_t* cursor
    ) except -1 nogil:
        """List the rows that have both values by (x, y), in a counting sort. Returns how many."""
        cdef const int32_t* rank = &self.ranks[x, 0]
        cdef const int32_t* order = &self.orders[y, 0]
        cdef Py_ssize_t i, size = 0
        for i in range(self.n):
            cursor[i] = <int32_t>i
            rows[i] = -1
        for i in range(self.sizes[y]):
            self.pause(i % LONG == LONG - 1)
            if rank[order[i]] >= 0:
                rows[cursor[rank[order[i]]]] = order[i]
                cursor[rank[order[i]]] += 1
        if self.sizes[x] == self.sizes[y] == self.n:
            return self.n
        for i in range(self.sizes[x]):
            rows[size] = rows[i]
            size += rows[i] >= 0
        return size

    cdef inline bint is_plain(self, Py_ssize_t j) noexcept nogil:
        """Whether a column has neither ties nor gaps."""
        return not self.tied[j] and self.sizes[j] == self.n

    cdef Py_ssize_t line_up(
        self, Py_ssize_t x, Py_ssize_t y, int32_t* sequence, int32_t* seen, int64_t* sums
    ) except -1 nogil:
        """Write the y ranks in order of x, made distinct, and return how many there are.

        The last sum is left as if no pair were discordant.
        """
        cdef const int32_t* order = &self.orders[x, 0]
        cdef const int32_t* rank_x = &self.ranks[x, 0]
        cdef const int32_t* rank_y = &self.ranks[y, 0]
        cdef int64_t tied_x = 0, tied_y = 0, tied_both = 0, run_x = 0, run_both = 0
        cdef int32_t a, b, last_a = -1, last_b = -1
        cdef Py_ssize_t i, size = self.n
        if self.is_plain(x) and self.is_plain(y):
            look_up(rank_y, order, sequence, size)
        else:
            size = self.sort_rows(x, y, sequence, seen)
            memset(seen, 0, self.n * sizeof(int32_t))
            for i in range(size):
                self.pause(i % LONG == LONG - 1)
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

    def arrange(
        self, Py_ssize_t x, Py_ssize_t y, int32_t[::1] sequence, int32_t[::1] spare,
        int64_t[::1] sums,
    ):
        """`line_up` for a caller that merge-sorts the sequence in parts."""
        cdef Py_ssize_t size
        with nogil:
            size = self.line_up(x, y, &sequence[0], &spare[0], &sums[0])
        return size

    def count(self, Py_ssize_t x, Py_ssize_t first_y, int64_t[:, ::1] sums):
        """The sums for column x against columns first_y, first_y + 1, ..."""
        cdef Py_ssize_t k, size, n = self.n
        cdef int32_t* sequence = <int32_t*>allocate_doubles(n + SLACK)
        try:
            with nogil:
                for k in range(sums.shape[0]):
                    # In order of y, so that x's ranks, which are read at random, stay in the cache.
                    size = self.line_up(first_y + k, x, sequence, sequence + n, &sums[k, 0])
                    sums[k, 1], sums[k, 2] = sums[k, 2], sums[k, 1]
                    self.pause(size >= LONG)
                    sums[k, 3] -= 2 * count_inversions(sequence, size, n, sequence + n)
        finally:
            release(sequence)

    def weigh(
        self, Py_ssize_t x, Py_ssize_t first_y, const double[::1] weights, double[:, ::1] sums
    ):
        """Fill in the pair sums of `count`, where a pair of rows counts its product of weights."""
        cdef Py_ssize_t k
        cdef double* memory = allocate_doubles(3 * self.n)
        try:
            with nogil:
                for k in range(sums.shape[0]):
                    self.weigh_pair(x, first_y + k, &weights[0], memory, &sums[k, 0])
        finally:
            release(memory)

    cdef int weigh_pair(
        self, Py_ssize_t x, Py_ssize_t y, const double* weights, double* memory, double* sums
    ) except -1 nogil:
        # Untied pairs are summed directly: a total less the ties could cancel.
        cdef double* carried = memory  # the weights, in the order of the sequence
        cdef double* level = memory + self.n  # the weight so far at each y rank
        cdef int32_t* sequence = <int32_t*>(memory + 2 * self.n)
        cdef int32_t* seen = sequence + self.n
        cdef Py_ssize_t i, size = self.sort_rows(x, y, sequence, seen)
        cdef double weight, passed = 0.0, below_x = 0.0, level_below_x = 0.0
        cdef int32_t a, b, last_a = -1, last_b = -1
        memset(seen, 0, self.n * sizeof(int32_t))
        memset(level, 0, self.n * sizeof(double))
        memset(sums, 0, 4 * sizeof(double))
        for i in range(size):
            self.pause(i % LONG == LONG - 1)
            a, b = self.ranks[x, sequence[i]], self.ranks[y, sequence[i]]
            weight = weights[sequence[i]]
            if a != last_a:
                below_x = passed
            if a != last_a or b != last_b:
                level_below_x = level[b]
            last_a, last_b = a, b
            sums[0] += weight * passed
            sums[1] += weight * below_x
            sums[3] += weight * (below_x - level_below_x)
            passed += weight
            level[b] += weight
            sequence[i] = b + seen[b]
            carried[i] = weight
            seen[b] += 1
        passed = 0.0
        for i in range(self.n):
            sums[2] += level[i] * passed
            passed += level[i]
        memcpy(seen, sequence, size * sizeof(int32_t))
        memcpy(level, carried, size * sizeof(double))
        sums[3] -= 2.0 * self.sort_weighted(Run(seen, level), Run(sequence, carried), size)
        return 0

    cdef double sort_weighted(self, Run source, Run target, Py_ssize_t n) except -1.0 nogil:
        """The weighted inversions. Both runs hold the values on entry; `target` ends up sorted."""
        cdef Py_ssize_t half = n // 2
        cdef double total = 0.0
        if n < 2:
            return total
        total += self.sort_weighted(target, source, half)
        total += self.sort_weighted(skip(target, half), skip(source, half), n - half)
        self.pause(n >= LONG // 2)
        return total + merge_weighted(source, half, n, target)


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


def merge_halves(const int32_t[::1] values, int32_t[::1] out):
    """Merge the sorted halves of `values`, split at n // 2; return the inversions between them."""
    cdef Py_ssize_t n = values.shape[0]
    cdef int64_t total
    with nogil:
        total = merge(&values[0], n // 2, &values[n // 2], n - n // 2, &out[0])
    return total
