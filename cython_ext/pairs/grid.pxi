"""A density that is bilinear between the nodes of a square grid, with its exact integrals.

The knots are symmetric about 1/2. A value is located from its nearer end of the unit interval, so
that both tails keep their digits.
"""

cimport cython
from libc.math cimport fabs, sqrt
from libc.stdint cimport int32_t

from blocks cimport BLOCK, allocate_doubles, release
from unit cimport from_tail
from vmath cimport larger, madd, smaller

# Uses algebraic.pxi: AlgebraicPair.

cdef enum:
    BUCKETS = 512  # of equal width, from 0 to 1/2
    # The tables, each with one entry for every node. Integrals along v come from its lower and its
    # upper end, and then those along u.
    DENSITY = 0
    ALONG_V = 1
    ALONG_U = 3
    CDF = 5
    TABLES = 6


cdef struct Places:
    # A block's cells: the node on the side of the nearer end, the step to the other node, the
    # share of the way there, and the cell's width.
    int32_t node[BLOCK]
    int32_t step[BLOCK]
    double share[BLOCK]
    double width[BLOCK]


cdef inline double mix(double a, double b, double share) noexcept nogil:
    return madd(b, share, a * (1.0 - share))


cdef inline bint is_low(double u) noexcept nogil:
    return (u > 0.0) == (fabs(u) <= 0.5)


@cython.final
cdef class Grid(AlgebraicPair):
    """values[i, j] is the density at (knots[i], knots[j]). Its margins must be uniform."""

    cdef double* tables
    cdef double* knots
    cdef int32_t first_cell[BUCKETS + 1]
    cdef int32_t size, crowding  # the most knots in one bucket

    def __init__(self, const double[::1] knots, const double[:, ::1] values):
        cdef int32_t m = knots.shape[0], area = m * m, i, j, cell = 0
        self.size, self.tables = m, allocate_doubles(TABLES * area + m)
        self.knots = self.tables + TABLES * area
        with nogil:
            for i in range(m):
                self.knots[i] = knots[i]
                for j in range(m):
                    self.tables[i * m + j] = values[i, j]
            for i in range(BUCKETS + 1):
                while cell < m - 2 and knots[cell + 1] <= 0.5 * i / BUCKETS:
                    cell += 1
                self.first_cell[i] = cell
                self.crowding = max(self.crowding, cell - self.first_cell[max(i - 1, 0)])
            self.accumulate(DENSITY, ALONG_V, 0, 1, m)
            self.accumulate(DENSITY, ALONG_V + 1, m - 1, -1, m)
            self.accumulate(DENSITY, ALONG_U, 0, m, 1)
            self.accumulate(DENSITY, ALONG_U + 1, area - m, -m, 1)
            self.accumulate(ALONG_V, CDF, 0, m, 1)

    def __dealloc__(self):
        release(self.tables)

    cdef inline double* table(self, int32_t number) noexcept nogil:
        return self.tables + number * self.size * self.size

    cdef void accumulate(
        self, int32_t source, int32_t target, int32_t first, int32_t along, int32_t across
    ) noexcept nogil:
        """Integrate a table by the trapezoid rule, in steps of `along` from the nodes at `first`."""
        cdef const double* f = self.table(source)
        cdef double* total = self.table(target)
        cdef double half
        cdef int32_t k, line, node
        for k in range(self.size - 1):
            half = 0.5 * (self.knots[k + 1] - self.knots[k])
            for line in range(self.size):
                node = first + k * along + line * across
                total[node + along] = total[node] + half * (f[node] + f[node + along])

    cdef void locate(self, const double* u, int32_t pitch, Places* out, Py_ssize_t n) noexcept nogil:
        cdef const double* knots = self.knots
        cdef double tail[BLOCK]
        cdef double start[BLOCK]
        cdef int32_t cell[BLOCK]
        cdef int32_t last = self.size - 1, _
        cdef Py_ssize_t i
        for i in range(n):
            tail[i] = smaller(smaller(fabs(u[i]), 1.0 - fabs(u[i])), 0.5)
            cell[i] = <int32_t>(larger(tail[i], 0.0) * (2 * BUCKETS))
        for i in range(n):
            cell[i] = self.first_cell[cell[i]]
        for _ in range(self.crowding):
            for i in range(n):
                cell[i] += tail[i] > knots[cell[i] + 1]
        for i in range(n):
            start[i], out.width[i] = knots[cell[i]], knots[cell[i] + 1]
        for i in range(n):
            out.width[i] -= start[i]
            out.share[i] = (tail[i] - start[i]) / out.width[i]
            out.node[i] = pitch * (cell[i] if is_low(u[i]) else last - cell[i])
            out.step[i] = pitch if is_low(u[i]) else -pitch

    cdef void forward(
        self, const double* u, const double* v, double* density, double* u_given_v,
        double* v_given_u, Py_ssize_t n,
    ) noexcept nogil:
        cdef const double* f = self.table(DENSITY)
        cdef double corner[4][BLOCK]
        cdef Places x, y
        cdef int32_t node
        cdef Py_ssize_t i
        self.locate(u, self.size, &x, n)
        self.locate(v, 1, &y, n)
        for i in range(n):
            node = x.node[i] + y.node[i]
            corner[0][i], corner[1][i] = f[node], f[node + y.step[i]]
            corner[2][i], corner[3][i] = f[node + x.step[i]], f[node + x.step[i] + y.step[i]]
        for i in range(n if density else 0):
            density[i] = mix(
                mix(corner[0][i], corner[1][i], y.share[i]),
                mix(corner[2][i], corner[3][i], y.share[i]), x.share[i],
            )
        if u_given_v:
            self.hfunc(ALONG_U, &y, &x, corner[0], corner[1], corner[2], corner[3], u_given_v, n)
        if v_given_u:
            self.hfunc(ALONG_V, &x, &y, corner[0], corner[2], corner[1], corner[3], v_given_u, n)

    cdef void hfunc(
        self, int32_t along, const Places* given, const Places* own, const double* start_0,
        const double* start_1, const double* stop_0, const double* stop_1, double* out,
        Py_ssize_t n,
    ) noexcept nogil:
        """Add up both tails. The corners are at the start and the stop of the own variable's cell."""
        cdef const double* totals = self.table(along)
        cdef double ends[4][BLOCK]
        cdef int32_t before[BLOCK]
        cdef int32_t after[BLOCK]
        cdef int32_t area = self.size * self.size
        cdef double start, stop, here, near, far
        cdef Py_ssize_t i
        for i in range(n):
            before[i] = given.node[i] + own.node[i] + (0 if own.step[i] > 0 else area)
            after[i] = given.node[i] + own.node[i] + own.step[i] + (area if own.step[i] > 0 else 0)
        for i in range(n):
            ends[0][i], ends[1][i] = totals[before[i]], totals[before[i] + given.step[i]]
            ends[2][i], ends[3][i] = totals[after[i]], totals[after[i] + given.step[i]]
        for i in range(n):
            start = mix(start_0[i], start_1[i], given.share[i])
            stop = mix(stop_0[i], stop_1[i], given.share[i])
            here = mix(start, stop, own.share[i])
            near = mix(ends[0][i], ends[1][i], given.share[i])
            far = mix(ends[2][i], ends[3][i], given.share[i])
            near = madd(0.5 * own.width[i] * own.share[i], start + here, near)
            far = madd(0.5 * own.width[i] * (1.0 - own.share[i]), here + stop, far)
            out[i] = from_tail(smaller(near, far), (near <= far) == (own.step[i] > 0))

    cdef void inverse(
        self, const double* u, const double* w, double* v, Py_ssize_t n
    ) noexcept nogil:
        """Bisect over the cells from the end of w's smaller tail, and solve within the last."""
        cdef const double* f = self.table(DENSITY)
        cdef const double* totals = self.table(ALONG_V)
        cdef double tail[BLOCK]
        cdef double found[8][BLOCK]
        cdef int32_t origin[BLOCK]
        cdef int32_t offset[BLOCK]
        cdef int32_t step[BLOCK]
        cdef int32_t cell[BLOCK]
        cdef int32_t node[BLOCK]
        cdef int32_t m = self.size, left = self.size - 1, half
        cdef double start, stop, rest, width, top, share
        cdef Places x
        cdef Py_ssize_t i
        self.locate(u, m, &x, n)
        for i in range(n):
            tail[i], cell[i] = smaller(fabs(w[i]), 1.0 - fabs(w[i])), 0
            step[i] = 1 if is_low(w[i]) else -1
            offset[i] = 0 if is_low(w[i]) else m * m
            origin[i] = x.node[i] + (0 if is_low(w[i]) else m * m + m - 1)
        while left > 1:
            half = left // 2
            for i in range(n):
                node[i] = origin[i] + step[i] * (cell[i] + half)
            for i in range(n):
                found[0][i], found[1][i] = totals[node[i]], totals[node[i] + x.step[i]]
            for i in range(n):
                cell[i] += half if mix(found[0][i], found[1][i], x.share[i]) < tail[i] else 0
            left -= half
        for i in range(n):
            half = origin[i] + step[i] * cell[i]
            found[0][i], found[1][i] = totals[half], totals[half + x.step[i]]
            half -= offset[i]
            found[2][i], found[3][i] = f[half], f[half + x.step[i]]
            found[4][i], found[5][i] = f[half + step[i]], f[half + step[i] + x.step[i]]
            found[6][i], found[7][i] = self.knots[cell[i]], self.knots[cell[i] + 1]
        for i in range(n):
            start = mix(found[2][i], found[3][i], x.share[i])
            stop = mix(found[4][i], found[5][i], x.share[i])
            width = found[7][i] - found[6][i]
            top = 1.0 / larger(larger(start, stop), 1e-300)  # a scale at which squares stay in range
            rest = 2.0 * top * (tail[i] - mix(found[0][i], found[1][i], x.share[i]))
            start, stop = top * start, top * stop
            share = start + sqrt(larger(madd((stop - start) / width, rest, start * start), 0.0))
            rest = found[6][i] + smaller(rest / larger(share, 1e-300), width)
            v[i] = from_tail(smaller(rest, 1.0 - rest), (rest <= 0.5) == (step[i] > 0))

    cdef void cdfs(self, const double* u, const double* v, double* out, Py_ssize_t n) noexcept nogil:
        cdef const double* f = self.table(DENSITY)
        cdef const double* along_v = self.table(ALONG_V)
        cdef const double* along_u = self.table(ALONG_U)
        cdef double a[2]
        cdef double b[2]
        cdef int32_t m = self.size, node
        cdef Places x, y
        cdef Py_ssize_t i
        self.locate(u, m, &x, n)
        self.locate(v, 1, &y, n)
        for i in range(n):
            node = lower_node(&x, i, a) + lower_node(&y, i, b)
            out[i] = (
                self.table(CDF)[node] + b[0] * along_u[node] + b[1] * along_u[node + 1]
                + a[0] * (along_v[node] + b[0] * f[node] + b[1] * f[node + 1])
                + a[1] * (along_v[node + m] + b[0] * f[node + m] + b[1] * f[node + m + 1])
            )


cdef inline int32_t lower_node(const Places* x, Py_ssize_t i, double* weights) noexcept nogil:
    """Return a cell's lower node, and the weights of both nodes in an integral from there."""
    cdef double share = x.share[i] if x.step[i] > 0 else 1.0 - x.share[i]
    weights[1] = 0.5 * x.width[i] * share * share
    weights[0] = x.width[i] * share - weights[1]
    return x.node[i] + min(x.step[i], 0)
