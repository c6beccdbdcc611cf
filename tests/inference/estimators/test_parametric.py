"""Fitting extreme-value families, and the families with several parameters."""

import warnings

import numpy as np
import pytest

import fastcopula as fc
from tests.support import approx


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
    assert fit.params == approx({name: getattr(truth, name) for name in fit.params}, rel=0.15)
    assert truth.loglik(data) <= fit.loglik <= truth.loglik(data) + 8
    for name, value in fit.params.items():
        for step in -1e-3, 1e-3:
            near = type(truth)(**fit.params | {name: value * (1 + step)}, dim=truth.dim)
            assert near.loglik(data) < fit.loglik


@pytest.mark.parametrize("family", [fc.Galambos, fc.HuslerReiss, fc.Schlather])
def test_inversion_of_tau(family):
    data = family.from_tau(0.4).sample(2000, rng=1)
    fit = fc.fit(family, data, method="itau")
    assert fit.copula.kendall_tau() == approx(fc.kendall_tau(*data.T), abs=1e-10)


@pytest.mark.parametrize("dim", [6, 30])
def test_galambos_in_many_dimensions_inverts_tau(dim):
    fit = fc.fit(fc.Galambos, fc.Galambos(1.5, dim=dim).sample(600, rng=1))
    assert fit.method == "itau"
    assert fit.copula.theta == approx(1.5, rel=0.15)
    assert np.isnan(fit.loglik) == (dim == 30)


def test_marshall_olkin_is_fitted_by_distance():
    data = fc.MarshallOlkin(0.3, 0.8).sample(50_000, rng=1)
    fit = fc.fit(fc.MarshallOlkin, data)
    assert (fit.method, fit.converged) == ("distance", True)
    assert fit.params == approx({"alpha1": 0.3, "alpha2": 0.8}, abs=0.02)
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
    assert fit.copula.kendall_tau() == approx(max(source.kendall_tau(), 0), abs=0.2)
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
        fc.fit(fc.Plackett, data)
    with pytest.raises(ValueError, match="one number cannot fix"):
        fc.fit(fc.BB1, data, method="itau")
    with pytest.raises(TypeError, match="estimate_pickands"):
        fc.fit(fc.ExtremeValue, data)
    with pytest.raises(ValueError, match="2 columns, not 3"):
        fc.estimate_pickands(data)
