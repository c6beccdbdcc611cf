"""A Gaussian or t pair on the edge of a vine. Its values may be far (see far.pxd).

Given the quantile x of one variable, that of the other is rho x + sqrt(1 - rho^2) e, where e is a t
with df + 1 degrees of freedom, stretched by sqrt((df + x^2) / (df + 1)).

All rows go through the tables first. The few that miss them are done again in logs.
"""

from libc.math cimport copysign, fabs, sqrt

from blocks cimport BLOCK, block_count, block_size, fill
from far cimport from_log_tail, is_far
from logs cimport logaddexp
from piecewise cimport covers, look_up
from student cimport log_spread
from unit cimport tail_of
from vmath cimport exp, larger, log, log1p, log1p_in_range, madd, smaller

# Uses density.pxi: Density, DensityTable, QUANTILE_FINENESS, assemble.
# Uses quantiles.pxi: log_quantiles, on_side_of.
# Uses sampler.pxi: Sampler, TAIL_FINENESS.
# Uses include/student_tails.pxi: log_tails.


cdef struct Misses:
    Py_ssize_t count
    Py_ssize_t rows[BLOCK]
    double side[2][BLOCK]
    double log_x[2][BLOCK]


cdef class PairCopula:
    """A t pair's density and h-functions. `margin` is the table of quantiles for its df."""

    cdef Density margin
    cdef double rho, width, eta

    def __init__(self, double rho, Density margin):
        self.margin, self.eta = margin, margin.model.t.eta
        self.rho, self.width = rho, sqrt((1.0 - rho) * (1.0 + rho))

    cdef void read(
        self, const double* u, const double* v, const DensityTable* second, double* x, double* y,
        Misses* misses, Py_ssize_t n,
    ) noexcept nogil:
        """The quantiles of u in the margin, and of v in the `second` distribution."""
        cdef const DensityTable* models[2]
        cdef double tail[2][BLOCK]
        cdef const double* source
        cdef double* out
        cdef bint covered = True
        cdef Py_ssize_t i, j
        models[0], models[1] = &self.margin.model, second
        for j in range(2):
            source, out = (v if j else u), (y if j else x)
            for i in range(n):
                tail[j][i] = fabs(source[i]) if is_far(source[i]) else tail_of(source[i])
            fill(out, 0.0, n)
            covered &= look_up(&models[j].quantiles, QUANTILE_FINENESS, tail[j], out, n)
            for i in range(n):
                out[i] = on_side_of(source[i], out[i])
        misses.count = 0
        for i in range(0 if covered else n):
            misses.rows[misses.count] = i
            misses.count += not (
                covers(&models[0].quantiles, QUANTILE_FINENESS, tail[0][i])
                and covers(&second.quantiles, QUANTILE_FINENESS, tail[1][i])
            )
        for j in range(2 if misses.count else 0):
            for i in range(misses.count):
                tail[j][i] = tail[j][misses.rows[i]]
                misses.side[j][i] = side_of((v if j else u)[misses.rows[i]])
            log_quantiles(&models[j].t, tail[j], misses.log_x[j], misses.count)

    def hfuncs(
        self, const double[::1] u, const double[::1] v, double[::1] logs, double[::1] u_given_v,
        double[::1] v_given_u, Sampler errors,
    ):
        """Add the log-density to `logs`, and fill in the two h-functions. Any may be None.

        `errors` is the table of tails for df + 1.
        """
        cdef Misses misses
        cdef double x[BLOCK]
        cdef double y[BLOCK]
        cdef Py_ssize_t block, first, n
        with nogil:
            for block in range(block_count(u.shape[0])):
                first, n = block * BLOCK, block_size(u.shape[0], block)
                self.read(&u[first], &v[first], &self.margin.model, x, y, &misses, n)
                if logs is not None:
                    self.add_log_density(x, y, &misses, &logs[first], n)
                if u_given_v is not None:
                    self.condition(1, y, x, &misses, errors, &u_given_v[first], n)
                if v_given_u is not None:
                    self.condition(0, x, y, &misses, errors, &v_given_u[first], n)

    cdef double log_error(
        self, const Misses* m, Py_ssize_t j, Py_ssize_t i, double* side
    ) noexcept nogil:
        """log |e| given variable j, before its stretch."""
        return log_sum(
            m.side[1 - j][i], m.log_x[1 - j][i], -self.rho * m.side[j][i], m.log_x[j][i], side
        ) - log(self.width)

    cdef void add_log_density(
        self, const double* x, const double* y, const Misses* misses, double* logs, Py_ssize_t n
    ) noexcept nogil:
        cdef const DensityTable* model = &self.margin.model
        cdef double margins[BLOCK]
        cdef double joint[BLOCK]
        cdef double eta = self.eta, rho = self.rho, scale = 1.0 / self.width, a, b
        cdef double log_width = log(self.width)
        cdef Py_ssize_t i, row
        for i in range(n):
            a, b = eta * x[i] * x[i], madd(-rho, x[i], y[i]) * scale
            margins[i], joint[i] = madd(eta * y[i] * y[i], 1.0 + a, a), madd(eta * b, b, a)
        for i in range(n):
            margins[i] = log1p_in_range(margins[i])
        for i in range(n):
            joint[i] = log1p_in_range(joint[i])
        for i in range(misses.count):
            row, a = misses.rows[i], misses.log_x[0][i]
            margins[row] = log_spread(&model.t, a) + log_spread(&model.t, misses.log_x[1][i])
            a = 0.5 * logaddexp(2.0 * a, 2.0 * self.log_error(misses, 0, i, &b))
            joint[row] = log_spread(&model.t, a)
        for i in range(n):
            joint[i] = assemble(model, 2, margins[i], joint[i]) - log_width
        for i in range(n):
            logs[i] += joint[i]

    cdef void condition(
        self, Py_ssize_t j, const double* x, const double* y, Misses* misses, Sampler errors,
        double* out, Py_ssize_t n,
    ) noexcept nogil:
        """The cdf of y given x, which is variable j."""
        cdef double e[BLOCK]
        cdef double log_e[BLOCK]
        cdef double eta = self.eta, rho = self.rho, scale = sqrt(1.0 + eta) / self.width
        cdef Py_ssize_t i
        for i in range(n):
            e[i] = madd(-rho, x[i], y[i]) * scale / sqrt(madd(eta * x[i], x[i], 1.0))
        for i in range(misses.count):
            log_e[i] = self.log_error(misses, j, i, &e[misses.rows[i]])
            log_e[i] += 0.5 * (log1p(eta) - log_spread(&self.margin.model.t, misses.log_x[j][i]))
        signed_cdf(errors, e, misses, log_e, out, n)

    def hinv(
        self, const double[::1] u, const double[::1] w, double[::1] v, Density errors, Sampler tails
    ):
        """The inverse h-function: the v whose cdf given u is w.

        `errors` is the table of quantiles for df + 1, and `tails` that of tails for df.
        """
        cdef Misses misses
        cdef double x[BLOCK]
        cdef double y[BLOCK]
        cdef double log_y[BLOCK]
        cdef double eta = self.eta, rho = self.rho, scale = self.width / sqrt(1.0 + eta), log_x
        cdef Py_ssize_t block, first, n, i
        with nogil:
            for block in range(block_count(u.shape[0])):
                first, n = block * BLOCK, block_size(u.shape[0], block)
                self.read(&u[first], &w[first], &errors.model, x, y, &misses, n)
                for i in range(n):
                    y[i] = madd(rho, x[i], scale * y[i] * sqrt(madd(eta * x[i], x[i], 1.0)))
                for i in range(misses.count):
                    log_x = misses.log_x[0][i]
                    log_y[i] = misses.log_x[1][i] + 0.5 * log_spread(&self.margin.model.t, log_x)
                    log_y[i] = log_sum(
                        scale * misses.side[1][i], log_y[i], rho * misses.side[0][i], log_x,
                        &y[misses.rows[i]],
                    )
                signed_cdf(tails, y, &misses, log_y, &v[first], n)


cdef inline double side_of(double u) noexcept nogil:
    """The sign of a quantile."""
    return copysign(1.0, -u) if is_far(u) else on_side_of(u, 1.0)


cdef inline double log_sum(
    double a, double log_a, double b, double log_b, double* side
) noexcept nogil:
    """log |a e^log_a + b e^log_b|, and the sum's sign."""
    cdef double top = larger(log_a, log_b) if b != 0.0 else log_a
    cdef double total = a * exp(log_a - top) + b * exp(smaller(log_b - top, 0.0))
    side[0] = copysign(1.0, total)
    return top + larger(log(fabs(total)), -745.0)


cdef void signed_cdf(
    Sampler table, const double* x, const Misses* misses, const double* log_sizes, double* out,
    Py_ssize_t n,
) noexcept nogil:
    """Fill in the t cdf at x. In the rows that missed, x holds the sign and `log_sizes` log |x|."""
    cdef double y[BLOCK]
    cdef double log_tail[BLOCK]
    cdef double unused[BLOCK]
    cdef Py_ssize_t rows[BLOCK]
    cdef Py_ssize_t i, count = 0, seen = 0
    cdef bint covered
    for i in range(n):
        y[i] = 1.0 + fabs(x[i])
    covered = look_up(&table.tails, TAIL_FINENESS, y, out, n)
    for i in range(n):
        out[i] = out[i] if x[i] < 0.0 else -out[i]
    if covered and not misses.count:
        return
    for i in range(n):
        if seen < misses.count and misses.rows[seen] == i:
            rows[count], y[count] = i, log_sizes[seen]
            count, seen = count + 1, seen + 1
        elif not covers(&table.tails, TAIL_FINENESS, y[i]):
            rows[count], y[count] = i, log(fabs(x[i]))
            count += 1
    log_tails(&table.t, y, log_tail, unused, count)
    for i in range(count):
        out[rows[i]] = from_log_tail(log_tail[i], x[rows[i]] < 0.0)


def rho_expansion(
    Density margin, double rho, const double[:, ::1] x, const double[::1] weights
):
    """A pair's log-likelihood at the (2, n) quantiles, and its first two derivatives in rho."""
    cdef const DensityTable* model = &margin.model
    cdef double sums[3][BLOCK]
    cdef double margins[BLOCK]
    cdef double joint[BLOCK]
    cdef double eta = model.t.eta, k = 1.0 / ((1.0 - rho) * (1.0 + rho)), log_k = log(k)
    cdef double a, b, q, slope, bend, pull
    cdef const double* w
    cdef Py_ssize_t block, first, n, i, j
    with nogil:
        fill(&sums[0][0], 0.0, 3 * BLOCK)
        for block in range(block_count(x.shape[1])):
            first, n = block * BLOCK, block_size(x.shape[1], block)
            w = &weights[first]
            for i in range(n):
                a, b = x[0, first + i], x[1, first + i]
                q = a * a + k * (b - rho * a) * (b - rho * a)
                slope = 2.0 * k * (rho * q - a * b)  # the derivatives of q
                bend = 2.0 * k * (q + 2.0 * rho * slope)
                pull = 1.0 / (1.0 + eta * q)
                sums[1][i] += w[i] * (k * rho - (0.5 + eta) * pull * slope)
                bend = (0.5 + eta) * pull * (bend - eta * pull * slope * slope)
                sums[2][i] += w[i] * (k * k * (1.0 + rho * rho) - bend)
                margins[i], joint[i] = madd(eta * b * b, 1.0 + eta * a * a, eta * a * a), eta * q
            for i in range(n):
                margins[i] = log1p_in_range(margins[i])
            for i in range(n):
                joint[i] = assemble(model, 2, margins[i], log1p_in_range(joint[i]))
            for i in range(n):
                sums[0][i] += w[i] * (joint[i] + 0.5 * log_k)
        for j in range(3):
            for i in range(1, BLOCK):
                sums[j][0] += sums[j][i]
    return sums[0][0], sums[1][0], sums[2][0]
