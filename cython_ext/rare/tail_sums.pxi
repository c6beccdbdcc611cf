"""Weighted sums over the scenarios whose losses lie at the ends of a band, or above it."""

from libc.math cimport INFINITY, nextafter

from blocks cimport BLOCK, block_count, block_size, fill, read_column
from vmath cimport madd, smaller


cdef struct Losses:
    const double* values  # a row for each scenario, whose first value is the loss
    const double* weights  # or NULL, if all are 1
    Py_ssize_t rows, width


def split_by_band(
    const double[:, ::1] columns, const double[::1] weights, double low, double high,
    double[:, :, ::1] sums, Py_ssize_t[::1] inside,
):
    """Add up the rows whose first value is at `low`, at `high` and above `high`.

    For each of the three, `sums` has zeros, and gets the rows that `add_rows` describes. If the
    ends are equal, nothing is at `low`. The rows between them are listed in `inside`, and counted.
    """
    cdef Losses table = Losses(&columns[0, 0], NULL, columns.shape[0], columns.shape[1])
    cdef Py_ssize_t i, count = 0
    cdef double loss
    if weights is not None:
        table.weights = &weights[0]
    with nogil:
        if low < high:
            add_between(&table, low, low, &sums[0, 0, 0])
        add_between(&table, high, high, &sums[1, 0, 0])
        if high < INFINITY:
            add_between(&table, nextafter(high, INFINITY), INFINITY, &sums[2, 0, 0])
        for i in range(table.rows if low < high else 0):
            loss, inside[count] = columns[i, 0], i
            count += (low < loss) & (loss < high)
    return count


def sum_values(const double[::1] values, const double[::1] weights, double[::1] sums):
    """Write the six numbers of `add_rows` for all of one column, about its least value."""
    cdef double lanes[6][BLOCK]
    cdef double w[BLOCK]
    cdef double wz, centre = INFINITY
    cdef const double* y
    cdef Py_ssize_t block, n, i, j, count = values.shape[0]
    with nogil:
        fill(lanes[0], INFINITY, BLOCK)
        for j in range(1, 6):
            fill(lanes[j], 0.0, BLOCK)
        fill(w, 1.0, BLOCK)
        for block in range(block_count(count)):
            y = &values[block * BLOCK]
            for i in range(block_size(count, block)):
                lanes[0][i] = smaller(lanes[0][i], y[i])
        for i in range(BLOCK):
            centre = smaller(centre, lanes[0][i])
        for block in range(block_count(count)):
            y, n = &values[block * BLOCK], block_size(count, block)
            if weights is not None:
                read_column(&weights[block * BLOCK], 1, w, n)
            for i in range(n):
                wz = w[i] * (y[i] - centre)
                lanes[1][i] += wz
                lanes[2][i] = madd(w[i], wz, lanes[2][i])
                lanes[3][i] = madd(wz, wz, lanes[3][i])
                lanes[4][i] += w[i]
                lanes[5][i] = madd(w[i], w[i], lanes[5][i])
        sums[0] = centre
        for j in range(1, 6):
            sums[j] = 0.0
            for i in range(BLOCK):
                sums[j] += lanes[j][i]


cdef void add_between(const Losses* table, double low, double high, double* sums) noexcept nogil:
    """Add up the rows with losses from `low` to `high`, about the one with the least."""
    cdef Py_ssize_t chosen[BLOCK]
    cdef Py_ssize_t i, j, least = -1, n = 0
    cdef double loss, lowest = INFINITY
    for i in range(table.rows):
        loss = table.values[i * table.width]
        if (loss <= lowest) & (low <= loss) & (loss <= high):
            least, lowest = i, loss
    if least < 0:
        return
    for j in range(table.width):
        sums[j] = table.values[least * table.width + j]
    for i in range(table.rows):
        loss, chosen[n] = table.values[i * table.width], i
        n += (low <= loss) & (loss <= high)
        if n == BLOCK:
            add_rows(table, chosen, n, sums)
            n = 0
    add_rows(table, chosen, n, sums)


cdef void add_rows(
    const Losses* table, const Py_ssize_t* chosen, Py_ssize_t n, double* sums
) noexcept nogil:
    """Add at most BLOCK rows y with weights w to six rows of sums.

    The first is a centre, and stays. With z = y - centre, the next are the sums of w z, w^2 z and
    w^2 z^2. The last two begin with the sums of w and of w^2.
    """
    cdef double w[BLOCK]
    cdef double own[3][BLOCK]
    cdef double wz, weight = 0.0, square = 0.0
    cdef const double* y
    cdef Py_ssize_t block, first, count, i, j, m, k = table.width
    for i in range(n):
        w[i] = 1.0 if table.weights == NULL else table.weights[chosen[i]]
        weight, square = weight + w[i], madd(w[i], w[i], square)
    sums[4 * k] += weight
    sums[5 * k] += square
    for block in range(block_count(k)):
        first, count = block * BLOCK, block_size(k, block)
        for m in range(3):
            fill(own[m], 0.0, count)
        for i in range(n):
            y = table.values + chosen[i] * k + first
            for j in range(count):
                wz = w[i] * (y[j] - sums[first + j])
                own[0][j] += wz
                own[1][j] = madd(w[i], wz, own[1][j])
                own[2][j] = madd(wz, wz, own[2][j])
        for m in range(3):
            for j in range(count):
                sums[(m + 1) * k + first + j] += own[m][j]
