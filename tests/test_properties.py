"""Odd input to every entry point gives a right answer or a true error: no crash, hang or NaN."""

import re
import warnings
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import fastcopula as fc

ROWS = st.sampled_from([0, 1, 2, 3, 127, 128, 129, 257])
EDGES = [0, 1, 5e-324, 1e-300, 1e-17, 0.5, 1 - 2**-53]
SIZES = st.sampled_from([0, 1e-300, 1e-31, 1e-9, 0.3, 1, 7, 300, 1e6, 1e49])
SHARES = st.sampled_from([0, 1e-300, 1e-9, 0.4, 1 - 1e-16, 1])
RHOS = st.sampled_from([0, 1e-300, -0.4, 0.7, 1 - 1e-12])
DFS = st.sampled_from([1e-3, 0.39, 0.5, 4.5, 1e9, 1e300, np.inf])
FROM_ONE = SIZES.map(lambda size: 1 + size)


def models(dim):
    """Without user functions, whose speed and accuracy are the user's."""
    size = st.just(dim)
    choices = [
        st.builds(fc.StudentT, RHOS, DFS, dim=size),
        st.builds(fc.BB1, SIZES, FROM_ONE, dim=size),
        st.builds(fc.AMH, SHARES, dim=size),
        st.builds(fc.Clayton, SHARES.map(lambda x: -x / (dim - 1)), dim=size),
        *(st.builds(family, SIZES, dim=size) for family in (fc.Clayton, fc.Frank, fc.Galambos)),
        *(st.builds(family, FROM_ONE, dim=size) for family in (fc.Gumbel, fc.Joe)),
        st.builds(fc.Comonotone, dim=size),
    ]
    if dim == 2:
        choices += [
            st.builds(fc.Frank, SIZES.map(np.negative)),
            st.builds(fc.GumbelBarnett, SHARES),
            st.builds(fc.BB6, FROM_ONE, FROM_ONE),
            st.builds(fc.BB7, FROM_ONE, SIZES),
            st.builds(fc.BB8, FROM_ONE, SHARES),
            st.builds(fc.HuslerReiss, SIZES),
            st.builds(fc.TEV, RHOS, DFS),
            st.builds(fc.Tawn, FROM_ONE, SHARES, SHARES),
            st.builds(fc.AsymmetricGalambos, SIZES, SHARES, SHARES),
            st.builds(fc.MarshallOlkin, SHARES, SHARES),
        ]
    else:
        pairs = models(2).filter(lambda pair: pair._simplified._has_density)
        families = st.sampled_from([fc.Clayton, fc.Gumbel, fc.Frank, fc.Joe])
        trees = st.builds(lambda a, b: (a, [1, (a + b, [0, 2])]), FROM_ONE, SIZES)
        vines = st.builds(lambda a, b, c: fc.Vine.d([2, 0, 1], [[a, b], [c]]), pairs, pairs, pairs)
        choices += [st.builds(fc.NestedArchimedean, families, trees), vines, vines]
    flips = st.sets(st.integers(0, dim - 1))
    return st.builds(fc.Copula.reflect, st.one_of(choices), flips)


MODELS = st.one_of(models(2), models(3))


@st.composite
def arrays(draw, dim, *, raw=False):
    """Rows in the unit cube or, if `raw`, anywhere; in some dtype and layout."""
    rng, shape = np.random.default_rng(draw(st.integers(0, 99))), (draw(ROWS), dim)
    odd = [*EDGES, -0.0, np.inf, -np.inf, 1e308] if raw else EDGES
    share = draw(st.sampled_from([0, 0.2, 1]))
    x = np.where(rng.random(shape) < share, rng.choice(odd, shape), rng.random(shape))
    dtype = np.dtype(draw(st.sampled_from(["f8", "f8", ">f8", "f4", "f2", "g", "i1", "u8", "?"])))
    if dtype.kind != "f":
        x = rng.integers(0, 9 if raw else 2, shape)
    with np.errstate(over="ignore", under="ignore"):
        x = x.astype(dtype)
    layout = draw(st.sampled_from(["C", "F", "reversed", "strided", "unaligned"]))
    if layout == "unaligned":
        return np.frombuffer(b"\0" + x.tobytes(), dtype, offset=1).reshape(shape)
    views = {"reversed": x[::-1].copy()[::-1], "strided": x.repeat(2, axis=1)[:, ::2]}
    return views[layout] if layout in views else np.asarray(x, order=layout)


def outcome(call, causes):
    """The result, or None after a refusal whose message names a cause that really holds.

    `causes` says, for a pattern of each possible message, whether it is true of the input.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fc.CopulaWarning)
        try:
            return call()
        except ValueError as error:
            if not any(holds and re.search(cause, str(error)) for cause, holds in causes.items()):
                raise
    return None


def faults_of(x, weights):
    """The causes for which a function of data may refuse these rows."""
    x = np.array(x, float)
    kept, is_few = x[weights > 0], len(x) < 100
    has_ties = any(len(np.unique(column)) < len(x) for column in x.T)
    return {
        "usable value|is empty|one value only|weights are all zero": len(kept) < 2,
        "is constant": any(len(y) > 1 and (y == y[0]).all(axis=0).any() for y in (x, kept)),
        r"must have 2 columns|must have shape \(rows, 2\)|family of pairs": x.shape[1] > 2,
        r"must lie in \[0, 1\]": ((x < 0) | (x > 1)).any(),
        "holds an infinity": np.isinf(x).any(),
        "holds no row at level|values that differ beyond its threshold": is_few or has_ties,
        "no formula for its standard errors": is_few or has_ties,
        "has no maximum with": len(kept) <= x.shape[1],
    }


def same_as_for_a_plain_copy(call, x, causes=None):
    before = x.tobytes()
    actual, expected = (
        outcome(partial(call, data), causes or {}) for data in (x, np.array(x, float, order="C"))
    )
    assert x.tobytes() == before
    np.testing.assert_equal(actual, expected)
    assert actual is None or not np.isnan(actual).any()
    return actual


def test_a_refusal_for_a_cause_that_does_not_hold_is_a_failure(rng):
    def refuse(x):
        raise ValueError("column 0 of x is constant")

    x, weights = rng.random((200, 2)), np.ones(200)
    assert not any(faults_of(x, weights).values())
    with pytest.raises(ValueError, match="is constant"):
        same_as_for_a_plain_copy(refuse, x, faults_of(x, weights))


@settings(max_examples=300)
@given(MODELS, st.data())
def test_methods_that_take_points(copula, data):
    u = data.draw(arrays(copula.dim))
    is_singular = not copula._simplified._has_density
    logs = same_as_for_a_plain_copy(copula.logpdf, u, {"has no density": is_singular})
    assert (logs is None) == is_singular
    calls = [copula.rosenblatt, copula.inverse_rosenblatt]
    if copula.dim == 2:
        calls += [lambda u: copula.conditional_cdf(u, given=1), copula.conditional_icdf]
    for call in calls:
        values = same_as_for_a_plain_copy(call, u)
        assert ((values >= 0) & (values <= 1)).all()
    few = u[:1] if copula._simplified._integrates else u[:3]
    values = same_as_for_a_plain_copy(lambda u: copula.cdf(u, tol=0.01), few)
    assert ((values >= 0) & (values <= few.astype(float).min(axis=1))).all()


@settings(max_examples=200)
@given(MODELS, ROWS, st.sampled_from(["random", "sobol"]), st.sampled_from(["f4", "f8"]), SHARES)
def test_samples(copula, n, method, dtype, level):
    options = {"rng": n, "method": method, "dtype": dtype}
    plain = copula.sample(n, **options)
    causes = {
        r"strictly between 0 and 1|must be a number, or \(low, high\)": level in (0, 1),
        # Given a value, an interval near 1 can have no probability. A wider one always has some.
        "interval of variable 1 has no probability": level >= 0.4,
        "do not form a vine of their own": isinstance(copula, fc.Vine),
    }
    held = (
        outcome(partial(copula.sample_conditional, n, given, **options), causes)
        for given in ({1: level}, {0: (0, level)}, {0: 0.3, 1: (level, 1)})
    )
    for u in plain, *held:
        assert u is None or (u.shape == (n, copula.dim) and ((u > 0) & (u < 1)).all())
    assert not n > 100 or np.abs(plain.mean(axis=0) - 0.5).max() < 0.14


@settings(max_examples=60)
@given(models(2))
def test_measures_of_a_model(copula):
    assert -1 <= copula.kendall_tau() <= 1
    assert all(0 <= tail <= 1 for tail in copula.tail_dependence())


STATISTICS = [
    fc.pseudo_obs,
    lambda x: fc.pseudo_obs(x, ties="random", rng=1, weights=np.arange(len(x)) % 3),
    fc.kendall_tau_matrix,
    fc.spearman_rho_matrix,
    lambda x: fc.kendall_tau(x[:, 0], x[:, 1], weights=np.arange(len(x)) % 3),
    lambda x: fc.kendall_tau(x[:, 0], x[:, 1], variant="a"),
    lambda x: fc.spearman_rho(x[:, 0], x[:, 1]),
    lambda x: fc.tail_dependence(x[:, 0], x[:, 1]),
    lambda x: fc.kendall_distribution(x, EDGES),
    lambda x: fc.t_loglik_grid(x, 0.3, [0.1, 4, np.inf]),
    lambda x: fc.nearest_correlation(fc.kendall_tau_matrix(x), method="higham"),
    lambda x: fc.Empirical(x, smoothing="beta").sample(3, rng=1),
    lambda x: fc.Empirical(x).cdf([0.5] * x.shape[1]),
    lambda x: fc.EmpiricalMargin(x[:, 0], interpolate=True).ppf(EDGES),
    lambda x: fc.EmpiricalMargin(x[:, 0], tails=0.1).cdf(x),
    lambda x: fc.estimate_pickands(x).pickands(0.5),
    lambda x: fc.genest_rivest(x).distances,
    lambda x: fc.gof(fc.Frank, x, replicates=3, rng=1).statistic,
    lambda x: fc.gof(fc.Joe, x, method="multiplier", replicates=3, rng=1).statistic,
    lambda x: fc.independence_test(x, replicates=3, rng=1).statistic,
    lambda x: fc.exchangeability_test(x, replicates=3, rng=1).statistic,
    lambda x: fc.radial_symmetry_test(x, replicates=3, rng=1).statistic,
    lambda x: fc.extreme_value_test(x, replicates=3, rng=1).statistic,
    lambda x: [fit.aic for fit in fc.select(x, families=[fc.StudentT, fc.Clayton, fc.Tawn])],
    lambda x: fc.risk(fc.fit_joint(fc.Gaussian, x), lambda y: y[:, 0] > 0, n=129, rng=1).es,
    lambda x: fc.Joint(fc.Joe(2), [stats.t(3), stats.poisson(2)]).logpdf(x),
    lambda x: fc.Joint(fc.Frank(2), [stats.gamma(0.5), stats.norm()]).cdf(x),
]


@pytest.mark.parametrize("number", range(len(STATISTICS)))
@settings(max_examples=30)
@given(st.sampled_from([2, 2, 3]).flatmap(lambda dim: arrays(dim, raw=True)))
@pytest.mark.sweep
def test_functions_of_data(number, x):
    same_as_for_a_plain_copy(STATISTICS[number], x, faults_of(x, np.arange(len(x)) % 3))


FITS = [
    *((family, {}) for family in (fc.BB1, fc.BB8, fc.Galambos, fc.TEV, fc.Frechet, fc.Vine)),
    *((fc.Clayton, {"method": method}) for method in ("mpl", "itau", "irho")),
    *((fc.StudentT, {"method": method}) for method in ("mpl", "itau")),
    (fc.StudentT, {"method": "irho", "fixed": {"df": 5}}),
    *((fc.Gaussian, options) for options in ({"factors": 1}, {"penalty": 0.1})),
    (fc.NestedArchimedean, {"families": [fc.Joe]}),
]


@pytest.mark.parametrize(("family", "options"), FITS, ids=str)
@settings(max_examples=25)
@given(st.sampled_from([2, 3]).flatmap(arrays), st.booleans(), st.booleans())
@pytest.mark.sweep
def test_fits(family, options, x, ranks, weighted):
    weights = np.arange(len(x)) % 4 if weighted else None
    x = x if ranks else x.astype(float).clip(5e-324, 1 - 2**-53)
    causes = faults_of(x, np.ones(len(x)) if weights is None else weights)
    fit = outcome(partial(fc.fit, family, x, ranks=ranks, weights=weights, **options), causes)
    if fit is not None:
        assert not any(np.isnan(value).any() for value in fit.params.values())
        assert np.isnan(fit.loglik) != fit.copula._simplified._has_density
        assert "copula of" in str(fit)
