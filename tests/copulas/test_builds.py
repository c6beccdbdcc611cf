"""Every build of the kernels gives the same results, to well within the stated accuracy."""

import pickle
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from fastcopula._runtime import kernels
from tests.catalogue import COMPILED
from tests.copulas.archimedean.members import NEGATIVE, members
from tests.support import approx, hard_points, run_python

MODELS = [
    *COMPILED,
    *members(2),
    *members(100),
    *NEGATIVE,
    *(fc.StudentT(rho, df) for rho in (1e-9, -0.999998) for df in (0.5, 4.5, 1e6)),
]


def results(copula):
    """Each with its relative and absolute tolerance."""
    u, rows = hard_points(copula.dim, 56), 20_000 if copula.dim < 100 else 200
    yield copula.sample(rows, rng=5), 0, 1e-12
    if copula._simplified._has_density:
        yield copula.logpdf(u), 3e-10, 3e-10
    if not copula._integrates:
        yield copula.cdf(u), 3e-11, 1e-300 if copula.dim == 2 else 1e-14
    if copula.dim == 2:
        yield copula.conditional_cdf(u), 1e-9, 1e-300


def save(path):
    Path(path).write_bytes(pickle.dumps([list(results(copula)) for copula in MODELS]))


@pytest.mark.parametrize("other", sorted({*kernels.available()} - {kernels.INSTRUCTION_SET}))
@pytest.mark.slow
def test_instruction_sets_agree(other, tmp_path):
    path = tmp_path / "results.pickle"
    run_python(
        f"from tests.copulas.test_builds import save; save({str(path)!r})",
        FASTCOPULA_KERNELS=other,
        PYTHONPATH=str(Path(__file__).parents[2]),
    )
    for copula, theirs in zip(MODELS, pickle.loads(path.read_bytes()), strict=True):
        for (actual, rtol, atol), (expected, *_) in zip(results(copula), theirs, strict=True):
            np.testing.assert_allclose(actual, expected, rtol, atol, err_msg=repr(copula))


@pytest.mark.parametrize("build", kernels.available())
@pytest.mark.slow  # the slow run has every build
def test_every_build_counts_inversions_as_scipy_does(build, monkeypatch, rng):
    monkeypatch.setattr(kernels, "kendall", import_module(f"fastcopula._kernels.{build}.kendall"))
    for n in 17, 129, 1000, 70_001:
        x = rng.normal(size=(n, 2)).cumsum(axis=1)
        expected = stats.kendalltau(*x.T).statistic
        assert fc.kendall_tau_matrix(x)[0, 1] == approx(expected, rel=1e-14)
