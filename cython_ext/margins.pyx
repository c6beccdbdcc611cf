"""Quantile functions of margins, applied in place to a column of a sample."""


def empirical_quantile(const double[::1] ordered, double[:] u):
    """Replace each u in [0, 1] by the k-th smallest value, for the least k with k / n >= u."""
    cdef Py_ssize_t i, below, n = ordered.shape[0]
    with nogil:
        for i in range(u.shape[0]):
            # u * n may round across an integer; the division settles it as the cdf would.
            below = <Py_ssize_t>(u[i] * n + 0.5)
            below -= <double>below / n >= u[i]
            u[i] = ordered[max(below, 0)]
