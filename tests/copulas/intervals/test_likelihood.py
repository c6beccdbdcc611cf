"""The likelihood of cells, against differences and derivatives of cdfs in mpmath."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, stats

import fastcopula as fc
from fastcopula._numerics import signed
from fastcopula.copulas.constructions.pair_copula import PairCopula
from fastcopula.copulas.families import FAMILIES
from fastcopula.copulas.intervals.cells import ALONE, Cells
from fastcopula.copulas.intervals.exact import ExactLikelihood
from fastcopula.copulas.intervals.pair import cdf_given, pair_terms, quantile_given
from fastcopula.copulas.intervals.pairwise import PairwiseLikelihood, all_pairs, chosen_pairs
from tests.oracle import archimedean
from tests.support import approx

# A point, an inner interval, one at each face, a thin one in a tail, and a gap.
CELLS = [(0.3, 0.3), (0.45, 0.7), (0, 0.02), (0.9, 1), (0.9990, 0.9992), (0, 1)]
PAIRS = [
    fc.Gaussian(0.7),
    fc.StudentT(-0.5, 3.3),
    fc.Clayton(2).survival(),
    fc.Gumbel(2).reflect([0]),
    fc.BB7(1.5, 1.2),
    fc.Tawn(2.5, 0.4, 0.9).reflect([1]),
    fc.HuslerReiss(1.2),
    fc.TEV(0.5, 3),
    fc.Mixture([fc.Clayton(2), fc.Frank(-3)], [0.4, 0.6]),
]


def as_cells(rows):
    ends = signed.off_the_edges(np.array(rows, float))
    return Cells(ends[:, :, 0].copy(), ends[:, :, 1].copy())


def by_mpmath(copula, row):
    """Difference the cdf over every cell, taking a point as an interval of width 1e-40."""
    with mp.workdps(300):
        ends = [(mp.mpf(a), mp.mpf(b) + (mp.mpf(10) ** -40 if a == b else 0)) for a, b in row]
        total = mp.mpf(0)
        for sides in itertools.product((0, 1), repeat=len(row)):
            corner = [end[side] for end, side in zip(ends, sides, strict=True)]
            if min(corner) > 0:
                sign = (-1) ** (len(row) - sum(sides))
                corner = [min(x, 1 - mp.mpf(10) ** -250) for x in corner]
                total += sign * archimedean.cdf(copula, corner)
        return float(mp.log(total / mp.fprod(b - a for a, b in ends)))


@pytest.mark.parametrize(
    "copula", [fc.Clayton(3), fc.Gumbel(4), fc.Frank(-12), fc.Joe(2), fc.BB1(1, 2)], ids=str
)
def test_archimedean_pairs(copula):
    rows = list(itertools.product(CELLS, repeat=2))
    expected = [by_mpmath(copula, row) for row in rows]
    np.testing.assert_allclose(pair_terms(PairCopula(copula), as_cells(rows)), expected, atol=1e-5)


@pytest.mark.parametrize(
    "copula",
    [
        fc.Gumbel(2, dim=3),
        fc.Clayton(1.5, dim=4),
        fc.Frank(4, dim=3),
        fc.NestedArchimedean(fc.Clayton, (1.0, [2, (3.0, [0, 1])])),
        fc.NestedArchimedean(fc.Gumbel, (1.0, [0, (2.0, [1, 2])])),  # independent groups
    ],
    ids=str,
)
def test_any_dimension(copula, rng):
    rows = np.array(CELLS)[rng.integers(len(CELLS), size=(40, copula.dim))]
    expected = [by_mpmath(copula, row) for row in rows]
    terms = ExactLikelihood(as_cells(rows), None).terms
    np.testing.assert_allclose(terms(copula), expected, atol=2e-3)
    assert np.median(np.abs(terms(copula) - expected)) < 1e-11
    mirror = ExactLikelihood(as_cells(1 - rows[:, :, ::-1]), None)
    np.testing.assert_allclose(mirror.terms(copula.survival()), expected, atol=2e-3)


@pytest.mark.parametrize("copula", PAIRS, ids=str)
def test_every_kind_of_pair(copula):
    cells = [(0.45, 0.7), (0, 0.02), (0.9, 1)]
    rows = np.array(list(itertools.product(cells, repeat=2)))
    areas = np.ptp(rows, axis=2).prod(axis=1)
    expected = np.log(copula.probability(rows[:, :, 0], rows[:, :, 1]) / areas)
    np.testing.assert_allclose(pair_terms(PairCopula(copula), as_cells(rows)), expected, atol=1e-6)
    for row in [(0.3, 0.3), (0.45, 0.7)], [(0.45, 0.7), (0.3, 0.3)]:
        order = slice(None, None, 1 if row[0][0] == 0.3 else -1)
        mean = integrate.quad(lambda v, o=order: copula.pdf([0.3, v][o]), 0.45, 0.7)[0] / 0.25
        assert pair_terms(PairCopula(copula), as_cells([row]))[0] == approx(np.log(mean), abs=1e-8)


@pytest.mark.parametrize("copula", PAIRS, ids=str)
def test_one_variable_given_a_cell(copula):
    lower, upper = signed.off_the_edges(np.array([[0, 0.2, 0.5, 0.999], [0.1, 0.2, 0.8, 1]]))
    v, pair = np.array([0.9, 0.5, 1e-6, 0.3]), PairCopula(copula)
    w = cdf_given(pair, (lower, upper), v)
    for k in 0, 2, 3:
        a, b = signed.probability(np.array([lower[k], upper[k]]))
        assert signed.probability(w)[k] == approx(
            copula.probability([a, 0], [b, v[k]]) / (b - a), rel=1e-4
        )
    np.testing.assert_allclose(
        signed.probability(quantile_given(pair, (lower, upper), w)), v, rtol=1e-5
    )


def test_an_unlikely_cell_keeps_its_digits():
    rows = [[(0, 0.01), (0.99, 1)], [(0.001, 0.002), (0.6, 0.7)], [(0.01, 0.01), (0.9, 1)]]
    found = pair_terms(PairCopula(fc.Clayton(12)), as_cells(rows))
    np.testing.assert_allclose(found, [by_mpmath(fc.Clayton(12), row) for row in rows], atol=1e-4)
    # Here even the conditional probability underflows: 110 standard deviations away.
    z = (stats.norm.ppf(0.99) + 0.999 * stats.norm.isf(0.01)) / np.sqrt(1 - 0.999**2)
    [log] = pair_terms(PairCopula(fc.Gaussian(0.999)), as_cells([[(0.01, 0.01), (0.99, 1)]]))
    assert log == approx(stats.norm.logsf(z) - np.log(0.01), rel=1e-8)


@pytest.mark.parametrize("df", [0.5, 2.3, 40, np.inf])
@pytest.mark.parametrize("rho", [-0.9999, 0.0, 0.6])
def test_the_quick_cdf(rho, df, rng):
    u = rng.random((300, 2))
    u = np.r_[u, u**9, -(u**9), [[0.5, 0.5], [0.5, 0.2], [1e-300, 0.3]]]
    copula = fc.StudentT(rho, df)
    np.testing.assert_allclose(copula._quick_cdf(u), copula._cdf(u), rtol=0, atol=1e-12)


def test_a_gaussian_with_gaps_and_one_interval():
    corr = np.array([[1, 0.5, 0.3, 0.1], [0.5, 1, 0.6, 0], [0.3, 0.6, 1, -0.2], [0.1, 0, -0.2, 1]])
    row = [(0.3, 0.3), (0.6, 0.9), (0, 1), (0.8, 0.8)]
    margin = fc.Gaussian(corr).marginal([0, 1, 3])
    mean = integrate.quad(lambda v: margin.pdf([0.3, v, 0.8]), 0.6, 0.9)[0] / 0.3
    assert ExactLikelihood(as_cells([row]), None).total(fc.Gaussian(corr)) == approx(np.log(mean))


def test_repeated_rows_are_counted_once_by_their_weight(rng):
    codes = rng.integers(3, size=(3, 500)).astype(np.int32)
    plain = as_cells(np.array([(0, 0.3), (0.3, 0.8), (0.8, 1)])[codes.T])
    codes[0, :20] = ALONE
    coded, weights = Cells(plain.lower, plain.upper, codes), rng.random(500)
    copula = fc.NestedArchimedean(fc.Gumbel, (1.5, [0, (3.0, [1, 2])]))
    terms = ExactLikelihood(plain, None).terms(copula)
    np.testing.assert_allclose(ExactLikelihood(coded, weights).terms(copula), terms, rtol=1e-12)
    assert ExactLikelihood(coded, weights).total(copula) == approx(terms @ weights, rel=1e-12)
    pairs = all_pairs(3)
    terms = sum(pair_terms(PairCopula(copula.marginal(p)), plain.select(p)) for p in pairs.tolist())
    pairwise = PairwiseLikelihood(coded, weights, pairs)
    np.testing.assert_allclose(pairwise.terms(copula), terms, rtol=1e-10)
    assert pairwise.total(copula) == approx(terms @ weights, rel=1e-10)


@pytest.mark.parametrize("dim", [46, 200, 1500])
def test_chosen_pairs_reach_every_variable(dim):
    pairs = chosen_pairs(as_cells([[(0.5, 0.5)] * dim]))
    assert len(np.unique(pairs, axis=0)) == len(pairs) <= max(dim, 1000)
    assert (pairs[:, 0] < pairs[:, 1]).all()
    assert len(np.unique(pairs)) == dim


def test_the_integrated_likelihood_is_the_exact_one(rng):
    rows = np.array(CELLS[:4] + CELLS[5:])[rng.integers(5, size=(25, 3))]
    likelihood, copula = ExactLikelihood(as_cells(rows), None), fc.Frank(3, dim=3)
    assert likelihood.integrated(copula) == approx(likelihood.total(copula), abs=0.02)


def test_the_table_of_families_is_covered():
    """Every named family with a density has the hooks that a pair of cells needs."""
    data = np.ceil(4 * fc.Gumbel(1.5).sample(150, rng=1))
    bounds = fc.Comonotone, fc.Countermonotone
    with pytest.warns(fc.CopulaWarning):  # some stop at a bound
        fits = [fc.fit(family.cls, data) for family in FAMILIES if family.cls not in bounds]
    assert [type(fit.copula) for fit in fits if fit.ties != "interval"] == [
        fc.MarshallOlkin,
        fc.Frechet,
    ]
    assert all(np.isfinite(fit.loglik) for fit in fits if fit.ties == "interval")
