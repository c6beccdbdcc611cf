"""Sums of weights over the rows that lie below each of many points: the empirical copula.

A row lies below a point if each of its ranks is less than the point's limit in that variable. Each
row has several weights, side by side, so that one pass serves several multiplier replicates.
"""

from libc.stdint cimport int32_t

from blocks cimport BLOCK, allocate_doubles, block_count, block_size, fill, release


cdef inline void accumulate(double* total, const double* terms, Py_ssize_t width) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(width):
        total[k] += terms[k]


cdef inline void step_through(
    const int32_t* order, const int32_t* ranks, Py_ssize_t n, const double* weights,
    const int32_t* visits, const int32_t* limits, Py_ssize_t count, Py_ssize_t width, double* tree,
    double* out,
) noexcept nogil:
    cdef Py_ssize_t i, point, row, node, added = 0
    for i in range(count):
        point = visits[i]
        while added < limits[point]:
            row = order[added]
            node, added = ranks[row], added + 1
            while node < n:
                accumulate(tree + node * width, weights + row * width, width)
                node |= node + 1
        fill(out + point * width, 0.0, width)
        node = limits[count + point]
        while node:
            accumulate(out + point * width, tree + (node - 1) * width, width)
            node &= node - 1


def sweep(
    const int32_t[::1] order, const int32_t[::1] ranks, const double[:, ::1] weights,
    const int32_t[::1] visits, const int32_t[:, ::1] limits, double[:, ::1] out,
):
    """Two variables, in O(n log n) with Fenwick's tree.

    `order` and `visits` sort the rows and the points by the first; `ranks` are of the second.
    """
    cdef Py_ssize_t n = order.shape[0], count = visits.shape[0], width = weights.shape[1]
    cdef double* tree = allocate_doubles(n * width)
    with nogil:
        if width == 1:  # a copy of the loop for a constant width
            step_through(
                &order[0], &ranks[0], n, &weights[0, 0], &visits[0], &limits[0, 0], count, 1, tree,
                &out[0, 0],
            )
        else:
            step_through(
                &order[0], &ranks[0], n, &weights[0, 0], &visits[0], &limits[0, 0], count, width,
                tree, &out[0, 0],
            )
    release(tree)


def scan(
    const int32_t[:, ::1] ranks, const double[:, ::1] weights, const int32_t[:, :] limits,
    double[:, ::1] out,
):
    """Any number of variables, by comparing each point with every row."""
    cdef int32_t below[BLOCK]
    cdef int32_t limit
    cdef const int32_t* column
    cdef Py_ssize_t hits[BLOCK]
    cdef Py_ssize_t block, first, point, n, i, j, count, width = weights.shape[1]
    with nogil:
        fill(&out[0, 0], 0.0, out.shape[0] * width)
        for block in range(block_count(ranks.shape[1])):
            first, n = block * BLOCK, block_size(ranks.shape[1], block)
            for point in range(out.shape[0]):
                for i in range(n):
                    below[i] = 1
                for j in range(ranks.shape[0]):
                    column, limit = &ranks[j, first], limits[j, point]
                    for i in range(n):
                        below[i] &= column[i] < limit
                count = 0
                for i in range(n):
                    hits[count] = first + i
                    count += below[i]
                for i in range(count):
                    accumulate(&out[point, 0], &weights[hits[i], 0], width)
