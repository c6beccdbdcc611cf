"""Ties in columns of fewer than 2^15 rows, whose ranks fit in 16 bits.

Where the runs of ties are short, comparing the rows within each run, a vector at a time, costs less
than sorting them. One long run, such as the zeros of a stale price, is sorted on its own. Where a
column has few different values, one counter for each fits in a few vectors, and no inversions need
counting.
"""

cimport cython
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t

from blocks cimport allocate_doubles, release

# Uses columns.pxi: Columns.


cdef enum:
    LANES = 32
    MAX_LEVELS = 128
    MISSING = 2 * MAX_LEVELS - 1  # the level of a row without a value


cdef struct Runs:
    # The ties of one column, by place in its order.
    int16_t* later  # how many rows of the same run follow
    int16_t* reach  # the most of those in each vector of places, outside the long run
    Py_ssize_t long_start, long_size  # the longest run, if it is worth sorting
    int64_t pairs
    bint are_short
    Py_ssize_t levels  # how many values differ; 0 without ties
    uint8_t* level_of_row  # if there are at most MAX_LEVELS


@cython.final
cdef class TieTable:
    """The runs of ties in every column."""

    cdef Columns columns
    cdef Runs* runs
    cdef int16_t signs[3 * MAX_LEVELS]  # from MISSING - k on, the sign of each level less k

    def __init__(self, Columns columns):
        cdef Py_ssize_t j, d = columns.ranks.shape[0], vectors = (columns.n + LANES - 1) // LANES
        cdef Py_ssize_t length = vectors * (LANES + 1 + LANES // 2)
        cdef Py_ssize_t size = d * (sizeof(Runs) + length * sizeof(int16_t))
        self.columns, self.runs = columns, <Runs*>allocate_doubles(size // sizeof(double) + 1)
        with nogil:
            for j in range(d):
                self.runs[j].later = <int16_t*>(self.runs + d) + j * length
                self.runs[j].reach = self.runs[j].later + vectors * LANES
                self.runs[j].are_short = not columns.tied[j] or self.mark(j) <= 2 * columns.n
                if 0 < self.runs[j].levels <= MAX_LEVELS:
                    self.runs[j].level_of_row = <uint8_t*>(self.runs[j].reach + vectors)
                    self.number_levels(j)
            for j in range(MAX_LEVELS, 3 * MAX_LEVELS):
                self.signs[j] = (j > MISSING) - (j < MISSING)

    def __dealloc__(self):
        release(self.runs)

    cdef Py_ssize_t mark(self, Py_ssize_t j) noexcept nogil:
        """Find the runs of a column, and return the steps that `rises_less_falls` takes on them."""
        cdef Runs* runs = &self.runs[j]
        cdef Py_ssize_t i, steps = 0, size = self.columns.sizes[j]
        cdef int16_t later = 0
        for i in range(size - 1, -1, -1):
            runs.later[i] = later
            runs.pairs += later
            runs.levels += later == 0
            if later >= runs.long_size:
                runs.long_start, runs.long_size = i, later + 1
            later = (later + 1) * (self.columns.ranks[j, self.columns.orders[j, i]] != i)
        if runs.long_size * runs.long_size < 4 * self.columns.n:
            runs.long_size = 0
        for i in range(size):
            if not 0 <= i - runs.long_start < runs.long_size:
                runs.reach[i // LANES] = max(runs.reach[i // LANES], runs.later[i])
        for i in range((size + LANES - 1) // LANES):
            steps += runs.reach[i]
        return steps

    cdef void number_levels(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i, level = 0
        for i in range(self.columns.n):
            level = level if i < self.columns.sizes[j] else MISSING
            self.runs[j].level_of_row[self.columns.orders[j, i]] = <uint8_t>level
            level += self.runs[j].later[i] == 0

    cdef int32_t score_by_levels(self, Py_ssize_t x, Py_ssize_t y) noexcept nogil:
        """Concordant less discordant pairs, where y has its levels numbered."""
        cdef const int32_t* order = &self.columns.orders[x, 0]
        cdef const uint8_t* levels = self.runs[y].level_of_row
        cdef Py_ssize_t size = self.columns.sizes[x]
        if self.runs[y].levels <= LANES:
            return score_levels(order, self.runs[x].later, size, levels, self.signs, LANES)
        if self.runs[y].levels <= 3 * LANES:
            return score_levels(order, self.runs[x].later, size, levels, self.signs, 3 * LANES)
        return score_levels(order, self.runs[x].later, size, levels, self.signs, MAX_LEVELS)

    cdef Py_ssize_t shared_rows(self, Py_ssize_t x, Py_ssize_t y) noexcept nogil:
        cdef Py_ssize_t i, size = self.columns.sizes[x]
        for i in range(self.columns.sizes[y], self.columns.n):
            size -= self.columns.ranks[x, self.columns.orders[y, i]] >= 0
        return size

    cdef int64_t shared_ties(self, Py_ssize_t j, Py_ssize_t other, int16_t* lost) noexcept nogil:
        """The pairs tied in column j, among the rows that have a value in the other column too.

        `lost` has a zero for each row, and is left so.
        """
        cdef const int32_t* ranks = &self.columns.ranks[j, 0]
        cdef const int32_t* rows = &self.columns.orders[other, 0]
        cdef int64_t pairs = self.runs[j].pairs
        cdef Py_ssize_t i, first = self.columns.sizes[other] if pairs else self.columns.n
        for i in range(first, self.columns.n):
            if ranks[rows[i]] >= 0:
                pairs -= self.runs[j].later[ranks[rows[i]]] - lost[ranks[rows[i]]]
                lost[ranks[rows[i]]] += 1
        for i in range(first, self.columns.n):
            lost[max(ranks[rows[i]], 0)] = 0
        return pairs

    cdef int32_t rises_less_falls(
        self, Py_ssize_t j, const int32_t* sequence, bint has_gaps, int16_t* values
    ) noexcept nogil:
        """The sum of sign(sequence[b] - sequence[a]) over the places a < b in one run of column j.

        Negative values and the long run are left out. `values` is work space, with a vector to
        spare.
        """
        cdef Py_ssize_t i, size = self.columns.sizes[j]
        cdef Py_ssize_t start = self.runs[j].long_start, length = self.runs[j].long_size
        if self.runs[j].pairs == length * (length - 1) // 2:
            return 0
        for i in range(size):
            values[i] = <int16_t>sequence[i]
        for i in range(start, start + length):
            values[i] = 0
        if has_gaps:
            return signs_within_runs(&self.runs[j], values, size, True)
        return signs_within_runs(&self.runs[j], values, size, False)


cdef inline int32_t score_levels(
    const int32_t* order, const int16_t* later, Py_ssize_t size, const uint8_t* level_of_row,
    const int16_t* signs, int levels,
) noexcept nogil:
    """Each row reads its concordance with the runs before its own, and adds to later ones'."""
    cdef int16_t so_far[MAX_LEVELS]  # by level, the rows below it less those above
    cdef int16_t before_run[MISSING + 1]
    cdef int32_t total = 0
    cdef Py_ssize_t level, lane, i = 0
    before_run[MISSING] = 0
    for lane in range(levels):
        so_far[lane] = 0
    while i < size:
        for lane in range(levels):
            before_run[lane] = so_far[lane]
        while True:  # GCC would merge the steps of a counted loop, and not vectorise the lanes
            level = level_of_row[order[i]]
            total += before_run[level]
            for lane in range(levels):
                so_far[lane] += signs[MISSING - level + lane]
            i += 1
            if later[i - 1] == 0:
                break
    return total


cdef inline int32_t signs_within_runs(
    const Runs* runs, const int16_t* values, Py_ssize_t size, bint has_gaps
) noexcept nogil:
    cdef int16_t signs[LANES]
    cdef int16_t left[LANES]  # rows of the run that a lane has still to meet
    cdef int32_t totals[LANES]
    cdef int16_t rise, bound
    cdef int32_t total = 0
    cdef Py_ssize_t vector, first, k, lane
    for lane in range(LANES):
        totals[lane] = 0
    for vector in range((size + LANES - 1) // LANES):
        if not runs.reach[vector]:
            continue
        first = vector * LANES
        for lane in range(LANES):
            signs[lane], left[lane] = 0, runs.later[first + lane]
            left[lane] = 0 if has_gaps and values[first + lane] < 0 else left[lane]
        for k in range(first + 1, first + 1 + runs.reach[vector]):
            for lane in range(LANES):
                # The sign is the rise clamped to [-bound, bound], where bound is 1 or 0.
                bound = <int16_t>min(<unsigned short>left[lane], <unsigned short>1)
                left[lane] -= bound
                bound &= ~(values[k + lane] >> 15) if has_gaps else -1
                rise = values[k + lane] - values[first + lane]
                signs[lane] += max(<int16_t>-bound, min(bound, rise))
        for lane in range(LANES):
            totals[lane] += signs[lane]
    for lane in range(LANES):
        total += totals[lane]
    return total
