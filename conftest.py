"""Set-up shared by the tests and the docstring examples."""

import os
import sys
from collections import Counter, defaultdict

import numpy as np
import pytest
from hypothesis import settings

import fastcopula as fc

os.environ["MPLBACKEND"] = "Agg"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the cases of each sweep as slow, except for a few that span its range."""
    sweeps = defaultdict(list)
    for item in items:
        if item.get_closest_marker("sweep"):
            sweeps[item.function].append(item)
    for cases in sweeps.values():
        for item in set(cases) - set(_quick_cases(cases)):
            item.add_marker("slow")


def _quick_cases(cases):
    """Choose few cases that between them have every trait of any case.

    `sweep(by=...)` gives the function from a case's arguments to its traits. In a grid, the traits
    are the values of each argument. A plain list has no range to span, and keeps one case in five.
    """
    traits_of = cases[0].get_closest_marker("sweep").kwargs.get("by")
    if traits_of is None and len(list(cases[0].iter_markers("parametrize"))) == 1:
        return cases[::5]
    traits = {case: (traits_of or _values)(**case.callspec.params) for case in cases}
    chosen, missing, uses = [], set().union(*traits.values()), Counter()

    def novelty(case):
        return len(traits[case] & missing), -sum(uses[trait] for trait in traits[case])

    while missing:
        chosen.append(max(cases, key=novelty))
        missing -= traits[chosen[-1]]
        uses.update(traits[chosen[-1]])
    return chosen


def _values(**arguments):
    return {(name, repr(value)) for name, value in arguments.items()}


@pytest.fixture(autouse=True)
def _fresh_state(doctest_namespace):
    doctest_namespace.update(fc=fc, np=np)
    yield
    fc.set_threads(None)
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
