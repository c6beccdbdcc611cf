from importlib import import_module

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

from fastcopula._runtime import kernels
from tests.support import assert_uniform, run_python

FUNCTIONS = ["exp", "expm1", "log", "log1p", "sinpi", "cospi"]


@pytest.fixture(params=kernels.available())
def primitives(request):
    return import_module(f"fastcopula._kernels.{request.param}.primitives")


def evaluate(primitives, name, x):
    out = np.empty((len(FUNCTIONS), len(x)))
    primitives.elementary(np.asarray(x, float), out)
    return out[FUNCTIONS.index(name)]


def arguments(name, rng):
    tiny = 10 ** rng.uniform(-320, 0, 1000)
    near = rng.uniform(-1, 1, 3000)
    return np.concatenate(
        {
            "exp": [near, tiny, rng.uniform(-745, 709.7, 2000)],
            "expm1": [near, tiny, -tiny, rng.uniform(-800, 708, 500), rng.uniform(-40, 40, 1000)],
            "log": [1 + near, tiny, 10 ** rng.uniform(0, 308, 500), 1 + near**9],
            "log1p": [near, tiny[tiny > 1e-307], near**9, 10 ** rng.uniform(0, 308, 500)],
            "sinpi": [near + 0.5, tiny, 1 - near**8],
            "cospi": [near[np.abs(near) > 0.25], 0.5 + near**9 / 4, near / 4],
        }[name]
    )


@pytest.mark.parametrize("name", FUNCTIONS)
def test_within_three_ulps(primitives, name, rng):
    x = arguments(name, rng)
    with mp.workdps(40):
        exact = [getattr(mp, name)(value) for value in x]
        errors = [
            abs(got - want) / np.spacing(abs(float(want)))
            for got, want in zip(evaluate(primitives, name, x), exact, strict=True)
        ]
    assert max(errors) <= 3


@pytest.mark.parametrize(
    ("name", "x", "expected"),
    [
        ("exp", [0, -np.inf, np.inf, np.nan, -800, 710], [1, 0, np.inf, np.nan, 0, np.inf]),
        ("expm1", [0, -np.inf, np.nan], [0, -1, np.nan]),
        ("log", [1, 0, np.inf, np.nan], [0, -np.inf, np.inf, np.nan]),
        ("log1p", [0, -1, np.inf], [0, -np.inf, np.inf]),
        ("sinpi", [0, 1], [0, 0]),
    ],
)
def test_special_values(primitives, name, x, expected):
    np.testing.assert_array_equal(evaluate(primitives, name, x), expected)


@pytest.mark.parametrize(
    ("key", "counter", "expected"),
    [  # Random123's known answers for philox4x32 with 10 rounds
        ([0, 0], [0, 0, 0, 0], [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
        ([0xFFFFFFFF] * 2, [0xFFFFFFFF] * 4, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
        (
            [0xA4093822, 0x299F31D0],
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
            [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
        ),
    ],
)
def test_philox_known_answers(primitives, key, counter, expected):
    def joined(words):
        return [low | high << 32 for low, high in zip(words[::2], words[1::2], strict=True)]

    assert list(primitives.philox_words(*joined(key), *joined(counter))) == joined(expected)


@pytest.mark.parametrize("shape", [1e-5, 0.05, 0.5, 0.999, 1, 2.25, 1e4])
@pytest.mark.sweep
def test_gamma_variates(primitives, shape):
    logs = np.empty(10**6)
    primitives.log_gamma_sample(shape, 7, logs)
    # Where the variate underflows, its cdf is the first term of the series.
    leading = np.exp(shape * np.minimum(logs, 0) - special.gammaln(shape + 1))
    assert_uniform(np.where(logs < -50, leading, special.gammainc(shape, np.exp(logs))))


def test_gamma_variates_of_huge_shape_are_normal(primitives):
    logs = np.empty(10**6)
    primitives.log_gamma_sample(1e14, 7, logs)
    assert_uniform(special.ndtr((logs - np.log(1e14)) * 1e7))


def draw(primitives, law, parameter, index=0.0):
    logs = np.empty(200_000)
    primitives.log_rejection_sample(law, np.log(parameter), index, 5, logs)
    return logs


@pytest.mark.parametrize("shape", [0.02, 0.9, 1, 7.5, 1e9])
def test_gamma_with_a_shape_for_each_row(primitives, shape):
    assert_uniform(stats.loggamma(shape).cdf(draw(primitives, "gamma", shape)))


@pytest.mark.parametrize("mean", [0.01, 3, 9.99, 10.01, 300, 9990, 1e7])
def test_poisson(primitives, mean, rng):
    counts, law = np.exp(draw(primitives, "poisson", mean)).round(), stats.poisson(mean)
    assert_uniform(law.cdf(counts) - law.pmf(counts) * rng.random(len(counts)))


@pytest.mark.parametrize("alpha", [1e-6, 0.05, 0.5, 0.9, 1 - 1e-6])
@pytest.mark.parametrize("m", [0.05, 0.99, 1.01, 6, 1e3, 1e12])
@pytest.mark.sweep
def test_tilted_stable_has_its_laplace_transform(primitives, alpha, m):
    x = np.exp(draw(primitives, "tilted stable", m, alpha))
    deviation = np.sqrt(m * alpha * (1 - alpha))
    for s in np.array([0.2, 1.5]) / deviation:
        exponent = m * np.expm1(alpha * np.log1p(s))
        values = np.exp(exponent - s * x)
        variance = np.expm1(2 * exponent - m * np.expm1(alpha * np.log1p(2 * s)))
        assert abs(values.mean() - 1) < 4.5 * np.sqrt(variance / len(x))


def test_a_base_method_that_is_not_overridden_stops_the_process():
    code = """
import numpy as np
from fastcopula._runtime.kernels import archimedean
archimedean.cdf(archimedean.Generator(2.0), np.full((1, 2), 0.5), np.empty(1))
"""
    with pytest.raises(AssertionError, match=r"does not override Generator\.log_inverse"):
        run_python(code)
