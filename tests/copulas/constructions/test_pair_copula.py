"""A pair's kernel in plain numbers, against the formulas in logs that mpmath checks elsewhere."""

import numpy as np
import pytest

import fastcopula as fc
from fastcopula._numerics import signed
from fastcopula.copulas.constructions.pair_copula import PairCopula, within_range
from fastcopula.copulas.core.conditionals import invert_conditionals

PAIRS = [
    *(family(theta) for family in (fc.Gumbel, fc.Joe) for theta in (1 + 1e-9, 1.3, 8, 900)),
    *(fc.Clayton(theta) for theta in (1e-9, 2, 900)),
    *(fc.Frank(theta) for theta in (-900, -5, 1e-9, 30, 900)),
    *(fc.AMH(theta) for theta in (-1, -0.3, 0.5, 1 - 1e-9)),
    *(family(*both) for family in (fc.BB1, fc.BB6, fc.BB7) for both in [(1.2, 1.5), (9, 20)]),
    fc.BB8(3, 0.8),
    fc.BB8(200, 1 - 1e-9),
    fc.GumbelBarnett(0.7),
    fc.Galambos(0.1),
    fc.Galambos(40),
    fc.HuslerReiss(3),
    fc.TEV(0.5, 4),
    fc.Tawn(6, 0.3, 0.9),
]


def columns(rng, n=600):
    """Signed probabilities in the middle, and in both tails on both sides of the direct range."""
    sizes = 0.5 * 10 ** -(rng.random((2, n)) * rng.choice([1, 8, 130], (2, n)))
    return sizes * rng.choice([-1, 1], (2, n))


def assert_same_tails(actual, expected, tolerance):
    first, second = (signed.logit(within_range(x)).clip(-690, 690) for x in (actual, expected))
    np.testing.assert_allclose(first, second, rtol=0, atol=tolerance)


@pytest.mark.parametrize("copula", PAIRS, ids=repr)
def test_h_functions_agree_with_those_in_logs(copula, rng):
    u, v = columns(rng)
    u_given_v, v_given_u = PairCopula(copula).hfuncs(u, v, None, (True, True))
    assert_same_tails(v_given_u, copula._rosenblatt(np.column_stack([u, v]))[:, 1], 1e-9)
    assert_same_tails(u_given_v, copula._swapped._rosenblatt(np.column_stack([v, u]))[:, 1], 1e-9)


@pytest.mark.parametrize("copula", PAIRS, ids=repr)
def test_the_inverse_agrees_with_a_bracketing_search(copula, rng):
    u, w = columns(rng)
    expected = invert_conditionals(copula._conditional, np.column_stack([u, w]), 1)[:, 1]
    assert_same_tails(PairCopula(copula).hinv(u, w), expected, 1e-9)
    assert_same_tails(copula._inverse_rosenblatt(np.column_stack([u, w]))[:, 1], expected, 1e-9)


@pytest.mark.parametrize("copula", PAIRS[::3], ids=repr)
def test_a_row_does_not_depend_on_its_neighbours(copula, rng):
    def everything(u, v):
        logs, pair = np.zeros(len(u)), PairCopula(copula)
        return np.array([*pair.hfuncs(u, v, logs, (True, True)), pair.hinv(u, v), logs])

    u, v = columns(rng, 150)
    singly = [everything(u[i : i + 1], v[i : i + 1]) for i in range(len(u))]
    np.testing.assert_array_equal(everything(u, v), np.hstack(singly))


@pytest.mark.parametrize(
    "copula",
    [
        *(fc.Frechet(*weights) for weights in [(0.3, 0.2), (0.4, 0), (0, 0.7), (0.6, 0.4)]),
        *(fc.MarshallOlkin(*weights) for weights in [(0.3, 0.6), (1, 0.4), (0.8, 1)]),
    ],
    ids=repr,
)
def test_closed_inverses_with_jumps(copula, rng):
    x = columns(rng).T.copy()
    expected = invert_conditionals(copula._conditional, x, 1)[:, 1]
    assert_same_tails(copula._inverse_rosenblatt(x)[:, 1], expected, 1e-9)
