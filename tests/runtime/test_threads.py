import multiprocessing
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fastcopula as fc
from fastcopula._runtime.cpus import default_threads
from fastcopula._runtime.threads import checkpoint, run, run_if_it_pays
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


def test_a_second_caller_while_no_thread_can_start():
    """Its call waits in the pool's queue, and the first caller's helper takes it up."""
    code = """
import threading, fastcopula as fc
from fastcopula._runtime.threads import run
fc.set_threads(2)
busy, release, taken, returned = threading.Barrier(3), *(threading.Event() for _ in range(3))
first = threading.Thread(
    target=lambda: run(lambda _: (busy.wait(), release.wait()), range(2), work=1e9)
)
first.start()
busy.wait()
threading.stack_size(1 << 40)

def task(k):
    if threading.current_thread() is threading.main_thread():
        release.set()
        taken.wait(30)
    else:
        taken.set()
        returned.wait(0.2)
    return k

print(run(task, range(2), work=1e9), taken.is_set())
returned.set()
"""
    assert run_python(code).strip() == "[0, 1] True"


def test_a_call_without_threads_keeps_nothing_alive():
    code = """
import threading, weakref, fastcopula as fc
fc.set_threads(2)
threading.stack_size(1 << 40)
sample = fc.Clayton(2).sample(300_000, rng=1)
threading.stack_size(0)
total, watched = sample.sum(), weakref.ref(sample)
del sample
print(watched() is None, total == fc.Clayton(2).sample(300_000, rng=1).sum())
"""
    assert run_python(code).strip() == "True True"


def shared_models():
    """Fresh ones, whose tables the first callers will race to build."""
    pairs = [fc.StudentT(0.3, 3.21), fc.BB1(1, 2), fc.Galambos(2)]
    yield fc.Vine.c(range(4), [pairs, pairs[:2]])
    yield fc.NestedArchimedean(fc.Frank, (2, [0, 1, (5, [2, 3])]))
    yield from (fc.Joe(3.5, dim=4), fc.StudentT(0.3, 3.21, dim=4))


def work(copula, seed):
    u = copula.sample(40_000, rng=seed)
    held = copula.sample_conditional(50, {0: 0.1}, rng=seed)
    return u, copula.loglik(u), copula.rosenblatt(u[:50]), held, fc.kendall_tau_matrix(u)


def test_many_callers_share_one_model():
    for copula, twin in zip(shared_models(), shared_models(), strict=True):
        with ThreadPoolExecutor(8) as pool:
            results = list(pool.map(work, [copula] * 8, range(8)))
        np.testing.assert_equal(results, [work(twin, seed) for seed in range(8)])


@pytest.mark.parametrize("start", multiprocessing.get_all_start_methods())
@pytest.mark.sweep
def test_child_processes_give_the_same_results(start):
    code = f"""
import functools, multiprocessing, fastcopula as fc
fc.set_threads(2)
job = functools.partial(fc.Clayton(2).sample, rng=1)
here = job(300_000)
with multiprocessing.get_context({start!r}).Pool(2) as pool:
    print(all((there == here).all() for there in pool.map(job, [300_000] * 2)))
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


@pytest.mark.parametrize("nested", [False, True])
def test_an_interrupt_reaches_a_helper_in_mid_item(nested):
    fc.set_threads(2)
    caller, started, steps = threading.current_thread(), threading.Event(), []

    def step(k):
        steps.append(k)
        started.set()
        time.sleep(0.01)

    def task(_):
        if threading.current_thread() is caller:
            started.wait()
            raise KeyboardInterrupt
        if nested:
            run(step, range(3000), work=1e9)
        for k in range(3000):
            checkpoint()
            step(k)

    with pytest.raises(KeyboardInterrupt):
        run(task, range(2), work=1e9)
    assert len(steps) < 3000
    assert run(lambda k: checkpoint() or k, range(4), work=1e9) == [0, 1, 2, 3]


@pytest.mark.parametrize("weighted", [False, True])
def test_one_long_pair_of_columns_can_be_interrupted(weighted, monkeypatch, rng):
    def interrupt():
        raise KeyboardInterrupt

    monkeypatch.setattr("fastcopula.empirical.kendall.checkpoint", interrupt)
    x = rng.random((2**20, 2))
    with pytest.raises(KeyboardInterrupt):
        fc.kendall_tau_matrix(x, weights=x[:, 0] if weighted else None)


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


@pytest.mark.parametrize("count", [0, 1, 2, 5, 100])
def test_a_trial_of_threads_runs_each_item_once_and_in_order(count):
    fc.set_threads(3)
    seen = []
    assert run_if_it_pays(lambda k: seen.append(k) or k, range(count)) == sorted(seen)
    assert sorted(seen) == list(range(count))
