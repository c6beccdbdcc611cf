"""Sums of weights over the rows that lie below each of many points: the empirical copula.

A row lies below a point if each of its ranks is less than the point's limit in that variable. Each
row has several weights, side by side, so that one pass serves several multiplier replicates.
"""

from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy

from blocks cimport BLOCK, allocate_doubles, block_count, block_size, fill, release


cdef enum:
    FAN_BITS = 4
    FAN = 1 << FAN_BITS  # children of a node in `count_below`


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


def count_below(
    const int32_t[::1] places, const int32_t[::1] firsts, const int32_t[::1] seconds,
    int32_t[::1] out,
):
    """Two variables without weights: how many of the first firsts[i] places are below seconds[i].

    The places are distinct and below their number, and `firsts` ascends. Each place sets a bit,
    and a tree counts the bits of earlier words. Its nodes hold running sums over their children.
    """
    cdef Py_ssize_t i, level, levels = 0, size = 0, added = 0, words = (places.shape[0] >> 6) + 1
    cdef Py_ssize_t starts[8]
    cdef uint64_t* present
    cdef int32_t* tree
    cdef int32_t* node
    cdef int32_t total, word
    cdef int32_t steps[2 * FAN]
    for i in range(2 * FAN):
        steps[i] = i >= FAN
    while (words - 1) >> (FAN_BITS * levels):
        starts[levels], levels = size, levels + 1
        size += FAN * (((words - 1) >> (FAN_BITS * levels)) + 1)
    tree = <int32_t*>allocate_doubles(size // 2 + words)
    present = <uint64_t*>(tree + size)
    with nogil:
        for i in range(out.shape[0]):
            while added < firsts[i]:
                word = places[added] >> 6
                present[word] |= 1ULL << (places[added] & 63)
                for level in range(levels):
                    node = tree + starts[level] + (word & -FAN)
                    add_step(node, steps + (FAN - 1 - (word & (FAN - 1))))
                    word >>= FAN_BITS
                added += 1
            word = seconds[i] >> 6
            total = ones_in(present[word] & ((1ULL << (seconds[i] & 63)) - 1))
            for level in range(levels):
                total += tree[starts[level] + (word >> (FAN_BITS * level))]
            out[i] = total
    release(tree)


cdef void add_step(int32_t* node, const int32_t* step) noexcept nogil:
    """The copy tells the compiler that the two do not overlap, so that it uses vectors."""
    cdef int32_t sums[FAN]
    cdef int k
    for k in range(FAN):
        sums[k] = node[k] + step[k]
    memcpy(node, sums, sizeof(sums))


cdef inline int32_t ones_in(uint64_t word) noexcept nogil:
    """Compilers know this idiom, and use the processor's instruction where there is one."""
    word -= (word >> 1) & 0x5555555555555555ULL
    word = (word & 0x3333333333333333ULL) + ((word >> 2) & 0x3333333333333333ULL)
    word = (word + (word >> 4)) & 0x0F0F0F0F0F0F0F0FULL
    return <int32_t>(word * 0x0101010101010101ULL >> 56)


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
