"""Alternatives that the source chooses between, and the cost of small calls."""

import numpy as np
import pytest

import fastcopula as fc
from benchmarks.data import MILLION, returns
from fastcopula._runtime import kernels
from fastcopula._runtime.tables import read_table
from fastcopula.empirical.kendall import count_by_merging, count_by_splitting, pair_sums
from fastcopula.empirical.ranking import rank


@pytest.mark.parametrize(("sampler", "name"), [("Gumbel", "frailty"), ("GumbelPair", "two-step")])
def test_bivariate_gumbel_samplers(benchmark, remarks, sampler, name):
    generator, out = getattr(kernels.archimedean, sampler)(2.0), np.ones((MILLION, 2))
    benchmark(kernels.archimedean.sample, generator, 1, 0, out)
    remarks[f"Gumbel(2), 1e6 x 2, one thread, {name} sampler"] = benchmark.stats["min"]


@pytest.mark.parametrize(
    ("count", "name"), [(count_by_merging, "merge sort"), (count_by_splitting, "splitting")]
)
def test_counting_inversions(benchmark, remarks, count, name):
    fc.set_threads(1)
    benchmark(pair_sums, rank(read_table(returns(10**5, 2), "x")), count)
    remarks[f"One ranked pair, n = 1e5, one thread, by {name}"] = benchmark.stats["min"]


@pytest.mark.parametrize("copula", [fc.Gumbel(2, dim=10), fc.StudentT(0.5, 4.5, dim=10)], ids=repr)
@pytest.mark.parametrize("method", ["sample", "logpdf"])
def test_small_calls(benchmark, remarks, copula, method):
    benchmark(getattr(copula, method), 1 if method == "sample" else np.full(10, 0.3))
    remarks[f"`{method}` of one row, {type(copula).__name__}, d = 10"] = benchmark.stats["min"]
