import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import fastcopula as fc
from fastcopula.inference.result import known_stderr
from tests import catalogue
from tests.storage.examples import DATA, MODELS


def assert_same_samples(first, second):
    assert first.sample(5, rng=1).tobytes() == second.sample(5, rng=1).tobytes()


@pytest.mark.parametrize("copula", catalogue.COMPILED, ids=catalogue.name)
def test_families_and_what_derives_from_them(copula, reloaded):
    swapped = copula.marginal([copula.dim - 1, 0])
    models = [copula, copula.reflect([0]), swapped, swapped.of_maxima(2)]
    if not isinstance(copula, fc.Vine):  # whose attractor is a slow integral
        models.append(swapped.attractor())
    for model in models:
        loaded = reloaded(model)
        assert loaded == model
        assert_same_samples(loaded, model)


@pytest.mark.parametrize("name", [name for name in MODELS if hasattr(MODELS[name], "sample")])
def test_samples(name, reloaded):
    assert_same_samples(reloaded(MODELS[name]), MODELS[name])


def test_maxima_of_a_smoothed_sample(reloaded):
    model = fc.Empirical(DATA, smoothing="beta").of_maxima(3)
    assert_same_samples(reloaded(model), model)


def test_floats_are_exact(reloaded, rng):
    odd = [0.0, -0.0] * 200 + [5e-324, -2.5e-310, 1.7976931348623157e308, 0.1 + 0.2]
    margin = fc.EmpiricalMargin(rng.permutation(np.r_[odd, rng.standard_cauchy(500)]))
    assert reloaded(margin).values.tobytes() == margin.values.tobytes()
    copula = fc.Gaussian([[1, 0.0, -0.0], [0.0, 1, 0.0], [-0.0, 0.0, 1]])
    assert reloaded(copula).corr.tobytes() == copula.corr.tobytes()


def test_symmetrised_input_is_stable(reloaded, rng):
    noise = 1e-8 * rng.random((3, 3))
    for corr in catalogue.MATRIX + noise, fc.SparsePrecision(catalogue.PRECISION + noise):
        assert_same_samples(reloaded(fc.Gaussian(corr)), fc.Gaussian(corr))


def test_tails_are_not_fitted_again(reloaded, rng, monkeypatch):
    margin = fc.EmpiricalMargin(rng.standard_t(4, 1001), tails=(0.07, 0.5))
    monkeypatch.delattr("fastcopula.margins.empirical.fit_pareto")
    assert reloaded(margin) == margin


def test_names_keep_their_types(reloaded):
    names = [
        *("inf", "", 'a"[\n\\', "\udc80", 1, 1.0, True, None, -0.0, np.inf, 2**70, (), ((1.0,), 1)),
        *(np.str_("x"), np.bool_(True), np.uint64(2**64 - 1), np.float32(0.1), np.float64(2)),
        *(np.datetime64("2024-02-29T12:00", "ns"), np.timedelta64(3, "M")),
    ]
    for name in names:
        joint = fc.Joint(fc.Independence(), [stats.norm()] * 2, names=[name, "other"])
        assert repr(reloaded(joint).names) == repr(joint.names)


def test_a_fitted_joint_model(reloaded):
    columns = pd.MultiIndex.from_tuples([("fx", 1), ("fx", 2), ("rates", 1)])
    data = pd.DataFrame(fc.StudentT(0.5, 4, dim=3).sample(200, rng=1), columns=columns)
    joint = fc.fit_joint(fc.StudentT, data, margins=["empirical", stats.norm, "empirical"])
    loaded = reloaded(joint)
    assert (loaded, loaded.fit, repr(loaded.fit)) == (joint, joint.fit, repr(joint.fit))
    np.testing.assert_equal(loaded.fit.confidence_intervals(), joint.fit.confidence_intervals())
    assert_same_samples(loaded, joint)
    with pytest.raises(ValueError, match="needs the data"):
        loaded.fit.bootstrap()


@pytest.mark.parametrize(
    ("family", "options"),
    [(fc.Gumbel, {"reflect": [0, 1, 2]}), (fc.Vine, {"families": [fc.Gaussian, fc.Clayton]})],
)
def test_fits(family, options, reloaded):
    fit = fc.fit(family, fc.Clayton(1, dim=3).sample(200, rng=1), **options)
    loaded = reloaded(fit)
    assert (loaded, repr(loaded)) == (fit, repr(fit))
    np.testing.assert_equal(loaded._source, known_stderr(fit))


def test_unknown_errors_stay_unknown(reloaded):
    assert reloaded(dataclasses.replace(MODELS["fit"], _source=None))._source is None


def test_shared_margins_stay_shared(reloaded, path, rng):
    margins = [fc.EmpiricalMargin(rng.random(100)), stats.norm()] * 500
    loaded = reloaded(fc.Joint(fc.Clayton(1, dim=1000), margins))
    assert len(set(map(id, loaded.margins))) == 2
    assert path.stat().st_size < 6000


def test_structures_are_never_dense(reloaded, path):
    chain = sparse.diags_array([-1.0, 2.5, -1.0], offsets=[-1, 0, 1], shape=(2000, 2000))
    for corr in fc.SparsePrecision(chain), fc.FactorCorrelation(np.full((2000, 2), 0.3)):
        assert reloaded(corr) == corr
        assert path.stat().st_size < 120_000


def test_the_deepest_tree(reloaded):
    tree = 150
    for level in reversed(range(150)):
        tree = (1 + level / 100, [level, tree])
    copula = fc.NestedArchimedean(fc.Gumbel, tree)
    assert reloaded(copula) == copula


def test_mixtures_of_mixtures_load_as_deep_as_they_save(reloaded, path):
    models = [fc.Clayton(2)]
    for _ in range(2000):
        models.append(fc.Mixture([models[-1]], [1]))
    assert reloaded(models[99]) == models[99]
    for depth in 100, 2000:
        with pytest.raises(ValueError, match="nested more than 200 deep"):
            fc.save(models[depth], path)
