"""Times each workload beside its peers. conftest.py prints the table of ratios."""

import itertools
import math
import time

import numpy as np
import pytest

import fastcopula as fc
from benchmarks.workloads import MILLION, WORKLOADS
from fastcopula._numerics import student_t

PASSES = 3  # over the whole table, so that a slow spell of the machine cannot decide a ratio


def cases():
    for number, workload in itertools.product(range(PASSES), WORKLOADS):
        for who in ["ours", "one thread", *workload.peers]:
            yield pytest.param(workload, who, id=f"{workload.name}-{who}-{number}")


def forget_tables():
    """Every round pays for the tables that a first call builds."""
    student_t.density_kernel.cache_clear()
    student_t.sampler_kernel.cache_clear()


@pytest.mark.parametrize(("workload", "who"), list(cases()))
def test_workload(benchmark, timings, workload, who):
    expected = workload.ours()
    call = workload.peers.get(who, workload.ours)
    fc.set_threads(1 if who == "one thread" else None)
    best = timings.setdefault(workload.name, (workload, {}))[1]
    so_far = best.get(who, math.inf)
    time.sleep(0.3)  # BLAS threads spin for a while after their last job
    result = benchmark.pedantic(call, setup=forget_tables, rounds=int(np.clip(1.5 / so_far, 1, 10)))
    workload.agree(expected, result)
    best[who] = min(so_far, benchmark.stats["min"])


def test_floor(benchmark, remarks):
    benchmark.pedantic(np.ones, [(MILLION, 10)], rounds=20)
    remarks["The floor for sampling, `np.ones((10**6, 10))`"] = benchmark.stats["min"]
