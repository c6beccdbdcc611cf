"""Odd input to every entry point gives a right answer or a clear error: no crash, hang or NaN."""

import dis
import os
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import fastcopula as fc

RAISE = dis.opmap["RAISE_VARARGS"]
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


def outcome(call, *arguments):
    """The result, or None after an error that the library itself raised."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fc.CopulaWarning)
        try:
            return call(*arguments)
        except ValueError as error:
            trace = error.__traceback__
            while trace.tb_next:
                trace = trace.tb_next
            frame = trace.tb_frame
            if frame.f_code.co_code[trace.tb_lasti] != RAISE or "fastcopula" not in str(frame):
                raise
            open("/tmp/refusals.txt", "a").write(
                f"{os.environ['PYTEST_CURRENT_TEST'][24:60]}|{error}\n"
            )
    return None


def same_as_for_a_plain_copy(call, x):
    before = x.tobytes()
    actual, expected = outcome(call, x), outcome(call, np.array(x, float, order="C"))
    assert x.tobytes() == before
    np.testing.assert_equal(actual, expected)
    assert actual is None or not np.isnan(actual).any()
    return actual


@settings(max_examples=300)
@given(MODELS, st.data())
def test_methods_that_take_points(copula, data):
    u = data.draw(arrays(copula.dim))
    logs = same_as_for_a_plain_copy(copula.logpdf, u)
    assert (logs is None) != copula._simplified._has_density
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
    held = (
        outcome(lambda given=given: copula.sample_conditional(n, given, **options))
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
    same_as_for_a_plain_copy(STATISTICS[number], x)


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
    fit = outcome(lambda: fc.fit(family, x, ranks=ranks, weights=weights, **options))
    if fit is not None:
        assert not any(np.isnan(value).any() for value in fit.params.values())
        assert np.isnan(fit.loglik) != fit.copula._simplified._has_density
        assert "copula of" in str(fit)
