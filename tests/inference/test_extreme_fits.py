"""Fitting extreme-value families, the families with several parameters, and Pickands's function."""

import warnings

import numpy as np
import pytest

import fastcopula as fc
from fastcopula.inference.estimators.pickands import raw_estimate

T = np.linspace(0, 1, 21)


@pytest.mark.parametrize(
    "truth",
    [
        fc.Galambos(1.5),
        fc.Galambos(60),
        fc.Galambos(1.2, dim=3),
        fc.HuslerReiss(2),
        fc.Schlather(0.4),
        fc.TEV(0.8, 3),
        fc.Tawn(3, 0.4, 0.9),
        fc.AsymmetricGalambos(2, 0.8, 0.5),
        fc.BB1(0.8, 1.5, dim=3),
        fc.BB7(2, 1.2),
        fc.BB8(4, 0.8),
    ],
    ids=repr,
)
def test_likelihood_recovers_the_parameters(truth):
    data = truth.sample(2000 if truth.dim > 2 else 20_000, rng=1)
    fit = fc.fit(type(truth), data, ranks=False)
    assert (fit.method, fit.converged, fit.n_params) == ("mpl", True, len(fit.params))
    assert fit.params == pytest.approx(
        {name: getattr(truth, name) for name in fit.params}, rel=0.15
    )
    assert truth.loglik(data) <= fit.loglik <= truth.loglik(data) + 8
    for name, value in fit.params.items():
        for step in -1e-3, 1e-3:
            near = type(truth)(**fit.params | {name: value * (1 + step)}, dim=truth.dim)
            assert near.loglik(data) < fit.loglik


@pytest.mark.parametrize("family", [fc.Galambos, fc.HuslerReiss, fc.Schlather])
def test_inversion_of_tau(family):
    data = family.from_tau(0.4).sample(2000, rng=1)
    fit = fc.fit(family, data, method="itau")
    assert fit.copula.kendall_tau() == pytest.approx(fc.kendall_tau(*data.T), abs=1e-10)


@pytest.mark.parametrize("dim", [6, 30])
def test_galambos_in_many_dimensions_inverts_tau(dim):
    fit = fc.fit(fc.Galambos, fc.Galambos(1.5, dim=dim).sample(600, rng=1))
    assert fit.method == "itau"
    assert fit.copula.theta == pytest.approx(1.5, rel=0.15)
    assert np.isnan(fit.loglik) == (dim == 30)


def test_marshall_olkin_is_fitted_by_distance():
    data = fc.MarshallOlkin(0.3, 0.8).sample(50_000, rng=1)
    fit = fc.fit(fc.MarshallOlkin, data)
    assert (fit.method, fit.converged) == ("distance", True)
    assert fit.params == pytest.approx({"alpha1": 0.3, "alpha2": 0.8}, abs=0.02)
    assert "minimum distance" in str(fit)
    assert "nan" not in str(fit)
    with pytest.raises(ValueError, match=r"no density.*method='distance'"):
        fc.fit(fc.MarshallOlkin, data, method="mpl")
    ranking = fc.select(data, families=[fc.Gumbel, fc.MarshallOlkin])
    assert "no density" in ranking.failures["MarshallOlkin"]


@pytest.mark.parametrize(
    "family",
    [
        fc.Galambos,
        fc.HuslerReiss,
        fc.Schlather,
        fc.TEV,
        fc.Tawn,
        fc.AsymmetricGalambos,
        fc.MarshallOlkin,
        fc.BB6,
    ],
)
@pytest.mark.parametrize("source", [fc.Independence(), fc.Frank(-8), fc.Comonotone()], ids=repr)
def test_awkward_data_always_give_a_result(family, source):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fc.CopulaWarning)
        fit = fc.fit(family, source.sample(100, rng=1))
    assert fit.copula.kendall_tau() == pytest.approx(max(source.kendall_tau(), 0), abs=0.2)
    assert fit.warnings or source == fc.Independence()


def test_select_tells_asymmetry():
    data = fc.Tawn(4, 0.4, 1).sample(3000, rng=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fc.CopulaWarning)
        best = fc.select(data, families=[fc.Gumbel, fc.Galambos, fc.Tawn])[0]
    assert isinstance(best.copula, fc.Tawn)


def test_requests_that_have_no_answer():
    data = fc.Gumbel(2, dim=3).sample(100, rng=1)
    with pytest.raises(ValueError, match="family of pairs"):
        fc.fit(fc.Tawn, data)
    with pytest.raises(ValueError, match="family of pairs"):
        fc.fit(fc.HuslerReiss, data)
    with pytest.raises(ValueError, match="one number cannot fix"):
        fc.fit(fc.BB1, data, method="itau")
    with pytest.raises(TypeError, match="estimate_pickands"):
        fc.fit(fc.ExtremeValue, data)
    with pytest.raises(ValueError, match="2 columns, not 3"):
        fc.estimate_pickands(data)


def test_raw_estimators_against_their_definitions():
    x, y = -np.log(fc.pseudo_obs(fc.Galambos(1).sample(200, rng=1))).T
    with np.errstate(divide="ignore"):
        minima = np.minimum(x / (1 - T[:, None]), y / T[:, None])
    inverse, logs = minima.mean(axis=1), -np.euler_gamma - np.log(minima).mean(axis=1)
    pickands = 1 / (inverse - (1 - T) * (inverse[0] - 1) - T * (inverse[-1] - 1))
    np.testing.assert_allclose(raw_estimate(x, y, T, "pickands"), pickands)
    np.testing.assert_allclose(
        raw_estimate(x, y, T, "cfg"), np.exp(logs - (1 - T) * logs[0] - T * logs[-1])
    )


@pytest.mark.parametrize("method", ["cfg", "pickands"])
@pytest.mark.parametrize(
    "truth",
    [
        fc.Tawn(3, 0.4, 0.9),
        fc.Gumbel(300),
        fc.Independence(),
        fc.MarshallOlkin(0.5, 0.9),
        fc.Comonotone(),
    ],
    ids=repr,
)
def test_estimated_pickands_function(truth, method):
    copula = fc.estimate_pickands(truth.sample(100_000, rng=1), method=method)
    np.testing.assert_allclose(copula.pickands(T), truth.pickands(T), atol=0.006)
    assert copula.kendall_tau() == pytest.approx(truth.kendall_tau(), abs=0.012)
    u = copula.sample(50_000, rng=2)
    assert fc.kendall_tau(*u.T) == pytest.approx(copula.kendall_tau(), abs=0.012)
    assert np.isfinite(copula.loglik(u))


@pytest.mark.parametrize("n", [2, 3, 10, 50])
def test_small_and_tied_samples_give_a_valid_function(n, rng):
    data = rng.normal(size=(n, 2)).cumsum(axis=1).round(1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fc.CopulaWarning)
        copula = fc.estimate_pickands(data)
    assert fc.check_copula(copula.cdf, 2, grid=30)


def test_negative_dependence_is_reported():
    with pytest.warns(fc.CopulaWarning, match="negative dependence"):
        copula = fc.estimate_pickands(fc.Frank(-5).sample(2000, rng=1))
    assert copula.kendall_tau() == pytest.approx(0, abs=0.01)
