"""What reaches the workers, how often it is sent, and how the work is spread over them."""

import os
import pickle
import threading
from functools import partial
from types import SimpleNamespace

import dask
import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from fastcopula import dask as fd
from fastcopula.dask import _tasks
from tests.support import run_python

new_style = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
JOINT = fc.Joint(fc.Clayton(2), [stats.uniform()] * 2)


def assert_same_risk(joint, loss, n=20_000):
    remote, local = (risk(joint, loss, n=n, rng=1) for risk in (fd.risk, fc.risk))
    np.testing.assert_equal(vars(remote), vars(local))


@new_style
def test_new_style_distributions_in_a_loss(scheduler):
    normal = stats.Normal(mu=5, sigma=2)
    shifted = 2 * normal + 1

    class Subclass(stats.Normal):
        pass

    class Book:
        held = Subclass(mu=3, sigma=4)

        def loss(self, x):
            return self.held.icdf(x[:, 0])

    for loss in [
        lambda x: normal.icdf(x[:, 0]),
        lambda x, d=shifted: d.icdf(x[:, 0]) * d.scale,
        partial(lambda held, x: held["a"].icdf(x[:, 0]) + held["a"].mu, {"a": normal}),
        normal.icdf,
        Book().loss,
    ]:
        fc.risk(JOINT, loss, n=1000, rng=1)  # which fills the distributions' caches
        assert_same_risk(JOINT, loss)


@new_style
def test_margins_and_copulas_that_only_cloudpickle_can_send(scheduler):
    normal = stats.Normal(mu=5, sigma=2)

    class Shifted:
        def ppf(self, u):
            return normal.icdf(u) + 1

    gamma = stats.make_distribution(stats.gamma)(a=2)
    margins = [gamma, Shifted(), stats.exp(normal), stats.truncate(normal, lb=4)]
    joint = fc.Joint(fc.Clayton(2, dim=4), margins)
    assert_same_risk(joint, [1, 2, 3, 4])
    generator = fc.Archimedean(lambda s: (1 + s) ** (-1 / float(normal.sigma)))
    for model in joint, generator, fc.Elliptical(0.5, gamma):
        lazy = fd.sample(model, 40, rng=1, chunks=20)
        np.testing.assert_array_equal(lazy.compute(), model.sample(40, rng=1))


@pytest.mark.slow
def test_a_class_of_the_main_module(cluster):
    code = f"""
import fastcopula as fc, numpy as np
from distributed import Client
from scipy import stats

class Exponential(stats.rv_continuous):
    def _ppf(self, u):
        return -np.log1p(-u) * SCALE

SCALE = 3
joint = fc.Joint(fc.Clayton(2), [Exponential(a=0)(), stats.norm()])
with Client({cluster.scheduler_address!r}) as client:
    lazy = fc.dask.sample(joint, 9, rng=1).compute()
    theirs = client.submit(joint.sample, 9, rng=1).result()
print(np.array_equal(lazy, joint.sample(9, rng=1)), np.array_equal(lazy, theirs))
"""
    assert run_python(code).strip() == "True True"


def test_what_cannot_be_pickled_runs_without_a_cluster():
    assert_same_risk(JOINT, lambda x, lock=threading.Lock(): x)  # noqa: B008


@pytest.mark.slow
def test_what_cannot_be_pickled_is_refused_on_a_cluster(client):
    with pytest.raises(TypeError, match=r"cannot be sent .*lock.* inside the function"):
        fd.risk(JOINT, partial(lambda lock, x: x, threading.Lock()))


class Large:
    """A margin or a loss of 16 MB, which logs each time that it is pickled, unpickled or called."""

    def __init__(self, log):
        self.log, self.table = log, np.zeros(2 * 10**6)

    def record(self, event):
        with self.log.open("a") as file:
            print(event, os.getpid(), file=file)

    def processes(self, event):
        lines = map(str.split, self.log.read_text().splitlines())
        return sorted(int(process) for name, process in lines if name == event)

    def __getstate__(self):
        self.record("pickled")
        return vars(self)

    def __setstate__(self, state):
        vars(self).update(state)
        self.record("unpickled")

    def __call__(self, x):
        self.record("called")
        return x

    ppf = __call__


@pytest.mark.slow
def test_a_large_loss_is_sent_once_and_used_by_every_worker(client, tmp_path):
    loss, workers = Large(tmp_path / "log"), sorted(client.run(os.getpid).values())
    client.amm.stop()  # which may drop a worker's copy between two rounds
    try:
        fd.risk(JOINT, loss, n=3 * 10**6, rng=1)
    finally:
        client.amm.start()
    assert loss.processes("pickled") == [os.getpid()]
    assert loss.processes("unpickled") == workers
    assert sorted(set(loss.processes("called"))) == workers


@pytest.mark.slow
def test_a_large_model_is_sent_once_for_a_sample(client, tmp_path):
    margin = Large(tmp_path / "log")
    lazy = fd.sample(fc.Joint(fc.Clayton(2), [margin] * 2), 4000, rng=1, chunks=100)
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "20 MB"}):
        np.testing.assert_array_equal(lazy.compute(), fc.Clayton(2).sample(4000, rng=1))
    assert margin.processes("pickled") == [os.getpid()]
    assert len(margin.processes("unpickled")) <= 2


def test_a_parcel_is_passed_on_without_being_opened(tmp_path):
    large = Large(tmp_path / "log")
    parcel = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(_tasks.Parcel(large)))))
    assert large.processes("unpickled") == []
    assert parcel.value is parcel.value
    assert large.processes("pickled") == large.processes("unpickled") == [os.getpid()]


@pytest.mark.parametrize(("threads", "items", "tasks"), [(1, 64, 4), (1, 640, 20), (90, 300, 300)])
def test_the_tasks_follow_the_size_of_the_cluster(threads, items, tasks, monkeypatch):
    workers = {f"worker {k}": 1 for k in range(threads)}
    monkeypatch.setattr(_tasks, "_client", lambda: SimpleNamespace(nthreads=lambda: workers))
    counts = []

    def get(graph, keys, **options):
        counts.append(len(keys))
        return dask.get(graph, keys)

    with dask.config.set(scheduler=get):
        results = _tasks.map_items(int.__add__, _tasks.in_graph(1), range(items))
    assert results == list(range(1, items + 1))
    assert counts == [tasks]


@pytest.mark.slow
def test_a_few_tasks_go_to_different_workers(client):
    client.wait_for_workers(2, timeout=60)
    processes = _tasks.map_items(lambda *_: os.getpid(), _tasks.send(None), range(2))
    assert sorted(processes) == sorted(client.run(os.getpid).values())
