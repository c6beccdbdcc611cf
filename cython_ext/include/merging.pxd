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


cdef struct Run:
    # Weights travel with their values, since looking them up would miss the cache.
    int32_t* values
    double* weights


cdef inline Run skip(Run run, Py_ssize_t count) noexcept nogil:
    return Run(run.values + count, run.weights + count)


cdef inline double merge_weighted(Run run, Py_ssize_t half, Py_ssize_t n, Run out) noexcept nogil:
    """Merge the sorted parts before and after `half`, and sum the products of weights over the
    pairs that were inverted.
    """
    cdef double weight, passed = 0.0, total = 0.0
    cdef Py_ssize_t k, taken, a = half - 1, b = n - 1
    cdef bint from_a
    for k in range(n - 1, -1, -1):
        from_a = (b < half) | ((a >= 0) & (run.values[max(a, 0)] > run.values[b]))
        taken = b + from_a * (a - b)
        weight = run.weights[taken]
        out.values[k], out.weights[k] = run.values[taken], weight
        passed += from_a * weight
        total += (1 - from_a) * weight * passed
        a -= from_a
        b -= 1 - from_a
    return total
