"""Times each workload beside its peers. conftest.py prints the table of ratios."""

import time

import numpy as np
import pytest

import fastcopula as fc
from benchmarks.workloads import MILLION, WORKLOADS
from fastcopula.copulas.elliptical import tables


def cases():
    for workload in WORKLOADS:
        for who in ["ours", "one thread", *workload.peers]:
            yield pytest.param(workload, who, id=f"{workload.name}-{who}")


def forget_tables():
    """Every round pays for the tables that a first call builds."""
    tables.density_kernel.cache_clear()
    tables.sampler_kernel.cache_clear()


@pytest.mark.parametrize(("workload", "who"), list(cases()))
def test_workload(benchmark, timings, workload, who):
    expected = workload.ours()
    call = workload.peers.get(who, workload.ours)
    fc.set_threads(1 if who == "one thread" else None)
    began = time.perf_counter()
    workload.agree(expected, call())
    rounds = int(np.clip(3 / (time.perf_counter() - began), 2, 20))
    time.sleep(0.3)  # BLAS threads spin for a while after their last job
    benchmark.pedantic(call, setup=forget_tables, rounds=rounds)
    timings.setdefault(workload.name, (workload, {}))[1][who] = benchmark.stats["min"]


def test_floor(benchmark, remarks):
    benchmark.pedantic(np.ones, [(MILLION, 10)], rounds=20)
    remarks["The floor for sampling, `np.ones((10**6, 10))`"] = benchmark.stats["min"]
