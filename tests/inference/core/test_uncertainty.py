"""Standard errors against the spread of estimates over seeded samples."""

import pickle

import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from tests.catalogue import MATRIX
from tests.support import approx

pytestmark = pytest.mark.filterwarnings("ignore::fastcopula.CopulaWarning")

WEIGHTS = np.linspace(0.1, 2, 600)
TREE = {"families": [fc.Gumbel], "structure": [0, [1, 2]]}
CASES = [
    (fc.Clayton(2, dim=3), {"method": "mpl"}),
    (fc.Clayton(2, dim=3), {"method": "itau"}),
    (fc.Gumbel(2), {"method": "mpl", "weights": WEIGHTS}),
    (fc.Gumbel(2), {"method": "mpl", "ranks": False}),
    (fc.Frank(-4), {"method": "itau", "weights": WEIGHTS}),
    (fc.BB1(0.8, 1.5), {}),
    (fc.Gaussian(MATRIX), {"method": "irho"}),
    (fc.Gaussian(0.5, dim=4), {"method": "mpl", "structure": "exchangeable"}),
    (fc.StudentT(MATRIX, 5), {"method": "itau"}),
    (fc.StudentT(0.6, 4), {"method": "mpl"}),
    (fc.NestedArchimedean(fc.Gumbel, (1.5, [0, (2.5, [1, 2])])), TREE),
]


def coverage(truth, options, runs):
    """By parameter: how often the 95% interval holds the truth, and the error over the spread."""
    fits = [fc.fit(type(truth), truth.sample(600, rng=seed), **options) for seed in range(runs)]
    for name, (value, *_) in truth._parameter_values().items():
        entry = (0, 1) if np.ndim(value) else ()
        low, high = np.array([fit.confidence_intervals()[name] for fit in fits]).swapaxes(0, 1)
        estimates, errors = (
            np.array([getattr(fit, kind)[name] for fit in fits])[:, *entry]
            for kind in ("params", "stderr")
        )
        covered = ((low <= value) & (value <= high))[:, *entry]
        yield name, covered.mean(), np.nanmedian(errors) / stats.iqr(estimates, scale="normal")


@pytest.mark.parametrize(("truth", "options"), CASES, ids=lambda x: repr(x)[:40])
@pytest.mark.slow
def test_intervals_cover_95_percent(truth, options):
    for name, share, ratio in coverage(truth, options, 200):
        assert 0.9 <= share <= 0.99, name  # three binomial standard errors
        assert 0.75 < ratio < 1.3, name


def test_gaussian_errors_have_their_closed_forms():
    n, rho = 200_000, 0.6
    u = fc.Gaussian(rho).sample(n, rng=1)
    ranked, plain = (
        fc.fit(fc.Gaussian, u, method="mpl", ranks=ranks).stderr["corr"][0, 1] * n**0.5
        for ranks in (True, False)
    )
    assert ranked == approx(1 - rho**2, rel=0.015)  # Klaassen and Wellner
    assert plain == approx((1 - rho**2) / np.hypot(1, rho), rel=0.015)
    by_tau = np.sqrt((1 - rho**2) * (np.pi**2 / 9 - 4 * np.arcsin(rho / 2) ** 2))
    assert fc.fit(fc.Gaussian, u).stderr["corr"][0, 1] * n**0.5 == approx(by_tau, rel=0.015)


@pytest.mark.parametrize("method", ["itau", "irho", "mpl"])
def test_errors_with_ties_match_the_jackknife(method):
    data = fc.Gaussian(0.5).sample(300, rng=1).round(1)
    fit = fc.fit(fc.Gaussian, data, method=method)
    left_out = [
        fc.fit(fc.Gaussian, np.delete(data, i, 0), method=method).copula.corr[0, 1]
        for i in range(300)
    ]
    assert fit.stderr["corr"][0, 1] == approx(np.std(left_out) * 299**0.5, rel=0.04)


@pytest.mark.slow
def test_the_bootstrap_agrees_with_the_formula_and_stands_in_for_it():
    fit = fc.fit(fc.Joe, fc.Joe(2).survival().sample(2000, rng=1), reflect=[0, 1])
    draws = fit.bootstrap(replicates=300, rng=1)["theta"]
    assert draws.std() == approx(fit.stderr["theta"], rel=0.2)
    truth = fc.StudentT(fc.FactorCorrelation([0.4, 0.5, 0.6, 0.7]), 5)
    fits = [fc.fit(fc.StudentT, truth.sample(500, rng=seed), factors=1) for seed in range(60)]
    assert "standard error" not in str(fits[0])
    spread = np.std([fit.copula.corr[0, 1] for fit in fits])
    assert fits[0].stderr["corr"][0, 1] == approx(spread, rel=0.3)
    assert 0.3 < fits[0].stderr["df"] < 3
    assert "standard error" in str(fits[0])


def test_a_parameter_at_a_bound_has_no_error():
    fit = fc.fit(fc.BB1, fc.Joe(2).sample(2000, rng=1))
    assert fit.at_bound == ("theta",)
    assert np.isnan([fit.stderr["theta"], *fit.confidence_intervals()["theta"]]).all()
    gumbel = fc.fit(fc.Gumbel, fc.Joe(2).sample(2000, rng=1))
    assert fit.stderr["delta"] == approx(gumbel.stderr["theta"], rel=1e-3)


def test_errors_survive_pickling_and_cannot_be_changed():
    fit = fc.fit(fc.StudentT, fc.StudentT(MATRIX, 4).sample(500, rng=1))
    copy = pickle.loads(pickle.dumps(fit))
    fit.stderr["corr"][:] = 0
    np.testing.assert_array_equal(copy.stderr["corr"], fit.stderr["corr"])
