"""The loops over rows of a pair whose density is finite on the closed square.

Its formulas need no logs. Far in a tail, an h-function is proportional to its variable.
"""

from libc.math cimport copysign, fabs
from libc.stdint cimport uint64_t

from blocks cimport BLOCK, block_count, block_size, not_overridden, read_column, write_two_columns
from far cimport from_log_tail, is_far
from streams cimport Stream, seek, uniforms
from unit cimport probability, strictly_inside, within_bounds
from vmath cimport log

cdef double STAND_IN = 1e-150  # the tail at which a far value is evaluated


cdef const double* within_range(const double* x, double* spare, Py_ssize_t n) noexcept nogil:
    """Return x, or a copy in `spare` that has stand-ins for its far values."""
    cdef Py_ssize_t i, count = 0
    for i in range(n):
        count += is_far(x[i])
    if count == 0:
        return x
    for i in range(n):
        spare[i] = copysign(STAND_IN, x[i]) if is_far(x[i]) else x[i]
    return spare


cdef void carry_far(const double* x, double* result, Py_ssize_t n) noexcept nogil:
    """Scale the results at stand-ins to the far values that those stood for."""
    cdef Py_ssize_t i
    for i in range(n):
        if is_far(x[i]) and x[i] * result[i] >= 0.0:
            result[i] = from_log_tail(log(fabs(result[i]) / STAND_IN) - fabs(x[i]), x[i] > 0.0)


cdef class AlgebraicPair:
    """A family gives its formulas for blocks of signed probabilities."""

    cdef void forward(
        self, const double* u, const double* v, double* density, double* u_given_v,
        double* v_given_u, Py_ssize_t n,
    ) noexcept nogil:
        """The density and the two h-functions. Any may be NULL."""
        not_overridden("AlgebraicPair.forward")

    cdef void inverse(
        self, const double* u, const double* w, double* v, Py_ssize_t n
    ) noexcept nogil:
        """The v whose cdf given u is w."""
        not_overridden("AlgebraicPair.inverse")

    cdef void inverse_and_hfunc(
        self, const double* u, const double* w, double* v, double* u_given_v, Py_ssize_t n
    ) noexcept nogil:
        """The same, and the cdf of u given that v unless it is NULL."""
        self.inverse(u, w, v, n)
        if u_given_v:
            self.forward(u, v, NULL, u_given_v, NULL, n)

    cdef void cdfs(
        self, const double* u, const double* v, double* out, Py_ssize_t n
    ) noexcept nogil:
        not_overridden("AlgebraicPair.cdfs")

    def hfuncs(
        self, const double[::1] u, const double[::1] v, double[::1] logs, double[::1] u_given_v,
        double[::1] v_given_u,
    ):
        """Add the log-density to `logs`, and fill in the two h-functions. Any may be None."""
        cdef double spare[2][BLOCK]
        cdef double density[BLOCK]
        cdef const double* x
        cdef const double* y
        cdef double* a
        cdef double* b
        cdef bint has_logs = logs is not None
        cdef bint has_a = u_given_v is not None, has_b = v_given_u is not None
        cdef Py_ssize_t block, first, n, i
        with nogil:
            for block in range(block_count(u.shape[0])):
                first, n = block * BLOCK, block_size(u.shape[0], block)
                x, y = within_range(&u[first], spare[0], n), within_range(&v[first], spare[1], n)
                a = &u_given_v[first] if has_a else NULL
                b = &v_given_u[first] if has_b else NULL
                self.forward(x, y, &density[0] if has_logs else NULL, a, b, n)
                if has_logs:
                    for i in range(n):
                        logs[first + i] += log(density[i])
                if has_a and x != &u[first]:
                    carry_far(&u[first], a, n)
                if has_b and y != &v[first]:
                    carry_far(&v[first], b, n)

    def hinv(self, const double[::1] u, const double[::1] w, double[::1] v):
        """Fill in the v whose cdf given u is w."""
        self.hinv_and_hfunc(u, w, v, None)

    def hinv_and_hfunc(
        self, const double[::1] u, const double[::1] w, double[::1] v, double[::1] u_given_v
    ):
        """Fill in the v whose cdf given u is w, and the cdf of u given it, which may be None."""
        cdef double spare[2][BLOCK]
        cdef const double* x
        cdef const double* level
        cdef double* a
        cdef bint has_a = u_given_v is not None
        cdef Py_ssize_t block, first, n
        with nogil:
            for block in range(block_count(u.shape[0])):
                first, n = block * BLOCK, block_size(u.shape[0], block)
                x = within_range(&u[first], spare[0], n)
                level = within_range(&w[first], spare[1], n)
                a = &u_given_v[first] if has_a else NULL
                self.inverse_and_hfunc(x, level, &v[first], a, n)
                if has_a and x != &u[first]:
                    carry_far(&u[first], a, n)
                if level != &w[first]:
                    carry_far(&w[first], &v[first], n)

    def cdf(self, const double[:, ::1] points, double[::1] out):
        cdef double u[2][BLOCK]
        cdef Py_ssize_t block, first, n, i
        with nogil:
            for block in range(block_count(out.shape[0])):
                first, n = block * BLOCK, block_size(out.shape[0], block)
                read_column(&points[first, 0], 2, u[0], n)
                read_column(&points[first, 1], 2, u[1], n)
                self.cdfs(u[0], u[1], &out[first], n)
                for i in range(first, first + n):
                    out[i] = within_bounds(out[i], &points[i, 0], 2)

    def sample(self, uint64_t key, uint64_t start, double[:, ::1] out):
        """Rows start, start + 1, ... of the stream with this key, by the inverse h-function."""
        cdef Stream stream
        cdef double u[3][BLOCK]
        cdef Py_ssize_t block, i
        with nogil:
            for block in range(block_count(out.shape[0])):
                seek(&stream, key, start + block * BLOCK, block_size(out.shape[0], block))
                uniforms(&stream, 0, 0, u[0], u[1])
                self.inverse(u[0], u[1], u[2], stream.n)
                for i in range(stream.n):
                    u[2][i] = strictly_inside(probability(u[2][i]))
                write_two_columns(u[0], u[2], &out[block * BLOCK, 0], 2, stream.n)
