"""Ranking a column with a plain sort, which NumPy does four times faster than an argsort.

Each value becomes an integer key with the same order. The key's leading bits and the row number
share one 64-bit word, and those words are sorted. The few runs that agree in their leading bits
are then sorted again by the bits that were dropped.
"""

from libc.math cimport INFINITY, NAN, sqrt
from libc.stdint cimport int32_t, uint64_t

from blocks cimport BLOCK, block_count, block_size, prefetch, prefetch_next_block, write_column
from vmath cimport bits


cdef enum:
    GROUP = 8
    SHORT_RUN = 48
    CACHED = 1 << 17  # ranks that fit the cache; beyond, each random store would wait for memory

COLUMNS_AT_ONCE = GROUP

# With this offset a 62-bit word reads as a positive normal double, and doubles sort fastest.
cdef uint64_t OFFSET = 1ULL << 52


cdef int bit_length(uint64_t word) noexcept nogil:
    cdef int length = 0
    while length < 64 and word >> length:
        length += 1
    return length


def float_keys(list columns, uint64_t[:, ::1] keys):
    """Unsigned integers in the order of each column, and whether it holds NaN. -0.0 ties with 0.0.

    Up to GROUP columns are read together, so that a table stored by rows is fetched only once.
    """
    cdef const double[:] column
    cdef const char* starts[GROUP]
    cdef Py_ssize_t strides[GROUP]
    cdef bint has_nan[GROUP]
    cdef Py_ssize_t block, first, j, n = keys.shape[1], count = len(columns)
    for j in range(count):
        column = columns[j]
        starts[j], strides[j] = <const char*>&column[0], column.strides[0]
        has_nan[j] = False
    with nogil:
        for block in range(block_count(n)):
            first = block * BLOCK
            for j in range(count):
                has_nan[j] |= read_keys(
                    starts[j] + first * strides[j], strides[j], &keys[j, first],
                    block_size(n, block),
                )
    return [has_nan[j] for j in range(count)]


cdef inline bint read_keys(
    const char* source, Py_ssize_t stride, uint64_t* keys, Py_ssize_t n
) noexcept nogil:
    cdef uint64_t word, beyond = 0  # negative once a size has passed infinity's
    cdef Py_ssize_t i
    for i in range(n):
        word = bits((<const double*>(source + i * stride))[0] + 0.0)
        beyond |= bits(INFINITY) - (word & ~(1ULL << 63))
        keys[i] = word ^ (-(word >> 63) | 1ULL << 63)
    return beyond >> 63


def drop_nan(uint64_t[::1] keys, int32_t[::1] rows):
    """Close up the keys of doubles that are not NaN, list their rows, and return how many."""
    cdef uint64_t key, highest = bits(INFINITY) | 1ULL << 63
    cdef Py_ssize_t i, size = 0
    with nogil:
        for i in range(keys.shape[0]):
            key = keys[i]
            keys[size], rows[size] = key, <int32_t>i
            size += (key >= ~highest) & (key <= highest)
    return size


def restore_rows(const int32_t[::1] rows, int32_t[::1] order, int32_t[::1] rank):
    """Turn the order and the ranks of some ascending rows into those of the whole column."""
    cdef Py_ssize_t i, k, placed = rank.shape[0], missing = rows.shape[0]
    with nogil:
        for k in range(rows.shape[0] - 1, -1, -1):
            order[k], rank[rows[k]] = rows[order[k]], rank[k]
            for i in range(rows[k] + 1, placed):
                rank[i], order[missing] = -1, <int32_t>i
                missing += 1
            placed = rows[k]
        for i in range(placed):
            rank[i], order[missing + i] = -1, <int32_t>i


def pack(const uint64_t[::1] keys, uint64_t lowest, uint64_t highest, uint64_t[::1] words):
    """Join each key's leading bits to its row number. Returns how many bits were dropped."""
    cdef Py_ssize_t i, n = keys.shape[0]
    cdef int row_bits = bit_length(n - 1)
    cdef int dropped = max(0, bit_length(highest - lowest) + row_bits - 62)
    with nogil:
        for i in range(n):
            words[i] = OFFSET + ((keys[i] - lowest) >> dropped << row_bits | <uint64_t>i)
    return dropped


cdef void insertion_sort(uint64_t* words, Py_ssize_t n) noexcept nogil:
    cdef uint64_t word
    cdef Py_ssize_t i, j
    for i in range(1, n):
        word, j = words[i], i
        while j > 0 and words[j - 1] > word:
            words[j] = words[j - 1]
            j -= 1
        words[j] = word


cdef inline Py_ssize_t next_mark(const int32_t* marks, Py_ssize_t i, Py_ssize_t n) noexcept nogil:
    """The first marked place from i on, or n. Marks are rare, so whole vectors are skipped."""
    cdef int32_t found = 0
    cdef Py_ssize_t lane
    while i + 32 <= n and not marks[i]:
        for lane in range(32):
            found |= marks[i + lane]
        if found:
            break
        i += 32
    while i < n and not marks[i]:
        i += 1
    return i


def refine(
    uint64_t[::1] words, const uint64_t[::1] keys, uint64_t lowest, int dropped,
    int32_t[::1] in_run,
):
    """Within each run of sorted words, swap the leading bits for the dropped ones.

    Marks in `in_run` the words that continue a run. Sorts the short runs, and returns the
    (start, stop) of the long ones that need it.
    """
    cdef Py_ssize_t i, start, stop, n = words.shape[0]
    cdef int row_bits = bit_length(n - 1)
    cdef uint64_t row, row_mask = (1ULL << row_bits) - 1, low_mask = (1ULL << dropped) - 1
    cdef bint shuffled
    unsorted = []
    with nogil:
        in_run[0] = 0
        for i in range(1, n):
            in_run[i] = (words[i] ^ words[i - 1]) >> row_bits == 0
        stop = next_mark(&in_run[0], 0, n) if dropped else n
        while stop < n:
            start = stop - 1
            while stop < n and in_run[stop]:
                stop += 1
            shuffled = False
            for i in range(start, stop):
                if n > CACHED and i + 24 < n:
                    prefetch(&keys[words[i + 24] & row_mask])
                row = words[i] & row_mask
                words[i] = ((keys[row] - lowest) & low_mask) << row_bits | row
                shuffled |= i > start and words[i] < words[i - 1]
            if shuffled and stop - start <= SHORT_RUN:
                insertion_sort(&words[start], stop - start)
            elif shuffled:
                with gil:
                    unsorted.append((start, stop))
            stop = next_mark(&in_run[0], stop, n)
    return unsorted


def unpack(const uint64_t[::1] words, int32_t[::1] order, int32_t[::1] rank):
    """Read off the order and the ranks, and return whether there are ties.

    On entry `order` holds the marks left by `refine`. A rank is the number of smaller values.
    """
    cdef Py_ssize_t i, n = words.shape[0]
    cdef int row_bits = bit_length(n - 1)
    cdef uint64_t previous = 0, row_mask = (1ULL << row_bits) - 1
    cdef int32_t row, below = 0
    cdef bint tie, any_tie = False
    with nogil:
        for i in range(n):
            if n > CACHED and i + 32 < n:
                prefetch(&rank[words[i + 32] & row_mask])
            tie = order[i] & ((words[i] ^ previous) >> row_bits == 0)
            below = below if tie else <int32_t>i
            any_tie |= tie
            previous = words[i]
            row = <int32_t>(words[i] & row_mask)
            order[i] = row
            rank[row] = below
    return any_tie


def scores(
    const int32_t[:, ::1] ranks, const double[::1] tables, const Py_ssize_t[::1] table_starts,
    Py_ssize_t start, double[:, ::1] out,
):
    """Pseudo-observations of rows start, start + 1, ..., from one row of ranks a variable.

    A variable with a negative table start gets (rank + 1) / (n + 1); the others look theirs up.
    """
    cdef double denominator = ranks.shape[1] + 1.0
    cdef double column[BLOCK]
    cdef const int32_t* rank
    cdef Py_ssize_t block, i, j, first, n, d = out.shape[1]
    with nogil:
        for block in range(block_count(out.shape[0])):
            first, n = block * BLOCK, block_size(out.shape[0], block)
            for j in range(d):
                prefetch_next_block(&out[first, 0], d, j)
                rank = &ranks[j, start + first]
                for i in range(BLOCK // 16):  # there are too many columns for the processor to tell
                    prefetch(<void*>(<size_t>rank + sizeof(int32_t) * (BLOCK + 16 * i)))
                if table_starts[j] < 0:
                    for i in range(n):
                        column[i] = (rank[i] + 1.0) / denominator
                else:
                    for i in range(n):
                        column[i] = tables[table_starts[j] + rank[i]]
                write_column(column, &out[first, j], d, n)


def shared_rho(
    const int32_t[:, ::1] orders, const int32_t[:, ::1] ranks, const double[::1] weights,
    Py_ssize_t i, const Py_ssize_t[::1] others, double[:, ::1] work, double[::1] out,
):
    """Spearman's rho of variable i with each of the others, ranked anew on their shared rows.

    It is NaN where one of the two is constant on those rows. `work` holds two columns.
    """
    cdef double total, xx, yy, xy, x, y
    cdef Py_ssize_t k, j, row, n = ranks.shape[1]
    with nogil:
        for k in range(others.shape[0]):
            j, xx, yy, xy = others[k], 0.0, 0.0, 0.0
            total = rank_shared(
                &orders[i, 0], &ranks[i, 0], &ranks[j, 0], &weights[0], &work[0, 0], n
            )
            rank_shared(&orders[j, 0], &ranks[j, 0], &ranks[i, 0], &weights[0], &work[1, 0], n)
            for row in range(n):
                if (ranks[i, row] | ranks[j, row]) >= 0:
                    x, y = work[0, row] - 0.5 * total, work[1, row] - 0.5 * total
                    xx += weights[row] * x * x
                    yy += weights[row] * y * y
                    xy += weights[row] * x * y
            out[k] = xy / sqrt(xx * yy) if min(xx, yy) > 1e-24 * total * total * total else NAN


cdef double rank_shared(
    const int32_t* order, const int32_t* own, const int32_t* other, const double* weights,
    double* out, Py_ssize_t n,
) noexcept nogil:
    """Give each row the weight below it and half that of its tie, among the rows that the other
    variable has too. Return the weight of them all.
    """
    cdef double below = 0.0, equal
    cdef Py_ssize_t start = 0, stop, k
    while start < n and own[order[start]] >= 0:
        stop, equal = start, 0.0
        while stop < n and own[order[stop]] == own[order[start]]:
            equal += weights[order[stop]] * (other[order[stop]] >= 0)
            stop += 1
        for k in range(start, stop):
            out[order[k]] = below + 0.5 * equal
        below, start = below + equal, stop
    return below
