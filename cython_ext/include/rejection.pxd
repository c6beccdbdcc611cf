"""Variates whose parameter differs from row to row. Parameters and results are logs.

Each law is one attempt of a rejection method: a function of six uniforms that returns NaN to
reject. The expected number of attempts is bounded over all parameters. Past a mean of e^70 a
variate equals its mean to the last digit.
"""

from libc.math cimport M_PI, NAN, fabs, floor, lgamma, sqrt
from libc.stdint cimport uint64_t

from blocks cimport BLOCK
from streams cimport Stream, uniforms
from vmath cimport cospi, exp, expm1, larger, log, log1p, sinpi, smaller


ctypedef double (*Attempt)(double parameter, double index, const double* u) noexcept nogil


cdef inline void draw_each(
    const Stream* stream, uint64_t slot, Attempt attempt, const double* parameter, double index,
    double* out,
) noexcept nogil:
    """One variate for each row. Takes three slots."""
    cdef Stream pending = stream[0]
    cdef Py_ssize_t place[BLOCK]
    cdef double columns[6][BLOCK]
    cdef double u[6]
    cdef double value
    cdef Py_ssize_t i, k, rejected
    cdef uint64_t tries = 0
    for i in range(BLOCK):
        place[i] = i
    while pending.n:
        for k in range(3):
            uniforms(&pending, slot + k, tries, columns[2 * k], columns[2 * k + 1])
        rejected = 0
        for i in range(pending.n):
            for k in range(6):
                u[k] = columns[k][i]
            value = out[place[i]] = attempt(parameter[place[i]], index, u)
            pending.rows[rejected], place[rejected] = pending.rows[i], place[i]
            rejected += value != value
        pending.n = rejected
        tries += 1


cdef inline double try_gamma(double log_shape, double unused, const double* u) noexcept nogil:
    """The method of streams.log_gammas."""
    if log_shape > 70.0:
        return log_shape
    cdef double shape = exp(log_shape)
    cdef double d = shape + (2.0 if shape < 1.0 else -1.0) / 3.0
    cdef double x = sqrt(-2.0 * log(u[0])) * cospi(u[1])
    cdef double w = x / (3.0 * sqrt(d))
    cdef double y = 3.0 * log1p(w)
    cdef double margin = 0.5 * x * x + d * ((y - 3.0 * w) - w * w * (3.0 + w)) - log(u[2])
    if not margin > 0.0:
        return NAN
    return log(d) + y - (margin / shape if shape < 1.0 else 0.0)


cdef inline double try_poisson(double log_mean, double unused, const double* u) noexcept nogil:
    """Try a Poisson variate: by inversion for a small mean, else by Hormann's rejection (1993)."""
    if log_mean > 70.0:
        return log_mean
    cdef double mean = exp(log_mean), k = 0.0, mass, left, x, log_mass
    if mean < 10.0:
        mass, left = exp(-mean), u[0]
        while left > mass > 1e-20:
            k += 1.0
            left -= mass
            mass *= mean / k
        return log(k)
    cdef double b = 0.931 + 2.53 * sqrt(mean)
    cdef double a = -0.059 + 0.02483 * b
    cdef double edge = 0.5 - fabs(u[0] - 0.5)
    k = floor((2.0 * a / edge + b) * (u[0] - 0.5) + mean + 0.43)
    if k < 0.0:
        return NAN
    if edge >= 0.07 and u[1] <= 0.9277 - 3.6224 / (b - 2.0):
        return log(k)
    if k < 1e4:
        log_mass = k * log_mean - mean - lgamma(k + 1.0)
    else:  # the same by Stirling's series, arranged so that nothing large cancels
        x = (k - mean) / mean
        log_mass = (k - mean) - k * log1p(x) - 0.5 * log(2.0 * M_PI * k) - 1.0 / (12.0 * k)
    x = u[1] * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)
    return log(k) if log(x) <= log_mass else NAN


cdef inline double _log_zolotarev(double alpha, double turn) noexcept nogil:
    """log(B(pi turn) / B(0)), where B(x) = sin(alpha x)^alpha sin(beta x)^beta / sin x."""
    cdef double a = smaller(alpha, 1.0 - alpha)
    if turn < 3e-5:
        return 0.5 * a * (1.0 - a) * (M_PI * turn) * (M_PI * turn)
    return (
        a * log(sinpi(a * turn) * (1.0 - a) / (a * sinpi((1.0 - a) * turn))) - log1p(-a)
        + log1p(-2.0 * cospi((1.0 - 0.5 * a) * turn) * sinpi(0.5 * a * turn) / sinpi(turn))
    )


cdef inline double try_tilted_stable(double log_m, double alpha, const double* u) noexcept nogil:
    """The law with Laplace transform exp(-m ((1 + s)^alpha - 1)), for 0 < alpha < 1.

    With beta = 1 - alpha and z = B(angle) / B(0), Kanter's representation of the variate is
    m alpha z Y^(-beta / alpha). Tilting gives (angle, Y) a density proportional to

        z exp(-m (z - 1)) exp(-m z q(Y)),   q(Y) = beta Y + alpha Y^(-beta / alpha) - 1.

    For m >= 1 the first part lies under a half-normal curve, since log z >= alpha beta angle^2 / 2.
    The second lies under the log-concave exp(-m q), and so under Devroye's (2009) envelope of a
    half-normal, a flat and an exponential piece. For m < 1, plain rejection passes 1 in e.
    """
    cdef double beta = 1.0 - alpha, log_mean = log_m + log(alpha)
    cdef double log_z, log_v, y
    if log_mean > 70.0:
        return log_mean
    if log_m < 0.0:
        log_z = _log_zolotarev(alpha, u[0])
        log_v = log_mean + log_z - beta / alpha * (log(-log(u[1]) / beta) - log_m - log_z)
        return log_v if exp(log_v) <= -log(u[2]) else NAN

    cdef double m = exp(log_m), radius = sqrt(-2.0 * log(u[0]))
    cdef double precision = (m - 1.0) * alpha * beta * M_PI * M_PI
    cdef double turn = u[5], margin = -log(u[4]), normal
    if precision > 1.5:
        normal = radius * cospi(0.5 * u[1])
        turn = normal / sqrt(precision)
        margin += 0.5 * normal * normal

    cdef double spread = sqrt(alpha / (m * beta))
    cdef double slope = -m * beta * expm1(-log1p(spread) / alpha)
    cdef double left = sqrt(0.5 * M_PI) * spread
    cdef double piece = u[2] * (left + spread + 1.0 / slope)
    if piece < left:
        normal = radius * sinpi(0.5 * u[1])
        y = -spread * normal
        margin += 0.5 * normal * normal
    elif piece < left + spread:
        y = spread * u[3]
    else:
        y = spread - log(u[3]) / slope
        margin -= log(u[3])
    if turn >= 1.0 or y <= -1.0:
        return NAN

    log_z, log_v = larger(0.0, _log_zolotarev(alpha, turn)), -beta / alpha * log1p(y)
    margin += log_z - m * (
        expm1(log_z) + exp(log_z) * (beta * y + alpha * expm1(smaller(708.0, log_v)))
    )
    return log_mean + log_z + log_v if margin > 0.0 else NAN
