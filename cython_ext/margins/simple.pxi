"""Quantile functions that need no table of their own."""

cimport cython
from cpython.pycapsule cimport PyCapsule_GetPointer

from exported cimport ExportedQuantiles
from vmath cimport exp

# Uses columns.pxi: Quantiles.


@cython.final
cdef class Student(Quantiles):
    """The t or normal quantile x of an elliptical Density. A parameter s gives e^(s x) instead."""

    cdef object density
    cdef const ExportedQuantiles* exported

    def __init__(self, density):
        self.density = density
        self.exported = <ExportedQuantiles*>PyCapsule_GetPointer(density.export(), NULL)

    cdef void apply(
        self, const double* u, double parameter, double* x, Py_ssize_t n
    ) noexcept nogil:
        cdef Py_ssize_t i
        self.exported.apply(self.exported.model, u, x, n)
        for i in range(n if parameter else 0):
            x[i] = exp(parameter * x[i])


@cython.final
cdef class Uniform(Quantiles):
    cdef void apply(
        self, const double* u, double parameter, double* x, Py_ssize_t n
    ) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(n):
            x[i] = u[i] + 1.0 if u[i] < 0.0 else u[i]


@cython.final
cdef class Bernoulli(Quantiles):
    """The parameter is the probability of 1."""

    cdef void apply(
        self, const double* u, double parameter, double* x, Py_ssize_t n
    ) noexcept nogil:
        cdef double threshold
        cdef Py_ssize_t i
        for i in range(n):
            threshold = -parameter if u[i] < 0.0 else 1.0 - parameter
            x[i] = 1.0 if u[i] > threshold else 0.0
