"""Plackett's and the FGM family, against their cdfs in high precision."""

import mpmath as mp
import numpy as np
import pytest

import fastcopula as fc
from tests.support import approx, assert_log_close, assert_relatively_close, hard_points


def plackett(theta):
    def cdf(u, v):
        s = 1 + (theta - 1) * (u + v)
        return (s - mp.sqrt(s * s - 4 * u * v * theta * (theta - 1))) / (2 * (theta - 1))

    return cdf


def fgm(theta):
    return lambda u, v: u * v * (1 + theta * (1 - u) * (1 - v))


CASES = [(fc.Plackett(t), plackett) for t in (1e-8, 0.2, 1 - 1e-9, 1.001, 6, 1e4, 1e10)]
CASES += [(fc.FGM(t), fgm) for t in (-1, -0.3, 1e-12, 1)]


@pytest.mark.parametrize(("copula", "formula"), CASES)
def test_cdf_density_and_h_function(copula, formula):
    with mp.workdps(1400):
        cdf = formula(mp.mpf(copula.theta))
        for point in hard_points(2, 12):
            u, v = map(mp.mpf, point.tolist())
            step = mp.mpf(10) ** -350
            low, high = ((cdf(u + step, y) - cdf(u, y)) / step for y in (v, v + step))
            assert_relatively_close(copula.cdf(point), cdf(u, v), point)
            assert_relatively_close(copula.rosenblatt(point)[1], low, point)
            assert_log_close(copula.logpdf(point), mp.log((high - low) / step), point)


@pytest.mark.parametrize("theta", [1e-3, 0.9, 1.0001, 3, 250])
def test_placketts_rho(theta):
    with mp.workdps(40):
        t = mp.mpf(theta)
        rho = float((t + 1) / (t - 1) - 2 * t * mp.log(t) / (t - 1) ** 2)
    assert fc.Plackett(theta).spearman_rho() == approx(rho, rel=1e-11)
    assert fc.Plackett.from_rho(rho).theta == approx(theta, rel=1e-9)


@pytest.mark.parametrize("copula", [fc.Plackett(0.2), fc.Plackett(9), fc.FGM(0.7)], ids=str)
def test_tau_is_the_integral_of_the_cdf(copula):
    nodes, weights = np.polynomial.legendre.leggauss(120)
    points = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2) / 2 + 0.5
    tau = np.outer(weights, weights).ravel() @ (copula.cdf(points) * copula.pdf(points)) - 1
    assert copula.kendall_tau() == approx(tau, abs=1e-10)
    assert type(copula).from_tau(tau).theta == approx(copula.theta, rel=1e-8)


@pytest.mark.parametrize("truth", [fc.Plackett(0.2), fc.Plackett(9), fc.FGM(0.6)], ids=str)
@pytest.mark.parametrize("method", ["mpl", "itau", "irho"])
def test_fits_find_the_truth(truth, method):
    result = fc.fit(type(truth), truth.sample(5000, rng=1), method=method)
    assert result.copula.theta == approx(truth.theta, abs=3.5 * result.stderr["theta"])
    assert result.stderr["theta"] < 0.1 * truth.theta


def test_fgm_cannot_reach_strong_dependence():
    with pytest.raises(ValueError, match="rho"):
        fc.FGM.from_rho(0.4)
    with pytest.warns(fc.CopulaWarning, match="theta"):
        assert fc.fit(fc.FGM, fc.Gaussian(0.8).sample(500, rng=1)).copula.theta == 1
