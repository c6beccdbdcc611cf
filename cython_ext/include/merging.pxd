"""Counting inversions while merge-sorting distinct integers, after Knight (1966)."""

from libc.stdint cimport int32_t, int64_t


cdef enum:
    LEAF = 32


cdef inline int64_t sort_leaf(const int32_t* values, Py_ssize_t n, int32_t* out) noexcept nogil:
    """Sort up to LEAF values by comparing all pairs, in vectors. `out` may be `values`."""
    cdef int32_t leaf[LEAF]
    cdef int32_t place[LEAF]
    cdef int32_t overtaken[LEAF]
    cdef int32_t i, lane, smaller, total = 0
    for lane in range(LEAF):
        leaf[lane] = 0x7FFFFFFF
        place[lane] = overtaken[lane] = 0
    for i in range(n):
        leaf[i] = values[i]
    for i in range(n):
        for lane in range(LEAF):
            smaller = leaf[i] < leaf[lane]
            place[lane] += smaller
            overtaken[lane] += smaller & (lane < i)
    for i in range(n):
        out[place[i]] = leaf[i]
        total += overtaken[i]
    return total


cdef inline int64_t merge(
    const int32_t* a, Py_ssize_t size_a, const int32_t* b, Py_ssize_t size_b, int32_t* out
) noexcept nogil:
    """Merge sorted runs whose sizes differ by one at most, and count the pairs with a > b.

    Each step waits on the load before it, so both ends are merged at once. Neither end can run
    off its input, which leaves the loop without a branch.
    """
    cdef Py_ssize_t steps = min(size_a, size_b), last = size_a + size_b - 1
    cdef Py_ssize_t front = 0, back = size_a - 1  # positions in a; those in b follow from them
    cdef Py_ssize_t k
    cdef int32_t x, y
    # Summed over the output, the number of values of a placed so far.
    cdef int64_t placed = 0
    for k in range(steps):
        x, y = a[front], b[k - front]
        out[k] = min(x, y)
        front += x < y
        placed += front
        x, y = a[back], b[last - k - 1 - back]
        out[last - k] = max(x, y)
        placed += back + 1
        back -= x > y
    if size_a != size_b:
        out[steps] = a[front] if front == back else b[steps - front]
        placed += back + 1
    # A value of b adds to `placed` the values of a below it; those of a add 1 + ... + size_a.
    return size_a * size_b - (placed - size_a * (size_a + 1) // 2)
