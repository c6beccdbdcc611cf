"""A density that is bilinear between the nodes of a square grid, with its exact integrals.

The knots are symmetric about 1/2. A value is located from its nearer end of the unit interval, so
that both tails keep their digits.
"""

cimport cython
from libc.math cimport fabs, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from blocks cimport BLOCK, allocate_doubles, release
from unit cimport from_tail
from vmath cimport larger, madd, smaller

# Uses algebraic.pxi: AlgebraicPair.

cdef extern from "lines.h" nogil:
    void pass_knots "fc_pass_knots" (
        const double* knots, const double* x, double* start, double* stop, double* count,
        Py_ssize_t n,
    )
    void mix_four "fc_mix_four" (const double* a, const double* b, double p, double q, double* out)
    int32_t count_below "fc_count_below" (
        const double* a, const double* b, double p, double q, double level
    )


cdef enum:
    GROUP = 16  # knots that one pass searches
    SCANNED = 32  # values that count_below reads
    # A line of the grid has three values for each node: the density, its integral up to the node,
    # and that from the next node on. With the next density they describe a cell.
    NODE = 3
    START = 0
    BEFORE = 1
    AFTER = 2
    STOP = 3


cdef struct Places:
    # A block's cells, with their widths and the shares of them below and above the values.
    int32_t cell[BLOCK]
    double width[BLOCK]
    double below[BLOCK]
    double above[BLOCK]


cdef inline bint is_low(double u) noexcept nogil:
    return (u > 0.0) == (fabs(u) <= 0.5)


cdef inline double density_in(const double* cell, const Places* x, Py_ssize_t i) noexcept nogil:
    return madd(cell[STOP], x.below[i], cell[START] * x.above[i])


cdef void conditional_cdfs(
    const double* cells, const Places* x, double* out, Py_ssize_t n
) noexcept nogil:
    """Add up both tails of each row's line, and keep the smaller."""
    cdef const double* cell
    cdef double here, low, high
    cdef Py_ssize_t i
    for i in range(n):
        cell = cells + 4 * i
        here = density_in(cell, x, i)
        low = madd(0.5 * x.width[i] * x.below[i], cell[START] + here, cell[BEFORE])
        high = madd(0.5 * x.width[i] * x.above[i], here + cell[STOP], cell[AFTER])
        out[i] = from_tail(smaller(low, high), low <= high)


@cython.final
cdef class Grid(AlgebraicPair):
    """values[i, j] is the density at (knots[i], knots[j]). Its margins must be uniform."""

    cdef double* tails  # along v, from its lower and then its upper end, in lines of `pitch`
    cdef double* along_v
    cdef double* along_u
    cdef double* corners  # the cdf at the nodes
    cdef double* knots
    cdef int32_t size, pitch

    def __init__(self, const double[::1] knots, const double[:, ::1] values):
        cdef int32_t m = knots.shape[0], area = m * m, i, j
        cdef const double* line
        self.size, self.pitch = m, (m + SCANNED - 1) // SCANNED * SCANNED
        self.tails = allocate_doubles(2 * m * self.pitch + (2 * NODE + 1) * area + m + GROUP + 1)
        self.along_v = self.tails + 2 * m * self.pitch
        self.along_u = self.along_v + NODE * area
        self.corners = self.along_u + NODE * area
        self.knots = self.corners + area
        with nogil:
            for i in range(m + GROUP + 1):
                self.knots[i] = knots[i] if i < m else 1.0
            self.integrate(&values[0, 0], m, 1, self.along_v)
            self.integrate(&values[0, 0], 1, m, self.along_u)
            for i in range(m):
                line = self.along_v + NODE * m * i
                for j in range(self.pitch):
                    self.tails[i * self.pitch + j] = line[NODE * j + BEFORE] if j < m else 1.0
                    self.tails[(m + i) * self.pitch + j] = (
                        line[NODE * j + AFTER] if j < m - 1 else 1.0
                    )
                for j in range(m if i else 0):
                    self.corners[i * m + j] = self.corners[(i - 1) * m + j] + (
                        line[NODE * (j - m) + BEFORE] + line[NODE * j + BEFORE]
                    ) * (0.5 * (knots[i] - knots[i - 1]))

    def __dealloc__(self):
        release(self.tails)

    cdef void integrate(
        self, const double* values, int32_t across, int32_t along, double* lines
    ) noexcept nogil:
        """Fill in the lines of one direction, by the trapezoid rule from both ends."""
        cdef int32_t m = self.size, i, j, k
        cdef double half
        cdef double* line
        for i in range(m):
            for j in range(m):
                lines[NODE * (i * m + j) + START] = values[i * across + j * along]
        for j in range(m - 1):
            half, k = 0.5 * (self.knots[j + 1] - self.knots[j]), m - 2 - j
            for i in range(m):
                line = lines + NODE * (i * m + j)
                line[NODE + BEFORE] = line[BEFORE] + half * (line[START] + line[STOP])
                if k:
                    line = lines + NODE * (i * m + k)
                    line[AFTER - NODE] = line[AFTER] + half * (line[START] + line[STOP])

    cdef void locate(self, const double* u, Places* out, Py_ssize_t n) noexcept nogil:
        cdef double tails[BLOCK]
        cdef double starts[BLOCK]
        cdef double stops[BLOCK]
        cdef double counts[BLOCK]
        cdef double share, count = self.size - 2, first = self.knots[1]
        cdef Py_ssize_t i, group
        for i in range(n):
            tails[i] = smaller(fabs(u[i]), 1.0 - fabs(u[i]))
            starts[i], stops[i], counts[i] = 0.0, first, 0.0
        for group in range((self.size // 2 + GROUP - 1) // GROUP):
            pass_knots(self.knots + 1 + GROUP * group, tails, starts, stops, counts, n)
        for i in range(n):
            out.width[i] = stops[i] - starts[i]
            share = (tails[i] - starts[i]) / out.width[i]
            out.below[i] = share if is_low(u[i]) else 1.0 - share
            out.above[i] = 1.0 - share if is_low(u[i]) else share
            out.cell[i] = <int32_t>(counts[i] if is_low(u[i]) else count - counts[i])

    cdef void read_cells(
        self, const double* lines, const Places* given, const int32_t* own, double* cells,
        Py_ssize_t n,
    ) noexcept nogil:
        """Give each row the four values of its own cell, on the line through the given value."""
        cdef const double* next_lines = lines + NODE * self.size
        cdef int32_t first[BLOCK]
        cdef int32_t m = self.size
        cdef Py_ssize_t i
        for i in range(n):
            first[i] = NODE * (m * given.cell[i] + own[i])
        for i in range(n):
            mix_four(
                lines + first[i], next_lines + first[i], given.above[i], given.below[i],
                cells + 4 * i,
            )

    cdef void forward(
        self, const double* u, const double* v, double* density, double* u_given_v,
        double* v_given_u, Py_ssize_t n,
    ) noexcept nogil:
        cdef double cells[4 * BLOCK]
        cdef Places x, y
        cdef Py_ssize_t i
        self.locate(u, &x, n)
        self.locate(v, &y, n)
        if u_given_v:
            self.read_cells(self.along_u, &y, x.cell, cells, n)
            conditional_cdfs(cells, &x, u_given_v, n)
        if v_given_u or density:
            self.read_cells(self.along_v, &x, y.cell, cells, n)
        if v_given_u:
            conditional_cdfs(cells, &y, v_given_u, n)
        for i in range(n if density else 0):
            density[i] = density_in(cells + 4 * i, &y, i)

    cdef void inverse(
        self, const double* u, const double* w, double* v, Py_ssize_t n
    ) noexcept nogil:
        self.inverse_and_hfunc(u, w, v, NULL, n)

    cdef void find_cells(
        self, const Places* x, const double* w, int32_t* counts, Py_ssize_t n
    ) noexcept nogil:
        """Count the whole cells within w's smaller tail, on the line through x."""
        cdef double tail[BLOCK]
        cdef int32_t first[BLOCK]
        cdef int32_t m = self.size, pitch = self.pitch, group
        cdef const double* tails
        cdef const double* line
        cdef Py_ssize_t i
        for i in range(n):
            tail[i], counts[i] = smaller(fabs(w[i]), 1.0 - fabs(w[i])), -1
            first[i] = pitch * (x.cell[i] + (0 if is_low(w[i]) else m))
        for group in range(pitch // SCANNED):
            tails = self.tails + SCANNED * group
            for i in range(n):
                line = tails + first[i]
                counts[i] += count_below(line, line + pitch, x.above[i], x.below[i], tail[i])
        for i in range(n):
            counts[i] = min(max(counts[i], 0), m - 2)

    cdef void inverse_and_hfunc(
        self, const double* u, const double* w, double* v, double* u_given_v, Py_ssize_t n
    ) noexcept nogil:
        """Find v's cell, and solve a quadratic in it from the side of w's smaller tail."""
        cdef double cells[4 * BLOCK]
        cdef double ends[2 * BLOCK]
        cdef const double* knots = self.knots
        cdef double start, stop, before, after, rest, top, root
        cdef int32_t last = self.size - 2
        cdef Places x, y
        cdef Py_ssize_t i
        self.locate(u, &x, n)
        self.find_cells(&x, w, y.cell, n)
        for i in range(n):
            memcpy(ends + 2 * i, knots + y.cell[i], 2 * sizeof(double))
        for i in range(n):
            y.cell[i] = y.cell[i] if is_low(w[i]) else last - y.cell[i]
        self.read_cells(self.along_v, &x, y.cell, cells, n)
        for i in range(n):
            start, stop = cells[4 * i + START], cells[4 * i + STOP]
            before, after = cells[4 * i + BEFORE], cells[4 * i + AFTER]
            y.width[i] = ends[2 * i + 1] - ends[2 * i]
            top = 1.0 / larger(larger(start, stop) * y.width[i], 1e-300)  # keeps squares in range
            rest = smaller(fabs(w[i]), 1.0 - fabs(w[i])) - (before if is_low(w[i]) else after)
            rest, top = 2.0 * top * rest, top * y.width[i]
            root = top * (start if is_low(w[i]) else stop)
            stop = top * (stop if is_low(w[i]) else start)
            root += sqrt(larger(madd(stop - root, rest, root * root), 0.0))
            rest = smaller(rest / larger(root, 1e-300), 1.0)
            y.below[i] = rest if is_low(w[i]) else 1.0 - rest
            y.above[i] = 1.0 - rest if is_low(w[i]) else rest
            rest = madd(rest, y.width[i], ends[2 * i])
            v[i] = from_tail(smaller(rest, 1.0 - rest), (rest <= 0.5) == is_low(w[i]))
        if u_given_v:
            self.read_cells(self.along_u, &y, x.cell, cells, n)
            conditional_cdfs(cells, &x, u_given_v, n)

    cdef void cdfs(
        self, const double* u, const double* v, double* out, Py_ssize_t n
    ) noexcept nogil:
        """Add to the cdf at a cell's corner the two strips that lead to it, and the cell's part."""
        cdef const double* line
        cdef double a[2]
        cdef double b[2]
        cdef Places x, y
        cdef Py_ssize_t i, k, m = self.size
        self.locate(u, &x, n)
        self.locate(v, &y, n)
        for i in range(n):
            weigh_nodes(&x, i, a)
            weigh_nodes(&y, i, b)
            out[i] = self.corners[m * x.cell[i] + y.cell[i]]
            for k in range(2):
                out[i] += b[k] * self.along_u[NODE * (m * (y.cell[i] + k) + x.cell[i]) + BEFORE]
                line = self.along_v + NODE * (m * (x.cell[i] + k) + y.cell[i])
                out[i] += a[k] * (line[BEFORE] + b[0] * line[START] + b[1] * line[STOP])


cdef inline void weigh_nodes(const Places* x, Py_ssize_t i, double* weights) noexcept nogil:
    """Fill in the weights of a cell's two nodes in an integral from the lower one."""
    weights[1] = 0.5 * x.width[i] * x.below[i] * x.below[i]
    weights[0] = x.width[i] * x.below[i] - weights[1]
