"""Sorting obligors into groups whose default probabilities are close, whatever the factors.

Given the factors y, an obligor defaults with probability link(coefficients . y), for a rising link.
A group is a box around its members' coefficients, whose corners bound that probability.
"""

from libc.math cimport fabs

from blocks cimport BLOCK, allocate_doubles, release
from tiles cimport PITCH, multiply_row
from vmath cimport larger, smaller

# Uses include/tabulated.pxi: Tabulated.


def split_into_groups(
    Tabulated link, const double[:, ::1] typical, double most_waste, Py_ssize_t most_groups,
    double[:, ::1] coefficients, Py_ssize_t[::1] order, Py_ssize_t[::1] ends,
):
    """Halve boxes until their bounds differ by at most `most_waste` defaults a scenario.

    `typical` has up to BLOCK rows of factors, over which that is averaged. The rows of
    `coefficients` and `order` are permuted so that each group is a run. Its end goes into `ends`,
    which has room for every obligor. Return the number of groups, or 0 if it passes the most.
    """
    cdef Py_ssize_t d = coefficients.shape[0], k = coefficients.shape[1], n = typical.shape[0]
    cdef Py_ssize_t i, j, widest, middle, first = 0, count = 0, waiting = d - 1
    cdef double cut
    cdef double* tile = allocate_doubles(2 * k * PITCH + 4 * k)
    cdef double* box = tile + 2 * k * PITCH  # highest, lowest and again highest coefficients
    cdef double* sizes = box + 3 * k
    with nogil:
        for j in range(k):
            for i in range(n):
                tile[j * PITCH + i] = larger(typical[i, j], 0.0)
                tile[(k + j) * PITCH + i] = smaller(typical[i, j], 0.0)
                sizes[j] += fabs(typical[i, j])
        # The ends of the runs that are still to be split are a stack at the back of `ends`.
        ends[waiting] = d
        while first < d and count < most_groups:
            enclose(&coefficients[first, 0], ends[waiting] - first, k, box)
            if (ends[waiting] - first) * mean_gap(link, box, k, tile, n) <= most_waste:
                first = ends[count] = ends[waiting]
                count, waiting = count + 1, waiting + 1
                continue
            widest = 0
            for j in range(k):
                if (box[j] - box[k + j]) * sizes[j] > (
                    box[widest] - box[k + widest]
                ) * sizes[widest]:
                    widest = j
            cut = 0.5 * box[widest] + 0.5 * box[k + widest]
            cut = cut if cut < box[widest] else box[k + widest]
            middle = first + partition(
                &coefficients[first, 0], &order[first], ends[waiting] - first, k, widest, cut
            )
            waiting -= 1
            ends[waiting] = middle
    release(tile)
    return count if first == d else 0


cdef void enclose(const double* rows, Py_ssize_t count, Py_ssize_t k, double* box) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(k):
        box[j] = box[k + j] = rows[j]
    for i in range(1, count):
        for j in range(k):
            box[j] = larger(box[j], rows[i * k + j])
            box[k + j] = smaller(box[k + j], rows[i * k + j])
    for j in range(k):
        box[2 * k + j] = box[j]


cdef double mean_gap(
    Tabulated link, const double* box, Py_ssize_t k, const double* tile, Py_ssize_t n
) noexcept nogil:
    """The mean difference between a box's highest and lowest probability; 0 for a point."""
    cdef double highest[BLOCK]
    cdef double lowest[BLOCK]
    cdef double total = 0.0
    cdef Py_ssize_t i
    multiply_row(box, 2 * k, tile, highest, n)
    multiply_row(box + k, 2 * k, tile, lowest, n)
    link.at(highest, highest, n)
    link.at(lowest, lowest, n)
    for i in range(n):
        total += highest[i] - lowest[i]
    return total / n


cdef Py_ssize_t partition(
    double* rows, Py_ssize_t* order, Py_ssize_t count, Py_ssize_t k, Py_ssize_t column, double cut
) noexcept nogil:
    """Move the rows whose value in one column is at most `cut` to the front, and count them."""
    cdef Py_ssize_t j, front = 0, back = count - 1
    while True:
        while front <= back and rows[front * k + column] <= cut:
            front += 1
        while front <= back and rows[back * k + column] > cut:
            back -= 1
        if front > back:
            return front
        order[front], order[back] = order[back], order[front]
        for j in range(k):
            rows[front * k + j], rows[back * k + j] = rows[back * k + j], rows[front * k + j]
