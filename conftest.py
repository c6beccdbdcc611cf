"""Set-up shared by the tests and the docstring examples."""

import os
import sys
from collections import Counter

import numpy as np
import pytest
from hypothesis import settings

import fastcopula as fc

os.environ["MPLBACKEND"] = "Agg"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One case in five of a sweep stays among the quick tests."""
    seen = Counter()
    for item in items:
        if item.get_closest_marker("sweep"):
            seen[item.function] += 1
            if seen[item.function] % 5 != 1:
                item.add_marker("slow")


@pytest.fixture(autouse=True)
def _fresh_state(doctest_namespace):
    doctest_namespace.update(fc=fc, np=np)
    yield
    fc.set_threads(None)
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
