"""Rows that depend on those before them."""

import numpy as np
import pytest
from scipy import signal, stats

import fastcopula as fc
from tests import recorded
from tests.support import approx


def series(phi, n=4000, seed=1):
    """Uniforms of two autoregressions, whose copula is Gaussian(0.5)."""
    shocks = stats.norm.ppf(fc.Gaussian(0.5).sample(n + 200, rng=seed))
    return stats.norm.cdf(signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], shocks, axis=0)[200:])


@pytest.mark.parametrize("record", [lambda u: (u, {}), recorded.counts, recorded.everything])
@pytest.mark.slow
def test_blocks_give_the_true_error(record):
    data, options = record(series(0.9))
    with pytest.warns(
        fc.CopulaWarning, match=r"serially dependent: .* fit\.bootstrap\(block=\d+\)"
    ):
        fit = fc.fit(fc.Gaussian, data, **options)
    spread = fit.bootstrap(replicates=100, rng=1, block=80)["corr"][:, 0, 1].std()
    # By Bartlett's formula, which is near enough for ranks.
    assert spread == approx(0.75 * np.sqrt(1.81 / 0.19 / 4000), rel=0.25)
    assert spread > 2 * fit.stderr["corr"][0, 1]


def test_blocks_of_one_row_give_the_usual_error():
    fit = fc.fit(fc.Gumbel, fc.Gumbel(2).survival().sample(1000, rng=1), reflect=[0, 1])
    draws = fit.bootstrap(replicates=200, rng=1, block=1)["theta"]
    assert draws.std() == approx(fit.stderr["theta"], rel=0.15)
    assert draws.mean() == approx(fit.copula.theta, rel=0.02)
    assert (fit.bootstrap(replicates=5, rng=1, block=1)["theta"] == draws[:5]).all()


@pytest.mark.parametrize("family", [fc.StudentT, fc.Vine, fc.NestedArchimedean])
@pytest.mark.parametrize("ranks", [True, False])
def test_blocks_serve_every_estimator(family, ranks):
    data, options = recorded.censored(fc.Gumbel(2, dim=3).sample(300, rng=1))
    fit = fc.fit(family, data, ranks=ranks, **options)
    for name, draws in fit.bootstrap(replicates=8, rng=1, block=10).items():
        assert draws.shape == (8, *np.shape(fit.params[name]))
        assert np.ptp(draws) > 0


def test_no_replicate_lacks_a_short_column():
    u = fc.Gaussian(0.8, dim=3).sample(800, rng=1)
    u[:700, 1] = np.nan
    fit = fc.fit(fc.Gaussian, u, nan_policy="omit")
    with pytest.warns(fc.CopulaWarning, match="the 100 values of column 1 .* under 4 blocks"):
        draws = fit.bootstrap(replicates=40, rng=1, block=100)["corr"][:, 0, 1]
    assert draws.min() > 0.3  # an empty column would give 0


def test_blocks_that_cannot_hold_every_rare_flag():
    flags = np.repeat(np.eye(40), 2, axis=0)
    with pytest.warns(fc.CopulaWarning):
        fit = fc.fit(fc.Frank, flags)
    with pytest.raises(ValueError, match=r"constant or empty, such as column \d+"):
        fit.bootstrap(replicates=2, rng=1, block=10)


def test_mild_dependence_and_sorted_rows_do_not_warn():
    assert fc.fit(fc.Gaussian, series(0.4)).warnings == ()
    u = fc.Gumbel(4).sample(1000, rng=1)
    assert fc.fit(fc.Gumbel, u[u[:, 1].argsort()]).warnings == ()


@pytest.mark.parametrize("block", [0, 26, 2.5])
def test_bad_blocks(block):
    with pytest.raises((TypeError, ValueError), match="block"):
        fc.fit(fc.Frank, fc.Frank(3).sample(100, rng=1)).bootstrap(block=block)
