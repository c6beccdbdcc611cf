"""Data that mislead a fit are named, and ordinary data are not."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fastcopula as fc
from tests.support import approx

NAMES = list("abcde")


def returns(n=2000, seed=1):
    joint = fc.Joint(fc.StudentT(0.5, 6, dim=5), [stats.t(6)] * 5)
    return pd.DataFrame(joint.sample(n, rng=seed), columns=NAMES)


def test_transposed_data():
    with pytest.warns(fc.CopulaWarning) as caught:
        fc.fit(fc.Clayton, fc.Clayton(2).sample(300, rng=1).T)
    assert any("shape (2, 300)" in str(warning.message) for warning in caught)
    assert not fc.fit(fc.Clayton, fc.Clayton(2, dim=500).sample(125, rng=1)).warnings


@pytest.mark.parametrize("family", [fc.StudentT, fc.Gumbel, fc.Vine])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_near_copy(family, sign):
    data = returns(500)
    with pytest.warns(fc.CopulaWarning) as caught:
        fc.fit(family, data.assign(f=sign * data.a.round(2)))
    assert sum("column 'a' of data and column 'f'" in str(w.message) for w in caught) == 1


def test_select_keeps_the_t_beside_an_exact_copy():
    data = returns()
    with pytest.warns(fc.CopulaWarning) as caught:
        ranking = fc.select(data.assign(f=data.a), families=[fc.Gaussian, fc.StudentT])
    assert len(ranking) == 2
    assert any("near-copy" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("columns", "word"), [(NAMES, "every column"), (NAMES[:3], "most columns")]
)
def test_holidays(columns, word):
    data = returns()
    data.loc[10::25, columns] = 0
    with pytest.warns(fc.CopulaWarning, match=f"80 of the 2,000 rows .* {word}.* row 10"):
        fc.fit(fc.StudentT, data)


def test_holidays_among_coarse_ticks():
    data = returns().round(1)
    data.loc[10::25] = 0
    with pytest.warns(fc.CopulaWarning, match="80 of the 2,000 rows"):
        fc.fit(fc.StudentT, data)


def test_rounded_returns_and_counts_are_no_holidays():
    counts = fc.Joint(fc.Gaussian(0.7, dim=3), [stats.poisson(8)] * 3).sample(3000, rng=1)
    for data in returns().round(1), returns().round(2), counts:
        assert not fc.fit(fc.Gaussian, data).warnings


def test_correlations_finer_than_ranks():
    u = fc.Gaussian(0.999, dim=10).sample(1000, rng=0)
    for call in (
        lambda: fc.fit(fc.StudentT, u),
        lambda: fc.select(u),
        lambda: fc.fit(fc.Vine, u[:500, :4]),
    ):
        with pytest.warns(fc.CopulaWarning, match="cannot resolve correlations"):
            call()
    wide = fc.Gaussian(0.95, dim=50).sample(250, rng=0)
    with pytest.warns(fc.CopulaWarning) as caught:
        fc.fit(fc.StudentT, wide, method="itau")
    assert "cannot resolve correlations" in str(caught[0].message)
    with pytest.warns(fc.CopulaWarning, match="look Gaussian"):
        fc.fit(fc.StudentT, wide)
    with pytest.warns(fc.CopulaWarning, match="look Gaussian"):  # the cure that it names
        fc.fit_joint(fc.StudentT, stats.norm.ppf(u), margins="normal", method="mpl")
    assert not fc.fit(fc.StudentT, fc.StudentT(0.99, 4, dim=10).sample(2000, rng=0)).warnings


@pytest.mark.parametrize("n", [20, 31, 40])
def test_the_advice_after_a_repair_works(n):
    data = fc.Gaussian(0.5, dim=30).sample(n, rng=1)
    with pytest.warns(fc.CopulaWarning, match="not positive definite"):
        [advice] = fc.fit(fc.Gaussian, data, method="itau").warnings
    assert "factors=" in advice
    assert not fc.fit(fc.Gaussian, data, factors=1).repaired
    assert ("mpl" in advice) == (n == 40)
    assert "method='shrinkage'" in advice
    with pytest.warns(fc.CopulaWarning, match=f"{n} rows for 30 columns"):
        assert fc.fit(fc.Gaussian, data, method="mpl" if n == 40 else "shrinkage").converged


TRUTHS = [
    fc.StudentT(0.5, 4, dim=5),
    fc.Gaussian(0.9, dim=3),
    fc.Clayton(2, dim=3),
    fc.Gumbel(3),
    fc.Frank(-5),
    fc.BB1(1, 2),
]
MARGINS = [
    ("empirical", stats.t(4)),
    ("semiparametric", stats.t(8)),
    ("normal", stats.norm(3, 2)),
    ("t", stats.t(5, scale=0.01)),
    ("lognormal", stats.lognorm(0.8)),
    (stats.gamma, stats.gamma(2)),
]


@pytest.mark.slow
def test_false_alarms_are_rare():
    """A fit and the risk figures of a clean sample, for every pair of a copula and a margin."""
    cases = [(c, m) for _ in range(6) for c in TRUTHS for m in MARGINS]
    alarms = []
    for seed, (copula, (kind, margin)) in enumerate(cases):
        x = fc.Joint(copula, [margin] * copula.dim).sample([1000, 2000][seed // 6 % 2], rng=seed)
        with warnings.catch_warnings(record=True, action="always") as caught:
            joint = fc.fit_joint(type(copula), x, margins=kind)
            loss = np.ones(copula.dim) if seed % 5 else lambda x: x.sum(axis=1)
            result = fc.risk(joint, loss, n=20_000, rng=seed)
        assert joint.copula.kendall_tau() == approx(copula.kendall_tau(), abs=0.08)
        assert len(caught) == len(joint.fit.warnings + result.warnings)
        alarms += [str(warning.message) for warning in caught[:1]]
    assert len(alarms) <= 0.01 * len(cases), alarms
