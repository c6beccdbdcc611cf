"""Products and solves with a dense triangular factor L, blocked for registers and cache.

L is packed in groups of GROUP rows, column after column, so that it is read in one stream. The
sums of a band of BAND rows of L are built in three stages: the columns before the band, for all its
groups at once; those before each group; and those within the group, row by row.
"""

from blocks cimport BLOCK
from tiles cimport GROUP, GROUP_LANES, PITCH, STRIP, combine, combine_group


cdef enum:
    BAND = 96  # a multiple of GROUP, and no more than BLOCK
    DEPTH = 64  # columns, whose GROUP_LANES rows stay in the first-level cache


cdef inline Py_ssize_t packed_at(Py_ssize_t j, Py_ssize_t k) noexcept nogil:
    """The place of entry (j, k) of L."""
    cdef Py_ssize_t first = j - j % GROUP
    return first * (first + GROUP) // 2 + k * GROUP + j % GROUP


cdef inline Py_ssize_t in_whole_groups(Py_ssize_t rows) noexcept nogil:
    return (rows + GROUP - 1) // GROUP * GROUP


cdef void add_columns(
    const double* factor, Py_ssize_t top, Py_ssize_t bottom, Py_ssize_t left, Py_ssize_t right,
    const double* tile, double* sums, Py_ssize_t n,
) noexcept nogil:
    """Add L[top:bottom, left:right] times those columns of the tile to the sums of a band.

    `top` starts a group. Where `left` is 0, the sums start from zero.
    """
    cdef Py_ssize_t groups = (bottom - top + GROUP - 1) // GROUP
    cdef Py_ssize_t strip, group, j, fetched, first = left
    cdef const double* weights
    cdef size_t ahead
    while first < right:
        fetched = 0
        for strip in range((n + GROUP_LANES - 1) // GROUP_LANES):
            for group in range(groups):
                j = top + group * GROUP
                weights = factor + packed_at(j, first)
                # The first strip asks for the next columns of L, and the others for the tile's.
                ahead = <size_t>weights + DEPTH * GROUP * sizeof(double)
                if strip > 0 and fetched < DEPTH * PITCH:
                    ahead = <size_t>tile + ((first + DEPTH) * PITCH + fetched) * sizeof(double)
                    fetched += DEPTH * GROUP
                combine_group(
                    weights, tile + first * PITCH + strip * GROUP_LANES, PITCH,
                    min(<Py_ssize_t>DEPTH, right - first), first == 0,
                    sums + j % BAND * PITCH + strip * GROUP_LANES, ahead,
                )
        first += DEPTH


cdef inline void finish_sum(
    const double* factor, Py_ssize_t j, Py_ssize_t right, const double* tile, const double* sums,
    double* out, Py_ssize_t n,
) noexcept nogil:
    """The sum of row j of L up to column `right`, given its sum up to the start of its group."""
    cdef Py_ssize_t lane, k, first = j - j % GROUP
    for k in range((n + STRIP - 1) // STRIP):
        lane = k * STRIP
        combine(
            factor + packed_at(j, first), GROUP, tile + first * PITCH + lane, PITCH, right - first,
            sums + j % BAND * PITCH + lane if first else NULL, out + lane,
        )


cdef void multiply(
    const double* factor, Py_ssize_t d, double* tile, double* sums, Py_ssize_t n
) noexcept nogil:
    """Replace each row z by L z, from the last variable to the first."""
    cdef Py_ssize_t j
    for j in range(d - 1, -1, -1):
        if j == d - 1 or j % BAND == BAND - 1:
            add_columns(factor, j - j % BAND, j + 1, 0, j - j % BAND, tile, sums, n)
        if j == d - 1 or j % GROUP == GROUP - 1:
            add_columns(factor, j - j % GROUP, j + 1, j - j % BAND, j - j % GROUP, tile, sums, n)
        finish_sum(factor, j, j + 1, tile, sums, tile + j * PITCH, n)


cdef void sum_of_earlier(
    const double* factor, Py_ssize_t d, Py_ssize_t j, const double* tile, double* sums, double* out,
    Py_ssize_t n,
) noexcept nogil:
    """The sum over k < j of L[j, k] times column k. Within a band, call it for each j in turn."""
    if j % BAND == 0:
        add_columns(factor, j, min(j + BAND, d), 0, j, tile, sums, n)
    elif j % GROUP == 0:
        add_columns(factor, j, j + 1, j - j % BAND, j, tile, sums, n)
    finish_sum(factor, j, j, tile, sums, out, n)


cdef void solve(
    const double* factor, Py_ssize_t d, Py_ssize_t start, Py_ssize_t stop, double* tile,
    double* sums, Py_ssize_t n,
) noexcept nogil:
    """Steps start to stop - 1 of the forward substitution that replaces each row x by L^-1 x."""
    cdef double known[BLOCK]
    cdef double* column
    cdef double scale
    cdef Py_ssize_t i, j
    for j in range(start, stop):
        sum_of_earlier(factor, d, j, tile, sums, known, n)
        column, scale = tile + j * PITCH, 1.0 / factor[packed_at(j, j)]
        for i in range(n):
            column[i] = (column[i] - known[i]) * scale
