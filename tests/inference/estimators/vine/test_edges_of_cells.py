"""An edge with intervals gets the same winner as a full fit of every candidate."""

import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from tests.support import approx

FAMILIES = [fc.Gaussian, fc.StudentT, fc.Clayton, fc.Gumbel, fc.Frank, fc.Joe, fc.BB1]
TRUTHS = [
    fc.StudentT(0.5, 3),
    fc.StudentT(-0.95, 8),
    fc.Gumbel(1.1),
    fc.Clayton(3).reflect([0]),
    fc.BB1(1, 1.5).survival(),
    fc.Frank(5),
]
RECORDS = {
    "counts": lambda u: stats.poisson(3).ppf(u),
    "a flag": lambda u: np.c_[u[:, 0], u[:, 1] > 0.7],
    "dry days": lambda u: u.clip(0.4),
}


@pytest.mark.filterwarnings("ignore::fastcopula.CopulaWarning")
@pytest.mark.parametrize("record", RECORDS)
@pytest.mark.parametrize("truth", TRUTHS, ids=str)
@pytest.mark.sweep
def test_the_winner_is_that_of_select(truth, record):
    x = RECORDS[record](truth.sample(1000, rng=1))
    vine, best = fc.fit(fc.Vine, x, families=FAMILIES), fc.select(x, families=FAMILIES)[0]
    assert vine.aic == approx(best.aic, abs=2e-3)
    assert vine.copula.edges[0].copula.kendall_tau() == approx(best.copula.kendall_tau(), abs=1e-3)


def test_a_likelihood_without_an_inner_peak():
    flags = fc.Comonotone().sample(300, rng=1) > [0.5, 0.8]
    fit = fc.fit(fc.Vine, flags, families=[fc.Gaussian, fc.Gumbel])
    table = np.unique(flags, axis=0, return_counts=True)[1] / 300
    entropies = stats.entropy(table), *(stats.entropy([p, 1 - p]) for p in flags.mean(axis=0))
    assert fit.loglik == approx(300 * (sum(entropies[1:]) - entropies[0]), rel=0.01)
