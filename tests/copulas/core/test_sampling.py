"""Conditional and quasi-random sampling, and output buffers."""

import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from fastcopula._numerics import sobol
from tests.catalogue import CUSTOM, LOADINGS, MATRIX, SINGULAR, SMOOTH, name, vine
from tests.support import approx, assert_frequency, assert_uniform


@pytest.mark.parametrize("copula", SMOOTH + SINGULAR + CUSTOM[:4], ids=name)
@pytest.mark.sweep
def test_an_interval_gives_the_conditional_probabilities(copula):
    d, n = copula.dim, 2000 if copula in CUSTOM else 20_000
    u = copula.sample_conditional(n, {d - 1: (0.6, 0.7)}, rng=1)
    assert ((u[:, -1] >= 0.6) & (u[:, -1] <= 0.7)).all()
    for level in 0.45, 0.8:
        box = copula.probability([0] * (d - 1) + [0.6], [level] * (d - 1) + [0.7], tol=1e-4)
        assert_frequency((u[:, :-1] <= level).all(axis=1), box / 0.1)
    np.testing.assert_array_equal(
        copula.sample_conditional(5, {d - 1: (0.6, 0.7)}, rng=1, start=130), u[130:135]
    )


@pytest.mark.parametrize("copula", [c for c in SMOOTH + CUSTOM if c.dim == 3], ids=name)
def test_values_give_the_slice_of_the_density(copula):
    u = copula.sample_conditional(2000 if copula in CUSTOM else 20_000, {2: 0.6, 1: 0.8}, rng=1)
    assert (u[:, 1:] == [0.8, 0.6]).all()
    grid = (np.arange(2000) + 0.5) / 2000
    density = copula.pdf(np.column_stack([grid, np.tile([0.8, 0.6], (2000, 1))]))
    for level in 0.3, 0.6, 0.9:
        assert_frequency(u[:, 0] <= level, density[grid < level].sum() / density.sum())


@pytest.mark.parametrize("kind", [fc.Gaussian, lambda corr: fc.Gaussian(corr).survival()])
def test_values_that_the_model_finds_all_but_impossible(kind):
    corr = np.array([[1, 0.999, 0.5], [0.999, 1, 0.51], [0.5, 0.51, 1]])
    x = np.array([-3.0, 2.5])  # the second is 120 deviations from its conditional mean
    slopes = np.linalg.solve(corr[:2, :2], corr[2, :2])
    law = stats.norm(slopes @ x, np.sqrt(1 - slopes @ corr[2, :2]))
    joint = fc.Joint(kind(corr), [stats.norm()] * 3)
    assert_uniform(law.cdf(joint.sample_conditional(50_000, dict(enumerate(x)), rng=1)[:, 2]))


def test_values_with_a_tiny_interval():
    copula = fc.StudentT(fc.FactorCorrelation(np.vstack([LOADINGS, [0.5, 0.5]])), 4)
    u = copula.sample_conditional(20_000, {3: 0.2, 1: (0, 1e-9)}, rng=1)
    assert u[:, 1].max() <= 1e-9
    w = copula.marginal([3, 1, 0, 2]).rosenblatt(u[:, [3, 1, 0, 2]])
    for column in w[:, 1] / copula.marginal([3, 1]).conditional_cdf([0.2, 1e-9]), w[:, 2], w[:, 3]:
        assert_uniform(column)


PATH = vine(fc.Joe(2), fc.Frank(3), fc.Clayton(1))


@pytest.mark.parametrize(
    ("copula", "given", "error", "message"),
    [
        (
            PATH,
            {0: (0, 1e-9), 2: (1 - 1e-9, 1)},
            ValueError,
            r"\[0, 2\]: they are empty or too rare",
        ),
        (fc.Countermonotone(), {0: (0, 0.2), 1: (0, 0.2)}, ValueError, "empty or too rare"),
        (PATH, {0: (None, 0), 1: (0, 0.5)}, ValueError, "variable 0 has no probability"),
        (PATH, {0: 0.0}, ValueError, "strictly between"),
        (PATH, {0: (0.5, 0.5)}, ValueError, r"given\[0\].*low < high"),
        (PATH, {0: (0.5, 2)}, ValueError, "within"),
        (PATH, {3: 0.5}, ValueError, "limited to 2"),
        (PATH, [0.5], TypeError, "must be a dict"),
        (fc.Comonotone(dim=3), {0: 0.2, 1: 0.3}, ValueError, "have no density"),
        (fc.Clayton(-0.3, dim=3), {0: 0.01, 1: 0.01}, ValueError, "outside the support"),
        (fc.Clayton(-0.3, dim=3), {0: 0.01, 1: (0, 0.01)}, ValueError, "has no probability"),
    ],
)
def test_conditions_that_are_refused(copula, given, error, message):
    with pytest.raises(error, match=message):
        copula.sample_conditional(10, given)


def test_holding_nothing_or_everything():
    np.testing.assert_array_equal(PATH.sample_conditional(9, {}, rng=1), PATH.sample(9, rng=1))
    assert (PATH.sample_conditional(3, {0: 0.1, 1: 0.2, 2: 0.3}) == [0.1, 0.2, 0.3]).all()


def test_sobol_points_are_a_net_and_can_be_replayed():
    copula = fc.Independence(dim=150)
    u = copula.sample(1024, rng=1, method="sobol")
    assert (np.sort((u * 1024).astype(int), axis=0) == np.arange(1024)[:, None]).all()
    for cells in (32, 32), (4, 256):
        assert (np.histogram2d(u[:, 0], u[:, 1], cells, [(0, 1)] * 2)[0] == 1).all()
    np.testing.assert_array_equal(copula.sample(300, rng=1, start=77, method="sobol"), u[77:377])
    assert_uniform(
        np.array([copula.sample(1, rng=k, method="sobol")[0] for k in range(200)]).ravel()
    )
    with pytest.raises(ValueError, match="start is limited"):
        copula.sample(2, start=2**32 - 1, method="sobol")
    public = sobol.read_directions(stats.qmc.Sobol(150, bits=32, scramble=False), 12)
    np.testing.assert_array_equal(public, sobol._directions(150)[:12])


@pytest.mark.parametrize("copula", SMOOTH[::4] + SINGULAR[:3], ids=name)
def test_sobol_samples_follow_the_model(copula):
    u, corner = copula.sample(2**14, rng=1, method="sobol"), [0.6] * copula.dim
    assert (u <= corner).all(axis=1).mean() == approx(copula.cdf(corner), abs=2e-3)


@pytest.mark.parametrize("model", [fc.Gaussian(MATRIX), fc.Joint(PATH, [stats.norm()] * 3)])
def test_output_buffers(model):
    expected = model.sample(70_000, rng=1)
    wide = np.zeros((70_000, 5))
    for out in np.empty((70_000, 3)), np.empty((70_000, 3), ">f8", "F"), wide[:, 1:4]:
        assert model.sample(70_000, rng=1, out=out) is out
        np.testing.assert_array_equal(out, expected)
    assert not wide[:, [0, 4]].any()
    single = model.sample(70_000, rng=1, dtype="float32")
    np.testing.assert_array_equal(single, expected.astype(np.float32), strict=True)
    np.testing.assert_array_equal(model.sample(70_000, rng=1, out=np.empty_like(single)), single)


def test_single_precision_stays_inside():
    for given in (1 - 1e-12, 1), (0, 1e-60):
        u = fc.StudentT(0.9, 3).sample_conditional(100, {0: given}, rng=1, dtype=np.float32)
        assert ((u > 0) & (u < 1)).all()


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"out": np.empty((4, 3))}, ValueError, r"shape \(5, 3\)"),
        ({"out": np.empty((5, 3), int)}, TypeError, "float64 or float32"),
        ({"out": np.empty((5, 3)), "dtype": "f4"}, TypeError, "but dtype is float32"),
        ({"out": np.broadcast_to(0.0, (5, 3))}, ValueError, "read-only"),
        ({"out": []}, TypeError, "NumPy array"),
        ({"dtype": "half"}, TypeError, "float64 or float32"),
        ({"method": "halton"}, ValueError, "method must be"),
    ],
)
def test_bad_options_leave_the_generator_alone(options, error, message, rng):
    before = rng.bit_generator.state
    with pytest.raises(error, match=message):
        PATH.sample(5, rng=rng, **options)
    assert rng.bit_generator.state == before
