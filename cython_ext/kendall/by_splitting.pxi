"""One column against many, by splitting (see splitting.pxd).

The ranks of x are put in order of each y in turn, so that those of x stay in the cache. Ties in x
and gaps cost next to nothing. Ties in y take a counting sort, unless tie_table.pxi can serve.
"""

cimport cython
from libc.stdint cimport int16_t, int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from blocks cimport allocate_doubles, release
from splitting cimport SIGN_BIT, SLACK, count_inversions, prepare_splitting, split

# Uses columns.pxi: LONG, Columns, look_up.
# Uses tie_table.pxi: Runs, TieTable.

prepare_splitting()
SPLIT_SLACK = SLACK


cdef enum:
    # A load may have to wait until the addresses of earlier stores are known. So the counting
    # sort reads this many addresses before it stores to any.
    BATCH = 8


cdef inline uint64_t ordered_pairs(uint32_t members) noexcept nogil:
    return <uint64_t>members * <uint32_t>(members - 1)


cdef inline void distribute(
    const int32_t* values, const int32_t* rows, const int32_t* groups, int32_t* cursor,
    int32_t* out, int count,
) noexcept nogil:
    """Move each value to the next free place in the group of its row."""
    cdef Py_ssize_t places[BATCH]
    cdef Py_ssize_t group
    cdef int k
    for k in range(count):
        places[k] = groups[rows[k]]
    for k in range(count):
        group = places[k]
        places[k] = cursor[group]
        cursor[group] = <int32_t>(places[k] + 1)
    for k in range(count):
        out[places[k]] = values[k]


def count(
    Columns columns, TieTable table, Py_ssize_t x, Py_ssize_t first_y, int64_t[:, ::1] sums
):
    """The sums for column x against columns first_y, first_y + 1, ... The table may be None."""
    cdef Py_ssize_t k
    cdef bint has_ties = columns.tied[x]
    for k in range(sums.shape[0]):
        has_ties |= columns.tied[first_y + k]
    cdef Counter counter = Counter(columns, table, x, has_ties)
    with nogil:
        for k in range(sums.shape[0]):
            counter.count(first_y + k, &sums[k, 0])


def split_in_two(int32_t[::1] values, int bit, int32_t[::1] spare):
    """Put the values that have the bit after the others, each side in its order.

    Return how many lack it, and the inversions between the sides. `spare` needs SLACK more places.
    """
    cdef int64_t places
    cdef Py_ssize_t moved, kept
    with nogil:
        moved = split(&values[0], values.shape[0], bit, &spare[0], &places)
        kept = values.shape[0] - moved
        memcpy(&values[0] + kept, &spare[0], moved * sizeof(int32_t))
    return kept, moved * kept + moved * (moved - 1) // 2 - places


def count_in_part(int32_t[::1] values, int bits):
    """The inversions among distinct values that differ only in their last bits, used up."""
    cdef Py_ssize_t span = <Py_ssize_t>1 << bits
    cdef int32_t* spare = <int32_t*>allocate_doubles(span // 2 + SLACK)
    cdef int64_t total
    with nogil:
        total = count_inversions(&values[0], values.shape[0], span, spare)
    release(spare)
    return total


cdef struct Tied:
    int64_t in_x, in_y  # pairs
    int64_t rises_less_falls  # of the ranks of x, over the pairs tied in y as they lie


@cython.final
cdef class Counter:
    """A column x, with the work space to count its pairs with others."""

    cdef Columns columns
    cdef TieTable table
    cdef Py_ssize_t x
    cdef int32_t* sequence
    cdef int32_t* spare
    # Only where there are ties:
    cdef int32_t* ends
    cdef int32_t* ascending  # the ranks of x, in order
    cdef int32_t* equal  # by rank, how many values of x have it
    cdef int16_t* zeros
    cdef int64_t tied_x  # pairs, over all rows that have an x

    def __init__(self, Columns columns, TieTable table, Py_ssize_t x, bint has_ties):
        cdef Py_ssize_t i, length = (columns.n // SLACK + 3) * SLACK
        self.columns, self.table, self.x = columns, table, x
        self.sequence = <int32_t*>allocate_doubles((11 if has_ties else 4) * length // 4)
        self.spare = self.sequence + length + SLACK
        if not has_ties:
            return
        self.ends, self.ascending = self.spare + length, self.spare + 2 * length
        self.equal, self.zeros = self.spare + 3 * length, <int16_t*>(self.spare + 4 * length)
        with nogil:
            look_up(&columns.ranks[x, 0], &columns.orders[x, 0], self.ascending, columns.sizes[x])
            for i in range(columns.sizes[x]):
                self.tied_x += i - self.ascending[i]
                self.equal[self.ascending[i]] = <int32_t>(i + 1 - self.ascending[i])

    def __dealloc__(self):
        release(self.sequence)

    cdef int count(self, Py_ssize_t y, int64_t* sums) except -1 nogil:
        cdef Py_ssize_t x = self.x, n = self.columns.n, size = self.columns.sizes[y]
        cdef Tied tied = Tied(self.tied_x, 0, 0)
        cdef int64_t unused
        cdef bint is_simple = not self.columns.tied[y] and (size == n or not self.columns.tied[x])
        if self.table is not None and self.table.runs[y].level_of_row != NULL:
            self.count_by_levels(y, sums)
            return 0
        if is_simple or (self.table is not None and self.table.runs[y].are_short):
            look_up(&self.columns.ranks[x, 0], &self.columns.orders[y, 0], self.sequence, size)
            if not is_simple:
                self.ties_by_table(y, &tied)
        else:
            self.ties_by_sorting(y, &tied)
        if self.columns.sizes[x] < n:  # leave out the -1 of each row without an x
            size -= split(self.sequence, size, SIGN_BIT, self.spare, &unused)
        self.columns.pause(size >= LONG)
        sums[0] = size * (size - 1) // 2
        sums[1] = sums[0] - tied.in_x
        sums[2] = sums[0] - tied.in_y
        sums[3] = sums[1] - tied.rises_less_falls
        sums[3] -= 2 * count_inversions(self.sequence, size, self.columns.sizes[x], self.spare)
        return 0

    cdef void count_by_levels(self, Py_ssize_t y, int64_t* sums) noexcept nogil:
        cdef Py_ssize_t size = self.table.shared_rows(self.x, y)
        sums[0] = size * (size - 1) // 2
        sums[1] = sums[0] - self.table.shared_ties(self.x, y, self.zeros)
        sums[2] = sums[0] - self.table.shared_ties(y, self.x, self.zeros)
        sums[3] = self.table.score_by_levels(self.x, y)

    cdef void ties_by_table(self, Py_ssize_t y, Tied* tied) noexcept nogil:
        cdef const Runs* runs = &self.table.runs[y]
        tied.in_x = self.table.shared_ties(self.x, y, self.zeros)
        tied.in_y = self.table.shared_ties(y, self.x, self.zeros)
        tied.rises_less_falls = self.table.rises_less_falls(
            y, self.sequence, self.columns.sizes[self.x] < self.columns.n, <int16_t*>self.ends
        )
        if runs.long_size:
            tied.rises_less_falls += self.sort_run(self.sequence + runs.long_start, runs.long_size)

    cdef int64_t sort_run(self, int32_t* run, Py_ssize_t size) noexcept nogil:
        """Sort some ranks of x, with any -1 last, and return the pairs among them that rise."""
        cdef int32_t* slots = self.ends  # one for each row, in order of x
        cdef int16_t* seen = self.zeros
        cdef Py_ssize_t i, rank, rows = self.columns.sizes[self.x]
        cdef int64_t unused, tied = 0
        memset(slots, -1, rows * sizeof(int32_t))
        for i in range(size):
            rank = run[i]
            if rank >= 0:
                slots[rank + seen[rank]] = <int32_t>rank
                tied += seen[rank]
                seen[rank] += 1
        memset(seen, 0, rows * sizeof(int16_t))
        rows -= split(slots, rows, SIGN_BIT, self.spare, &unused)
        memcpy(run, slots, rows * sizeof(int32_t))
        memset(run + rows, -1, (size - rows) * sizeof(int32_t))
        return rows * (rows - 1) // 2 - tied

    cdef int ties_by_sorting(self, Py_ssize_t y, Tied* tied) except -1 nogil:
        cdef Py_ssize_t size = self.columns.sizes[y]
        tied.in_y = tied.rises_less_falls = self.sort_by(y)
        if tied.in_x:
            tied.in_x -= self.ties_lost(self.sequence + size, (self.spare - 1)[0] - size)
        if tied.in_x and tied.in_y:
            tied.rises_less_falls -= self.ties_in_both(size)
        return 0

    cdef int64_t sort_by(self, Py_ssize_t y) except -1 nogil:
        """Put the ranks of x in order of (y, x), and return the number of pairs tied in y.

        A row without an x leaves a -1 at the end of its group. The rows without a y come last.
        `spare` is left with the end of each group at its start, and that of those rows at -1.
        """
        cdef const int32_t* order = &self.columns.orders[self.x, 0]
        cdef const int32_t* rank_y = &self.columns.ranks[y, 0]
        cdef const int32_t* ascending = self.ascending
        cdef int32_t* sequence = self.sequence
        cdef int32_t* cursor = self.spare
        cdef int32_t place, size = <int32_t>self.columns.sizes[y]
        cdef Py_ssize_t rows = self.columns.sizes[self.x], whole = rows - rows % BATCH
        cdef Py_ssize_t i, part, batch
        cdef uint64_t twice_tied = 0
        (cursor - 1)[0] = size
        for place in range(size):
            cursor[place] = place
        for i in range(size if rows < self.columns.n else 0):
            sequence[i] = -1
        for part in range((whole + LONG - 1) // LONG):
            self.columns.pause(part > 0)
            for batch in range(part * LONG // BATCH, min((part + 1) * LONG, whole) // BATCH):
                i = batch * BATCH
                distribute(ascending + i, order + i, rank_y, cursor, sequence, BATCH)
        distribute(ascending + whole, order + whole, rank_y, cursor, sequence, rows - whole)
        for place in range(size):
            twice_tied += ordered_pairs(cursor[place] - place)
        return twice_tied // 2

    cdef int64_t ties_lost(self, const int32_t* dropped, Py_ssize_t size) noexcept nogil:
        """The pairs tied in x that include one of these ascending ranks."""
        cdef int64_t run = 0, total = 0
        cdef int32_t last = -1
        cdef Py_ssize_t i
        for i in range(size):
            run = (run & -<int64_t>(dropped[i] == last)) + 1
            last = dropped[i]
            total += self.equal[last] - run
        return total

    cdef int64_t ties_in_both(self, Py_ssize_t size) noexcept nogil:
        """The pairs tied in x and in y, after `sort_by`, from where runs of equal rows end."""
        cdef const int32_t* sequence = self.sequence
        cdef const int32_t* cursor = self.spare
        cdef int32_t* ends = self.ends
        cdef int32_t i, goes_on, last = <int32_t>size - 1
        cdef int64_t unused
        cdef uint64_t twice_tied = 0
        ends[0], ends[size] = -1, last
        for i in range(last):
            goes_on = (sequence[i] == sequence[i + 1]) & (sequence[i] >= 0)
            goes_on &= cursor[i + 1] == i + 1  # no group of y starts there
            ends[i + 1] = i | -goes_on
        size -= split(ends + 1, size, SIGN_BIT, self.spare, &unused)
        for i in range(<int32_t>size):
            twice_tied += ordered_pairs(ends[i + 1] - ends[i])
        return twice_tied // 2
