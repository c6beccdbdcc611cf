"""Counting inversions without sorting: a bit set under a tree of counters.

For each of its children, a node counts the values seen so far under the children to the right.
A query reads one counter a level, and an update is one vector addition to 16 counters.

At the root, each update would wait for the one before. So its counters are renewed once a batch,
and the values within a batch are compared directly, 32 at a time.
"""

from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset


ctypedef fused counter_t:
    uint16_t
    uint32_t


cdef enum:
    ROOT = 128  # children, whose numbers fit a signed byte
    BATCH = 128


cdef inline Py_ssize_t _slots(Py_ssize_t n) noexcept nogil:
    """The words of the bit set for values below n, in whole nodes."""
    return ((n >> 10) + 1) * 16


cdef inline Py_ssize_t counter_words(Py_ssize_t n) noexcept nogil:
    """The 64-bit words of work space: two tables of increments, the bit set and the levels."""
    return 256 + 2 * _slots(n)


cdef inline uint64_t _popcount(uint64_t word) noexcept nogil:
    """Compilers turn this into one instruction where there is one."""
    word -= (word >> 1) & 0x5555555555555555ULL
    word = (word & 0x3333333333333333ULL) + ((word >> 2) & 0x3333333333333333ULL)
    word = (word + (word >> 4)) & 0x0F0F0F0F0F0F0F0FULL
    return (word * 0x0101010101010101ULL) >> 56


cdef inline void _count_ahead(
    const int8_t* keys, Py_ssize_t reach, uint8_t* counts
) noexcept nogil:
    """Add to counts[k] how many of 32 keys exceed the one k + 1 places after them."""
    cdef Py_ssize_t i, lane
    for i in range(32):
        for lane in range(reach):
            counts[lane] += keys[i] > keys[i + 1 + lane]


cdef inline int _count_in_batch(const int32_t* values, Py_ssize_t size, int shift) noexcept nogil:
    """The inversions of value >> shift."""
    cdef int8_t keys[BATCH + 32]
    cdef uint8_t counts[BATCH]
    cdef uint16_t total = 0
    cdef Py_ssize_t i
    for i in range(BATCH + 32):
        keys[i] = ROOT - 1
    for i in range(size):
        keys[i] = <int8_t>(values[i] >> shift)
    for i in range(BATCH):
        counts[i] = 0
    _count_ahead(keys, 128, counts)
    _count_ahead(keys + 32, 96, counts)
    _count_ahead(keys + 64, 64, counts)
    _count_ahead(keys + 96, 32, counts)
    for i in range(BATCH):
        total += counts[i]
    return total


cdef inline int64_t _count_words(
    const int32_t* values, Py_ssize_t size, int shift, const uint64_t* root, uint64_t* words
) noexcept nogil:
    """The inversions within a word of the bit set, and those that the root knows of."""
    cdef int64_t total = 0
    cdef size_t value
    cdef Py_ssize_t i
    for i in range(size):
        value = <uint32_t>values[i]
        total += root[value >> shift] + _popcount(words[value >> 6] >> (value & 63))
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
    for i in range(size):
        slot = <uint32_t>values[i] >> shift
        total += level[slot]
        for lane in range(16):
            node[lane] = level[(slot & ~<size_t>15) + lane] + increments[16 * (slot & 15) + lane]
        memcpy(level + (slot & ~<size_t>15), node, sizeof(node))
    return total


cdef inline int64_t count_inversions(
    const int32_t* values, Py_ssize_t size, Py_ssize_t n, uint64_t* space
) noexcept nogil:
    """The inversions among `size` distinct values below n."""
    cdef uint64_t root[ROOT]
    cdef uint16_t* narrow_steps = <uint16_t*>space
    cdef uint32_t* wide_steps = <uint32_t*>(space + 64)
    cdef uint64_t* words = space + 192
    cdef uint16_t* lowest = <uint16_t*>(words + _slots(n))
    cdef uint32_t* level
    cdef int64_t inside, passed, total = 0
    cdef Py_ssize_t batch, length, child, children
    cdef int shift, top = 6
    memset(space, 0, 8 * counter_words(n))
    for child in range(256):
        narrow_steps[child] = wide_steps[child] = child % 16 < child // 16
    while (n - 1) >> top >= ROOT:
        top += 4
    children = ((n - 1) >> top) + 1
    for batch in range((size + BATCH - 1) // BATCH):
        length = min(<Py_ssize_t>BATCH, size - batch * BATCH)
        # A child of the root holds its first word, and what each level counts to the right of it.
        for child in range(children):
            root[child] = _popcount(words[child << (top - 6)])
        if top > 6:
            for child in range(children):
                root[child] += lowest[child << (top - 6)]
            total += _count_level(values, length, 6, lowest, narrow_steps)
        level = <uint32_t*>(lowest + 2 * _slots(n))
        for shift in range(10, top, 4):
            for child in range(children):
                root[child] += level[child << (top - shift)]
            total += _count_level(values, length, shift, level, wide_steps)
            level += ((n >> (shift + 4)) + 1) * 16
        passed = 0
        for child in range(children - 1, -1, -1):
            inside, root[child] = root[child], passed
            passed += inside
        total += _count_in_batch(values, length, top)
        total += _count_words(values, length, top, root, words)
        values += BATCH
    return total
