"""Print the approximations used in cython_ext/include/vmath.pxd."""

import mpmath as mp

mp.mp.dps = 60


def exp_rational() -> list[mp.mpf]:
    """a, b, c, d in (r / 2) coth(r / 2) = (1 + a z + b z^2) / (1 + c z + d z^2), z = r^2."""
    nodes = [(mp.ln2 / 2 * mp.cospi(mp.mpf(2 * k + 1) / 16)) ** 2 for k in range(4)]
    values = [mp.sqrt(z) / 2 * mp.coth(mp.sqrt(z) / 2) for z in nodes]
    rows = [[z, z * z, -f * z, -f * z * z] for z, f in zip(nodes, values, strict=True)]
    return list(mp.lu_solve(rows, [f - 1 for f in values]))


def log_polynomial() -> list[mp.mpf]:
    """P in 2 atanh(s / 2) = s + s z P(z), z = s^2."""
    interval = [0, (6 - 4 * mp.sqrt(2)) ** 2]
    return mp.chebyfit(lambda z: mp.hyp2f1(1, 1.5, 2.5, z / 4) / 12, interval, 7, asc=True)


def sine_polynomial() -> list[mp.mpf]:
    """P in sin(pi x) = x P(z), z = x^2."""
    return mp.chebyfit(lambda z: mp.pi * mp.sincpi(mp.sqrt(z)), [0, 0.25], 9, asc=True)


for approximation in (exp_rational, log_polynomial, sine_polynomial):
    print(approximation.__name__, [float(c) for c in approximation()])
