"""A quantile function that one module offers to another, in a capsule.

Modules are built for several instruction sets, so they cannot import each other by name.
"""

cdef struct ExportedQuantiles:
    # Replaces up to BLOCK signed probabilities by their quantiles.
    void (*apply)(const void* model, const double* u, double* x, Py_ssize_t n) noexcept nogil
    const void* model
