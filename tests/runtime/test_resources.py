"""Memory stays flat, and what cannot be done is refused before it is tried."""

import sys

import pytest

from tests.support import run_python

pytestmark = [
    pytest.mark.resources,
    pytest.mark.skipif(sys.platform != "linux", reason="reads /proc and caps the address space"),
]

PRELUDE = """
import resource, numpy as np, fastcopula as fc
from scipy import stats
def memory(kind):
    return 1024 * int(open("/proc/self/status").read().split(kind + ":")[1].split()[0])
"""


@pytest.mark.slow
def test_memory_is_flat_over_100_000_calls():
    code = """
u = np.array([[0.2, 0.3, 0.9], [0.5, 0.1, 0.4], [0.7, 0.8, 0.6]])
t, joe = fc.StudentT(0.5, 4, dim=3), fc.Joe(2)
vine = fc.Vine.d(range(3), [[fc.Galambos(1), fc.StudentT(0.2, 3)], [joe]])
def calls(k):
    t.sample(2, rng=k), t.logpdf(u), t.rosenblatt(u), vine.logpdf(u), joe.cdf(u[:, :2])
    fc.Clayton(1 + k / 1e4).sample(2, rng=k), fc.Gumbel(2 + k / 1e4, dim=3).logpdf(u)
    fc.Gaussian(k / 1e5).logpdf(u[0, :2]), fc.Tawn(2, 0.5, 0.9).pdf(u[0, :2])
    fc.kendall_tau(u[0], u[1])
    if k % 20 == 0:
        fc.StudentT(0.5, 3 + k / 1e4).sample(1, rng=k)
for k in range(2000):
    calls(k)
before = memory("VmRSS")
for k in range(2000, 12_000):
    calls(k)
print(memory("VmRSS") - before)
"""
    assert int(run_python(PRELUDE + code)) < 2**20


@pytest.mark.slow
def test_risk_holds_little_beside_its_blocks():
    code = """
joint = fc.Joint(fc.StudentT(0.5, 4, dim=20), [stats.t(4)] * 20)
before = memory("VmHWM")
fc.risk(joint, np.ones(20), levels=[0.5, 0.975], n=5 * 10**6, rng=1)  # half would be 400 MB
print(memory("VmHWM") - before)
"""
    assert int(run_python(PRELUDE + code, FASTCOPULA_NUM_THREADS="2")) < 100e6


REFUSALS = {
    "fc.Clayton(2).sample(10**12)": "memory limit",
    "fc.Clayton(2).sample(10**8)": "this process's memory limit",
    "fc.Gaussian(0.5, dim=15_000)": "memory limit",
    "fc.Gaussian(0.5, dim=20_001)": "limited to 20,000",
    "fc.Gumbel(2, dim=10**8 + 1)": "limited to 100,000,000",
    "fc.Gaussian(fc.FactorCorrelation(np.full(10**6, 0.5))).corr": "limited to 20,000",
    "fc.pseudo_obs(np.broadcast_to(0.5, (2**31, 2)))": "limited to 2,147,483,647 rows",
    "fc.kendall_tau(*np.broadcast_to(0.5, (2, 2**31)))": "limited to 2,147,483,647 rows",
    "fc.fit(fc.Joe, np.broadcast_to(0.5, (2**31, 2)), ranks=False)": "limited to 2,147,483,647",
    "fc.pseudo_obs(np.broadcast_to(0.5, (10**9, 2)))": "memory limit",
    "fc.kendall_tau_matrix(np.broadcast_to([[0], [1]], (2, 20_000)))": "memory limit",
    "fc.VineStructure.d(range(5001))": "limited to 4,999",
    "fc.NestedArchimedean(fc.Joe, deep)": "limited to 150 levels",
    "fc.risk(fc.Joint(fc.Joe(2), [stats.norm()] * 2), [1, 1], n=10**12)": "n is limited to",
}


def test_limits_refuse_under_a_memory_cap():
    code = f"""
deep = 0
for k in range(1, 5000):
    deep = (2.0, [k, deep])
cap = memory("VmSize") + 2**30
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for call in {list(REFUSALS)}:
    try:
        eval(call)
        print("accepted")
    except (ValueError, MemoryError) as error:
        print(error)
print(fc.Clayton(2).sample(10**6).shape)
"""
    *messages, after = run_python(PRELUDE + code, FASTCOPULA_NUM_THREADS="2").splitlines()
    for (call, expected), message in zip(REFUSALS.items(), messages, strict=True):
        assert expected in message, call
    assert after == "(1000000, 2)"
