"""Large jobs that have no peer, and the gain from Sobol points."""

import timeit

import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from benchmarks.data import CORR, book, returns
from tests.support import run_python


def sectors():
    loadings = np.random.default_rng(1).uniform(0, 0.5, (200, 3))
    return fc.StudentT(fc.FactorCorrelation(loadings), 5).sample(2000, rng=1)


JOBS = {
    "Fit a vine of 200 variables and three trees, n = 2,000": (
        sectors,
        lambda x: fc.fit(fc.Vine, x, truncation=3),
    ),
    "`select` among all default families, 1e6 x 2": (lambda: returns(10**6, 2), fc.select),
    "`select` among all default families, 2,000 x 2": (lambda: returns(2000, 2), fc.select),
    "`select` among all default families, 150 x 120": (lambda: returns(150, 120), fc.select),
    "t fit of two factors with bootstrap errors, 2,000 x 30": (
        lambda: book(2000, 30),
        lambda x: fc.fit(fc.StudentT, x, factors=2).stderr,
    ),
    "Gumbel fit with its standard error, 1e6 x 2": (
        lambda: returns(10**6, 2),
        lambda x: fc.fit(fc.Gumbel, x).stderr,
    ),
    "t fit with all standard errors, 1e6 x 10": (
        lambda: returns(10**6, 10),
        lambda x: fc.fit(fc.StudentT, x).stderr,
    ),
    "`gof` of Gumbel, n = 500,000, 100 bootstrap replicates": (
        lambda: returns(500_000, 2),
        lambda x: fc.gof(fc.Gumbel, x, replicates=100, rng=1),
    ),
    "The same by multipliers": (
        lambda: returns(500_000, 2),
        lambda x: fc.gof(fc.Gumbel, x, replicates=100, rng=1, method="multiplier"),
    ),
}


@pytest.mark.parametrize("name", JOBS)
def test_job(remarks, name):
    make, job = JOBS[name]
    data = make()
    first = timeit.timeit(lambda: job(data), number=1)
    repeat = int(np.clip(2 / first, 1, 30))
    remarks[name] = min(first, *timeit.repeat(lambda: job(data), number=1, repeat=repeat))


def test_risk_of_1e8_scenarios(remarks):
    code = """
import time, numpy as np, fastcopula as fc
from scipy import stats
joint, began = fc.Joint(fc.StudentT(0.5, 4.5, dim=20), [stats.t(4)] * 20), time.perf_counter()
fc.risk(joint, np.ones(20), levels=[0.95, 0.975, 0.99], n=10**8, rng=1)
print(time.perf_counter() - began, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
    seconds, peak = map(float, run_python(code).split())
    name = "`risk` at three levels, 1e8 x 20; the whole process's peak memory"
    remarks[name] = f"{seconds:.0f} s; {peak * 1024 / 1e6:.0f} MB"


@pytest.mark.parametrize("dim", [2, 10])
def test_sobol_gain(remarks, dim):
    joint = fc.Joint(fc.StudentT(CORR[:dim, :dim], 4.5), [stats.norm()] * dim)
    plain, even = (
        np.std([fc.risk(joint, np.ones(dim), n=2**16, rng=k, method=m).es for k in range(100)])
        for m in ("random", "sobol")
    )
    name = f"Error of 99% ES with Sobol points, t copula, normal margins, 65,536 x {dim}"
    remarks[name] = f"{plain / even:.1f} times smaller"
