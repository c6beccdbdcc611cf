"""Nested Archimedean copulas: sampling down the tree, and differentiating up it.

Given a node's frailty W, the variables below it have the cdf exp(-s W). Differentiating in some
of them multiplies that by a polynomial in W. A node multiplies the polynomials of its leaves and
children, and its link averages over W, which leaves a polynomial in the parent's frailty.
"""

cimport cython
from libc.stdint cimport uint64_t

from blocks cimport (
    BLOCK, allocate_doubles, block_count, block_size, fill, read_column, release, write_column,
)
from logs cimport add_term, logaddexp, nothing
from streams cimport ROW_SLOT, Stream, exponentials, seek
from vmath cimport exp, log, madd

# Uses generator.pxi: Generator, rates.
# Uses nested_links.pxi: Link.


cdef struct Polynomial:
    # Column k of `logs` holds, for each row, the log of the coefficient of degree k.
    double* logs
    Py_ssize_t low, high


@cython.final
cdef class Node:
    """A node, with its own variables `leaves`.

    The polynomial of those that are differentiated, which come first, has the log-coefficients
    `leaf_terms`. `number` and `first_slot` give the node its own part of the random stream.
    """

    cdef Generator generator
    cdef Link link
    cdef const Py_ssize_t[::1] leaves
    cdef const double[::1] leaf_terms
    cdef tuple owned
    cdef void** children
    cdef Py_ssize_t child_count
    cdef Py_ssize_t degree  # how many variables below are differentiated
    cdef Py_ssize_t work  # columns of work space
    cdef uint64_t number, first_slot

    def __init__(self, generator, link, leaves, leaf_terms, tuple children, number, first_slot):
        cdef Node child
        self.generator, self.link, self.owned = generator, link, children
        self.leaves, self.leaf_terms = leaves, leaf_terms
        self.number, self.first_slot = number, first_slot
        self.children = <void**>allocate_doubles(len(children))
        self.degree = len(leaf_terms) - 1
        for child in children:
            self.children[self.child_count] = <void*>child
            self.child_count += 1
            self.degree += child.degree
            self.work = max(self.work, child.work)
        self.work += 3 * (self.degree + 1)

    def __dealloc__(self):
        release(self.children)

    def log_partial(self, const double[:, ::1] u, double[::1] out):
        """At the root: the log of the cdf, differentiated in the chosen variables."""
        cdef double* log_factorials = allocate_doubles((self.work + self.degree + 2) * (BLOCK + 1))
        cdef double* space = log_factorials + self.degree + 1
        cdef Polynomial result = Polynomial(space, 0, 0)
        cdef double log_g[BLOCK]
        cdef double top[BLOCK]
        cdef double total[BLOCK]
        cdef Py_ssize_t block, first, n, i, k
        with nogil:
            for k in range(2, self.degree + 1):
                log_factorials[k] = log_factorials[k - 1] + log(k)
            for block in range(block_count(u.shape[0])):
                first, n = block * BLOCK, block_size(u.shape[0], block)
                fill(&out[first], 0.0, n)
                self.ascend(
                    &u[first, 0], u.shape[1], n, log_factorials, log_g, &out[first], &result,
                    space + (self.degree + 1) * BLOCK,
                )
                # At V = 1 every power is 1, and every falling factorial past the first is 0.
                fill(top, nothing(), n)
                fill(total, 0.0, n)
                for k in range(result.low, (result.low if self.link.discrete else result.high) + 1):
                    for i in range(n):
                        add_term(top + i, total + i, result.logs[k * BLOCK + i])
                for i in range(n):
                    out[first + i] += top[i] + log(total[i]) - exp(log_g[i])
        release(log_factorials)

    cdef void ascend(
        self, const double* u, Py_ssize_t d, Py_ssize_t n, const double* log_factorials,
        double* log_g, double* log_slopes, Polynomial* result, double* space,
    ) noexcept nogil:
        """Give the parent log g and a polynomial, and add each log |phi'| to `log_slopes`."""
        cdef double log_s[BLOCK]
        cdef double a[BLOCK]
        cdef double b[BLOCK]
        cdef Py_ssize_t i, j, size = (self.degree + 1) * BLOCK, own = self.leaf_terms.shape[0] - 1
        cdef Polynomial ours = Polynomial(space, min(own, 1) if self.link.discrete else own, own)
        cdef Polynomial theirs = Polynomial(space + size, 0, 0)
        cdef Polynomial spare = Polynomial(space + 2 * size, 0, 0)
        fill(log_s, nothing(), n)
        for j in range(ours.low, ours.high + 1):
            fill(ours.logs + j * BLOCK, self.leaf_terms[j], n)
        for j in range(self.leaves.shape[0]):
            read_column(u + self.leaves[j], d, log_g, n)
            self.generator.log_inverse(log_g, a, b, n)
            for i in range(n):
                log_s[i] = logaddexp(log_s[i], a[i])
                log_slopes[i] += a[i] + b[i] if j < own else 0.0
        for j in range(self.child_count):
            (<Node>self.children[j]).ascend(
                u, d, n, log_factorials, a, log_slopes, &theirs, space + 3 * size
            )
            for i in range(n):
                log_s[i] = logaddexp(log_s[i], a[i])
            multiply_polynomials(
                &ours, &theirs, log_factorials if self.link.discrete else NULL, &spare, n
            )
            ours, spare = spare, ours
        self.link.lift(log_s, log_g, a, b, n)
        average_out(&ours, self.link.alpha, a, b, result, theirs.logs, spare.logs, n)

    def sample(self, uint64_t key, uint64_t start, double[:, ::1] out):
        """At the root: rows start, start + 1, ... Every generator must have been prepared."""
        cdef Stream stream
        cdef double log_v[BLOCK]
        cdef Py_ssize_t block
        with nogil:
            for block in range(block_count(out.shape[0])):
                seek(&stream, key, start + block * BLOCK, block_size(out.shape[0], block))
                self.generator.log_frailty(&stream, log_v)
                self.descend(&stream, log_v, &out[block * BLOCK, 0], out.shape[1])

    cdef void descend(
        self, const Stream* stream, const double* log_v, double* out, Py_ssize_t d
    ) noexcept nogil:
        cdef double log_w[BLOCK]
        cdef Py_ssize_t j
        self.fill_leaves(stream, log_v, out, d)
        for j in range(self.child_count):
            (<Node>self.children[j]).draw_frailty(stream, log_v, log_w)
            (<Node>self.children[j]).descend(stream, log_w, out, d)

    cdef void draw_frailty(
        self, const Stream* stream, const double* log_parent, double* out
    ) noexcept nogil:
        self.link.log_frailty(stream, ROW_SLOT + 16 * self.number, log_parent, out)

    cdef void fill_leaves(
        self, const Stream* stream, const double* log_v, double* out, Py_ssize_t d
    ) noexcept nogil:
        cdef double rate[BLOCK]
        cdef double e[2][BLOCK]
        cdef double u[BLOCK]
        cdef Py_ssize_t j
        rates(log_v, rate, stream.n)
        for j in range(self.leaves.shape[0]):
            if j % 2 == 0:
                exponentials(stream, self.first_slot + j // 2, e[0], e[1])
            self.generator.mix(e[j % 2], log_v, rate, u, stream.n)
            write_column(u, out + self.leaves[j], d, stream.n)


def prepare_sampler(Generator generator):
    generator.prepare_sampler()


cdef void multiply_polynomials(
    const Polynomial* p, const Polynomial* q, const double* log_factorials, Polynomial* out,
    Py_ssize_t n,
) noexcept nogil:
    """Multiply p by q. With `log_factorials` the basis is the falling factorials, in which

    (V)_a (V)_b = sum over k of a! b! / ((a + b - k)! (k - a)! (k - b)!) (V)_k.
    """
    cdef const double* f = log_factorials
    cdef double total[BLOCK]
    cdef double* top
    cdef double weight
    cdef Py_ssize_t a, b, k, i
    out.low, out.high = max(p.low, q.low) if f else p.low + q.low, p.high + q.high
    for k in range(out.low, out.high + 1):
        top = out.logs + k * BLOCK
        fill(top, nothing(), n)
        fill(total, 0.0, n)
        for a in range(max(p.low, k - q.high), min(p.high, k) + 1):
            for b in range(max(q.low, k - a), min(q.high, k if f else k - a) + 1):
                weight = f[a] + f[b] - f[a + b - k] - f[k - a] - f[k - b] if f else 0.0
                for i in range(n):
                    add_term(
                        top + i, total + i, weight + p.logs[a * BLOCK + i] + q.logs[b * BLOCK + i]
                    )
        for i in range(n):
            top[i] += log(total[i])


cdef void average_out(
    const Polynomial* p, double alpha, const double* log_x, const double* log_y, Polynomial* out,
    double* totals, double* log_t, Py_ssize_t n,
) noexcept nogil:
    """Apply a link's formula to each power of W in p. `totals` and `log_t` are work space."""
    cdef double term[BLOCK]
    cdef double weight
    cdef Py_ssize_t i, j, k
    out.low, out.high = min(p.low, 1), p.high
    if p.high == 0:
        fill(out.logs, 0.0, n)
        return
    fill(out.logs, nothing(), (p.high + 1) * BLOCK)
    fill(totals, 0.0, (p.high + 1) * BLOCK)
    log_t[0] = nothing()
    for k in range(1, p.high + 1):
        log_t[k] = 0.0
        for j in range(k - 1, 0, -1):
            log_t[j] = logaddexp(log_t[j] + log((k - 1 - j) + (1.0 - alpha) * j), log_t[j - 1])
        if k < p.low:
            continue
        for i in range(n):
            term[i] = madd(k, log_x[i], p.logs[k * BLOCK + i])
        for j in range(1, k + 1):
            weight = log_t[j]
            for i in range(n):
                add_term(out.logs + j * BLOCK + i, totals + j * BLOCK + i, weight + term[i])
    for j in range(1, p.high + 1):
        for i in range(n):
            out.logs[j * BLOCK + i] += madd(j, log_y[i], log(totals[j * BLOCK + i]))
