"""Counting inversions without sorting: a bit set under a 16-ary tree of counters.

For each of its 16 children, a node counts the values seen so far under the children to the
right. A query reads one counter a level, and an update is one vector addition a level.
"""

from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset


ctypedef fused counter_t:
    uint16_t
    uint32_t


cdef inline Py_ssize_t _slots(Py_ssize_t n) noexcept nogil:
    """The words of the bit set for values below n, in whole nodes."""
    return ((n >> 10) + 1) * 16


cdef inline Py_ssize_t counter_words(Py_ssize_t n) noexcept nogil:
    """The 64-bit words of work space: a table of increments, and one level at a time."""
    return 128 + _slots(n)


cdef inline uint64_t _popcount(uint64_t word) noexcept nogil:
    """Compilers turn this into one instruction where there is one."""
    word -= (word >> 1) & 0x5555555555555555ULL
    word = (word & 0x3333333333333333ULL) + ((word >> 2) & 0x3333333333333333ULL)
    word = (word + (word >> 4)) & 0x0F0F0F0F0F0F0F0FULL
    return (word * 0x0101010101010101ULL) >> 56


cdef inline int64_t _count_words(
    const int32_t* values, Py_ssize_t size, uint64_t* words
) noexcept nogil:
    """The inversions between values that share a word of the bit set."""
    cdef int64_t total = 0
    cdef size_t value
    cdef Py_ssize_t i
    for i in range(size):
        value = values[i]
        total += _popcount(words[value >> 6] >> (value & 63))
        words[value >> 6] |= 1ULL << (value & 63)
    return total


cdef inline int64_t _count_level(
    const int32_t* values, Py_ssize_t size, int shift, counter_t* level, counter_t* increments
) noexcept nogil:
    """The inversions between values that share a node but not a child, child = value >> shift."""
    cdef counter_t node[16]
    cdef int64_t total = 0
    cdef size_t slot, lane
    cdef Py_ssize_t i
    for slot in range(256):
        increments[slot] = slot % 16 < slot // 16
    for i in range(size):
        slot = <uint32_t>values[i] >> shift
        total += level[slot]
        for lane in range(16):
            node[lane] = level[(slot & ~<size_t>15) + lane] + increments[16 * (slot & 15) + lane]
        memcpy(level + (slot & ~<size_t>15), node, sizeof(node))
    return total


cdef inline int64_t _count_root(const int32_t* values, Py_ssize_t size, int shift) noexcept nogil:
    """The same at the root, where each update would wait for the one before to reach memory.

    Instead, 15 values at a time are tallied in the nibbles of a register.
    """
    cdef uint64_t increments[16]
    cdef uint64_t node[16]
    cdef uint64_t recent, total = 0
    cdef size_t child
    cdef Py_ssize_t batch, i
    for child in range(16):
        increments[child] = 0x1111111111111111ULL & ((1ULL << 4 * child) - 1)
        node[child] = 0
    for batch in range((size + 14) // 15):
        recent = 0
        for i in range(15 * batch, min(15 * batch + 15, size)):
            child = <uint32_t>values[i] >> shift
            total += node[child] + (recent >> 4 * child & 15)
            recent += increments[child]
        for child in range(16):
            node[child] += recent >> 4 * child & 15
    return total


cdef inline int64_t count_inversions(
    const int32_t* values, Py_ssize_t size, Py_ssize_t n, uint64_t* space
) noexcept nogil:
    """The inversions among `size` distinct values below n, one level at a time."""
    cdef uint64_t* level = space + 128
    cdef int64_t total
    cdef int shift = 6
    memset(level, 0, 8 * _slots(n))
    total = _count_words(values, size, level)
    while (n - 1) >> (shift + 4):
        memset(level, 0, 4 * _slots(n))
        if shift <= 10:
            total += _count_level(values, size, shift, <uint16_t*>level, <uint16_t*>space)
        else:
            total += _count_level(values, size, shift, <uint32_t*>level, <uint32_t*>space)
        shift += 4
    return total + _count_root(values, size, shift)
