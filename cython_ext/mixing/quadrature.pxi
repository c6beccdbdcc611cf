"""Adaptive quadrature in logs over the whole line, for one row at a time.

The variable is v, with s = 2 sinh v about standard normal. Eight panels of Clenshaw and Curtis's
rule fill a block. Each includes its ends, so the highest node leads to a peak however narrow.
"""

from libc.math cimport fabs

from blocks cimport BLOCK, allocate_doubles, fill, not_overridden, release
from vmath cimport clamp, cospi, exp_in_range, larger, log, madd, smaller

cdef enum:
    POINTS = 16
    AT_ONCE = BLOCK // POINTS
    PANEL_LIMIT = 400

cdef double QUADRATURE_TOLERANCE = 2e-10  # for the last coefficients; the error is far smaller
cdef double FIRST_EDGES[AT_ONCE + 1]
FIRST_EDGES[:] = [-16.0, -2.2, -1.3, -0.6, 0.0, 0.6, 1.3, 2.2, 16.0]
cdef double ABSCISSAE[POINTS]
cdef double RULE[POINTS]
cdef double CHEBYSHEV[POINTS][POINTS]  # from values to coefficients


cdef void set_rule() noexcept nogil:
    cdef Py_ssize_t j, k, turn, last = POINTS - 1
    for k in range(POINTS):
        ABSCISSAE[k], RULE[k] = -cospi(k / <double>last), 0.0
        for j in range(POINTS):
            turn = j * (last - k) % (2 * last)
            CHEBYSHEV[j][k] = cospi(min(turn, 2 * last - turn) / <double>last) * 2.0 / last
            CHEBYSHEV[j][k] *= (1.0 if 0 < j < last else 0.5) * (1.0 if 0 < k < last else 0.5)
            RULE[k] += 0.0 if j % 2 else CHEBYSHEV[j][k] * 2.0 / (1 - j * j)


set_rule()


cdef struct Panel:
    double low, high
    double peak  # the highest log at a node; the area, the error and the values are over e^peak
    double ceiling  # the most that the log can reach between nodes, where it is concave
    double area, error, mass  # the last is the area over the highest of all peaks
    double values[POINTS]
    Py_ssize_t following  # the panel to its right


cdef class Integral:
    """A subclass gives the log of the integrand. One object serves one thread."""

    cdef Panel* panels
    cdef Py_ssize_t count
    cdef double total

    def __cinit__(self):
        self.panels = <Panel*>allocate_doubles(PANEL_LIMIT * (sizeof(Panel) // 8))

    def __dealloc__(self):
        release(self.panels)

    cdef void integrand(self, const double* v, double* logs) noexcept nogil:
        """Fill in the logs for a whole block."""
        not_overridden("Integral.integrand")

    cdef double log_integral(self) noexcept nogil:
        cdef Py_ssize_t pending[PANEL_LIMIT]
        cdef Py_ssize_t rough[PANEL_LIMIT]
        cdef Panel* panel
        cdef double top = 0.0, allowed
        cdef Py_ssize_t p, count = AT_ONCE, rough_count, parts
        for p in range(AT_ONCE):
            panel, pending[p] = self.panels + p, p
            panel.low, panel.high, panel.following = FIRST_EDGES[p], FIRST_EDGES[p + 1], p + 1
        self.count = AT_ONCE
        while count:
            for p in range((count + AT_ONCE - 1) // AT_ONCE):
                self.evaluate(pending + p * AT_ONCE, min(count - p * AT_ONCE, <Py_ssize_t>AT_ONCE))
            top = self.add_up()
            allowed, rough_count = self.total * (QUADRATURE_TOLERANCE + 4e-15 * fabs(top)), 0
            for p in range(self.count):
                panel, rough[rough_count] = self.panels + p, p
                rough_count += (panel.high - panel.low > 1e-13) & (
                    (panel.error * panel.mass > allowed * panel.area)
                    | (panel.ceiling > larger(top - 30.0, panel.peak + 2.0))
                )
            parts, count = 2 if rough_count > 2 else 4, 0
            for p in range(min(rough_count, (PANEL_LIMIT - self.count) // (parts - 1))):
                self.split(rough[p], parts, pending + count)
                count += parts
        return top + log(self.total)

    cdef double add_up(self) noexcept nogil:
        """Set the masses and their total, and return the log of their unit."""
        cdef double weights[PANEL_LIMIT]
        cdef double top = self.panels[0].peak
        cdef Py_ssize_t p
        for p in range(self.count):
            weights[p] = self.panels[p].peak
            top = larger(top, weights[p])
        for p in range(self.count):
            weights[p] = exp_in_range(larger(weights[p] - top, -300.0))
        self.total = 0.0
        for p in range(self.count):
            self.panels[p].mass = weights[p] * self.panels[p].area
            self.total += self.panels[p].mass
        return top

    cdef void split(self, Py_ssize_t p, Py_ssize_t parts, Py_ssize_t* pending) noexcept nogil:
        cdef Panel* panel = self.panels + p
        cdef double low = panel.low, width = (panel.high - panel.low) / parts
        cdef Py_ssize_t k
        pending[0] = p
        for k in range(1, parts):
            self.panels[self.count].high = panel.high
            self.panels[self.count].following = panel.following
            panel.high, panel.following, pending[k] = low + k * width, self.count, self.count
            panel = self.panels + self.count
            panel.low = low + k * width
            self.count += 1

    cdef void evaluate(self, const Py_ssize_t* chosen, Py_ssize_t count) noexcept nogil:
        cdef double v[POINTS][AT_ONCE]
        cdef double logs[POINTS][AT_ONCE]
        cdef double middle[AT_ONCE]
        cdef double half[AT_ONCE]
        cdef double peak[AT_ONCE]
        cdef double ceiling[AT_ONCE]
        cdef double sums[3][AT_ONCE]
        cdef double* flat = &logs[0][0]
        cdef double here, lower
        cdef Panel* panel
        cdef Py_ssize_t k, p
        for p in range(AT_ONCE):
            panel = self.panels + chosen[p if p < count else 0]
            middle[p], half[p] = 0.5 * (panel.low + panel.high), 0.5 * (panel.high - panel.low)
        for k in range(POINTS):
            for p in range(AT_ONCE):
                v[k][p] = madd(half[p], ABSCISSAE[k], middle[p])
        self.integrand(&v[0][0], flat)
        for k in range(BLOCK):
            flat[k] = larger(flat[k], -1e300)
        for p in range(AT_ONCE):
            peak[p], ceiling[p] = larger(logs[0][p], logs[POINTS - 1][p]), -1e300
        for k in range(1, POINTS - 1):
            for p in range(AT_ONCE):
                here, lower = logs[k][p], smaller(logs[k - 1][p], logs[k + 1][p])
                peak[p] = larger(peak[p], here)
                here = (
                    here + (here - lower) if here > larger(logs[k - 1][p], logs[k + 1][p])
                    else -1e300
                )
                ceiling[p] = larger(ceiling[p], here)
        for k in range(POINTS):
            for p in range(AT_ONCE):
                logs[k][p] = larger(logs[k][p] - peak[p], -300.0)
        for k in range(BLOCK):
            flat[k] = exp_in_range(flat[k])
        fill(&sums[0][0], 0.0, 3 * AT_ONCE)
        for k in range(POINTS):
            for p in range(AT_ONCE):
                sums[0][p] = madd(RULE[k], logs[k][p], sums[0][p])
                sums[1][p] = madd(CHEBYSHEV[POINTS - 2][k], logs[k][p], sums[1][p])
                sums[2][p] = madd(CHEBYSHEV[POINTS - 1][k], logs[k][p], sums[2][p])
        for p in range(count):
            panel = self.panels + chosen[p]
            panel.peak, panel.ceiling, panel.area = peak[p], ceiling[p], half[p] * sums[0][p]
            panel.error = half[p] * (fabs(sums[1][p]) + fabs(sums[2][p]))
            for k in range(POINTS):
                panel.values[k] = logs[k][p]

    cdef double quantile(self, double share) noexcept nogil:
        """The v below which this share of the last integral lies."""
        cdef const Panel* panel = self.panels
        cdef double c[POINTS + 2]
        cdef double integral[POINTS + 1]
        cdef double rest = share * self.total, low = -1.0, high = 1.0, t, excess, step
        cdef Py_ssize_t j, k
        while rest > panel.mass and panel.high < FIRST_EDGES[AT_ONCE]:
            rest, panel = rest - panel.mass, self.panels + panel.following
        fill(c, 0.0, POINTS + 2)
        for k in range(POINTS):
            for j in range(POINTS):
                c[j] = madd(CHEBYSHEV[j][k], panel.values[k], c[j])
        integral[0], integral[1] = 0.0, c[0] - 0.5 * c[2]
        for j in range(2, POINTS + 1):
            integral[j] = (c[j - 1] - c[j + 1]) / (2 * j)
        rest = smaller(rest / panel.mass, 1.0)
        t, excess = 2.0 * rest - 1.0, clenshaw(integral, POINTS + 1, -1.0)
        integral[0] = -excess - rest * (clenshaw(integral, POINTS + 1, 1.0) - excess)
        for k in range(60):
            excess = clenshaw(integral, POINTS + 1, t)
            low, high = t if excess < 0.0 else low, high if excess < 0.0 else t
            step = excess / clenshaw(c, POINTS, t)
            if fabs(step) < 1e-8:
                t = clamp(t - step, low, high)
                break
            t = t - step if low < t - step < high else 0.5 * (low + high)
        return madd(0.5 * (1.0 + t), panel.high - panel.low, panel.low)


cdef inline double clenshaw(const double* c, Py_ssize_t count, double t) noexcept nogil:
    cdef double first = 0.0, second = 0.0
    cdef Py_ssize_t j
    for j in range(count - 1, 0, -1):
        first, second = madd(2.0 * t, first, c[j] - second), first
    return madd(t, first, c[0] - second)
