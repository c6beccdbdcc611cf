import itertools
import warnings

import numpy as np
import pandas as pd
import pytest

import fastcopula as fc
from fastcopula.copulas.constructions.reflection import family_name
from fastcopula.inference.core.reading import observe
from fastcopula.inference.core.registry import pair_estimator
from tests.support import approx

ONE_OR_T = [fc.Gaussian, fc.StudentT, fc.Clayton, fc.Gumbel, fc.Frank, fc.Joe]
EIGHT = [fc.Independence, *ONE_OR_T, fc.BB1]

TRUTH = fc.Vine(
    [
        fc.Edge(0, 2, fc.Clayton(3).reflect([1])),
        fc.Edge(1, 2, fc.StudentT(0.8, 4)),
        fc.Edge(2, 3, fc.BB1(1, 1.8)),
        fc.Edge(3, 4, fc.Gumbel(2.5).survival()),
        fc.Edge(0, 1, fc.Frank(2), given=[2]),
        fc.Edge(1, 3, fc.Independence(), given=[2]),
        fc.Edge(2, 4, fc.Joe(1.3).reflect([0]), given=[3]),
    ]
)
DATA = TRUTH.sample(5000, rng=1)


def families_of(vine):
    dependent = (e for e in vine.edges if not isinstance(e.copula, fc.Independence))
    return {(e.i, e.j, e.given): family_name(e.copula) for e in dependent}


@pytest.mark.parametrize("method", ["mpl", "itau"])
def test_structure_families_and_truncation_are_found(method):
    frame = pd.DataFrame(DATA, columns=list("abcde"))
    fit = fc.fit(fc.Vine, frame, method=method, criterion="bic", truncation="auto")
    assert families_of(fit.copula) == families_of(TRUTH)
    assert (fit.copula.structure.truncation, fit.n_params, fit.converged) == (2, 8, True)
    assert fit.params == approx({k: s.value for k, s in TRUTH._parameter_values().items()}, rel=0.2)
    assert fit.loglik == approx(fit.copula.loglik(fc.pseudo_obs(DATA)), rel=1e-12)
    assert "c,e|d  Joe.reflect([0])" in str(fit)


def test_the_result_does_not_depend_on_threads():
    fits = []
    for threads in 1, 3:
        fc.set_threads(threads)
        fits.append(fc.fit(fc.Vine, DATA))
    assert fits[0] == fits[1]


@pytest.mark.parametrize("seed", range(12))
def test_dropping_hopeless_candidates_early_loses_nothing(seed):
    families = [*EIGHT, fc.BB7, fc.Galambos]
    truth = [fc.Frank(0.5), fc.BB1(0.3, 1.2), fc.Gaussian(-0.7), fc.Joe(5).survival()][seed % 4]
    u = truth.sample([100, 500, 2000][seed % 3], rng=seed)
    data, aics = observe(u, ranks=True), []
    for estimator in (pair_estimator(family, "mpl") for family in families):
        for flipped in estimator.rotations(data.tau[0, 1], data.n):
            estimate = estimator.estimate(data.reflected(flipped))
            aics.append(2 * estimate.n_params - 2 * estimate.loglik)
    assert fc.fit(fc.Vine, u, families=families).aic < min(aics) + 1e-3


def test_c_and_d_vines():
    data = fc.Gaussian(fc.FactorCorrelation(np.random.default_rng(1).uniform(-0.6, 0.6, (7, 2))))
    data = data.sample(500, rng=1)
    taus = np.abs(fc.kendall_tau_matrix(data))
    c, d = (fc.fit(fc.Vine, data, structure=s, families=[fc.Gaussian]).copula for s in "cd")
    root = taus.sum(axis=1).argmax()
    assert all(root in (edge.i, edge.j, *edge.given) for edge in c.edges)
    paths = np.array(list(itertools.permutations(range(7))))
    assert sum(taus[edge.i, edge.j] for edge in d.edges[:6]) == approx(
        taus[paths[:, 1:], paths[:, :-1]].sum(axis=1).max()
    )


def test_a_given_structure_weights_and_errors(rng):
    structure, counts = fc.VineStructure.d([4, 3, 2, 1, 0], truncation=2), rng.integers(0, 3, 600)
    options = {"structure": structure, "families": [fc.Frank], "ranks": False}
    fit = fc.fit(fc.Vine, DATA[:600], weights=counts, **options)
    assert fit.copula.structure == structure
    repeated = fc.fit(fc.Vine, np.repeat(DATA[:600], counts, axis=0), **options)
    assert fit.params == approx(repeated.params, rel=1e-4)
    u = fc.Frank(4, dim=3).sample(500, rng=1)
    fit = fc.fit(fc.Vine, u, structure=fc.VineStructure.d(range(3)), families=[fc.Frank])
    assert fit.stderr["0,1 theta"] == approx(fc.fit(fc.Frank, u[:, :2]).stderr["theta"], rel=0.2)


@pytest.mark.parametrize("structure", ["regular", "c", "d"])
@pytest.mark.parametrize("first", [[4], [0, 4], [4, 1, 0]])
def test_conditioning_variables_come_first(structure, first):
    options = {"structure": structure, "families": [fc.Gaussian], "given": first}
    assert set(fc.fit(fc.Vine, DATA[:300], **options).copula.order[: len(first)]) == set(first)


@pytest.mark.parametrize("families", [EIGHT, [fc.Frank], [fc.Clayton], [fc.Gaussian]])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_copied_column(families, sign):
    data = np.column_stack([DATA[:200, :3], sign * DATA[:200, 1]])
    with warnings.catch_warnings(record=True):
        warnings.simplefilter("always", fc.CopulaWarning)
        fit = fc.fit(fc.Vine, data, families=families)
    assert "column 1 of data and column 3 of data are almost perfectly" in fit.warnings[0]
    assert np.isfinite([fit.loglik, fit.copula.loglik(fit.copula.sample(100, rng=1))]).all()


def test_published_dax_vine(published_data):
    data = published_data("daxreturns.csv").iloc[:250, :4]
    fit = fc.fit(fc.Vine, data, families=ONE_OR_T, ranks=False)
    assert (fit.loglik, fit.aic) == approx((187.94, -359.87), abs=0.005)
    assert list(families_of(fit.copula).values()) == [
        *("StudentT", "Gumbel.survival()", "StudentT", "Frank", "Gumbel", "Frank")
    ]
    expected = {
        "1,2 corr": 0.65,
        "1,2 df": 2.48,
        "0,1 corr": 0.61,
        "0,1 df": 3.55,
        "0,3 theta": 1.62,
    }
    expected |= {"0,2|1 theta": 1.11, "1,3|0 theta": 1.22, "2,3|0,1 theta": 1.18}
    assert fit.params == approx(expected, abs=0.0051)


def test_all_dax_columns_against_pyvinecopulib(published_data):
    u = published_data("daxreturns.csv").to_numpy()
    theirs = -9824.65  # its AIC in version 1.0.1, with the same families
    assert fc.fit(fc.Vine, u, families=EIGHT, ranks=False).aic < theirs + 1e-3 * abs(theirs)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"families": [fc.MarshallOlkin]}, ValueError, "no density"),
        ({"families": [fc.Mixture]}, TypeError, "no estimator for Mixture"),
        ({"structure": "r"}, ValueError, "one of 'regular', 'c', 'd'"),
        ({"structure": fc.VineStructure.c(range(3))}, ValueError, "3 variables"),
        ({"structure": TRUTH.structure, "given": [0, 4]}, ValueError, "cannot be cond"),
        ({"truncation": 0}, ValueError, "at least 1"),
        ({"given": ["oil"]}, ValueError, "no variable is named 'oil'"),
        ({"method": "irho"}, ValueError, "cannot fit Vine"),
    ],
)
def test_bad_input(options, error, message):
    with pytest.raises(error, match=message):
        fc.fit(fc.Vine, DATA[:50], **options)
