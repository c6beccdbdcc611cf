"""Coverage, size and power with intervals and gaps. tools/measure_intervals.py has longer runs."""

import numpy as np
import pytest

import fastcopula as fc
from tests import recorded
from tools.measure_intervals import KINDS, MODELS, VINE, covers, rejects

pytestmark = pytest.mark.filterwarnings("ignore::fastcopula.CopulaWarning")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "kind"),
    [*((0, kind) for kind in KINDS), (1, "everything"), (3, "mixed"), (5, "counts")],
)
def test_coverage(model, kind):
    assert np.mean([covers(*MODELS[model][1:], kind, seed) for seed in range(120)]) > 0.885


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["counts", "censored", "gaps"])
def test_size(kind):
    assert 1 <= sum(rejects(*MODELS[0][1:], kind, seed) for seed in range(80)) <= 9


@pytest.mark.parametrize("statistic", ["sn", "rosenblatt"])
@pytest.mark.parametrize("record", [recorded.counts, recorded.censored, recorded.everything])
@pytest.mark.slow
def test_power(record, statistic):
    data, options = record(fc.Clayton(3, dim=3).sample(300, rng=1))
    options |= {"replicates": 19, "rng": 1, "statistic": statistic}
    assert fc.gof(fc.Gumbel, data, **options).pvalue == 0.05
    assert fc.gof(fc.Clayton, data, **options).pvalue > 0.05


@pytest.mark.slow
def test_a_discrete_vine():
    data, _ = recorded.counts(VINE.sample(400, rng=1))
    options = {"replicates": 19, "rng": 1, "structure": VINE.structure}
    assert (
        fc.gof(fc.Vine, data, families=[fc.Gumbel, fc.Clayton, fc.Frank], **options).pvalue > 0.05
    )
    assert fc.gof(fc.Vine, data, families=[fc.Frank], **options).pvalue == 0.05


def test_the_statistic_of_counts_by_brute_force():
    data, _ = recorded.counts(fc.Joe(2).survival().sample(200, rng=1))
    test = fc.gof(fc.Joe, data, replicates=1, reflect=[0, 1])
    empirical = (data[:, None] >= data).all(axis=2).mean(axis=1)
    model = test.fit.copula.cdf(fc.pseudo_obs(data, ties="max"))
    np.testing.assert_allclose(test.statistic, np.square(empirical - model).sum())
    assert test.fit == fc.fit(fc.Joe, data, reflect=[0, 1])


def test_what_the_test_cannot_do_is_said():
    u = fc.Frank(3).sample(200, rng=1)
    test = fc.gof(fc.Frank, recorded.counts(u)[0], method="multiplier", replicates=19, rng=1)
    assert test.method == "bootstrap"
    assert test.warnings[0].startswith("multipliers need complete data")
    assert "cannot tell a wrong" in fc.gof(fc.Frank, u > 0.5, replicates=19, rng=1).warnings[0]
