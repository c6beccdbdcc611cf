"""SciPy loads its direction numbers once, so each test starts a new interpreter."""

import pytest

from fastcopula._numerics import sobol
from tests.support import run_python

PRELUDE = """
import sys, threading, time
from scipy.stats import qmc
from fastcopula._numerics import sobol
loading = threading.Event()

def on_loading(action):
    def hook(event, arguments):
        if event == "open" and "_sobol_direction" in str(arguments[0]) and not loading.is_set():
            loading.set()
            action()
    sys.addaudithook(hook)
"""
POINTS = "sobol.scrambled_points(1, 0, 64, 5).prod(1).sum(), sobol.engine(7).random(8).prod()"


@pytest.mark.slow
@pytest.mark.parametrize("first", ["sobol.engine(3)", "qmc.Sobol(3, bits=32)"])
def test_points_while_another_thread_loads_the_direction_numbers(first):
    code = f"""
on_loading(lambda: time.sleep(0.3))
threading.Thread(target=lambda: {first}).start()
assert loading.wait(60)
print({POINTS})
"""
    assert tuple(map(float, run_python(PRELUDE + code).split())) == eval(POINTS, {"sobol": sobol})


def test_an_incomplete_table_is_refused(monkeypatch):
    from scipy.stats import qmc

    source = qmc.Sobol(77, bits=32, scramble=False)
    source._sv[50:] = 0
    monkeypatch.setattr(qmc, "Sobol", lambda *arguments, **options: source)
    monkeypatch.setattr(sobol, "_PAUSE", 0)
    sobol._directions.cache_clear()
    with pytest.raises(RuntimeError, match="restart Python"):
        sobol.engine(77)


def test_every_direction_number_passes_the_check():
    assert sobol.scrambled_points(1, 0, 2, sobol.MAX_DIM).shape == (2, sobol.MAX_DIM)
