"""The factorisation P = L D L' of a sparse precision matrix, and parts of its inverse.

SciPy has no sparse Cholesky factor, and the pivots of its LU may change between versions, which
would change the samples.
"""


cdef class Factorisation:
    """Works in place on the lower triangle of P, by columns, and on its diagonal.

    Column j holds values[starts[j]:starts[j + 1]] in ascending `rows`. The pattern must already
    have room for the fill, so that any two rows of a column meet in the earlier one's column.
    """

    cdef const Py_ssize_t[::1] starts
    cdef const Py_ssize_t[::1] rows
    cdef double[::1] values
    cdef double[::1] pivots

    def __init__(self, starts, rows, values, pivots):
        self.starts, self.rows, self.values, self.pivots = starts, rows, values, pivots

    def eliminate(self, Py_ssize_t first, Py_ssize_t stop):
        """Factorise these columns. Returns the first whose pivot is not positive, or -1."""
        cdef Py_ssize_t j, p, q, r, failed = -1
        cdef double ratio
        with nogil:
            for j in range(first, stop):
                if not self.pivots[j] > 0.0:
                    failed = j
                    break
                for p in range(self.starts[j], self.starts[j + 1]):
                    ratio, q = self.values[p] / self.pivots[j], self.starts[self.rows[p]]
                    self.pivots[self.rows[p]] -= ratio * self.values[p]
                    for r in range(p + 1, self.starts[j + 1]):
                        while self.rows[q] != self.rows[r]:
                            q += 1
                        self.values[q] -= ratio * self.values[r]
                    self.values[p] = ratio
        return failed

    def invert(self, Py_ssize_t first, Py_ssize_t stop, double[::1] inverse, double[::1] diagonal):
        """The inverse on the pattern of these columns, by Takahashi's recurrence.

        Later columns must be done already, and `inverse` must start at zero.
        """
        cdef Py_ssize_t j, p, q, r
        with nogil:
            for j in range(stop - 1, first - 1, -1):
                diagonal[j] = 1.0 / self.pivots[j]
                for p in range(self.starts[j], self.starts[j + 1]):
                    q = self.starts[self.rows[p]]
                    inverse[p] -= diagonal[self.rows[p]] * self.values[p]
                    for r in range(p + 1, self.starts[j + 1]):
                        while self.rows[q] != self.rows[r]:
                            q += 1
                        inverse[p] -= inverse[q] * self.values[r]
                        inverse[r] -= inverse[q] * self.values[p]
                    diagonal[j] -= inverse[p] * self.values[p]

    def solve(self, double[::1] x):
        """Replace x by P^-1 x."""
        cdef Py_ssize_t j, p
        with nogil:
            for j in range(x.shape[0]):
                for p in range(self.starts[j], self.starts[j + 1]):
                    x[self.rows[p]] -= self.values[p] * x[j]
            for j in range(x.shape[0] - 1, -1, -1):
                x[j] /= self.pivots[j]
                for p in range(self.starts[j], self.starts[j + 1]):
                    x[j] -= self.values[p] * x[self.rows[p]]
