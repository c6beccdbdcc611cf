"""Copulas from rank correlations, and correlations that depend on a distance."""

import numpy as np
import pandas as pd
import pytest

import fastcopula as fc
from tests.support import approx

MEASURES = np.array([[1, 0.4, -0.2], [0.4, 1, 0.1], [-0.2, 0.1, 1]])
CONTRADICTORY = np.array([[1, 0.8, -0.6], [0.8, 1, 0.7], [-0.6, 0.7, 1]])
FAMILIES = [fc.Clayton, fc.Gumbel, fc.Frank, fc.Joe, fc.AMH, fc.Galambos, fc.HuslerReiss]


@pytest.mark.parametrize("family", [*FAMILIES, fc.Plackett, fc.FGM, fc.Gaussian])
@pytest.mark.parametrize("rho", [1e-4, 0.3])
def test_from_rho_has_that_rho(family, rho):
    assert family.from_rho(rho).spearman_rho() == approx(rho, abs=1e-9)


@pytest.mark.parametrize("df", [0.5, 4, 50])
@pytest.mark.parametrize("rho", [-0.9, 1e-3, 0.5, 0.9999])
def test_t_from_rho(df, rho):
    assert fc.StudentT.from_rho(rho, df).spearman_rho() == approx(rho, abs=1e-9)


@pytest.mark.parametrize(("family", "rest"), [(fc.Gaussian, []), (fc.StudentT, [3])])
def test_matrices(family, rest):
    frame = pd.DataFrame(MEASURES, index=list("abc"), columns=list("abc"))
    by_tau, by_rho = family.from_tau(frame, *rest), family.from_rho(frame, *rest)
    assert by_tau.names == by_rho.names == ("a", "b", "c")
    assert not by_tau.repaired
    assert by_tau.kendall_tau("a", "c") == approx(-0.2, abs=1e-14)
    assert by_rho.spearman_rho("a", "b") == approx(0.4, abs=1e-9)
    assert fc.spearman_rho_matrix(by_rho.sample(200_000, rng=1)) == approx(MEASURES, abs=0.01)


@pytest.mark.parametrize("method", ["from_tau", "from_rho"])
def test_a_contradiction_is_repaired_and_reported(method):
    with pytest.warns(fc.CopulaWarning, match="not positive definite.*moved the"):
        copula = getattr(fc.StudentT, method)(CONTRADICTORY, 4)
    assert copula.repaired
    assert np.linalg.eigvalsh(copula.corr)[0] > 0
    assert (np.sign(copula.corr) == np.sign(CONTRADICTORY)).all()


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1, 2], [2, 1]], r"\[-1, 1\]"),
        ([[1, 0.2], [0.3, 1]], "symmetric"),
        (np.eye(2) / 2, "diag"),
    ],
)
def test_bad_matrices(matrix, message):
    with pytest.raises(ValueError, match=message):
        fc.Gaussian.from_tau(matrix)


def test_a_rho_out_of_reach():
    with pytest.raises(ValueError, match="rho"):
        fc.Gumbel.from_rho(-0.2)


SERIAL = [
    (fc.AR1Correlation(-0.6, 5), "ar1", (-0.6) ** np.arange(5)),
    (fc.ToeplitzCorrelation([0.5, 0.4, 0.1, 0.2]), "toeplitz", np.array([1, 0.5, 0.4, 0.1, 0.2])),
]


@pytest.mark.parametrize(("structure", "name", "first_row"), SERIAL)
def test_serial_structures_are_their_matrices(structure, name, first_row):
    matrix = first_row[np.abs(np.subtract.outer(range(5), range(5)))]
    copula, dense = fc.StudentT(structure, 5), fc.StudentT(matrix, 5)
    u = copula.sample(4000, rng=1)
    assert copula.corr == approx(matrix, abs=1e-14)
    assert copula.logpdf(u) == approx(dense.logpdf(u), abs=1e-11)
    assert copula.marginal([4, 1]).corr[0, 1] == approx(first_row[3], abs=1e-14)
    result = fc.fit(fc.StudentT, u, structure=name)
    assert result.n_params == (2 if name == "ar1" else 5)
    assert result.copula.corr == approx(matrix, abs=0.04)
    assert result.copula.df == approx(5, abs=3.5 * result.stderr["df"])
    assert result.bic < fc.fit(fc.StudentT, u).bic


def test_a_long_autoregression():
    u = fc.Gaussian(fc.AR1Correlation(0.9, 3000)).sample(60, rng=1)
    assert fc.fit(fc.Gaussian, u, structure="ar1").copula.kendall_tau(7, 8) == approx(
        fc.Gaussian(0.9).kendall_tau(), abs=0.03
    )
