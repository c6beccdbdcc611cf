import warnings

import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from tests.catalogue import MATRIX
from tests.support import approx


@pytest.mark.parametrize(
    "truth",
    [
        fc.Clayton(2, dim=4),
        fc.Clayton(2).reflect([1]),
        fc.Joe(2.5, dim=3).survival(),
        fc.Frank(-8),
        fc.BB1(0.8, 1.5, dim=3),
        fc.Tawn(3, 0.5, 0.9).reflect([0]),
        fc.StudentT(0.5, 3),
        fc.StudentT(MATRIX, 6),
        fc.Independence(),
    ],
    ids=repr,
)
@pytest.mark.sweep
def test_select_finds_the_true_family(truth):
    ranking = fc.select(truth.sample(4000, rng=2), criterion="bic")
    best = ranking[0].copula
    assert type(getattr(best, "copula", best)) is type(getattr(truth, "copula", truth))
    assert getattr(best, "variables", ()) == getattr(truth, "variables", ())
    assert [fit.bic for fit in ranking] == sorted(fit.bic for fit in ranking)
    assert ("itau" in repr(ranking)) == (truth.dim > 2)


def test_the_table_shows_tails_warnings_and_failures():
    data = fc.Clayton(2, dim=3).sample(10_000, rng=1)
    ranking = fc.select(data, families=[fc.Clayton, fc.AMH, fc.Tawn, fc.Gaussian])
    pairs = [fc.tail_dependence(*data[:, p].T, level=0.01) for p in ([0, 1], [0, 2], [1, 2])]
    assert ranking.tail_dependence == approx(np.mean(pairs, axis=0))
    empirical, best = repr(ranking).splitlines()[1:3]
    assert f"{ranking.tail_dependence.lower:.3f}" in empirical
    assert f"{ranking[0].copula.tail_dependence().lower:.3f}" in best
    assert "[1] AMH's theta stopped at its bound" in repr(ranking)
    assert "Tawn was not fitted: Tawn is a family of pairs" in repr(ranking)
    assert list(ranking.failures) == ["Tawn"]
    assert len(fc.select(data, families=[fc.Clayton], reflections=False)) == 1


def test_a_negative_family_is_reflected_toward_the_data():
    data = fc.GumbelBarnett(0.8).reflect([0]).sample(5000, rng=1)
    assert fc.select(data, families=[fc.GumbelBarnett])[0].copula.variables == (0,)


def test_published_dax_pair(published_data):
    best = fc.select(published_data("daxreturns.csv").iloc[:, [0, 3]], ranks=False)[0]
    assert best.copula == fc.Gumbel(best.params["theta"]).survival()
    assert best.params["theta"] == approx(1.6148, abs=1e-4)
    assert best.loglik == approx(241.84, abs=0.005)


@pytest.mark.parametrize("family", [fc.Clayton, fc.Gumbel, fc.Frank, fc.Joe])
def test_genest_rivest(family):
    data = family.from_tau(0.55).sample(4000, rng=1)
    comparison = fc.genest_rivest(data)
    assert type(comparison.fits[0].copula) is family
    assert np.abs(comparison.models[0] - comparison.empirical).max() < 0.03
    assert "(at a bound)" in repr(comparison)  # AMH
    assert type(fc.genest_rivest(np.floor(20 * data)).fits[0].copula) is family


@pytest.mark.parametrize("dim", [2, 3])
def test_empirical_kendall_distribution_by_brute_force(dim, rng):
    x, w = rng.integers(0, 12, (150, dim)), np.linspace(0, 1, 41)
    levels = (x[None] < x[:, None]).all(axis=2).sum(axis=1) / 149
    np.testing.assert_array_equal(
        fc.kendall_distribution(x, w), (levels <= w[:, None]).mean(axis=1)
    )


@pytest.mark.slow
def test_few_rows_do_not_let_a_repair_decide():
    for n in 100, 50:
        data = fc.StudentT(0.4, 5, dim=60).sample(n, rng=1)
        ranking = fc.select(data, families=[fc.Independence, fc.Gaussian, fc.StudentT])
        assert type(ranking[0].copula) is fc.StudentT
    with pytest.warns(fc.CopulaWarning, match="raised its eigenvalues to 0.05"):
        assert fc.fit(fc.Gaussian, data, floor=0.05).loglik > 0


def test_heavy_ties_are_reported_and_make_no_spike():
    data = np.round(stats.norm.ppf(fc.Gaussian(0.5).sample(2000, rng=1)))
    with pytest.warns(fc.CopulaWarning, match="3\\d% of the values in column"):
        assert fc.select(data, ties="average")[0].loglik < 400
    assert fc.select(data, criterion="bic")[0].copula.corr[0, 1] == approx(0.5, abs=0.04)


def test_criteria_count_the_effective_rows(rng):
    options = {"weights": 0.99 ** np.arange(2000), "criterion": "bic"}
    families = [fc.Independence, fc.Gaussian, fc.Frank]
    best = [fc.select(rng.random((2000, 2)), families=families, **options)[0] for _ in range(20)]
    assert sum(fit.n_params for fit in best) <= 2
    assert best[0].effective_n == approx(1.99 / 0.01)
    assert fc.fit(fc.Vine, rng.random((2000, 6)), **options).n_params <= 2


def test_no_default_winner_rules_out_a_corner():
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * (1 - 2e-6) + 1e-6
    samples = [fc.Gaussian(0.4).sample(50, rng=seed) for seed in range(6)]
    for data in *samples, fc.Clayton(-0.3).sample(500, rng=1):
        with warnings.catch_warnings(action="ignore", category=fc.CopulaWarning):
            ranking = fc.select(data)
        assert all(np.isfinite(fit.copula.logpdf(corners)).all() for fit in ranking)


def test_a_listed_family_may_rule_out_a_corner_but_warns_unless_it_wins_by_far():
    families = [fc.Clayton, fc.Gaussian]
    best = fc.select(fc.Clayton(-0.3).sample(4000, rng=2), families=families)[0]
    assert best.copula.theta == approx(-0.3, abs=0.02)
    with pytest.warns(fc.CopulaWarning, match="probability 0 to a corner"):
        fc.select(fc.Gaussian(0.4).sample(50, rng=0), families=families)


def test_a_ridge_through_a_few_rows_does_not_win():
    data = fc.Independence().sample(50, rng=3)
    with pytest.warns(fc.CopulaWarning, match="a ridge through about 3 rows"):
        assert fc.fit(fc.Tawn, data).aic < 0
    assert "Tawn" not in repr(fc.select(data))


def test_families_on_threads_of_their_own_give_the_same_table():
    data = fc.Gaussian(0.4).sample(40_000, rng=1)
    families = [fc.Independence, fc.Gaussian, fc.Clayton, fc.Gumbel, fc.Frank, fc.MarshallOlkin]
    found = []
    for threads in 1, 2:
        fc.set_threads(threads)
        selection = fc.select(data, families=families)
        found.append(([(fit.copula, fit.loglik) for fit in selection], selection.failures))
    assert found[0] == found[1]
    assert list(found[0][1]) == ["MarshallOlkin"]
