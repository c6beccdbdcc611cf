"""The Galambos copula of three or more variables, through its subsets of variables.

With a_j = x_j^-theta and a_S their sum over a subset S, l is the alternating sum of
a_S^(-1 / theta). A subset's number has bit j set if it holds variable j.
"""

from libc.math cimport sqrt

from blocks cimport (
    BLOCK, add, allocate_doubles, block_count, block_size, fill, read_column, release,
)
from logs cimport add_term, logaddexp, nothing
from vmath cimport clamp, exp, exp_in_range, expm1, larger, log, log1p, smaller

# Uses weighted.pxi: log_ratio.


cdef void subset_sums(
    double theta, const double* log_x, Py_ssize_t d, double* log_a, Py_ssize_t n
) noexcept nogil:
    """Fill column S of `log_a` with log a_S."""
    cdef Py_ssize_t i, j, rest
    cdef double* single
    for j in range(d):
        single = log_a + (BLOCK << j)
        for i in range(n):
            single[i] = -theta * log_x[j * BLOCK + i]
        for rest in range(1, 1 << j):
            for i in range(n):
                single[rest * BLOCK + i] = logaddexp(single[i], log_a[rest * BLOCK + i])


cdef void alternating_sum(
    double theta, const double* log_a, Py_ssize_t d, double* terms, double* out, Py_ssize_t n
) noexcept nogil:
    """Differences are taken one variable at a time, which keeps the partial sums small."""
    cdef Py_ssize_t i, j, subset
    fill(terms, 0.0, n)
    for subset in range(1, 1 << d):
        for i in range(n):
            terms[subset * BLOCK + i] = exp(-log_a[subset * BLOCK + i] / theta)
    for j in range(d - 1, -1, -1):
        for subset in range(1 << j):
            for i in range(n):
                terms[subset * BLOCK + i] -= terms[(subset + (1 << j)) * BLOCK + i]
    for i in range(n):
        out[i] = -terms[i]


cdef void log_block_weight(
    double theta, const double* log_x, const double* log_a, Py_ssize_t d, Py_ssize_t block,
    double* ratios, double* out, Py_ssize_t n,
) noexcept nogil:
    """The log of the size of l's derivative in the variables of the subset `block`.

    Its own alternating sum would cancel. It is instead a factor times the mean, over G with the
    law Gamma(size + 1 / theta), of the product of 1 - exp(-G a_k / a_S) over the other variables.
    That mean is a trapezoid sum over log G, with each ratio below 1 taken out of its factor.
    `ratios` is work space for 2 d columns.
    """
    cdef const double* log_sum = log_a + block * BLOCK
    cdef double term[BLOCK]
    cdef double log_ratios[BLOCK]
    cdef double total[BLOCK]
    cdef double shape, step, y, last, weight, g, whole = 0.0, log_factor = 0.0
    cdef Py_ssize_t i, j, count, size = 0
    for i in range(n):
        out[i] = -log_sum[i] / theta
    for j in range(d):
        if block >> j & 1:
            log_factor += log1p(theta * size)
            size += 1
            for i in range(n):
                out[i] += (log_a[(BLOCK << j) + i] - log_sum[i]) - log_x[j * BLOCK + i]
    add(out, log_factor, n)
    if size == d:
        return

    shape = size + 1.0 / theta
    step = smaller(0.25, 0.5 / sqrt(d + 1.0 / theta))
    y, last = -27.0 / shape - 7.5 / sqrt(shape), log1p((2 * d + 30 + 8.0 * sqrt(shape)) / shape)
    count = 0
    for j in range(d):
        if not block >> j & 1:
            for i in range(n):
                log_ratios[i] = log_a[(BLOCK << j) + i] - log_sum[i]
                out[i] += smaller(log_ratios[i], 0.0)
                ratios[count * BLOCK + i] = exp_in_range(clamp(log_ratios[i], -200.0, 200.0))
                ratios[(d + count) * BLOCK + i] = -larger(1.0, 1.0 / ratios[count * BLOCK + i])
            count += 1
    fill(total, 0.0, n)
    while y < last:
        weight, g = exp(shape * (y - expm1(y))), shape * exp(y)
        whole += weight
        fill(term, weight, n)
        for j in range(count):
            for i in range(n):
                term[i] *= expm1(-g * ratios[j * BLOCK + i]) * ratios[(d + j) * BLOCK + i]
        for i in range(n):
            total[i] += term[i]
        y += step
    for i in range(n):
        out[i] += log(total[i] / whole)


def galambos(
    double theta, Py_ssize_t differentiated, const double[:, ::1] x, double[:, ::1] out
):
    """Row 0 of `out` gets l at each x, whose largest entry must be positive and finite.

    Row 1 gets the log of the sum, over all partitions of the first so many variables, of the
    product of l's derivatives. Times C / u, that is the cdf's derivative in those variables.
    """
    cdef Py_ssize_t d = x.shape[1], count = 1 << x.shape[1]
    cdef double* log_x = allocate_doubles((3 * d + 3 * count) * BLOCK)
    cdef double* log_a = log_x + d * BLOCK
    cdef double* weights = log_a + count * BLOCK
    cdef double* sums = weights + count * BLOCK
    cdef double* ratios = sums + count * BLOCK
    cdef double largest[BLOCK]
    cdef double log_largest[BLOCK]
    cdef Py_ssize_t block, first, n, i, j, subset
    with nogil:
        for block in range(block_count(x.shape[0])):
            first, n = block * BLOCK, block_size(x.shape[0], block)
            fill(largest, 0.0, n)
            for j in range(d):
                for i in range(n):
                    largest[i] = larger(largest[i], x[first + i, j])
            for i in range(n):
                log_largest[i] = log(largest[i])
            for j in range(d):
                read_column(&x[first, j], d, log_x + j * BLOCK, n)
                for i in range(n):
                    log_x[j * BLOCK + i] = log_ratio(log_x[j * BLOCK + i], largest[i])
            subset_sums(theta, log_x, d, log_a, n)
            alternating_sum(theta, log_a, d, weights, &out[0, first], n)
            for i in range(n):
                out[0, first + i] *= largest[i]

            fill(sums, 0.0, n)
            for subset in range(1, 1 << differentiated):
                log_block_weight(
                    theta, log_x, log_a, d, subset, ratios, weights + subset * BLOCK, n
                )
                for i in range(n):  # back from the scaled x
                    weights[subset * BLOCK + i] -= (bit_count(subset) - 1) * log_largest[i]
                add_partitions(weights, subset, sums, n)
            read_column(sums + ((1 << differentiated) - 1) * BLOCK, 1, &out[1, first], n)
    release(log_x)


cdef inline Py_ssize_t bit_count(Py_ssize_t subset) noexcept nogil:
    cdef Py_ssize_t count = 0
    while subset:
        subset, count = subset & (subset - 1), count + 1
    return count


cdef void add_partitions(
    const double* weights, Py_ssize_t subset, double* sums, Py_ssize_t n
) noexcept nogil:
    """A subset's sum over partitions: choose what stays apart from its lowest variable."""
    cdef double total[BLOCK]
    cdef double* top = sums + subset * BLOCK
    cdef Py_ssize_t i, others = subset & (subset - 1), apart = others
    fill(top, nothing(), n)
    fill(total, 0.0, n)
    while True:
        for i in range(n):
            add_term(
                top + i, total + i, weights[(subset ^ apart) * BLOCK + i] + sums[apart * BLOCK + i]
            )
        if apart == 0:
            break
        apart = (apart - 1) & others
    for i in range(n):
        top[i] += log(total[i])
