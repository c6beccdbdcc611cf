"""Turning a block of signed probabilities into values, one quantile function for each column."""

cimport cython
from cpython.ref cimport PyObject

from blocks cimport (
    BLOCK, allocate_doubles, block_count, block_size, not_overridden, prefetch, release,
)


cdef enum:
    WIDE = 32  # columns, past which the processor does not foresee a walk down one of them


cdef class Quantiles:
    """A quantile function, before any location and scale."""

    cdef void apply(
        self, const double* u, double parameter, double* x, Py_ssize_t n
    ) noexcept nogil:
        """The quantiles of up to BLOCK signed probabilities, with NaN where it does not reach.

        `parameter` is the column's own, which lets many columns share one function.
        """
        not_overridden("Quantiles.apply")


cdef struct Column:
    PyObject* function  # NULL for a column that is left as it is
    double loc, scale, parameter


@cython.final
cdef class Columns:
    """Column j gets loc[j] + scale[j] times functions[which[j]], unless that function is None."""

    cdef list functions
    cdef Column* columns

    def __init__(
        self, list functions, const Py_ssize_t[:] which, const double[:] loc, const double[:] scale,
        const double[:] parameter,
    ):
        cdef Py_ssize_t j
        cdef Quantiles function
        self.functions = list(functions)  # which keeps them alive
        self.columns = <Column*>allocate_doubles(which.shape[0] * sizeof(Column) // sizeof(double))
        for j in range(which.shape[0]):
            function = functions[which[j]]
            self.columns[j] = Column(NULL, loc[j], scale[j], parameter[j])
            if function is not None:
                self.columns[j].function = <PyObject*>function

    def __dealloc__(self):
        release(self.columns)

    def transform(self, double[:, ::1] x):
        """Replace probabilities by values. List the flat places that their function did not reach.

        Those keep their probabilities.
        """
        cdef double u[BLOCK]
        cdef double values[BLOCK]
        cdef Py_ssize_t block, first, n, i, j, d = x.shape[1]
        cdef Py_ssize_t unreached
        cdef Column column
        cdef double* cell
        missed = []
        with nogil:
            for block in range(block_count(x.shape[0])):
                first, n = block * BLOCK, block_size(x.shape[0], block)
                for j in range(d):
                    column, cell, unreached = self.columns[j], &x[first, j], 0
                    for i in range(n if d > WIDE and j % 8 == 0 else 0):
                        prefetch(<void*>(<size_t>&cell[i * d] + 128))
                    if column.function == NULL:
                        continue
                    for i in range(n):
                        u[i] = cell[i * d]
                    (<Quantiles>column.function).apply(u, column.parameter, values, n)
                    for i in range(n):
                        unreached += values[i] != values[i]
                        values[i] = column.loc + column.scale * values[i]
                    if unreached:
                        with gil:
                            for i in range(n):
                                if values[i] != values[i]:
                                    values[i] = u[i]
                                    missed.append((first + i) * d + j)
                    for i in range(n):
                        cell[i * d] = values[i]
        return missed
