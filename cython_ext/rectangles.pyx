"""The bookkeeping around the probability of a box, whose corners are signed probabilities."""

from unit cimport complement, distance_up, probability
from vmath cimport clamp, larger, smaller

cdef double ZERO = 5e-324
cdef double ONE = -5e-324


def clip(const double[:, :] starts, const double[:, :] ends, double[:] values):
    """Hold each value between Frechet and Hoeffding's bounds, which makes a margin exact."""
    cdef double most, others, largest, outside
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(values.shape[0]):
            most, others, largest = 1.0, 0.0, 0.0
            for j in range(starts.shape[1]):
                if starts[i, j] != ZERO or ends[i, j] != ONE:
                    most = smaller(most, larger(0.0, distance_up(starts[i, j], ends[i, j])))
                    outside = probability(starts[i, j]) + complement(ends[i, j])
                    others, largest = others + smaller(outside, largest), larger(outside, largest)
            values[i] = clamp(values[i], larger(0.0, most - others), most)


def classify(const double[:, ::1] starts, const double[:, ::1] ends, signed char[::1] kinds):
    """0 for a box that is empty or a margin. Of the others, 1 for those that start at zero in the
    same variables as the first of them, and 2 for the rest.
    """
    cdef Py_ssize_t i, j, restricted, model = -1
    cdef bint empty, differs
    with nogil:
        for i in range(kinds.shape[0]):
            restricted, empty, differs = 0, False, False
            for j in range(starts.shape[1]):
                restricted += starts[i, j] != ZERO or ends[i, j] != ONE
                empty |= distance_up(starts[i, j], ends[i, j]) <= 0.0
                differs |= model >= 0 and (starts[i, j] == ZERO) != (starts[model, j] == ZERO)
            kinds[i] = 0 if empty or restricted < 2 else 1 + differs
            model = i if model < 0 and kinds[i] else model


def corners(
    const double[:, ::1] starts, const double[:, ::1] ends, const Py_ssize_t[::1] sides,
    Py_ssize_t first, double[:, :, ::1] out,
):
    """Corners first, first + 1, ... of each box. Bit k of the number puts sides[k] at its start."""
    cdef Py_ssize_t i, c, j, k
    with nogil:
        for i in range(out.shape[0]):
            for c in range(out.shape[1]):
                for j in range(out.shape[2]):
                    out[i, c, j] = ends[i, j]
                for k in range(sides.shape[0]):
                    if (first + c) >> k & 1:
                        out[i, c, sides[k]] = starts[i, sides[k]]
