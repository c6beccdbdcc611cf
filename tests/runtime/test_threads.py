import os
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fastcopula as fc
from fastcopula._runtime.cpus import default_threads
from fastcopula._runtime.threads import run
from tests.support import run_python


def test_items_share_threads_and_keep_their_order():
    fc.set_threads(3)
    meeting = threading.Barrier(3, timeout=30)
    assert run(lambda k: (meeting.wait(), k)[1], range(9), work=1e9) == list(range(9))


def test_small_jobs_skip_the_pool():
    assert set(run(lambda _: threading.get_ident(), range(9), work=9)) == {threading.get_ident()}


def test_nested_jobs_finish():
    fc.set_threads(2)
    assert run(lambda k: sum(run(abs, range(k), work=1e9)), range(5), work=1e9) == [0, 0, 1, 3, 6]


def test_the_first_items_error_wins():
    def fail(k):
        time.sleep(0.05 if k == 0 else 0)
        raise ValueError(f"item {k}")

    fc.set_threads(2)
    with pytest.raises(ValueError, match="item 0"):
        run(fail, range(9), work=1e9)


def test_many_callers_share_one_model():
    for copula in fc.Joe(3.5, dim=4), fc.StudentT(0.3, 3.21, dim=4):
        with ThreadPoolExecutor(6) as pool:
            results = list(pool.map(lambda k, c=copula: c.sample(50_000, rng=k), range(12)))
        for k, result in enumerate(results):
            np.testing.assert_array_equal(result, copula.sample(50_000, rng=k))


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_forked_children_get_a_working_pool():
    code = """
import multiprocessing, fastcopula as fc
fc.set_threads(2)
def job(_):
    return fc.Clayton(2).sample(300_000, rng=1).sum()
here = job(0)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map(job, range(2)) == [here, here])
"""
    assert run_python(code).strip() == "True"


def test_ctrl_c_stops_a_long_job_and_leaves_the_library_usable():
    code = """
import signal, threading, fastcopula as fc
signal.signal(signal.SIGINT, signal.default_int_handler)
joint = fc.Joint(fc.Clayton(2), [fc.EmpiricalMargin([0, 1])] * 2)
threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
try:
    fc.risk(joint, [1, 1], levels=0.99999999, n=10**11)
except KeyboardInterrupt:
    print(joint.sample(10**5).max())
"""
    assert run_python(code).strip() == "1.0"


@pytest.mark.parametrize(
    ("files", "environment", "expected"),
    [
        ({}, {}, 64),
        ({"sys/fs/cgroup/cpu.max": "100000 100000\n"}, {}, 1),
        ({"sys/fs/cgroup/cpu.max": "max 100000\n"}, {}, 64),
        ({"proc/self/cgroup": "0::/a/b\n", "sys/fs/cgroup/a/cpu.max": "250000 100000"}, {}, 3),
        (
            {
                "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "50000",
                "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000",
            },
            {},
            1,
        ),
        (
            {
                "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "-1",
                "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000",
            },
            {},
            64,
        ),
        ({}, {"OMP_NUM_THREADS": "4,2"}, 4),
        ({}, {"OMP_NUM_THREADS": "many"}, 64),
        ({}, {"OMP_NUM_THREADS": "1", "FASTCOPULA_NUM_THREADS": "8"}, 8),
    ],
)
def test_default_thread_count(files, environment, expected, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for name in "OMP_NUM_THREADS", "FASTCOPULA_NUM_THREADS":
        monkeypatch.setenv(name, environment.get(name, ""))
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert default_threads(tmp_path) == expected


def test_bad_thread_count():
    with pytest.raises(ValueError, match="at least 1"):
        fc.set_threads(0)
