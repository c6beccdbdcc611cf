"""Between signed probabilities that may be far (see far.pxd) and log(-log u), for a block."""

from far cimport FAR, nearer
from unit cimport from_neg_log, neg_logs
from vmath cimport exp, larger, log, smaller


cdef void from_log_neg_logs(const double* log_neg_log_u, double* x, Py_ssize_t n) noexcept nogil:
    """Fill `x`, which must not be the input, with the signed probability of each log(-log u)."""
    cdef double neg_log_u
    cdef Py_ssize_t i
    for i in range(n):
        x[i] = exp(smaller(log_neg_log_u[i], 69.0))
    for i in range(n):
        neg_log_u = x[i]
        x[i] = neg_log_u if neg_log_u > FAR else from_neg_log(neg_log_u)
    for i in range(n):
        x[i] = larger(log_neg_log_u[i], -1e30) if log_neg_log_u[i] < -<double>FAR else x[i]


cdef void log_neg_logs(
    const double* x, double* neg_log_u, double* log_neg_log_u, Py_ssize_t n
) noexcept nogil:
    """-log u and its log."""
    cdef Py_ssize_t i
    for i in range(n):
        log_neg_log_u[i] = nearer(x[i])
    neg_logs(log_neg_log_u, 1.0, neg_log_u, n)
    for i in range(n):
        neg_log_u[i] = x[i] if x[i] > 1.0 else (0.0 if x[i] < -1.0 else neg_log_u[i])
    for i in range(n):
        log_neg_log_u[i] = x[i] if x[i] < -1.0 else log(neg_log_u[i])
