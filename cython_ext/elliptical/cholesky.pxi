"""The Cholesky factor of a dense matrix, in bands of rows that threads can share."""

from libc.math cimport fabs, sqrt

from blocks cimport allocate_doubles, read_column, release
from tiles cimport PITCH
from vmath cimport larger, madd

# Uses triangular.pxi: BAND, in_whole_groups, packed_at, solve.

BAND_ROWS = BAND


def packed_size(Py_ssize_t d):
    """The number of doubles in a packed factor of d rows."""
    return packed_at(in_whole_groups(d), 0)


def unpack(const double[::1] factor, double[:, ::1] out):
    """Fill the lower triangle of `out` from a packed factor."""
    cdef Py_ssize_t j, k
    with nogil:
        for j in range(out.shape[0]):
            for k in range(j + 1):
                out[j, k] = factor[packed_at(j, k)]


cdef class CholeskyBand:
    """Up to BAND rows of a factor in the making. Each solves a system with the rows above it."""

    cdef double* tile
    cdef double* sums
    cdef Py_ssize_t start, stop

    def __init__(self, const double[:, ::1] matrix, Py_ssize_t start):
        cdef Py_ssize_t k, d = matrix.shape[0], spare = min(in_whole_groups(d), <Py_ssize_t>BAND)
        self.start, self.stop = start, min(start + BAND, d)
        self.tile = allocate_doubles((self.stop + spare) * PITCH)
        self.sums = self.tile + self.stop * PITCH
        with nogil:
            for k in range(self.stop):
                read_column(&matrix[start, k], d, self.tile + k * PITCH, self.stop - start)

    def __dealloc__(self):
        release(self.tile)

    def eliminate(self, const double[::1] factor, Py_ssize_t first):
        """Solve for the columns of the finished band that starts at row `first`."""
        with nogil:
            solve(
                &factor[0], self.stop, first, first + BAND, self.tile, self.sums,
                self.stop - self.start,
            )

    def finish(self, double[::1] factor, double[::1] diagonal):
        """Write these rows of the packed factor, once every earlier band is eliminated.

        Returns the first row whose pivot is not positive, or -1.
        """
        cdef double pivots[BAND]
        cdef double* column
        cdef Py_ssize_t i, k, failed = -1, start = self.start, n = self.stop - self.start
        with nogil:
            read_column(self.tile + start * PITCH, PITCH + 1, pivots, n)
            for k in range(self.stop):
                if k >= start:
                    if not pivots[k - start] > 0.0:
                        failed = k
                        break
                    factor[packed_at(k, k)] = diagonal[k] = sqrt(pivots[k - start])
                    solve(&factor[0], self.stop, k, k + 1, self.tile, self.sums, n)
                column = self.tile + k * PITCH
                for i in range(max(k + 1 - start, 0), n):
                    factor[packed_at(start + i, k)] = column[i]
                    pivots[i] = madd(-column[i], column[i], pivots[i])
        return failed


def symmetrise(const double[:, ::1] matrix, double[:, ::1] out, Py_ssize_t start):
    """Fill a band of rows of `out` with the mean of a matrix and its transpose.

    Returns the largest difference between the two.
    """
    cdef double gaps[8]
    cdef double gap = 0.0
    cdef Py_ssize_t i, k, part, left, d = matrix.shape[0]
    for k in range(8):
        gaps[k] = 0.0
    with nogil:
        for part in range((d + 7) // 8):
            left = 8 * part
            for i in range(start, min(start + BAND, d)):
                for k in range(min(8, d - left)):
                    out[i, left + k] = (matrix[i, left + k] + matrix[left + k, i]) / 2.0
                    gaps[k] = larger(gaps[k], fabs(matrix[i, left + k] - matrix[left + k, i]))
        for k in range(8):
            gap = larger(gap, gaps[k])
    return gap
