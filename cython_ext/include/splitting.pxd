"""Counting inversions by splitting on one bit at a time, from the highest.

A split keeps the order within each side, so the inversions between the sides follow from the
places that one side held. Values that differ only in their last 6 bits are compared as bytes.
"""

from libc.stdint cimport int8_t, int16_t, int32_t, int64_t
from libc.string cimport memcpy


cdef extern from "splitting.h" nogil:
    void prepare_splitting "fc_prepare_splitting" ()
    Py_ssize_t split "fc_split" (
        int32_t* values, Py_ssize_t n, int bit, int32_t* high, int64_t* places
    )


cdef enum:
    LEAF_BITS = 6
    LEAF = 1 << LEAF_BITS
    SIGN_BIT = 31
    SLACK = 16  # for the junk that a split leaves


cdef inline void _count_ahead(
    const int8_t* keys, Py_ssize_t reach, int8_t* counts
) noexcept nogil:
    """Take from each of 32 counts how many of the next `reach` keys are below its own.

    The counts run down, since a vector comparison gives -1.
    """
    cdef Py_ssize_t k, lane
    for k in range(1, reach + 1):
        for lane in range(32):
            counts[lane] += -1 if keys[lane] > keys[lane + k] else 0


cdef inline int _count_in_leaf(const int32_t* values, Py_ssize_t size) noexcept nogil:
    cdef int8_t keys[LEAF + 32]
    cdef int8_t counts[32]
    cdef int16_t total = 0
    cdef Py_ssize_t i
    for i in range(LEAF + 32):
        keys[i] = LEAF - 1
    for i in range(size):
        keys[i] = values[i] & (LEAF - 1)
    for i in range(32):
        counts[i] = 0
    _count_ahead(keys, 64, counts)
    _count_ahead(keys + 32, 32, counts)
    for i in range(32):
        total -= counts[i]
    return total


cdef inline void _mark_largest(int32_t* values, Py_ssize_t size) noexcept nogil:
    """Set the sign bit of the values that equal the largest."""
    cdef int32_t largest = 0
    cdef Py_ssize_t i
    for i in range(size):
        largest = max(largest, values[i])
    for i in range(size):
        values[i] |= -(values[i] == largest)


cdef struct _Part:
    int32_t* values
    Py_ssize_t size
    int bits  # the values agree in all but this many


cdef inline Py_ssize_t _split_off(
    _Part* part, int bit, int32_t* high, int64_t* total
) noexcept nogil:
    """Move away and count the values that have the bit, and add their inversions with the rest."""
    cdef int64_t places
    cdef Py_ssize_t moved = split(part.values, part.size, bit, high, &places)
    part.size -= moved
    # Each step that a high value would take to the far end passes one low value.
    total[0] += moved * part.size + moved * (moved - 1) // 2 - places
    return moved


cdef inline int64_t count_inversions(
    int32_t* values, Py_ssize_t size, Py_ssize_t n, int32_t* spare
) noexcept nogil:
    """The inversions among some of the ranks of n values, which are used up. Ties make none.

    `spare` has room for n + SLACK values. The high sides wait there, one above the other.
    """
    cdef _Part waiting[32]
    cdef _Part part = _Part(values, size, 0)
    cdef int32_t* end = spare + n
    cdef Py_ssize_t moved, depth = 0
    cdef int64_t total = 0
    while (n - 1) >> part.bits > 0:
        part.bits += 1
    while True:
        while part.bits > LEAF_BITS:
            part.bits -= 1
            moved = _split_off(&part, part.bits, spare, &total)
            waiting[depth] = _Part(spare, moved, part.bits)
            depth += moved > 0
            spare += moved
        if part.size > LEAF:  # only the last run of equal ranks can reach past a leaf
            _mark_largest(part.values, part.size)
            _split_off(&part, SIGN_BIT, spare, &total)
        if part.size > 1:
            total += _count_in_leaf(part.values, part.size)
        if depth == 0:
            return total
        depth -= 1
        part = waiting[depth]
        spare = part.values + part.size
        if end - spare < part.size:  # no room for its own high sides
            memcpy(values, part.values, part.size * sizeof(int32_t))
            spare, part.values = part.values, values
