"""Conditional distributions, boxes and reflections keep their relative accuracy in the tails."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastcopula as fc
from fastcopula._numerics import signed
from tests.copulas.archimedean.members import NEGATIVE, members
from tests.oracle import archimedean as oracle
from tests.support import (
    approx,
    assert_log_close,
    assert_relatively_close,
    each_family_at_each_strength,
    exact,
    family_and_strength,
    hard_points,
)


def signed_points(dim, count):
    points = hard_points(dim, count, seed=2)
    points[::3, -1] *= -1
    points[1::4, 0] *= -1
    return points


@pytest.mark.parametrize("copula", members(2) + NEGATIVE[:11], ids=repr)
@pytest.mark.sweep(by=each_family_at_each_strength)
def test_both_tails_of_the_conditional_cdf(copula):
    points = signed_points(2, 20)
    with mp.workdps(oracle.digits(copula)):
        for point, w in zip(points, copula._rosenblatt(points)[:, 1], strict=True):
            expected = mp.mpf(oracle.conditional(copula, list(map(exact, point))) or 0)
            tail = expected if w > 0 else 1 - expected
            # The exponent is rounded too, and under strong dependence it is a million.
            assert abs(abs(w) - tail) <= 1e-9 * tail + 1e-300, (point, w, float(tail))


@pytest.mark.parametrize("copula", members(3) + NEGATIVE[11:12], ids=repr)
@pytest.mark.sweep(by=family_and_strength)
def test_conditional_cdf_given_two_variables(copula):
    points = signed_points(3, 8)
    with mp.workdps(oracle.digits(copula)):
        for point, w in zip(points, copula._rosenblatt(points)[:, 2], strict=True):
            expected = oracle.conditional(copula, list(map(exact, point)))
            if expected is not None:
                assert_relatively_close(exact(w), expected, point, 1e-8)


@pytest.mark.parametrize("copula", members(2) + members(4) + NEGATIVE[5:11], ids=repr)
def test_inverse_conditional_is_undone_in_both_tails(copula):
    w = signed_points(copula.dim, 56)
    u = copula._inverse_rosenblatt(w)
    # A root is right if the target lies between the values at its two sides.
    z = signed.logit(u[:, -1])
    reach = 1e-9 * np.maximum(1, np.abs(z))
    below, above = (
        signed.logit(copula._rosenblatt(np.c_[u[:, :-1], signed.from_logit(z + step)])[:, -1])
        for step in (-reach, reach)
    )
    target, inside = signed.logit(w[:, -1]), (np.abs(signed.logit(u)) < 700).all(axis=1)
    slack = 1e-9 if copula.dim == 2 else 1e-7 + 1e-11 * np.exp(np.clip(target, 0, 600))
    assert ((below <= target + slack) & (target - slack <= above))[inside].all()


@pytest.mark.parametrize("copula", members(2) + NEGATIVE[:11], ids=repr)
@pytest.mark.parametrize("variables", [[0], [0, 1]])
def test_cdf_of_a_reflected_pair(copula, variables):
    points = np.array([[1e-100, 1e-100], [1e-12, 3e-9], [1e-9, 0.6], [0.3, 1e-30], [0.3, 0.32]])
    is_flipped = np.isin([0, 1], variables)
    with mp.workdps(oracle.digits(copula)):
        for point, actual in zip(points, copula.reflect(variables).cdf(points), strict=True):
            lower = [
                1 - mp.mpf(u) if flip else 0 for u, flip in zip(point, is_flipped, strict=True)
            ]
            expected = oracle.probability(copula, lower, np.where(is_flipped, 1, point))
            assert_relatively_close(actual, expected, point)


@pytest.mark.parametrize("copula", [c for c in members(4) if c.kendall_tau() > 0.01], ids=repr)
def test_small_boxes_in_four_dimensions(copula):
    boxes = [
        (1 - np.array([1e-9, 1e-6, 2e-9, 1e-12]), [1] * 4),
        ([0, 0.999, 1 - 1e-7, 0], [1e-3, 1, 1, 0.9]),
        ([0.5] * 4, [0.5 + 1e-4, 0.5 + 1e-8, 0.51, 0.6]),
        ([0.99] * 4, [1] * 4),
    ]
    with mp.workdps(oracle.digits(copula) - 400):
        for lower, upper in boxes:
            expected = oracle.probability(copula, lower, upper)
            assert_relatively_close(copula.probability(lower, upper), expected, lower, 1e-9)


@pytest.mark.parametrize("copula", [fc.Gumbel(3), fc.Clayton(2), fc.BB7(2, 2), fc.Joe(4)], ids=repr)
def test_logpdf_of_a_survival_copula(copula):
    points = hard_points(2, 56)
    with mp.workdps(750):
        for point, actual in zip(points, copula.survival().logpdf(points), strict=True):
            assert_log_close(actual, oracle.logpdf(copula, [1 - mp.mpf(u) for u in point]), point)


def test_reflections_of_clayton():
    copula = fc.Clayton(2)
    assert copula.reflect([0]).cdf([0.3, 0.8]) == approx(0.180221468013, abs=1e-12)
    assert copula.reflect([1]).cdf([0.3, 0.8]) == approx(0.131236814861, abs=1e-12)
    assert copula.reflect([0]).reflect([1]) == copula.survival()
    assert copula.reflect([1]).kendall_tau() == -0.5
    assert copula.reflect([1]).theta == 2
    assert copula.reflect([1]).tail_dependence() == (0, 0)
    assert fc.Clayton(-1).reflect([1]).tail_dependence() == (1, 1)


unit = st.floats(0, 1)
pairs = st.one_of(
    st.builds(fc.Clayton, st.floats(-1, 1e4)),
    st.builds(fc.Frank, st.floats(-1e4, 1e4)),
    st.builds(fc.BB1, st.floats(0, 50), st.floats(1, 50)),
    st.builds(fc.BB7, st.floats(1, 500), st.floats(0, 500)),
    st.builds(fc.BB8, st.floats(1, 500), unit),
    st.builds(fc.StudentT, st.floats(-0.99999, 0.99999), st.floats(0.5, 1e6)),
)


@given(pairs, st.sets(st.integers(0, 1)), st.tuples(unit, unit, unit), st.tuples(unit, unit))
def test_boxes_add_up(copula, variables, cuts, ends):
    copula, (a, b, c), (low, high) = copula.reflect(variables), sorted(cuts), sorted(ends)
    left, right, whole = copula.probability(
        [[a, low], [b, low], [a, low]], [[b, high], [c, high], [c, high]]
    )
    assert min(left, right) >= 0
    assert left + right == approx(whole, rel=1e-8, abs=1e-300)


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_a_wide_side_that_is_thin_given_the_other_variable(order):
    """The value is mpmath's integral of the conditional cdf along the wide side."""
    lower, upper = np.array([[0.5, 0], [0.625, 7.94759901168942e-09]])[:, order]
    value, error = fc.StudentT(0.0, 0.5).probability(lower, upper, return_error=True)
    assert abs(value - 3.520864884611347e-25) <= error < 1e-9 * value


@given(pairs, unit, st.tuples(unit, unit))
def test_conditional_cdf_and_its_inverse_rise(copula, u, ends):
    points = [[u, v] for v in sorted(ends)]
    for function in copula.conditional_cdf, copula.conditional_icdf:
        low, high = function(points)
        assert 0 <= low <= high + 1e-9
        assert high <= 1
