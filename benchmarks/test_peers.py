"""Times each workload beside its rivals. report.py makes the table of ratios."""

import math
import time

import numpy as np
import pytest

from benchmarks.data import MILLION
from benchmarks.report import OURS, SCRIPT
from benchmarks.workloads import WORKLOADS
from fastcopula._numerics import student_t

PASSES = 3  # over the whole table, so that a slow spell of the machine cannot decide a ratio
SECONDS = 1.0  # for each call in each pass, or one round if that is longer
HOPELESS = 2.5  # a library that is so many times slower than another is not timed again


def cases():
    for number in range(PASSES):
        for workload in WORKLOADS:
            for who in [OURS, *workload.libraries, *[SCRIPT] * bool(workload.script)]:
                yield pytest.param(workload, who, id=f"{workload.name}-{who}-{number}")


def forget_tables():
    """Every round pays for the tables that a first call builds."""
    student_t.density_kernel.cache_clear()
    student_t.sampler_kernel.cache_clear()


@pytest.mark.parametrize(("workload", "who"), list(cases()))
def test_workload(benchmark, results, workload, who):
    call = {OURS: workload.ours, SCRIPT: workload.script, **workload.libraries}[who]
    best = results.races.setdefault(workload.name, (workload, {}))[1]
    so_far = best.get(who, math.inf)
    others = [best[name] for name in workload.libraries if name in best]
    if who in workload.libraries and who in best and so_far > max(HOPELESS * min(others), SECONDS):
        pytest.skip("another library is far quicker")
    expected = workload.ours() if who not in best else None
    time.sleep(0.3)  # BLAS threads spin for a while after their last job
    rounds = int(np.clip(SECONDS / so_far, 1, 50))
    result = benchmark.pedantic(call, setup=forget_tables, rounds=rounds)
    if who not in best:
        workload.agree(expected, result)
    best[who] = min(so_far, benchmark.stats["min"])


def test_floor(benchmark, remarks):
    benchmark.pedantic(np.ones, [(MILLION, 10)], rounds=20)
    remarks["The floor for sampling, `np.ones((10**6, 10))`"] = benchmark.stats["min"]
