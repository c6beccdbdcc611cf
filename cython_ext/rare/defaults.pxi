"""The defaults of a loan book given its factors, at a cost that follows their number.

Within a group, the gaps between candidates are geometric, at the highest probability that a member
may have. A candidate defaults with its own share of that. What is left of an exponential variate
at the end of a group is exponential again, so a group without candidates uses no random number.

Groups are taken a page at a time, whose obligors stay in the cache while the scenarios pass. Each
page has its own stream in each scenario.
"""

from libc.stdint cimport uint64_t

from blocks cimport BLOCK, allocate_doubles, block_count, block_size, read_column, release
from streams cimport philox
from tiles cimport PITCH, multiply_row
from vmath cimport clamp, fraction, larger, log_block, log_pair_block, madd, smaller

# Uses tabulated.pxi: Tabulated.


cdef enum:
    FIRST_BATCH = 32  # random numbers; a short page in a calm scenario needs no more


cdef struct Scenario:
    uint64_t key, row
    const double* factors
    double loss
    Py_ssize_t* listed  # where the next default is written, or NULL to add up the loss


cdef class Obligors:
    """Obligors in groups, and groups in pages of at most BLOCK.

    Group g runs from starts[g] to starts[g + 1], and page p from group pages[p] to pages[p + 1].
    `boxes[p]` has a column for each group: its highest coefficients, then its lowest. On a page
    that `is_alike`, those are the same. The number of coefficients is a multiple of 4.
    """

    cdef Tabulated link
    cdef const double[:, ::1] coefficients
    cdef const double[::1] sizes
    cdef const Py_ssize_t[::1] starts
    cdef const Py_ssize_t[::1] pages
    cdef const unsigned char[::1] is_alike
    cdef const double[:, :, ::1] boxes

    def __init__(self, link, coefficients, sizes, starts, pages, is_alike, boxes):
        self.link, self.coefficients, self.sizes = link, coefficients, sizes
        self.starts, self.pages, self.is_alike, self.boxes = starts, pages, is_alike, boxes

    def add_losses(
        self, uint64_t key, const uint64_t[::1] rows, const double[:, ::1] factors,
        double[::1] losses,
    ):
        """Add the sizes of the obligors that default in each of these rows of a stream."""
        cdef Scenario scenario
        cdef Py_ssize_t page, i
        cdef double* parts = allocate_doubles(self.boxes.shape[1])
        with nogil:
            for page in range(self.is_alike.shape[0]):
                for i in range(rows.shape[0]):
                    scenario = Scenario(key, rows[i], &factors[i, 0], 0.0, NULL)
                    self.walk(page, &scenario, parts)
                    losses[i] += scenario.loss
        release(parts)

    def list_defaults(
        self, uint64_t key, const uint64_t[::1] rows, const double[:, ::1] factors,
        Py_ssize_t done, Py_ssize_t[::1] scenarios, Py_ssize_t[::1] obligors,
    ):
        """List the same defaults, for as long as another page of obligors would fit.

        `done` counts the pairs of a page and a scenario that earlier calls took. Return the number
        of defaults, and the new `done`.
        """
        cdef Scenario scenario
        cdef Py_ssize_t page, i, size, count = 0, n = rows.shape[0]
        cdef double* parts = allocate_doubles(self.boxes.shape[1])
        with nogil:
            while done < self.is_alike.shape[0] * n:
                page, i = done // n, done % n
                size = self.starts[self.pages[page + 1]] - self.starts[self.pages[page]]
                if count + size > obligors.shape[0]:
                    break
                scenario = Scenario(key, rows[i], &factors[i, 0], 0.0, &obligors[count])
                self.walk(page, &scenario, parts)
                while count < scenario.listed - &obligors[0]:
                    scenarios[count] = i
                    count += 1
                done += 1
        release(parts)
        return count, done

    cdef void walk(self, Py_ssize_t page, Scenario* scenario, double* parts) noexcept nogil:
        """Find one scenario's defaults on one page. `parts` is work space."""
        cdef double highest[BLOCK]
        cdef double hazards[BLOCK]
        cdef double mean_gaps[BLOCK]
        cdef double waits[BLOCK]
        cdef double chances[BLOCK]
        cdef Py_ssize_t candidates[BLOCK]
        cdef const Py_ssize_t* starts = &self.starts[self.pages[page]]
        cdef Py_ssize_t g, j, position, end, found = 0, batch = FIRST_BATCH
        cdef Py_ssize_t count = self.pages[page + 1] - self.pages[page]
        cdef Py_ssize_t k = self.coefficients.shape[1]
        cdef uint64_t drawn = <uint64_t>page << 32
        cdef double wait, gap, mean_gap, bound
        for j in range(k):
            parts[j] = larger(scenario.factors[j], 0.0)
            parts[k + j] = smaller(scenario.factors[j], 0.0)
        multiply_row(parts, 2 * k, &self.boxes[page, 0, 0], highest, count)
        self.link.at(highest, highest, count)
        for g in range(count):
            highest[g] = clamp(highest[g], 1e-280, 1.0)
            hazards[g], mean_gaps[g] = larger(1.0 - highest[g], 1e-280), -highest[g]
        log_pair_block(hazards, mean_gaps, -1.0, count)
        for g in range(count):
            mean_gaps[g] = 1.0 / hazards[g]

        draw_batch(scenario, drawn, waits, chances, batch)
        wait = waits[0]
        for g in range(count):
            position, end, mean_gap, bound = starts[g], starts[g + 1], mean_gaps[g], highest[g]
            gap = wait * mean_gap
            while gap < end - position:
                position += <Py_ssize_t>gap
                candidates[found] = position
                chances[found] *= bound
                position, found = position + 1, found + 1
                if found == batch:
                    self.settle(page, scenario, candidates, chances, found)
                    drawn, batch, found = drawn + batch, min(2 * batch, <Py_ssize_t>BLOCK), 0
                    draw_batch(scenario, drawn, waits, chances, batch)
                wait = waits[found]
                gap = wait * mean_gap
            wait = larger(0.0, madd(position - end, hazards[g], wait))
        self.settle(page, scenario, candidates, chances, found)

    cdef void settle(
        self, Py_ssize_t page, Scenario* scenario, Py_ssize_t* candidates, const double* chances,
        Py_ssize_t n,
    ) noexcept nogil:
        """Record the candidates whose own probability exceeds their chance."""
        cdef double own[BLOCK]
        cdef const double* coefficients = &self.coefficients[0, 0]
        cdef const double* sizes = &self.sizes[0]
        cdef double total = 0.0
        cdef Py_ssize_t i, kept = 0, k = self.coefficients.shape[1]
        if not self.is_alike[page]:
            for i in range(n):
                own[i] = dot(coefficients + k * candidates[i], scenario.factors, k)
            self.link.at(own, own, n)
            for i in range(n):
                candidates[kept] = candidates[i]
                kept += chances[i] < own[i]
            n = kept
        if scenario.listed == NULL:
            for i in range(n):
                total += sizes[candidates[i]]
            scenario.loss += total
        else:
            for i in range(n):
                scenario.listed[i] = candidates[i]
            scenario.listed += n


cdef void draw_batch(
    const Scenario* scenario, uint64_t first, double* waits, double* chances, Py_ssize_t n
) noexcept nogil:
    """Exponentials and uniforms, at places first, first + 1, ... of a scenario's stream."""
    cdef uint64_t places[BLOCK]
    cdef uint64_t words[2][BLOCK]
    cdef Py_ssize_t i
    for i in range(n):
        places[i] = first + i
    philox(scenario.key, places, scenario.row, words[0], words[1], n)
    for i in range(n):
        waits[i] = fraction(words[0][i]) - 0.9999999999999999
        chances[i] = fraction(words[1][i]) - 0.9999999999999999
    log_block(waits, -1.0, n)


cdef inline double dot(const double* a, const double* b, Py_ssize_t k) noexcept nogil:
    """Four sums side by side, which fit one vector."""
    cdef double sums[4]
    cdef Py_ssize_t j, lane
    for lane in range(4):
        sums[lane] = a[lane] * b[lane]
    for j in range(1, k // 4):
        for lane in range(4):
            sums[lane] = madd(a[4 * j + lane], b[4 * j + lane], sums[lane])
    return (sums[0] + sums[2]) + (sums[1] + sums[3])


def add_probabilities(
    Tabulated link, const double[:, ::1] coefficients, const double[:, ::1] factors,
    const double[:, ::1] weights, double[:, ::1] sums,
):
    """Add to sums[t, j] the sum over i of weights[i, t] link(coefficients[j] . factors[i])."""
    cdef double own[BLOCK]
    cdef double weight
    cdef double* total
    cdef Py_ssize_t block, first, n, i, j, t, k = coefficients.shape[1]
    cdef double* tile = allocate_doubles(k * PITCH)
    with nogil:
        for block in range(block_count(coefficients.shape[0])):
            first, n = block * BLOCK, block_size(coefficients.shape[0], block)
            for j in range(k):
                read_column(&coefficients[first, j], k, tile + j * PITCH, n)
            for i in range(factors.shape[0]):
                multiply_row(&factors[i, 0], k, tile, own, n)
                link.at(own, own, n)
                for t in range(weights.shape[1]):
                    weight, total = weights[i, t], &sums[t, first]
                    for j in range(n if weight else 0):
                        total[j] = madd(weight, own[j], total[j])
    release(tile)


BOX_COLUMNS, MOST_GROUPS_A_PAGE = PITCH, BLOCK
