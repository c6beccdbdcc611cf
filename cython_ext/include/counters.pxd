"""Counting inversions without sorting: a bit set under a 16-ary tree of counters.

For each of its 16 children, a node counts the values seen so far under the children to the
right. A query reads one counter a level, and an update is one vector addition a level.
"""

from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset


ctypedef fused counter_t:
    uint16_t
    uint32_t


cdef inline Py_ssize_t _slots(Py_ssize_t n, int level) noexcept nogil:
    return ((n >> (10 + 4 * level)) + 1) * 16


cdef inline Py_ssize_t counter_words(Py_ssize_t n) noexcept nogil:
    """Enough 64-bit words of work space for values below n."""
    return 2 * _slots(n, 0) + 64


cdef inline uint64_t _popcount(uint64_t word) noexcept nogil:
    """Compilers turn this into one instruction where there is one."""
    word -= (word >> 1) & 0x5555555555555555ULL
    word = (word & 0x3333333333333333ULL) + ((word >> 2) & 0x3333333333333333ULL)
    word = (word + (word >> 4)) & 0x0F0F0F0F0F0F0F0FULL
    return (word * 0x0101010101010101ULL) >> 56


cdef inline int64_t _visit(counter_t* level, const counter_t* steps, size_t slot) noexcept nogil:
    """Read a counter, and add 1 to those on its left. `steps` is 16 ones, then 16 zeros."""
    cdef counter_t node[16]
    cdef int64_t count = level[slot]
    cdef size_t lane, child = slot & 15
    for lane in range(16):
        node[lane] = level[slot - child + lane] + steps[16 - child + lane]
    memcpy(level + slot - child, node, sizeof(node))
    return count


cdef inline int64_t count_inversions(
    const int32_t* values, Py_ssize_t size, Py_ssize_t n, uint64_t* space
) noexcept nogil:
    """The inversions among `size` distinct values below n."""
    cdef uint16_t short_steps[32]
    cdef uint32_t long_steps[32]
    cdef uint16_t* low = <uint16_t*>(space + _slots(n, 0))
    cdef uint16_t* middle = low + _slots(n, 0)
    cdef uint32_t* high = <uint32_t*>(middle + _slots(n, 1))
    cdef int64_t total = 0
    cdef size_t value
    cdef Py_ssize_t i
    cdef int level = 2
    memset(space, 0, counter_words(n) * sizeof(uint64_t))
    for i in range(32):
        short_steps[i] = long_steps[i] = i < 16
    for i in range(size):
        value = values[i]
        total += _popcount(space[value >> 6] >> (value & 63))
        space[value >> 6] |= 1ULL << (value & 63)
        total += _visit(low, &short_steps[0], value >> 6)
        total += _visit(middle, &short_steps[0], value >> 10)
    while n >> (6 + 4 * level):
        for i in range(size):
            total += _visit(high, &long_steps[0], values[i] >> (6 + 4 * level))
        high += _slots(n, level)
        level += 1
    return total
