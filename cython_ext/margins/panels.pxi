"""Inverting the integral of a density that is a Chebyshev series on each of its panels."""

from libc.math cimport NAN, fabs
from libc.stdint cimport int64_t

from blocks cimport BLOCK, block_count, block_size
from vmath cimport clamp

# Uses chebyshev.pxi: sum_series.


def invert_panels(
    const double[:, ::1] integrals, const double[:, ::1] densities, const int64_t[::1] rows,
    const double[::1] wanted, double[::1] t, double[::1] slopes,
):
    """Move each t within [-1, 1] to where its row's integral is as wanted, by Newton's method.

    `slopes` gets the density there, or NaN if the search did not end.
    """
    cdef double values[BLOCK]
    cdef double moves[BLOCK]
    cdef Py_ssize_t block, first, n, i, moving, _
    with nogil:
        for block in range(block_count(t.shape[0])):
            first, n = block * BLOCK, block_size(t.shape[0], block)
            for _ in range(30):
                sum_series(integrals, 0, &rows[first], &t[first], values, n)
                sum_series(densities, 0, &rows[first], &t[first], &slopes[first], n)
                moving = 0
                for i in range(n):
                    moves[i] = clamp((wanted[first + i] - values[i]) / slopes[first + i], -0.5, 0.5)
                    moves[i] = clamp(t[first + i] + moves[i], -1.0, 1.0) - t[first + i]
                    t[first + i] += moves[i]
                    moving += fabs(moves[i]) > 1e-9
                if not moving:
                    break
            for i in range(n):
                slopes[first + i] = slopes[first + i] if fabs(moves[i]) <= 1e-9 else NAN
