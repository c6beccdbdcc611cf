"""The Cholesky factor of a dense matrix, by strips of rows (see triangular.pxd)."""

from libc.math cimport sqrt

from blocks cimport allocate_doubles, fill, read_column, release
from triangular cimport PITCH, STRIP, eliminate
from vmath cimport madd


def cholesky_rows(double[:, ::1] matrix, Py_ssize_t start, Py_ssize_t stop):
    """Replace rows start to stop - 1 of a matrix by those of its Cholesky factor.

    Earlier rows must be done already. Returns the first row whose pivot is not positive, or -1.
    """
    cdef Py_ssize_t d = matrix.shape[0], failed = -1
    cdef double* strip = allocate_doubles(stop * PITCH)
    with nogil:
        while start < stop and failed < 0:
            failed = factorise_strip(&matrix[0, 0], d, start, min(start + STRIP, stop), strip)
            start += STRIP
    release(strip)
    return failed


cdef Py_ssize_t factorise_strip(
    double* matrix, Py_ssize_t d, Py_ssize_t start, Py_ssize_t stop, double* strip
) noexcept nogil:
    # Row i of L solves a triangular system with the rows above it.
    cdef double* row
    cdef Py_ssize_t j, k
    for j in range(stop):
        fill(strip + j * PITCH, 0.0, STRIP)
        read_column(matrix + start * d + j, d, strip + j * PITCH, stop - start)
    for j in range(stop):
        row = matrix + j * d
        if j >= start:
            for k in range(j):
                row[k] = strip[k * PITCH + j - start]
                row[j] = madd(-row[k], row[k], row[j])
            if not row[j] > 0.0:
                return j
            row[j] = sqrt(row[j])
            fill(row + j + 1, 0.0, d - j - 1)
        eliminate(row, j, strip)
    return -1
