"""An extreme-value pair on the edge of a vine. Its values may be far (see far.pxd)."""

cimport cython

from blocks cimport BLOCK, block_count, block_size
from vmath cimport smaller

# Uses weighted.pxi: Slopes, Weighted, log_densities, log_drops, log_ratio.
# Uses include/neg_logs.pxi: from_log_neg_logs, log_neg_logs.


@cython.final
cdef class PairCopula:
    cdef Weighted model

    def __init__(self, Weighted model):
        self.model = model

    def hfuncs(
        self, const double[::1] u, const double[::1] v, double[::1] logs, double[::1] u_given_v,
        double[::1] v_given_u,
    ):
        """Add the log-density to `logs`, and fill in the two h-functions. Any may be None."""
        cdef Slopes s
        cdef double x[BLOCK]
        cdef double y[BLOCK]
        cdef double log_x[BLOCK]
        cdef double log_y[BLOCK]
        cdef double z[BLOCK]
        cdef double gap
        cdef Py_ssize_t block, first, n, i
        with nogil:
            for block in range(block_count(u.shape[0])):
                first, n = block * BLOCK, block_size(u.shape[0], block)
                log_neg_logs(&u[first], x, log_x, n)
                log_neg_logs(&v[first], y, log_y, n)
                for i in range(n):
                    gap = log_y[i] - log_x[i]
                    z[i] = log_ratio(y[i], x[i]) if smaller(x[i], y[i]) > 0.0 else gap
                self.model.slopes(z, &s, n)
                if logs is not None:
                    log_densities(&s, x, y, log_y, z, n)
                    for i in range(n):
                        logs[first + i] += z[i]
                if u_given_v is not None:
                    log_drops(&s, 1, log_y, log_x, z, n)
                    from_log_neg_logs(z, &u_given_v[first], n)
                if v_given_u is not None:
                    log_drops(&s, 0, log_x, log_y, z, n)
                    from_log_neg_logs(z, &v_given_u[first], n)

    def hinv(self, const double[::1] u, const double[::1] w, double[::1] v):
        """The inverse h-function: the v whose cdf given u is w."""
        cdef double log_x[BLOCK]
        cdef double log_y[BLOCK]
        cdef double log_drop[BLOCK]
        cdef Py_ssize_t block, first, n
        with nogil:
            for block in range(block_count(u.shape[0])):
                first, n = block * BLOCK, block_size(u.shape[0], block)
                log_neg_logs(&u[first], log_y, log_x, n)
                log_neg_logs(&w[first], log_y, log_drop, n)
                self.model.invert_drop(log_x, log_drop, log_y, n)
                from_log_neg_logs(log_y, &v[first], n)
