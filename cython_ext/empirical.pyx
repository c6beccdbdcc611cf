"""The empirical copula, and its smooth versions with beta or uniform kernels."""

from libc.math cimport lgamma
from libc.stdint cimport int32_t, uint64_t

from blocks cimport (
    BLOCK, allocate_doubles, block_count, block_size, fill, not_overridden, release, write_column,
)
from logs cimport add_term, nothing
from rejection cimport draw_each, try_gamma
from streams cimport ROW_SLOT, Stream, seek, uniforms
from unit cimport complement, log_complement, log_probability, probability, strictly_inside
from vmath cimport clamp, exp, larger, log


def count_in_boxes(
    const double[:, ::1] columns, const double[:, ::1] lower, const double[:, ::1] upper,
    double[::1] out,
):
    """How many of the (d, n) observations lie above `lower` and at or below `upper`."""
    cdef double inside[BLOCK]
    cdef double counts[BLOCK]
    cdef const double* x
    cdef double low, high
    cdef Py_ssize_t box, block, n, i, j
    with nogil:
        for box in range(out.shape[0]):
            fill(counts, 0.0, BLOCK)
            for block in range(block_count(columns.shape[1])):
                n = block_size(columns.shape[1], block)
                fill(inside, 1.0, n)
                for j in range(columns.shape[0]):
                    x, low, high = &columns[j, block * BLOCK], lower[box, j], upper[box, j]
                    for i in range(n):
                        inside[i] = inside[i] if (x[i] > low) & (x[i] <= high) else 0.0
                for i in range(n):
                    counts[i] += inside[i]
            out[box] = 0.0
            for i in range(BLOCK):
                out[box] += counts[i]


cdef class RankKernels:
    """An observation with r smaller values spreads by a kernel that depends on r.

    Tied observations share the mean of their ranks' kernels, which keeps the margins uniform.
    `ranks` is (d, n) and holds r; sizes[j, r] counts the observations that have it.
    """

    cdef const int32_t[:, ::1] ranks
    cdef const int32_t[:, ::1] sizes
    cdef Py_ssize_t n

    def __init__(self, ranks, sizes):
        self.ranks, self.sizes, self.n = ranks, sizes, ranks.shape[1]

    cdef void log_densities(self, double u, double* table) noexcept nogil:
        """Fill in each kernel's log-density at u."""
        not_overridden("RankKernels.log_densities")

    cdef void log_masses(self, double low, double high, double* table) noexcept nogil:
        """Fill in each kernel's log-mass between the two. The table has room for 3 (n + 1)."""
        not_overridden("RankKernels.log_masses")

    cdef void spread(self, const Stream* stream, uint64_t slot, double* r) noexcept nogil:
        """Replace a block of ranks by draws from their kernels. It may use six slots."""
        not_overridden("RankKernels.spread")

    cdef void add_logs(
        self, Py_ssize_t j, bint density, double low, double high, double* table, double* out
    ) noexcept nogil:
        """Add each observation's log-density at `high`, or its log-mass between the two."""
        cdef double top, total
        cdef Py_ssize_t i, r
        if density:
            self.log_densities(high, table)
        else:
            self.log_masses(low, high, table)
        for r in range(self.n):
            if self.sizes[j, r] > 1:
                top, total = nothing(), 0.0
                for i in range(r, r + self.sizes[j, r]):
                    add_term(&top, &total, table[i])
                table[r] = top + log(total / self.sizes[j, r])
        for i in range(self.n):
            out[i] += table[self.ranks[j, i]]

    def log_mean(
        self, Py_ssize_t densities, const double[:, ::1] lower, const double[:, ::1] upper,
        double[::1] out,
    ):
        """The log of the density in the first `densities` variables and the mass in the others."""
        cdef double* terms = allocate_doubles(4 * (self.n + 1))
        cdef double top, total
        cdef Py_ssize_t row, i, j
        with nogil:
            for row in range(out.shape[0]):
                fill(terms, 0.0, self.n)
                for j in range(upper.shape[1]):
                    self.add_logs(
                        j, j < densities, lower[row, j], upper[row, j], terms + self.n, terms
                    )
                top, total = nothing(), 0.0
                for i in range(self.n):
                    top = larger(top, terms[i])
                for i in range(self.n):
                    terms[i] = exp(terms[i] - top)
                for i in range(self.n):
                    total += terms[i]
                out[row] = top + log(total / self.n)
        release(terms)

    def log_kernels(self, Py_ssize_t j, bint density, const double[::1] u, double[:, ::1] out):
        """For each u, every observation's log-density or log-cdf in variable j."""
        cdef double* table = allocate_doubles(3 * (self.n + 1))
        cdef Py_ssize_t row
        with nogil:
            for row in range(u.shape[0]):
                fill(&out[row, 0], 0.0, self.n)
                self.add_logs(j, density, 5e-324, u[row], table, &out[row, 0])
        release(table)

    def sample(self, uint64_t key, uint64_t start, double[:, ::1] out):
        """Rows start, start + 1, ... of the stream with this key."""
        cdef Stream stream
        cdef double chosen[BLOCK]
        cdef double u[BLOCK]
        cdef double unused[BLOCK]
        cdef Py_ssize_t block, i, j, r, d = out.shape[1]
        with nogil:
            for block in range(block_count(out.shape[0])):
                seek(&stream, key, start + block * BLOCK, block_size(out.shape[0], block))
                uniforms(&stream, ROW_SLOT, 0, chosen, unused)
                for j in range(d):
                    uniforms(&stream, 7 * j, 0, u, unused)
                    for i in range(stream.n):
                        r = self.ranks[j, min(<Py_ssize_t>(chosen[i] * self.n), self.n - 1)]
                        u[i] = r + min(<int32_t>(u[i] * self.sizes[j, r]), self.sizes[j, r] - 1)
                    self.spread(&stream, 7 * j + 1, u)
                    write_column(u, &out[block * BLOCK, j], d, stream.n)


cdef class BetaKernels(RankKernels):
    """The kernel is Beta(r + 1, n - r)."""

    cdef double* log_choose  # of n over k
    cdef double* counts  # 0, 1, ..., n

    def __init__(self, ranks, sizes):
        cdef Py_ssize_t k, n = ranks.shape[1]
        super().__init__(ranks, sizes)
        self.log_choose = allocate_doubles(2 * (n + 1))
        self.counts = self.log_choose + n + 1
        for k in range(n + 1):
            self.log_choose[k] = lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1)
            self.counts[k] = k

    def __dealloc__(self):
        release(self.log_choose)

    cdef void log_densities(self, double u, double* table) noexcept nogil:
        cdef double log_p = log_probability(u), log_q = log_complement(u), n = self.n, r
        cdef Py_ssize_t k
        for k in range(self.n):
            r = self.counts[k]
            table[k] = self.log_choose[k] + log(n - r) + r * log_p + (n - 1.0 - r) * log_q

    cdef void binomial(self, double u, double* mass) noexcept nogil:
        cdef double log_p = log_probability(u), log_q = log_complement(u), n = self.n, total = 0.0
        cdef Py_ssize_t k
        for k in range(self.n + 1):
            mass[k] = exp(
                self.log_choose[k] + self.counts[k] * log_p + (n - self.counts[k]) * log_q
            )
        for k in range(self.n + 1):
            total += mass[k]
        for k in range(self.n + 1):
            mass[k] /= total

    cdef void log_masses(self, double low, double high, double* table) noexcept nogil:
        """A kernel's cdf at u is P(Binomial(n, u) > r). Each sum runs in from its small end."""
        cdef double* left = table + self.n + 1
        cdef double* right = left + self.n + 1
        cdef double a = 0.0, b = 0.0
        cdef Py_ssize_t k, middle = 0
        self.binomial(low, left)
        self.binomial(high, right)
        while middle < self.n and a + b + left[middle] + right[middle] < 1.0:
            a, b = a + left[middle], b + right[middle]
            table[middle] = a - b
            middle += 1
        a = b = 0.0
        for k in range(self.n - 1, middle - 1, -1):
            a, b = a + left[k + 1], b + right[k + 1]
            table[k] = b - a
        for k in range(self.n):
            table[k] = larger(nothing(), log(table[k]))

    cdef void spread(self, const Stream* stream, uint64_t slot, double* r) noexcept nogil:
        cdef double log_shape[2][BLOCK]
        cdef double log_gamma[2][BLOCK]
        cdef Py_ssize_t i, k
        for i in range(stream.n):
            log_shape[0][i], log_shape[1][i] = log(r[i] + 1.0), log(self.n - r[i])
        for k in range(2):
            draw_each(stream, slot + 3 * k, try_gamma, log_shape[k], 0.0, log_gamma[k])
        for i in range(stream.n):
            r[i] = strictly_inside(1.0 / (1.0 + exp(log_gamma[1][i] - log_gamma[0][i])))


cdef class UniformKernels(RankKernels):
    """The kernel is uniform from r / n to (r + 1) / n, which gives the checkerboard copula."""

    cdef void log_densities(self, double u, double* table) noexcept nogil:
        fill(table, nothing(), self.n)
        table[min(<Py_ssize_t>(probability(u) * self.n), self.n - 1)] = log(self.n)

    cdef void log_masses(self, double low, double high, double* table) noexcept nogil:
        """Each half of the ranks is measured from its own end, where the digits are."""
        cdef double n = self.n
        cdef int32_t r, half = self.n // 2
        for r in range(half):
            table[r] = overlap(n * probability(low), n * probability(high), r)
        for r in range(half, self.n):
            table[r] = overlap(n * complement(high), n * complement(low), n - 1.0 - r)
        for r in range(self.n):
            table[r] = larger(nothing(), log(table[r]))

    cdef void spread(self, const Stream* stream, uint64_t slot, double* r) noexcept nogil:
        cdef double w[2][BLOCK]
        cdef Py_ssize_t i
        uniforms(stream, slot, 0, w[0], w[1])
        for i in range(stream.n):
            r[i] = strictly_inside((r[i] + w[0][i]) / self.n)


cdef inline double overlap(double low, double high, double start) noexcept nogil:
    """The length of an interval within [start, start + 1]."""
    return clamp(high - start, 0.0, 1.0) - clamp(low - start, 0.0, 1.0)
