"""A user's own generator, in each form, against the family that it belongs to."""

import math
import warnings

import numpy as np
import pytest
from scipy import special, stats

import fastcopula as fc
from tests.support import approx, assert_uniform


def clayton_derivative(s, k):
    return (-1) ** k * special.poch(0.5, k) * (1 + s) ** (-0.5 - k)


# name: the generator's arguments, the copula that it equals, and the accuracy.
FORMS = {
    "psi": ({"psi": lambda s: (1 + s) ** -0.5}, fc.Clayton(2, dim=4), 1e-10),
    "psi of Gumbel": ({"psi": lambda s: np.exp(-(s**0.4))}, fc.Gumbel(2.5, dim=3), 1e-10),
    "psi of Joe": ({"psi": lambda s: 1 - (1 - np.exp(-s)) ** 0.5}, fc.Joe(2), 1e-7),
    "phi": ({"phi": lambda u: (-np.log(u)) ** 2.5}, fc.Gumbel(2.5, dim=4), 1e-10),
    "phi of Frank": (
        {"phi": lambda u: -np.log(np.expm1(3 * u) / np.expm1(3))},
        fc.Frank(-3),
        1e-10,
    ),
    "non-strict psi": (
        {"psi": lambda s: np.maximum(1 - s, 0) ** 4},
        fc.Clayton(-0.25, dim=3),
        1e-9,
    ),
    "non-strict phi": ({"phi": lambda u: 1 - u**0.4}, fc.Clayton(-0.4), 1e-9),
    "kendall": ({"kendall": lambda w: w - w * np.log(w) / 2.5}, fc.Gumbel(2.5, dim=3), 1e-7),
    "frailty": ({"frailty": stats.gamma(0.5)}, fc.Clayton(2, dim=3), 1e-7),
    "discrete frailty": ({"frailty": stats.geom(0.3)}, fc.AMH(0.7, dim=3), 1e-7),
    "scalar psi": ({"psi": lambda s: math.pow(1 + s, -0.5)}, fc.Clayton(2), 1e-5),
    "every closed form": (
        {
            "psi": lambda s: special.expit(-np.log(s)) ** 0.5,
            "phi": lambda u: u**-2.0 - 1,
            "derivative": clayton_derivative,
            "frailty": stats.gamma(0.5),
        },
        fc.Clayton(2, dim=6),
        1e-10,
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_equals_its_family(form):
    arguments, known, accuracy = FORMS[form]
    copula = fc.Archimedean(fc.Generator(**arguments), dim=known.dim)
    u, w = known.sample(50, rng=1), np.array([0, 1e-4, 0.3, 0.9])
    close = {"rtol": accuracy, "atol": accuracy}
    np.testing.assert_allclose(copula.cdf(u), known.cdf(u), rtol=accuracy)
    np.testing.assert_allclose(copula.logpdf(u), known.logpdf(u), **close)
    np.testing.assert_allclose(copula.rosenblatt(u), known.rosenblatt(u), **close)
    np.testing.assert_allclose(
        copula.kendall_distribution(w), known.kendall_distribution(w), **close
    )
    assert copula.kendall_tau() == approx(known.kendall_tau(), abs=accuracy)
    assert copula.tail_dependence() == approx(known.tail_dependence(), abs=max(accuracy, 1e-6))
    assert copula.generator.strict == known.generator.strict
    for column in known.rosenblatt(copula.sample(3000, rng=2)).T:
        assert_uniform(column)


def test_mass_on_the_edge_of_the_support():
    # Family 2 of Nelsen's table has mass 1 / theta on its zero curve.
    copula = fc.Archimedean(fc.Generator(phi=lambda u: (1 - u) ** 2))
    u = copula.sample(20_000, rng=1)
    assert np.isclose(((1 - u) ** 2).sum(axis=1), 1).mean() == approx(0.5, abs=0.015)
    assert_uniform(u[:, 0])
    assert copula.kendall_tau() == approx(0, abs=1e-10)
    assert copula.kendall_distribution(0) == approx(0.5)
    assert copula.tail_dependence() == approx((0, 2 - np.sqrt(2)))
    assert copula.cdf([0.1, 0.2]) == 0
    with pytest.raises(ValueError, match="no density"):
        copula.pdf([0.5, 0.6])
    lower_bound = fc.Archimedean(lambda s: np.maximum(1 - s, 0))
    np.testing.assert_allclose(lower_bound.sample(100, rng=1).sum(axis=1), 1)
    assert lower_bound.reflect([0]).tail_dependence() == approx((1, 1))


@pytest.mark.parametrize(
    ("arguments", "dim", "message"),
    [
        (
            {"psi": lambda s: np.exp(-(s**2))},
            2,
            "not 2-monotone.*order 2 has the wrong sign near s",
        ),
        ({"psi": lambda s: np.exp(1 - np.exp(s))}, 3, "not 3-monotone.*order 3 has the wrong sign"),
        ({"psi": lambda s: np.maximum(1 - s, 0)}, 3, "not 3-monotone.*order 1 jumps.*near s = 1,"),
        ({"psi": lambda s: np.maximum(1 - s, 0) ** 2}, 4, "not 4-monotone"),
        ({"psi": lambda s: np.minimum(np.exp(-s), np.exp(1 - 2 * s))}, 2, r"near s = (1|0\.99)"),
        ({"phi": lambda u: 1 - u**2}, 2, "not 2-monotone"),
        ({"phi": lambda u: 1 - u}, 3, "not 3-monotone"),
        ({"psi": lambda s: 2 * np.exp(-s)}, 2, r"psi\(0\) must be 1, not 2"),
        ({"psi": lambda s: (1 - s) ** 2}, 2, "must fall to 0 and stay there"),
        ({"phi": lambda u: 1 / u}, 2, "phi must fall to 0 at 1"),
        ({"psi": lambda s: np.exp(-s), "phi": lambda u: 1 / u - 1}, 2, "as its inverse"),
        ({"psi": lambda s: 1 / (1 + s), "frailty": stats.gamma(2)}, 2, "Laplace transform is"),
        ({"psi": lambda s: 1 / (1 + s), "derivative": clayton_derivative}, 2, "not 2-monotone"),
        ({"psi": lambda s: math.exp(-s)}, 5, "past order 4"),
        ({"frailty": stats.poisson(2)}, 2, "frailty must be positive"),
        ({"frailty": stats.zipf(1.5)}, 2, "give psi as well"),
        ({"kendall": lambda w: w**2}, 2, "must lie above w"),
        ({"kendall": np.sqrt, "phi": np.log}, 2, "give it alone"),
        ({"psi": lambda s: np.exp(-s)}, 101, "limited to 100"),
    ],
)
def test_refusals(arguments, dim, message):
    with pytest.raises(ValueError, match=message):
        fc.Archimedean(fc.Generator(**arguments), dim=dim)


def test_a_named_generator_keeps_its_familys_range():
    assert fc.Archimedean(fc.Joe(2).generator, dim=5).pdf([0.5] * 5) == fc.Joe(2, dim=5).pdf(
        [0.5] * 5
    )
    with pytest.raises(ValueError, match="dim=3 needs"):
        fc.Archimedean(fc.Frank(-2).generator, dim=3)
    with pytest.raises(TypeError, match="psi must be a function"):
        fc.Archimedean(2.0)


# As the textbooks print them, with their cancellation and overflow.
PRINTED = [
    ({"phi": lambda t: -np.log(1 - (1 - t) ** 3)}, 2, fc.Joe(3)),
    ({"psi": lambda s: 1 - (1 - np.exp(-s)) ** 0.125}, 3, fc.Joe(8)),
    ({"phi": lambda t: t**-50 - 1}, 2, fc.Clayton(50)),
    ({"phi": lambda t: (-np.log(t)) ** 60}, 2, fc.Gumbel(60)),
    ({"phi": lambda t: (-np.log(t)) ** 2}, 20, fc.Gumbel(2)),
    ({"psi": lambda s: max(1 - s, 0)}, 2, fc.Countermonotone()),
    ({"psi": lambda s: -np.log(1 + np.exp(-s) * (np.exp(-20) - 1)) / 20}, 2, fc.Frank(20)),
    (
        {
            "kendall": lambda w: (
                w + (1 - np.exp(5 * w)) / 5 * np.log((1 - np.exp(-5 * w)) / (1 - np.exp(-5)))
            )
        },
        2,
        fc.Frank(5),
    ),
    (
        {
            "kendall": lambda w: (
                w - np.log(1 - (1 - w) ** 3) * (1 - (1 - w) ** 3) / (3 * (1 - w) ** 2)
            )
        },
        2,
        fc.Joe(3),
    ),
]


@pytest.mark.parametrize(("arguments", "dim", "known"), PRINTED)
def test_printed_formulas_are_accepted(arguments, dim, known):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fc.CopulaWarning)
        pair = fc.Archimedean(fc.Generator(**arguments), dim=dim).marginal([0, 1])
    assert pair.cdf([0.4, 0.7]) == approx(known.cdf([0.4, 0.7]), abs=1e-7)
    assert pair.kendall_tau() == approx(known.kendall_tau(), abs=1e-3)
    assert pair.tail_dependence() == approx(tuple(known.tail_dependence()), abs=2e-3)


@pytest.mark.parametrize(
    "phi",
    [
        lambda t: np.exp(2 / (t - 1)),
        lambda t: np.exp(3 / t) - np.exp(3),
        lambda t: np.exp(t**-0.5) - np.e,
        lambda t: -math.log(0.5 * t + 0.5),
    ],
)
def test_families_from_nelsens_table(phi):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fc.CopulaWarning)
        copula = fc.Archimedean(fc.Generator(phi=phi))
    assert phi(copula.cdf([0.7, 0.8])) == approx(phi(0.7) + phi(0.8))
    assert 0 <= min(copula.tail_dependence()) <= max(copula.tail_dependence()) <= 1


def test_lost_digits_are_reported():
    with pytest.warns(fc.CopulaWarning, match=r"cancels near u = 0\.9.*expm1"):
        fc.Archimedean(lambda s: 1 - (1 - np.exp(-s)) ** 0.1)
    with pytest.warns(fc.CopulaWarning, match="overflows or cancels near u = "):
        fc.Generator(phi=lambda t: np.exp(0.5 / t) - np.exp(0.5))
    with pytest.warns(fc.CopulaWarning, match="derivatives of order 20 are good only to"):
        fc.Archimedean(fc.Generator(phi=lambda t: (-np.log(t)) ** 2), dim=20)


def test_derivative_of_psi_where_u_cannot_tell_s_from_zero():
    slopes = fc.Generator(phi=lambda u: u**-2 - 1).psi_derivative([0, 1e-20, 1e-16])
    np.testing.assert_allclose(slopes, -0.5)
