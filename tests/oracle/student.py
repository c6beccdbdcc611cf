"""The t distribution and its copula. SciPy's quantile fails in far tails, so it is no oracle."""

from functools import cache

import mpmath as mp
from scipy import special

DIGITS = 60


def log_density(x, df, d=1):
    """Of the spherical d-variate t at radius x."""
    if df == mp.inf:
        return -(x**2) / 2 - d * mp.log(2 * mp.pi) / 2
    df = mp.mpf(df)
    constant = mp.loggamma((df + d) / 2) - mp.loggamma(df / 2) - d * mp.log(df * mp.pi) / 2
    return constant - (df + d) / 2 * mp.log1p(x**2 / df)


def tail(x, df):
    """P(T > x)."""
    if x < 0:
        return 1 - tail(-x, df)
    if df == mp.inf:
        return mp.ncdf(-x)
    if df < 1000:
        return mp.betainc(mp.mpf(df) / 2, 0.5, 0, df / (df + x**2), regularized=True) / 2
    peak, scale = log_density(x, df), 1 / (1 + x)
    with mp.workdps(30):
        rest = mp.quad(
            lambda y: mp.exp(-(df + 1) / 2 * mp.log1p(y * (2 * x + y) / (df + x**2))),
            [0, scale, 8 * scale, 50 * scale, 200 * scale],
            method="gauss-legendre",
        )
    return mp.exp(peak) * rest


@cache
def _upper_quantile(p, df):
    log_x = mp.log(-special.ndtri(float(p)))  # only a start
    for _ in range(200):
        x = mp.exp(log_x)
        beyond = tail(x, df)
        step = mp.log(beyond / p) * beyond / (x * mp.exp(log_density(x, df)))
        log_x += step
        if abs(step) < 1e-12:
            return mp.exp(log_x)
    raise ArithmeticError("Newton's method did not converge")


def quantile(signed, df):
    """At a signed probability: a negative number stands for 1 + itself."""
    if signed < 0:
        return -quantile(-signed, df)
    with mp.workdps(DIGITS):
        u = mp.mpf(signed)
        return mp.sign(u - 0.5) * _upper_quantile(min(u, 1 - u), df) if u != 0.5 else mp.mpf(0)


def logpdf(corr, df, point):
    with mp.workdps(DIGITS):
        matrix, x = mp.matrix(corr.tolist()), mp.matrix([quantile(u, df) for u in point])
        radius = mp.sqrt((x.T * mp.lu_solve(matrix, x))[0])
        margins = sum(log_density(abs(v), df) for v in x)
        return log_density(radius, df, len(point)) - mp.log(mp.det(matrix)) / 2 - margins


def pair_cdf(rho, df, u, v):
    """The conditional cdf of the larger, integrated over the smaller's quantile x = sinh(y)."""
    with mp.workdps(25):
        x, y = sorted([quantile(u, df), quantile(v, df)])
        rho = mp.mpf(rho)

        def slice_at(w):
            t = mp.sinh(w)
            spread = mp.sqrt((1 - rho**2) * (1 if df == mp.inf else (df + t**2) / (df + 1)))
            return mp.exp(log_density(t, df)) * mp.cosh(w) * tail((rho * t - y) / spread, df + 1)

        end, far = mp.asinh(x), 5 if df == mp.inf else 70 / min(df, 14)
        turn = mp.asinh(y / rho)
        edges = [end - far * 3.0**-k for k in range(12)]
        edges += [w / 2 for w in range(-8, 2)]
        edges += [turn + side * 4.0**-k for k in range(7) for side in (-1, 1)]
        edges = [*sorted(w for w in edges if end - far <= w < end), end]
        size = max(map(slice_at, edges))  # mpmath's tolerance is absolute
        return size * mp.quad(
            lambda w: slice_at(w) / size,
            edges,
            method="gauss-legendre",
            maxdegree=3 if df < 1 else 4,
        )
