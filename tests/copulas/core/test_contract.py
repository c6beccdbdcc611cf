"""What every copula promises."""

import copy
import itertools
import pickle

import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from tests.catalogue import ALL, COMPILED, CUSTOM, EXTREME, SINGULAR, SMOOTH, name
from tests.support import approx, assert_frequency, assert_uniform, hard_points


def over(copulas):
    return pytest.mark.parametrize("copula", copulas, ids=name)


def in_box(u, lower, upper):
    return np.logical_and.reduce(
        [(x > low) & (x <= high) for x, low, high in zip(u.T, lower, upper, strict=True)]
    )


def tolerance(copula):
    """What to ask of integration, which is slow in NumPy."""
    return 2e-4 if copula in CUSTOM else 1e-5


def slack(copula):
    """The absolute error of its cdf."""
    if copula._simplified._integrates:
        return 2 * tolerance(copula)
    return 1e-7 if copula in CUSTOM else 1e-12


@over(ALL)
@pytest.mark.sweep
def test_samples_follow_the_model(copula, rng):
    d, u = copula.dim, copula.sample(30_000 if copula in CUSTOM else 10**6, rng=11)
    assert 0 < u.min() <= u.max() < 1
    for column in u.T:
        assert_uniform(column)
    for i, j in itertools.combinations(range(d), 2):
        signs = (u[::2, i] - u[1::2, i]) * (u[::2, j] - u[1::2, j])
        assert_frequency(signs > 0, (1 + copula.kendall_tau(i, j)) / 2)
    tails = [1e-4, 1e-3, 0.01, 0.5]
    boxes = [([0] * d, [q] * d) for q in tails] + [([1 - q] * d, [1] * d) for q in tails]
    for lower, upper in [*boxes, *np.sort(rng.random((4, 2, d)), axis=1)]:
        expected = copula.probability(lower, upper, tol=tolerance(copula))
        assert_frequency(in_box(u, lower, upper), expected)


@over(SMOOTH + SINGULAR + CUSTOM + EXTREME[::4])
@pytest.mark.sweep
def test_rho_matches_the_samples(copula):
    u = copula.sample(10_000 if copula in CUSTOM else 200_000, rng=14)
    products = 12 * (u[:, 0] - 0.5) * (u[:, -1] - 0.5)
    assert abs(products.mean() - copula.spearman_rho(0, copula.dim - 1)) < 4.5 * stats.sem(products)


# Each cdf of an elliptical triple is an integral, so one of them stands for all.
@over(
    [c for c in SMOOTH + SINGULAR + CUSTOM if not c._integrates]
    + [pytest.param(fc.Gaussian(0.4, dim=3), marks=pytest.mark.slow)]
)
@pytest.mark.sweep
def test_kendall_distribution_matches_the_samples(copula):
    u = copula.sample(1500 if copula._integrates or copula in CUSTOM else 50_000, rng=14)
    levels, w = copula.cdf(u, tol=1e-3), [0.01, 0.2, 0.7]
    for level, expected in zip(w, copula.kendall_distribution(w), strict=True):
        assert_frequency(levels <= level, expected)
    assert copula.kendall_distribution(1) == 1


@over(ALL)
def test_a_row_depends_on_the_seed_and_its_number_alone(copula):
    n, singles = (1500, 5) if copula in CUSTOM else (40_000, 200)
    whole = copula.sample(n, rng=3)
    fc.set_threads(1)
    np.testing.assert_array_equal(copula.sample(n, rng=3), whole)
    fc.set_threads(5)
    for start, size in (0, 0), (0, 1), (1, 127), (5, 129), (126, 3), (999, n - 999):
        np.testing.assert_array_equal(
            copula.sample(size, rng=3, start=start), whole[start : start + size]
        )
    np.testing.assert_array_equal(
        [copula.sample(1, rng=3, start=i)[0] for i in range(singles)], whole[:singles]
    )
    assert not np.isin(copula.sample(10, rng=4), whole).any()
    assert not np.isin(copula.sample(10, rng=3, start=2**32), whole).any()


@over(ALL)
def test_cdf_has_uniform_margins_and_keeps_the_frechet_bounds(copula):
    d = copula.dim
    for j in range(d):
        assert copula.cdf(np.where(np.arange(d) == j, 0.3, 1)) == 0.3
        assert copula.cdf(np.where(np.arange(d) == j, 0, 0.6)) == 0
        nearly = copula.cdf(np.where(np.arange(d) == j, 0.3, 1 - 1e-13))
        assert nearly == approx(0.3, abs=slack(copula))
    u = hard_points(d, 12 if copula in CUSTOM else 56)
    values = copula.cdf(u, tol=tolerance(copula))
    assert (values <= u.min(axis=1)).all()
    assert (values >= np.maximum(u.sum(axis=1) - d + 1 - 1e-15, 0)).all()
    np.testing.assert_array_equal(
        [copula.cdf(row, tol=tolerance(copula)) for row in u[::3]], values[::3]
    )
    assert copula.probability([0] * d, [1] * d) == 1
    assert copula.probability([0.4] * d, [0.4] + [1] * (d - 1)) == 0


@over(ALL)
def test_margins_and_reflections_agree_with_the_cdf(copula, rng):
    d, tol, mirror = copula.dim, tolerance(copula), copula.reflect([0])
    u = rng.uniform(0.1, 0.9, (2, d))
    padded = np.where(np.isin(np.arange(d), [0, d - 1]), u, 1)
    flipped, whole = np.c_[1 - u[:, 0], u[:, 1:]], np.c_[np.ones(2), u[:, 1:]]
    for actual, expected in (
        (copula.marginal([d - 1, 0]).cdf(u[:, [-1, 0]]), copula.cdf(padded)),
        (mirror.cdf(u, tol=tol), copula.cdf(whole) - copula.cdf(flipped, tol=tol)),
        (copula.survival().cdf(u, tol=tol), copula.probability(1 - u, [1] * d, tol=tol)),
    ):
        np.testing.assert_allclose(actual, expected, rtol=0, atol=2 * slack(copula))
    assert mirror.reflect([0]) == copula.survival().survival() == copula.reflect([]) == copula
    assert copula.survival().tail_dependence() == copula.tail_dependence()[::-1]


@over(SMOOTH + CUSTOM)
def test_density_integrates_to_the_probability(copula):
    d = copula.dim
    for low, side in (0.3, 0.5), (0.05, 0.2), (0.7, 0.05):
        box = low + side * stats.qmc.Sobol(d, seed=1).random(2**12)
        mass = copula.pdf(box).mean() * side**d
        tol = max(1e-3 * mass, 2e-5 if copula in CUSTOM else 1e-9)
        assert copula.probability([low] * d, [low + side] * d, tol=tol) == approx(mass, abs=3 * tol)


@over([c for c in SMOOTH + CUSTOM if not c._integrates])
def test_density_is_the_derivative_of_the_cdf(copula, rng):
    h, u = 1e-3, rng.uniform(0.4, 0.9, (5, copula.dim))
    signs = np.array(list(itertools.product([-1, 1], repeat=copula.dim)))
    volume = sum(s.prod() * copula.cdf(u + h * s) for s in signs)
    np.testing.assert_allclose(volume / (2 * h) ** copula.dim, copula.pdf(u), rtol=1e-3)


@over(SMOOTH + EXTREME)
def test_density_is_never_nan_and_ignores_its_batch(copula):
    edges = itertools.product([0, 5e-324, 0.4, 1], repeat=copula.dim)
    u = np.vstack([hard_points(copula.dim, 56), *edges, copula.sample(200, rng=1)])
    batch = copula.logpdf(u)
    assert (batch < np.inf).all()
    # Below -0.5, Clayton's samples crowd within rounding of the edge of its support.
    assert np.isfinite(batch[-200:]).all() or getattr(copula, "theta", 0) == -0.9
    np.testing.assert_array_equal([copula.logpdf(row) for row in u], batch)


@over(SINGULAR)
def test_a_missing_density_is_explained(copula):
    with pytest.raises(ValueError, match="has no density: "):
        copula.logpdf([0.9] * copula.dim)


@over(SMOOTH + EXTREME)
def test_loglik_is_the_same_sum_on_any_number_of_threads(copula):
    u = copula.sample(300 if getattr(copula, "df", 1) < 0.4 else 70_000, rng=1)
    fc.set_threads(1)
    serial = copula.loglik(u)
    fc.set_threads(3)
    assert copula.loglik(u) == serial == approx(copula.logpdf(u).sum(), rel=1e-12, abs=1e-10)


@over(SMOOTH + EXTREME + CUSTOM)
def test_rosenblatt_gives_independent_uniforms_and_is_undone(copula):
    u = copula.sample(3000 if copula in CUSTOM else 20_000, rng=15)
    w = copula.rosenblatt(u)
    assert_uniform(w[:, -1])
    for corner in 0.3, 0.8:
        assert_frequency((w < corner).all(axis=1), corner**copula.dim)
    back = copula.inverse_rosenblatt(w[:200])
    np.testing.assert_allclose(back, u[:200], rtol=0, atol=1e-6 if copula in CUSTOM else 1e-9)


@over(SINGULAR)
def test_inverse_rosenblatt_samples_a_singular_copula(copula, rng):
    u = copula.inverse_rosenblatt(rng.random((20_000, copula.dim)))
    for corner in rng.uniform(0.2, 1, (6, copula.dim)):
        assert_frequency((u <= corner).all(axis=1), copula.cdf(corner))


@over(ALL)
def test_conditionals_are_never_nan_and_ignore_their_batch(copula):
    edges = itertools.product([0, 0.4, 1], repeat=copula.dim)
    u = np.vstack([hard_points(copula.dim, 10 if copula in CUSTOM else 56), *edges])
    for transform in copula.rosenblatt, copula.inverse_rosenblatt:
        batch = transform(u)
        assert ((batch >= 0) & (batch <= 1)).all()
        np.testing.assert_array_equal(batch[:, 0], u[:, 0])
        np.testing.assert_array_equal([transform(row) for row in u[::7]], batch[::7])
        assert transform(u[:0]).shape == (0, copula.dim)


@over(SMOOTH + CUSTOM)
@pytest.mark.parametrize("given", [0, 1])
def test_conditional_cdf_is_a_derivative_of_the_cdf(copula, given, rng):
    pair, u = copula.marginal([0, 1]), rng.uniform(0.3, 0.9, (4, 2))
    step = 1e-4 * (np.arange(2) == given)
    h = pair.conditional_cdf(u, given=given)
    np.testing.assert_allclose(h, (pair.cdf(u + step) - pair.cdf(u - step)) / 2e-4, atol=2e-6)
    back = pair.conditional_icdf(np.where(step, u, h[:, None]), given=given)
    np.testing.assert_allclose(back, u[:, 1 - given], atol=1e-7)


@over(ALL)
def test_models_are_immutable_values(copula):
    twins = [pickle.loads(pickle.dumps(copula)), copy.deepcopy(copula)]
    if copula in COMPILED:
        twins.append(eval(repr(copula), dict(vars(fc))))
    for twin in twins:
        assert twin == copula
        assert hash(twin) == hash(copula)
        np.testing.assert_array_equal(twin.sample(5, rng=1), copula.sample(5, rng=1))
    assert sum(copula == other for other in ALL) == 1
    with pytest.raises(AttributeError, match="immutable"):
        copula.dim = 7
