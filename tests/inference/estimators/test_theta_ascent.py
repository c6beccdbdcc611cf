"""The likelihood's derivatives for the commonest pairs, and the search that uses them."""

import warnings

import mpmath as mp
import numpy as np
import pytest
from scipy import optimize

import fastcopula as fc
from tests.support import approx

CDFS = {
    fc.Gumbel: lambda t, u, v: mp.exp(-(((-mp.log(u)) ** t + (-mp.log(v)) ** t) ** (1 / t))),
    fc.Clayton: lambda t, u, v: (u**-t + v**-t - 1) ** (-1 / t),
    fc.Joe: lambda t, u, v: 1 - (1 - (1 - (1 - u) ** t) * (1 - (1 - v) ** t)) ** (1 / t),
    fc.Frank: lambda t, u, v: -mp.log1p(mp.expm1(-t * u) * mp.expm1(-t * v) / mp.expm1(-t)) / t,
}
PAIRS = [
    *(family(theta) for family in (fc.Gumbel, fc.Joe) for theta in (1.01, 2, 40)),
    *(fc.Clayton(theta) for theta in (-0.4, -0.01, 0.01, 2, 40)),
    *(fc.Frank(theta) for theta in (-40, -0.01, 5)),
]


@pytest.mark.parametrize("copula", PAIRS, ids=repr)
def test_derivatives_against_mpmath(copula):
    family, u, weights = type(copula), copula.sample(3, rng=1), np.array([0.5, 1, 2])

    def loglik(theta):
        mixed = (mp.diff(lambda a, b: CDFS[family](theta, a, b), tuple(x), (1, 1)) for x in u)
        return sum(w * mp.log(density) for w, density in zip(weights, mixed, strict=True))

    with mp.workdps(80):
        expected = [float(mp.diff(loglik, copula.theta, k)) for k in range(3)]
    for points in u, u - 1:  # the same, as signed probabilities
        found = family._pair_expansion(copula.theta, points, weights)
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize("reflect", [[], [0]])
@pytest.mark.parametrize("family", CDFS)
@pytest.mark.parametrize(
    "truth", [fc.Gaussian(0.3), fc.Independence(), fc.Clayton(15), fc.Clayton(-0.3)], ids=repr
)
def test_the_fit_is_the_peak_that_scipy_finds(truth, family, reflect, rng):
    """That includes peaks at a bound, and next to the edge of a negative Clayton's support."""
    u, weights = truth.sample(3000, rng=2), rng.uniform(0.5, 1.5, 3000)
    weights /= weights.mean()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fc.CopulaWarning)
        fit = fc.fit(family, u, ranks=False, weights=weights, reflect=reflect)

    def loss(theta):
        return min(
            -weights @ family(theta).reflect(reflect).logpdf(u), 1e9 * (1 - theta) ** 2 + 1e9
        )

    theta, lowest = fit.params["theta"], {fc.Clayton: -0.5, fc.Frank: -np.inf}.get(family, 1)
    bounds = max(theta - 0.3, lowest), theta + 0.3
    best = optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-10})
    assert fit.converged
    assert fit.loglik == approx(-loss(theta), abs=1e-9)
    assert fit.loglik >= -best.fun - 1e-6
