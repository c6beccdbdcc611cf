"""From a pair copula's values at the ends of cells to each row's log-likelihood."""

cimport cython
from libc.math cimport NAN, fabs

from blocks cimport BLOCK, block_count, block_size, fill
from far cimport is_far, nearer
from logs cimport log1mexp
from unit cimport distance_up
from vmath cimport log


cdef enum:
    WITH_GIL = 4096  # rows, which take less time than handing the GIL to another thread


@cython.final
cdef class Differences:
    """Rows whose likelihood is a difference of a function's values, over a width or an area.

    `places` has for each of the `rows` the numbers of two values, or of a rectangle's four corners:
    low-low, low-high, high-low, high-high. Number -1 - k is entry k of the values `on_faces` of the
    square, which no copula changes.
    """

    cdef const Py_ssize_t[::1] rows
    cdef const Py_ssize_t[:, ::1] places
    cdef const double[::1] on_faces
    cdef const double[::1] log_widths

    def __init__(self, rows, places, on_faces, log_widths):
        self.rows, self.places, self.on_faces, self.log_widths = rows, places, on_faces, log_widths

    def fill(self, const double[::1] inner, double least, double[::1] out):
        """Fill in the rows' logs, given the values inside the square.

        Two values are signed probabilities, and may be far (see far.pxd). A rectangle whose
        probability is below `least` gets NaN. Return how many did.
        """
        cdef Py_ssize_t small
        if self.rows.shape[0] <= WITH_GIL:
            return self.fill_all(inner, least, out)
        with nogil:
            small = self.fill_all(inner, least, out)
        return small

    cdef Py_ssize_t fill_all(
        self, const double[::1] inner, double least, double[::1] out
    ) noexcept nogil:
        cdef double x[4][BLOCK]
        cdef double logs[BLOCK]
        cdef Py_ssize_t block, first, n, i, k, place, small = 0
        cdef const double* sources[2]
        sources[0] = &inner[0] if inner.shape[0] else NULL
        sources[1] = &self.on_faces[0] if self.on_faces.shape[0] else NULL
        for block in range(block_count(self.rows.shape[0])):
            first, n = block * BLOCK, block_size(self.rows.shape[0], block)
            for k in range(self.places.shape[1]):
                for i in range(n):
                    place = self.places[first + i, k]
                    x[k][i] = sources[place < 0][place if place >= 0 else -1 - place]
            if self.places.shape[1] == 2:
                log_distances(x[0], x[1], logs, n)
            else:
                small += log_masses(x[0], x[1], x[2], x[3], least, logs, n)
            for i in range(n):
                out[self.rows[first + i]] = logs[i] - self.log_widths[first + i]
        return small


cdef void log_distances(const double* a, const double* b, double* out, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = distance_up(nearer(a[i]), nearer(b[i]))
    for i in range(n):
        out[i] = log(out[i])
    for i in range(n):
        if out[i] < -690.0 and (a[i] > 0.0) == (b[i] > 0.0):
            out[i] = log_far_distance(a[i], b[i])


cdef double log_far_distance(double a, double b) noexcept nogil:
    """The log of the distance from a up to b, within one tail. The smallest double counts as 0."""
    cdef double inner = b if b > 0.0 else -a, outer = a if b > 0.0 else -b
    cdef double near = inner if is_far(inner) else -log(inner)
    cdef double far = outer if is_far(outer) else -log(outer if fabs(outer) > 5e-324 else 0.0)
    return log1mexp(far - near if far > near else 0.0) - near


cdef Py_ssize_t log_masses(
    const double* a, const double* b, const double* c, const double* d, double least, double* out,
    Py_ssize_t n,
) noexcept nogil:
    cdef double mass
    cdef Py_ssize_t i, small = 0
    for i in range(n):
        mass = (d[i] - c[i]) - (b[i] - a[i])
        out[i] = log(mass) + (0.0 if mass >= least else NAN)
        small += not mass >= least
    return small


cpdef double weighted_sum(const double[::1] terms, const double[::1] weights) noexcept:
    """The sum of the products, which keeps the GIL since it takes a nanosecond a row."""
    cdef double sums[BLOCK]
    cdef Py_ssize_t block, i
    fill(sums, 0.0, BLOCK)
    for block in range(block_count(terms.shape[0])):
        for i in range(block_size(terms.shape[0], block)):
            sums[i] += terms[block * BLOCK + i] * weights[block * BLOCK + i]
    for i in range(1, BLOCK):
        sums[0] += sums[i]
    return sums[0]


def expansion(const double[::1] here, list beside, list steps, const double[::1] weights):
    """The weighted sum of the rows' terms, its slopes, and the sums of the rows' slopes' products.

    `beside` has the terms after each of the `steps` in one coordinate. The products stand for
    minus the curvature, which also centres the slopes.
    """
    cdef const double[::1] first, second
    cdef double[::1] changes = here.copy()
    cdef double total
    cdef Py_ssize_t i, j, k
    slopes, products = [], [[0.0] * len(steps) for _ in steps]
    for j in range(len(steps)):
        first = beside[j]
        for k in range(j + 1):
            second = beside[k]
            for i in range(here.shape[0]):
                changes[i] = (first[i] - here[i]) * (second[i] - here[i])
            total = weighted_sum(changes, weights)
            products[j][k] = products[k][j] = total / (steps[j] * steps[k])
        for i in range(here.shape[0]):
            changes[i] = first[i] - here[i]
        slopes.append((weighted_sum(changes, weights) + total / 2) / steps[j])
    return weighted_sum(here, weights), slopes, products
