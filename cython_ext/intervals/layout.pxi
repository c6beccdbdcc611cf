"""Sorting rows of two cells by their kind, and listing the points at which they need a copula."""

from libc.math cimport fabs

from unit cimport complement, distance_up, from_tail, probability
from vmath cimport larger, log, smaller

cdef double ZERO = 5e-324
cdef double ONE = -5e-324


cdef inline bint is_face(double x) noexcept nogil:
    return fabs(x) == ZERO


cdef inline double middle_of(double a, double b) noexcept nogil:
    cdef double half = 0.5 * larger(distance_up(a, b), 0.0)
    cdef double below = probability(a) + half, above = complement(b) + half
    return a if a == b else from_tail(smaller(below, above), below <= above)


def middles(const double[::1] lower, const double[::1] upper, double[::1] out):
    """The middle of each cell."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            out[i] = middle_of(lower[i], upper[i])


def close_thin(double[::1] lower, double[::1] upper, double share):
    """Replace an interval by its middle, if it is at most this share of its distance to a face."""
    cdef double a, b
    cdef Py_ssize_t i
    with nogil:
        for i in range(lower.shape[0]):
            a, b = lower[i], upper[i]
            if distance_up(a, b) <= share * smaller(probability(a), complement(b)):
                lower[i] = upper[i] = middle_of(a, b)


def sort_rows(const double[:, ::1] lower, const double[:, ::1] upper, Py_ssize_t[:, ::1] rows):
    """List the rows with no point, with just the first or the second, with two, and with a gap.

    Return the five counts.
    """
    cdef Py_ssize_t[5] counts = [0, 0, 0, 0, 0]
    cdef Py_ssize_t i, kind
    with nogil:
        for i in range(lower.shape[0]):
            kind = (lower[i, 0] == upper[i, 0]) + 2 * (lower[i, 1] == upper[i, 1])
            if (lower[i, 0] == ZERO) & (upper[i, 0] == ONE):
                kind = 4
            if (lower[i, 1] == ZERO) & (upper[i, 1] == ONE):
                kind = 4
            rows[kind, counts[kind]] = i
            counts[kind] += 1
    return counts


def list_ends(
    const double[:, ::1] lower, const double[:, ::1] upper, const Py_ssize_t[::1] rows, int kind,
    double[:, :] points, Py_ssize_t[:, ::1] places, double[::1] on_faces, double[::1] log_widths,
):
    """Fill in what `Differences` needs for rows of one of the first three kinds.

    With a point, the function is the other variable's conditional cdf, and else the copula. Return
    how many of the `points` inside the square there are.
    """
    cdef Py_ssize_t i, k, row, inner = 0, outer = 0
    cdef double u, v, size
    with nogil:
        for i in range(rows.shape[0]):
            row = rows[i]
            for k in range(places.shape[1]):
                u = upper[row, 0] if (k & 2 if kind == 0 else k) else lower[row, 0]
                v = upper[row, 1] if k & 1 else lower[row, 1]
                if (kind != 1 and is_face(u)) or (kind != 2 and is_face(v)):
                    size = smaller(probability(u), probability(v))
                    on_faces[outer] = size if kind == 0 else v if kind == 1 else u
                    places[i, k], outer = -1 - outer, outer + 1
                else:
                    points[inner, 0], points[inner, 1] = u, v
                    places[i, k], inner = inner, inner + 1
            u = distance_up(lower[row, 0], upper[row, 0]) if kind != 1 else 1.0
            v = distance_up(lower[row, 1], upper[row, 1]) if kind != 2 else 1.0
            log_widths[i] = u * v
        for i in range(rows.shape[0]):
            log_widths[i] = log(log_widths[i])
        for i in range(rows.shape[0]):
            if log_widths[i] < -700.0 and kind == 0:  # the area has underflowed
                log_widths[i] = log(distance_up(lower[rows[i], 0], upper[rows[i], 0]))
                log_widths[i] += log(distance_up(lower[rows[i], 1], upper[rows[i], 1]))
    return inner


def list_strips(
    const double[::1] lower, const double[::1] upper, const double[::1] v, double[:, ::1] points
):
    """List the corners inside the square of the strips lower < U <= upper, V <= v. Count them."""
    cdef Py_ssize_t i, count = 0
    with nogil:
        for i in range(v.shape[0]):
            points[count, 0], points[count, 1] = lower[i], v[i]
            count += not is_face(lower[i])
            points[count, 0], points[count, 1] = upper[i], v[i]
            count += not is_face(upper[i])
    return count


def strip_shares(
    const double[::1] lower, const double[::1] upper, const double[::1] v, const double[::1] values,
    double least, double[::1] out,
):
    """P(V <= v) given each interval of U, from the copula at the points of `list_strips`.

    It is 0 where either tail has a probability below `least`, before the division. Count those.
    """
    cdef Py_ssize_t i, count = 0, small = 0
    cdef double below, width
    with nogil:
        for i in range(v.shape[0]):
            below = 0.0 if is_face(lower[i]) else -values[count]
            count += not is_face(lower[i])
            below += probability(v[i]) if is_face(upper[i]) else values[count]
            count += not is_face(upper[i])
            width = distance_up(lower[i], upper[i])
            out[i] = from_tail(smaller(below, width - below) / width, 2.0 * below <= width)
            if not smaller(below, width - below) >= least:
                out[i], small = 0.0, small + 1
    return small
