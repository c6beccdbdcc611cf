"""One column against many, where a pair of rows counts its product of weights.

Rows enter a tree in order of x, keyed by the rank of y. A node has one sum for each value of one
octal digit of the key: the weight that has entered below that digit, less the weight above it. So
one vector addition a level enters a row, and one number a level gives its concordance with all
earlier rows. Untied pairs are summed directly, since a total less the ties could cancel.
"""

cimport cython
from libc.stdint cimport int32_t
from libc.string cimport memset

from blocks cimport allocate_doubles, release
from vmath cimport madd

# Uses columns.pxi: LONG, Columns, look_up.


cdef enum:
    DIGIT_BITS = 3
    DIGITS = 1 << DIGIT_BITS
    MAX_DEPTH = 11


def weigh(
    Columns columns, Py_ssize_t x, Py_ssize_t first_y, const double[::1] weights,
    double[:, ::1] sums,
):
    """The weighted sums for column x against columns first_y, first_y + 1, ..."""
    cdef WeightedCounter counter = WeightedCounter(columns, x, weights)
    cdef Py_ssize_t k
    with nogil:
        for k in range(sums.shape[0]):
            counter.count(first_y + k, &sums[k, 0])


cdef struct Tree:
    const double* signs  # row k holds the sign of each digit less k
    double* nodes[MAX_DEPTH]  # by level, from the last digit's
    int levels


cdef inline double concordance(const Tree* tree, int levels, size_t key) noexcept nogil:
    """The weight in the tree below this key, less the weight above it."""
    cdef double total = tree.nodes[0][key]
    cdef int level
    for level in range(1, levels):
        total += tree.nodes[level][key >> DIGIT_BITS * level]
    return total


cdef inline void enter(const Tree* tree, int levels, size_t key, double weight) noexcept nogil:
    cdef double sums[DIGITS]
    cdef double* node
    cdef size_t digit
    cdef int level, lane
    for level in range(levels):
        digit = key % DIGITS
        node = tree.nodes[level] + (key - digit)
        for lane in range(DIGITS):
            sums[lane] = madd(weight, tree.signs[digit * DIGITS + lane], node[lane])
        for lane in range(DIGITS):
            node[lane] = sums[lane]
        key >>= DIGIT_BITS


@cython.final
cdef class WeightedCounter:
    """A column x, with the work space to sum its pairs with others."""

    cdef Columns columns
    cdef Py_ssize_t x, tree_size
    cdef double* memory
    cdef Tree tree
    cdef double pairs[2]  # the first two sums, for a y without gaps
    # In order of x:
    cdef double* weights
    cdef int32_t* ascending  # the ranks of x
    cdef int32_t* keys  # the ranks of y

    def __init__(self, Columns columns, Py_ssize_t x, const double[::1] weights):
        cdef Py_ssize_t starts[MAX_DEPTH]
        cdef Py_ssize_t i, k, n = columns.n, width = n
        self.columns, self.x = columns, x
        while width > 1 or not self.tree.levels:
            width = (width + DIGITS - 1) // DIGITS
            starts[self.tree.levels] = DIGITS * DIGITS + self.tree_size
            self.tree_size += DIGITS * width
            self.tree.levels += 1
        self.tree.signs = self.memory = allocate_doubles(DIGITS * DIGITS + self.tree_size + 2 * n)
        for k in range(self.tree.levels):
            self.tree.nodes[k] = self.memory + starts[k]
        for k in range(DIGITS):
            for i in range(DIGITS):
                self.memory[k * DIGITS + i] = (i > k) - (i < k)
        self.weights = self.tree.nodes[0] + self.tree_size
        self.ascending = <int32_t*>(self.weights + n)
        self.keys = self.ascending + n
        with nogil:
            look_up(&columns.ranks[x, 0], &columns.orders[x, 0], self.ascending, columns.sizes[x])
            for i in range(columns.sizes[x]):
                self.weights[i] = weights[columns.orders[x, i]]
            self.weigh_pairs(self.ascending, self.pairs)

    def __dealloc__(self):
        release(self.memory)

    cdef int count(self, Py_ssize_t y, double* sums) except -1 nogil:
        cdef Py_ssize_t size = self.columns.sizes[self.x]
        look_up(&self.columns.ranks[y, 0], &self.columns.orders[self.x, 0], self.keys, size)
        memset(self.tree.nodes[0], 0, self.tree_size * sizeof(double))
        # A depth that the compiler knows keeps the levels in registers.
        if self.tree.levels == 3:
            sums[3] = self.score(3)
        elif self.tree.levels == 4:
            sums[3] = self.score(4)
        else:
            sums[3] = self.score(self.tree.levels)
        if self.columns.sizes[y] < self.columns.n:
            self.weigh_pairs(self.keys, sums)
        else:
            sums[0], sums[1] = self.pairs[0], self.pairs[1]
        sums[2] = self.untied_in_y(size) if self.columns.tied[y] else sums[0]
        return 0

    cdef inline double score(self, int levels) except? -1.0 nogil:
        """Concordant less discordant. Rows tied in x wait until all of them have read the tree."""
        cdef Tree tree = self.tree
        cdef const int32_t* keys = self.keys
        cdef const int32_t* ascending = self.ascending
        cdef const double* weights = self.weights
        cdef double total = 0.0
        cdef Py_ssize_t i, part, entered = 0, size = self.columns.sizes[self.x]
        for part in range((size + LONG - 1) // LONG):
            self.columns.pause(size >= LONG)
            for i in range(part * LONG, min((part + 1) * LONG, size)):
                while entered < ascending[i]:
                    if keys[entered] >= 0:
                        enter(&tree, levels, keys[entered], weights[entered])
                    entered += 1
                if keys[i] >= 0:
                    total = madd(weights[i], concordance(&tree, levels, keys[i]), total)
        return total

    cdef void weigh_pairs(self, const int32_t* keys, double* sums) noexcept nogil:
        """All pairs, and those untied in x, among the rows whose key is not negative."""
        cdef double weight, passed = 0.0, below = 0.0, pairs = 0.0, untied = 0.0
        cdef Py_ssize_t i
        for i in range(self.columns.sizes[self.x]):
            weight = self.weights[i] * (keys[i] >= 0)
            below = passed if self.ascending[i] == i else below
            pairs, untied = madd(weight, passed, pairs), madd(weight, below, untied)
            passed += weight
        sums[0], sums[1] = pairs, untied

    cdef double untied_in_y(self, Py_ssize_t size) noexcept nogil:
        """This takes over the tree's memory."""
        cdef double* at_rank = self.tree.nodes[0]
        cdef double passed = 0.0, total = 0.0
        cdef Py_ssize_t i
        memset(at_rank, 0, self.columns.n * sizeof(double))
        for i in range(size):
            if self.keys[i] >= 0:
                at_rank[self.keys[i]] += self.weights[i]
        for i in range(self.columns.n):
            total = madd(at_rank[i], passed, total)
            passed += at_rank[i]
        return total
