import numpy as np
import pytest

import fastcopula as fc
from tests.support import approx, assert_frequency


def test_khoudraji_of_gumbel_is_tawn():
    built, tawn = fc.Khoudraji(fc.Gumbel(3), [0.4, 0.9]), fc.Tawn(3, 0.4, 0.9)
    u = np.array([[0.3, 0.6], [1e-200, 1e-9], [1 - 1e-12, 1 - 1e-10], [1e-30, 0.999]])
    assert built.cdf(u) == approx(tawn.cdf(u), rel=1e-10)
    assert built.logpdf(u) == approx(tawn.logpdf(u), abs=1e-9)
    assert built.rosenblatt(u) == approx(tawn.rosenblatt(u), rel=1e-10)
    assert built.kendall_tau() == approx(tawn.kendall_tau(), abs=1e-8)
    assert built.tail_dependence() == approx(tawn.tail_dependence(), abs=1e-10)


def test_khoudraji_of_the_upper_bound_is_marshall_olkin():
    built, u = fc.Khoudraji(fc.Comonotone(), [0.4, 0.9]), np.array([0.3, 0.6])
    expected = min(0.3**0.6 * 0.6, 0.3 * 0.6**0.1)
    assert built.cdf(u) == approx(expected, rel=1e-13)
    assert_frequency((built.sample(100_000, rng=1) <= u).all(axis=1), expected)


@pytest.mark.parametrize("exponents", [[0.5], [0.5, 1.2], [np.nan, 1]])
def test_bad_exponents(exponents):
    with pytest.raises(ValueError, match="exponents"):
        fc.Khoudraji(fc.Clayton(2), exponents)


def test_a_product_multiplies_its_groups():
    first, second = fc.Clayton(2, dim=3), fc.StudentT(0.5, 4)
    product = fc.Product([first, 1, second])
    u = product.sample(50_000, rng=1)
    a, b, c = u[:9, :3], u[:9, 3], u[:9, 4:]
    assert product.cdf(u[:9]) == approx(first.cdf(a) * b * second.cdf(c), rel=1e-12)
    assert product.logpdf(u[:9]) == approx(first.logpdf(a) + second.logpdf(c), abs=1e-12)
    for i, j in (0, 2), (2, 3), (1, 5), (4, 5):
        assert fc.kendall_tau(u[:, i], u[:, j]) == approx(product.kendall_tau(i, j), abs=0.012)


def test_a_product_keeps_its_groups_names_and_conditions_on_any():
    product = fc.Product(
        [fc.Gumbel(2).with_names(["a", "b"]), fc.Clayton(3).with_names(["c", "d"])]
    )
    assert product.names == ("a", "b", "c", "d")
    u = np.asarray(product.sample_conditional(50_000, {"b": 0.9, "c": 0.1}, rng=1))
    assert_frequency(u[:, 0] < 0.7, fc.Gumbel(2).rosenblatt([0.9, 0.7])[1])
    assert_frequency(u[:, 3] < 0.2, fc.Clayton(3).rosenblatt([0.1, 0.2])[1])
