"""Set-up shared by the tests and the docstring examples."""

import os
import sys

import numpy as np
import pytest
from hypothesis import settings

import fastcopula as fc

os.environ["MPLBACKEND"] = "Agg"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _fresh_state(doctest_namespace):
    doctest_namespace.update(fc=fc, np=np)
    yield
    fc.set_threads(None)
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
