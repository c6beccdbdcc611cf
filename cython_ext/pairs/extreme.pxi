"""An extreme-value pair on the edge of a vine. Its values may be far (see far.pxd)."""


@cython.final
cdef class Pair:
    cdef Weighted model

    def __init__(self, Weighted model):
        self.model = model

    def forward(
        self, const double[::1] u, const double[::1] v, double[::1] logs, double[::1] u_given_v,
        double[::1] v_given_u,
    ):
        """Add the log-density to `logs`, and fill in the conditional cdfs. Any may be None."""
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
                log_depths(&u[first], x, log_x, n)
                log_depths(&v[first], y, log_y, n)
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
                    from_log_depths(z, &u_given_v[first], n)
                if v_given_u is not None:
                    log_drops(&s, 0, log_x, log_y, z, n)
                    from_log_depths(z, &v_given_u[first], n)

    def invert(self, const double[::1] u, const double[::1] w, double[::1] v):
        """The v whose cdf given u is w."""
        cdef double log_x[BLOCK]
        cdef double log_y[BLOCK]
        cdef double log_drop[BLOCK]
        cdef Py_ssize_t block, first, n
        with nogil:
            for block in range(block_count(u.shape[0])):
                first, n = block * BLOCK, block_size(u.shape[0], block)
                log_depths(&u[first], log_y, log_x, n)
                log_depths(&w[first], log_y, log_drop, n)
                self.model.invert_drop(log_x, log_drop, log_y, n)
                from_log_depths(log_y, &v[first], n)
