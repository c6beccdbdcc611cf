"""The defaults of a loan book given its factors, at a cost that follows their number.

A default with probability p is at least one hit of a Poisson process over a length -log(1 - p), its
hazard. The obligors lie end to end along one such process, each with the highest hazard that a
member of its group may have. One that is hit is a candidate, and defaults with its own share of
that probability. Where the probability is large, every member is a candidate.

Groups are taken a page at a time, whose obligors stay in the cache while the scenarios pass. Each
page has its own stream in each scenario.
"""

from libc.math cimport sqrt
from libc.stdint cimport uint64_t

from blocks cimport BLOCK, allocate_doubles, block_count, block_size, fill, read_column, release
from streams cimport philox
from tiles cimport PITCH, multiply_row
from vmath cimport fraction, larger, log_block, log_pair_block, madd, smaller

# Uses include/tabulated.pxi: Tabulated.


cdef extern from "dots.h" nogil:
    void partial_dots "fc_partial_dots" (
        const double* table, const Py_ssize_t* rows, const double* x, Py_ssize_t k, double* sums,
        Py_ssize_t n,
    )


cdef enum:
    WINDOW = 24  # hits that are placed at once


cdef double LARGE = 0.6  # a probability with about one hit for each obligor


cdef struct Scenario:
    uint64_t key, row
    uint64_t place  # the next one in its stream
    const double* factors
    double loss
    Py_ssize_t* listed  # where the next default is written, or NULL to add up the loss


cdef struct Line:
    # A page's groups along the Poisson process, for one scenario.
    Py_ssize_t count
    const Py_ssize_t* starts
    double highest[BLOCK]  # probabilities
    double density[BLOCK]  # obligors in a unit of length
    double reach[BLOCK + 1]  # where each group begins
    Py_ssize_t group, last  # those of the latest hit
    double time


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
                    scenario = Scenario(key, rows[i], 0, &factors[i, 0], 0.0, NULL)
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
                scenario = Scenario(key, rows[i], 0, &factors[i, 0], 0.0, &obligors[count])
                self.walk(page, &scenario, parts)
                while count < scenario.listed - &obligors[0]:
                    scenarios[count] = i
                    count += 1
                done += 1
        release(parts)
        return count, done

    cdef void walk(self, Py_ssize_t page, Scenario* scenario, double* parts) noexcept nogil:
        """Find one scenario's defaults on one page. `parts` is work space."""
        cdef Line line
        cdef double times[BLOCK + WINDOW]
        cdef double bounds[BLOCK + WINDOW]
        cdef double chances[BLOCK]
        cdef double is_first[BLOCK]
        cdef Py_ssize_t candidates[BLOCK]
        cdef Py_ssize_t g, i, n, first, k = self.coefficients.shape[1]
        cdef bint is_alike = self.is_alike[page]
        cdef double left
        for i in range(k):
            parts[i] = larger(scenario.factors[i], 0.0)
            parts[k + i] = smaller(scenario.factors[i], 0.0)
        line.count = self.pages[page + 1] - self.pages[page]
        line.starts, scenario.place = &self.starts[self.pages[page]], <uint64_t>page << 32
        multiply_row(parts, 2 * k, &self.boxes[page, 0, 0], line.highest, line.count)
        self.link.at(line.highest, line.highest, line.count)
        for g in range(line.count if lay_out(&line) else 0):
            first = line.starts[g] if line.highest[g] >= LARGE else line.starts[g + 1]
            while first < line.starts[g + 1]:
                n = min(line.starts[g + 1] - first, <Py_ssize_t>BLOCK)
                draw_uniforms(scenario, chances, chances + BLOCK // 2, BLOCK // 2)
                for i in range(n):
                    candidates[i] = first + i
                self.settle(scenario, candidates, chances, line.highest[g] * is_alike, n)
                first += n
        while line.group < line.count:
            left = line.reach[line.count] - line.time
            n = 32 * <Py_ssize_t>smaller(1.0 + (left + sqrt(left)) / 32.0, BLOCK // 32)
            if is_alike:
                draw_uniforms(scenario, times, times + n // 2, n // 2)
                n = hit(&line, times, NULL, candidates, is_first, n)
                self.record(scenario, candidates, is_first, n)
            else:
                draw_uniforms(scenario, times, chances, n)
                n = hit(&line, times, bounds, candidates, is_first, n)
                for i in range(n):
                    chances[i] = chances[i] * bounds[i] if is_first[i] else 2.0
                self.settle(scenario, candidates, chances, 0.0, n)

    cdef void settle(
        self, Scenario* scenario, Py_ssize_t* candidates, const double* chances, double common,
        Py_ssize_t n,
    ) noexcept nogil:
        """Record the candidates whose probability exceeds their chance.

        They all have the `common` one, unless that is 0.
        """
        cdef double own[BLOCK]
        cdef double sums[4 * BLOCK]
        cdef Py_ssize_t i, k = self.coefficients.shape[1]
        if common:
            fill(own, common, n)
        else:
            partial_dots(&self.coefficients[0, 0], candidates, scenario.factors, k, sums, n)
            for i in range(n):
                own[i] = (sums[4 * i] + sums[4 * i + 1]) + (sums[4 * i + 2] + sums[4 * i + 3])
            self.link.at(own, own, n)
        for i in range(n):
            own[i] = 1.0 if chances[i] < own[i] else 0.0
        self.record(scenario, candidates, own, n)

    cdef void record(
        self, Scenario* scenario, Py_ssize_t* candidates, const double* defaults, Py_ssize_t n
    ) noexcept nogil:
        """Add up or list the candidates for which `defaults` is 1 and not 0."""
        cdef Py_ssize_t i, kept = 0
        if scenario.listed == NULL:
            scenario.loss += sum_of_chosen(&self.sizes[0], candidates, defaults, n)
            return
        for i in range(n):
            candidates[kept] = candidates[i]
            kept += defaults[i] > 0.0
        for i in range(kept):
            scenario.listed[i] = candidates[i]
        scenario.listed += kept


cdef inline double sum_of_chosen(
    const double* values, const Py_ssize_t* places, const double* is_chosen, Py_ssize_t n
) noexcept nogil:
    """Add up values[places[i]] where is_chosen[i] is 1 and not 0, in four independent sums."""
    cdef double a = 0.0, b = 0.0, c = 0.0, d = 0.0
    cdef Py_ssize_t i
    for i in range(0, n - 3, 4):
        a = madd(values[places[i]], is_chosen[i], a)
        b = madd(values[places[i + 1]], is_chosen[i + 1], b)
        c = madd(values[places[i + 2]], is_chosen[i + 2], c)
        d = madd(values[places[i + 3]], is_chosen[i + 3], d)
    for i in range(n - n % 4, n):
        a = madd(values[places[i]], is_chosen[i], a)
    return (a + b) + (c + d)


cdef inline double accumulate(double* x, double total, Py_ssize_t n) noexcept nogil:
    """Replace x by its running sums after `total`, and return the last. n is a multiple of 4.

    Only one addition in four waits for the running sum.
    """
    cdef double one, two, three, four
    cdef Py_ssize_t i
    for i in range(0, n, 4):
        one = x[i]
        two = one + x[i + 1]
        three = two + x[i + 2]
        four = three + x[i + 3]
        x[i], x[i + 1], x[i + 2] = total + one, total + two, total + three
        total += four
        x[i + 3] = total
    return total


cdef inline Py_ssize_t count_below(const double* rising, double limit) noexcept nogil:
    """Count the values below a limit by bisection, among BLOCK whose last is not below it."""
    cdef Py_ssize_t count = 0, step = BLOCK // 2
    while step:
        count += step & -<Py_ssize_t>(rising[count + step - 1] < limit)
        step >>= 1
    return count


cdef bint lay_out(Line* line) noexcept nogil:
    """Give the groups their lengths. Say whether any has a large probability, and so no length."""
    cdef double hazards[BLOCK]
    cdef double less_one[BLOCK]
    cdef double large = LARGE, total = 0.0
    cdef Py_ssize_t g, large_groups = 0, count = line.count
    for g in range(count):
        less_one[g] = -larger(line.highest[g] if line.highest[g] < large else 0.0, 1e-280)
        hazards[g] = 1.0 + less_one[g]
        large_groups += line.highest[g] >= large
    log_pair_block(hazards, less_one, -1.0, count)
    for g in range(count):
        line.density[g] = 1.0 / hazards[g]
    for g in range(count):
        line.reach[g] = total
        total += hazards[g] * (line.starts[g + 1] - line.starts[g])
    line.reach[count], line.group, line.last, line.time = total, 0, -1, 0.0
    return large_groups > 0


cdef inline Py_ssize_t hit(
    Line* line, double* times, double* bounds, Py_ssize_t* candidates, double* is_first,
    Py_ssize_t n,
) noexcept nogil:
    """Turn n uniforms in `times` into the next hits, list their obligors, and count them.

    `is_first` gets 1 at an obligor's first hit, and else 0. `bounds`, unless it is NULL, gets the
    groups' highest probabilities. `bounds` and `times` hold BLOCK + WINDOW values: a whole window
    is placed as if it were all in one group, since a processor could not predict where each ends.
    """
    cdef double places[1 + BLOCK + WINDOW]
    cdef Py_ssize_t ends[BLOCK + 1]  # the number of hits up to the end of each group
    cdef double time, begin, density, first, last
    cdef Py_ssize_t i, hits = 0, g = line.group
    log_block(times, -1.0, n)
    time = accumulate(times, line.time, n)
    fill(times + n, 1e300, BLOCK + WINDOW - n)
    while line.group < line.count and line.reach[line.group + 1] <= time:
        ends[line.group] = count_below(times, line.reach[line.group + 1])
        line.group += 1
    ends[line.group] = n
    if line.group == line.count:
        n = ends[line.count - 1]
    while hits < n:
        begin, density = line.reach[g], line.density[g]
        first, last = line.starts[g], line.starts[g + 1] - 1
        for i in range(WINDOW):
            places[1 + hits + i] = smaller(madd(times[hits + i] - begin, density, first), last)
        if bounds != NULL:
            fill(bounds + hits, line.highest[g], WINDOW)
        hits = min(hits + WINDOW, ends[g])
        g += hits == ends[g]
    places[0] = line.last
    for i in range(hits):
        candidates[i] = <int>places[1 + i]
        is_first[i] = 1.0 if <int>places[1 + i] != <int>places[i] else 0.0
    line.last, line.time = <Py_ssize_t>places[hits], time
    return hits


cdef void draw_uniforms(Scenario* scenario, double* a, double* b, Py_ssize_t n) noexcept nogil:
    """Two uniforms from each of the next n places of a scenario's stream."""
    cdef uint64_t places[BLOCK]
    cdef uint64_t words[2][BLOCK]
    cdef uint64_t first = scenario.place
    cdef Py_ssize_t i
    for i in range(n):
        places[i] = first + i
    philox(scenario.key, places, scenario.row, words[0], words[1], n)
    for i in range(n):
        a[i] = fraction(words[0][i]) - 0.9999999999999999
    for i in range(n):
        b[i] = fraction(words[1][i]) - 0.9999999999999999
    scenario.place += n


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
