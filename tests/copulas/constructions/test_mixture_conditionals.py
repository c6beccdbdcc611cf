import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from tests.support import approx, assert_frequency


def gaussian_and_t(dim):
    loadings = np.linspace(0.3, 0.8, dim)
    parts = [fc.Gaussian(0.3, dim=dim), fc.StudentT(fc.FactorCorrelation(loadings), 4)]
    return fc.Mixture(parts, [0.4, 0.6])


def test_a_wide_mixture_conditions_as_its_margins_do():
    wide = gaussian_and_t(30)
    u = wide.sample(50, rng=1)
    u[0, :3] = 1e-30, 1e-25, 1 - 1e-12
    w = wide.rosenblatt(u)
    assert w[:, :12] == approx(wide.marginal(range(12)).rosenblatt(u[:, :12]), rel=1e-10)
    assert wide.inverse_rosenblatt(w)[1:] == approx(u[1:], rel=1e-9)


@pytest.mark.slow
def test_one_conditional_row_of_a_thousand_variables():
    mixture = gaussian_and_t(1000)
    [row] = mixture.sample_conditional(1, {0: 0.01}, rng=1)
    assert row[0] == 0.01
    assert stats.kstest(mixture.rosenblatt(row), "uniform").pvalue > 0.01


@pytest.mark.parametrize("flipped", [[1], [0], [0, 2]])
def test_a_mixture_that_holds_a_reflected_bound(flipped):
    line = fc.Comonotone(dim=3).reflect(flipped)
    mixture = fc.Mixture([line, fc.Clayton(1, dim=3)], [0.3, 0.7])
    for u in (
        mixture.sample(2048, method="sobol", rng=1),
        mixture.sample_conditional(2000, {0: 0.2}, rng=1),
    ):
        u[:, flipped] = 1 - u[:, flipped]
        assert_frequency(np.ptp(u, axis=1) < 1e-9, 0.3)


def wide_nested():
    return fc.NestedArchimedean(fc.Clayton, (1, [*range(1098), (2, [1098, 1099])]))


@pytest.mark.parametrize(
    "call",
    [
        lambda: fc.fit(fc.Gaussian, np.random.default_rng(1).random((3, 20_001))),
        lambda: fc.fit(fc.NestedArchimedean, np.random.default_rng(1).random((3, 1100))),
        lambda: wide_nested().sample_conditional(1, {0: 0.5}),
        lambda: wide_nested().survival().rosenblatt(np.full(1100, 0.5)),
        lambda: fc.Mixture([wide_nested(), fc.Joe(2, dim=1100)], [0.5, 0.5]).sample(
            1, method="sobol"
        ),
        lambda: fc.Galambos(1, dim=13).sample_conditional(1, {0: 0.5}),
    ],
)
def test_limits_are_refused_before_any_work(call, monkeypatch):
    def fail(*arguments, **options):
        raise AssertionError("work began")

    monkeypatch.setattr("fastcopula.inference.core.observations.tau_matrix", fail)
    monkeypatch.setattr("fastcopula.copulas.core.conditionals._quantiles", fail)
    monkeypatch.setattr(fc.NestedArchimedean, "_conditional", fail)
    with pytest.raises(ValueError, match="limited to"):
        call()
