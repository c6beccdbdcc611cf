"""A child that is forked while another thread is at work can use the library."""

import os
import pickle
import threading

import pytest

import fastcopula as fc
from fastcopula._runtime.caching import cached_property
from tests.support import run_python

forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")

PRELUDE = """
import os, signal, sys, threading, time, fastcopula as fc
inside = threading.Event()

def fork_during(work, in_child):
    threading.Thread(target=work, daemon=True).start()
    assert inside.wait(60)
    if not (child := os.fork()):
        signal.alarm(30)
        print(in_child(), flush=True)
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0
"""


@forks
def test_a_fork_during_a_cached_property():
    code = """
from fastcopula.inference.core.uncertainty import Uncertainty
fit = fc.fit(fc.Clayton, fc.Clayton(2).sample(200, rng=1))
complete = Uncertainty._completed

def stall(self, errors):
    Uncertainty._completed = complete
    inside.set()
    threading.Event().wait()

Uncertainty._completed = stall
fork_during(lambda: fit.stderr, lambda: 0.1 < fit.stderr["theta"] < 0.5)
"""
    assert run_python(PRELUDE + code).strip() == "True"


@forks
@pytest.mark.slow
@pytest.mark.parametrize(
    ("event", "name"), [("import", "scipy.stats._qmc"), ("open", "_sobol_direction_numbers.npz")]
)
def test_a_fork_while_scipy_loads(event, name):
    code = f"""
def stall(event, arguments):
    if event == {event!r} and str(arguments[0]).endswith({name!r}) and not inside.is_set():
        inside.set()
        time.sleep(0.3)

def work():
    return fc.Clayton(2).sample(64, rng=1, method="sobol").sum()

sys.addaudithook(stall)
fork_during(work, work)
"""
    expected = fc.Clayton(2).sample(64, rng=1, method="sobol").sum()
    assert float(run_python(PRELUDE + code)) == expected


class Lazy:
    meeting = None

    @cached_property
    def value(self):
        """A new list."""
        if self.meeting:
            self.meeting.wait()
        return []


def test_a_cached_property_lives_in_the_instance():
    lazy = Lazy()
    assert vars(lazy) == {}
    assert lazy.value is lazy.value
    assert vars(pickle.loads(pickle.dumps(lazy))) == {"value": []}
    assert Lazy.value.__doc__ == "A new list."


def test_threads_that_meet_in_a_cached_property_get_one_value():
    lazy, values = Lazy(), []
    lazy.meeting = threading.Barrier(2, timeout=30)
    other = threading.Thread(target=lambda: values.append(lazy.value))
    other.start()
    mine = lazy.value
    other.join()
    assert values[0] is mine
