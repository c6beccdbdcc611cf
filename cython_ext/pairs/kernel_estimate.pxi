"""A Gaussian kernel estimate on a grid, and the scaling that makes its margins uniform."""

from libc.math cimport fabs, floor

from blocks cimport allocate_doubles, fill, release
from vmath cimport clamp, exp, exp_in_range, larger, madd

cdef enum:
    LANES = 32  # the most nodes in each direction
    REACH = 7  # standard deviations of the kernel, beyond which it is left out
    MOST_SCALINGS = 200000

GRID_LANES = LANES


def add_kernels(
    const double[:, ::1] scores, const double[::1] weights, const double[::1] nodes,
    double deviation, double rho, double[:, ::1] sums,
):
    """Add each row's kernel, whose peak is its weight, at all pairs of evenly spaced nodes.

    `sums` has LANES columns. From one node to the next, a Gaussian changes by a factor that itself
    changes by a constant factor. So a row needs exponentials at its nearest node alone.
    """
    cdef double padded[LANES]
    cdef double peak[LANES]
    cdef double rise[LANES]
    cdef double fall[LANES]
    cdef double step = nodes[1] - nodes[0], rate = 0.5 / (deviation * deviation * (1.0 - rho * rho))
    cdef double bend = exp(-2.0 * rate * step * step), dx, dy, weight
    cdef bint has_weights = weights is not None
    cdef Py_ssize_t m = nodes.shape[0], reach = <Py_ssize_t>(REACH * deviation / step + 0.5)
    cdef Py_ssize_t i, j, k
    with nogil:
        for j in range(LANES):
            padded[j] = nodes[0] + j * step
        for i in range(scores.shape[0]):
            k = <Py_ssize_t>clamp(floor((scores[i, 0] - nodes[0]) / step + 0.5), 0.0, m - 1.0)
            dx, weight = nodes[k] - scores[i, 0], weights[i] if has_weights else 1.0
            for j in range(LANES):
                dy = padded[j] - scores[i, 1]
                peak[j] = -rate * (dx * dx + dy * (dy - 2.0 * rho * dx))
                rise[j] = clamp(-rate * step * (step + 2.0 * (dx - rho * dy)), -200.0, 200.0)
            for j in range(LANES):
                peak[j] = exp_in_range(larger(peak[j], -400.0)) * (weight if peak[j] > -400 else 0)
            for j in range(LANES):
                rise[j] = exp_in_range(rise[j])
            for j in range(LANES):
                fall[j] = bend / rise[j]
                sums[k, j] += peak[j]
            walk(peak, rise, bend, &sums[k, 0], LANES, min(reach, m - 1 - k))
            walk(peak, fall, bend, &sums[k, 0], -LANES, min(reach, k))


cdef inline void walk(
    const double* peak, const double* ratio, double bend, double* sums, Py_ssize_t pitch,
    Py_ssize_t count,
) noexcept nogil:
    """Add the kernel's values at the next `count` nodes. Subnormal ones would be slow."""
    cdef double value[LANES]
    cdef double shrunk = 1.0
    cdef Py_ssize_t j, _
    for j in range(LANES):
        value[j] = peak[j]
    for _ in range(count):
        sums += pitch
        for j in range(LANES):
            value[j] = (value[j] if value[j] > 1e-180 else 0.0) * (ratio[j] * shrunk)
            sums[j] += value[j]
        shrunk *= bend


def sum_moments(const double[:, ::1] scores, const double[::1] weights, double[:, ::1] out):
    """Fill the 5 x 5 `out` with the sums of the products of 1, x, x^2, y and y^2."""
    cdef double terms[5]
    cdef double sums[5][5]
    cdef double weight
    cdef bint has_weights = weights is not None
    cdef Py_ssize_t i, a, b
    with nogil:
        fill(&sums[0][0], 0.0, 25)
        for i in range(scores.shape[0]):
            weight = weights[i] if has_weights else 1.0
            terms[0], terms[1], terms[3] = 1.0, scores[i, 0], scores[i, 1]
            terms[2], terms[4] = terms[1] * terms[1], terms[3] * terms[3]
            for a in range(5):
                for b in range(a + 1):
                    sums[a][b] = madd(weight * terms[a], terms[b], sums[a][b])
        for a in range(5):
            for b in range(a + 1):
                out[a, b] = out[b, a] = sums[a][b]


def make_margins_uniform(double[:, ::1] grid, const double[::1] weights, double tolerance):
    """Scale the rows and the columns in turn (Sinkhorn), and return the largest error left.

    `weights` are those of the nodes in an integral along one variable.
    """
    cdef Py_ssize_t m = grid.shape[0], i, j, _
    cdef double* mirror = allocate_doubles(m * (m + 3))
    cdef double* rows = mirror + m * m
    cdef double* columns = rows + m
    cdef double* totals = columns + m
    cdef double error = 0.0
    with nogil:
        for i in range(m):
            for j in range(m):
                mirror[j * m + i] = grid[i, j]
        fill(rows, 1.0, 2 * m)
        for _ in range(MOST_SCALINGS):
            rescale(mirror, &weights[0], columns, rows, totals, m)
            error = rescale(&grid[0, 0], &weights[0], rows, columns, totals, m)
            if not error > tolerance:
                break
        for i in range(m):
            for j in range(m):
                grid[i, j] *= rows[i] * columns[j]
    release(mirror)
    return error


cdef double rescale(
    const double* grid, const double* weights, const double* rows, double* columns, double* totals,
    Py_ssize_t m,
) noexcept nogil:
    """Set the columns' factors so that each integrates to 1, and return the largest change."""
    cdef double weight, change = 0.0
    cdef Py_ssize_t i, j
    fill(totals, 0.0, m)
    for i in range(m):
        weight = weights[i] * rows[i]
        for j in range(m):
            totals[j] = madd(weight, grid[i * m + j], totals[j])
    for j in range(m):
        change = larger(change, fabs(totals[j] * columns[j] - 1.0))
        columns[j] = 1.0 / totals[j]
    return change
