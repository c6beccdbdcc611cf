"""How time grows with the rows, what sampling needs beside its output, and the import."""

import timeit

import pytest

import fastcopula as fc
from benchmarks.data import CORR, returns
from tests.support import run_python

CALLS = {
    "Kendall's tau": lambda x: fc.kendall_tau(x[:, 0], x[:, 1]),
    "pseudo-observations": fc.pseudo_obs,
    "t fit": lambda x: fc.fit(fc.StudentT, x),
    "t sample": lambda x: fc.StudentT(CORR, 4.5).sample(len(x), rng=1),
}


@pytest.mark.parametrize("name", CALLS)
def test_ten_times_the_rows(remarks, name):
    small, large = (
        min(timeit.repeat(lambda n=n: CALLS[name](returns(n, 10)), number=1, repeat=5))
        for n in (200_000, 2_000_000)
    )
    remarks[f"From 2e5 to 2e6 rows, {name}"] = f"{large / small:.1f} times as long"


def test_memory_beside_a_sample(remarks):
    code = """
import fastcopula as fc
peak = lambda: int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024
before = peak()
size = fc.StudentT(0.5, 4.5, dim=10).sample(10**7, rng=1).nbytes
print(peak() - before - size)
"""
    remarks["Memory beside a t sample of 1e7 x 10"] = f"{int(run_python(code)) / 1e6:.0f} MB"


@pytest.mark.parametrize("module", ["fastcopula", "scipy.stats"])
def test_import(remarks, module):
    code = f"from time import perf_counter as now; t = now(); import {module}; print(now() - t)"
    remarks[f"`import {module}`"] = min(float(run_python(code)) for _ in range(3))
