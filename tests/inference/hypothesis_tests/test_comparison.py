"""Vuong's and Clarke's tests, against SciPy's t and sign tests of the rows' likelihood ratios."""

import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from tests.support import approx

DATA = fc.pseudo_obs(fc.Gaussian(0.5).sample(400, rng=1))


@pytest.mark.parametrize(
    ("correction", "penalty"), [("none", 0), ("aic", 1), ("bic", np.log(400) / 2)]
)
def test_the_statistics(correction, penalty):
    a, b = fc.fit(fc.BB1, DATA), fc.fit(fc.Frank, DATA)
    ratios = a.copula.logpdf(DATA) - b.copula.logpdf(DATA) - penalty / 400
    vuong, clarke = (test(a, b, correction=correction) for test in (fc.vuong_test, fc.clarke_test))
    assert vuong.statistic == approx(stats.ttest_1samp(ratios, 0).statistic, rel=1e-8)
    assert vuong.pvalue == approx(2 * stats.norm.sf(abs(vuong.statistic)), rel=1e-12)
    assert clarke.statistic == (wins := int((ratios > 0).sum()))
    assert clarke.pvalue == approx(stats.binomtest(wins, 400).pvalue, rel=1e-9)
    assert fc.vuong_test(b, a, correction=correction).statistic == approx(-vuong.statistic)


def test_the_size_where_both_are_equally_wrong():
    """By the truth's symmetry, each of two mirrored families is as far from it as the other."""
    rejections = 0
    for seed in range(300):
        u = fc.Frank(4).sample(500, rng=seed)
        parts = fc.Gumbel(2), fc.Gumbel(2).survival()
        fits = (fc.fit(fc.Product, u, families=[part], groups=[0, 0]) for part in parts)
        rejections += fc.vuong_test(*fits).pvalue < 0.05
    assert rejections <= 25


def test_vines_can_be_compared():
    u = fc.Clayton(2, dim=4).sample(500, rng=1)
    test = fc.vuong_test(fc.fit(fc.Vine, u), fc.fit(fc.Gaussian, u), correction="bic")
    assert test.statistic > 3


@pytest.mark.parametrize("test", [fc.vuong_test, fc.clarke_test])
def test_fits_that_cannot_be_compared(test):
    fit = fc.fit(fc.Frank, DATA)
    with pytest.raises(ValueError, match="same data"):
        test(fit, fc.fit(fc.Gumbel, DATA[::-1]))
    with pytest.raises(ValueError, match="same likelihood"):
        test(fit, fit)
    with pytest.raises(TypeError, match="fit_b"):
        test(fit, fit.copula)
