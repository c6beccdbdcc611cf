"""Prints the tables of docs/tests.md: how often each test rejects a true hypothesis at 5%.

Words on the command line keep only the tables whose titles hold one of them. All seeds are fixed.
"""

import math
import sys
import warnings
import zlib
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

import fastcopula as fc

LEVEL = 0.05


class Case(NamedTuple):
    """A test, and a model that meets its hypothesis."""

    label: str
    test: Callable
    model: fc.Copula
    tie: int = 1  # in each column, so many neighbouring values are made equal


class Table(NamedTuple):
    title: str
    rows: list[int]
    samples: int
    replicates: int  # one less than a multiple of 20, so that an exact test has a size of 5%
    cases: list[Case]


def model_of(family, tau, dim=2):
    if family is fc.StudentT:
        return family(math.sin(math.pi * tau / 2), df=4, dim=dim)
    if family is fc.Gaussian:
        return family(math.sin(math.pi * tau / 2), dim=dim)
    return family.from_tau(tau, dim=dim)


def cases(test, family, taus, *, dim=2, tie=1, note=""):
    notes = [f"d = {dim}" if dim > 2 else "", f"ties of {tie}" if tie > 1 else "", note]
    return [
        Case(
            ", ".join(filter(None, [family.__name__, f"tau {tau}", *notes])),
            test,
            model_of(family, tau, dim),
            tie,
        )
        for tau in taus
    ]


def gof_cases(method, family, taus, *, dim=2, tie=1, **options):
    test = partial(fc.gof, family, method=method, ties="average", **options)
    note = ", ".join(f"`{name}={value!r}`" for name, value in options.items()).replace("'", '"')
    return cases(test, family, taus, dim=dim, tie=tie, note=note)


multiplier, bootstrap = partial(gof_cases, "multiplier"), partial(gof_cases, "bootstrap")
exchangeability = partial(cases, fc.exchangeability_test)
radial_symmetry = partial(cases, fc.radial_symmetry_test)
extreme_value = partial(cases, fc.extreme_value_test)

CLOSE_PAIR = fc.NestedArchimedean(fc.Clayton, (1, [0, (38, [1, 2])]))  # taus of 1/3 and 0.95
OPPOSED_PAIR = fc.Gaussian([[1, 0.3, -0.299], [0.3, 1, -0.997], [-0.299, -0.997, 1]])
AS_NESTED = {"structure": [0, [1, 2]], "families": [fc.Clayton]}

TABLES = [
    Table(
        "gof by multipliers, pairs",
        [20, 50, 100, 300, 1000],
        400,
        39,
        [
            *multiplier(fc.Clayton, [-0.7, 0.05, 0.5, 0.75, 0.9, 0.95]),
            Case(
                "Clayton rotated, tau -0.75",
                partial(fc.gof, fc.Clayton, method="multiplier", reflect=[0]),
                fc.Clayton(6).reflect([0]),
            ),
            *multiplier(fc.Gumbel, [0.5, 0.9]),
            *multiplier(fc.Frank, [-0.9, -0.5, 0.75]),
            *multiplier(fc.Gaussian, [0, 0.5, 0.9]),
            *multiplier(fc.StudentT, [0.75]),
            *multiplier(fc.Clayton, [0.5, 0.75], tie=4),
            *multiplier(fc.Clayton, [0.9], ranks=False),
        ],
    ),
    Table(
        "gof by multipliers, more variables",
        [20, 100, 300],
        200,
        39,
        [
            *multiplier(fc.Clayton, [0.5, 0.75], dim=3),
            *multiplier(fc.Gumbel, [0.5, 0.9], dim=5),
            *multiplier(fc.Clayton, [0.5], dim=10),
            Case(
                "Nested Clayton, d = 3, one tau 0.95",
                partial(fc.gof, fc.NestedArchimedean, method="multiplier", **AS_NESTED),
                CLOSE_PAIR,
            ),
        ],
    ),
    Table(
        "gof by the bootstrap",
        [20, 100, 300],
        200,
        19,
        [
            *bootstrap(fc.Clayton, [-0.7, 0.5, 0.9, 0.99]),
            *bootstrap(fc.Clayton, [-0.7], estimator="mpl"),
            *bootstrap(fc.Clayton, [0.99], estimator="itau"),
            *bootstrap(fc.Clayton, [0.75], tie=10),
            *bootstrap(fc.Gumbel, [0.9]),
            *bootstrap(fc.Gaussian, [-0.9]),
            *bootstrap(fc.Clayton, [0.75, 0.95, 0.99], statistic="rosenblatt"),
            *bootstrap(fc.Clayton, [0.99], statistic="rosenblatt", estimator="itau"),
            *bootstrap(fc.Gaussian, [0.9], dim=10),
            *bootstrap(fc.Gaussian, [0.9], dim=10, factors=1),
        ],
    ),
    Table(
        "Independence",
        [4, 20, 100, 1000],
        200,
        39,
        [
            Case("d = 2", fc.independence_test, fc.Independence()),
            Case("d = 2, ties of 2", fc.independence_test, fc.Independence(), tie=2),
            Case("d = 10", fc.independence_test, fc.Independence(dim=10)),
        ],
    ),
    Table(
        "Exchangeability, pairs",
        [8, 20, 100, 300, 1000],
        200,
        39,
        [
            *exchangeability(fc.Gaussian, [-0.9, 0]),
            *exchangeability(fc.Clayton, [0.5, 0.75, 0.95]),
            Case("Frechet, 70% of rows equal", fc.exchangeability_test, fc.Frechet(0.7, 0)),
        ],
    ),
    Table(
        "Radial symmetry, pairs",
        [8, 20, 100, 300, 1000],
        200,
        39,
        [
            *radial_symmetry(fc.Gaussian, [-0.9, 0]),
            *radial_symmetry(fc.StudentT, [0.5, 0.75, 0.95]),
            Case("Frechet, 70% of rows equal", fc.radial_symmetry_test, fc.Frechet(0.7, 0)),
        ],
    ),
    Table(
        "Extreme-value dependence, pairs",
        [20, 50, 100, 300, 1000],
        200,
        39,
        [
            *extreme_value(fc.Gumbel, [0, 0.5, 0.75, 0.95]),
            *extreme_value(fc.Gumbel, [0.5], tie=10),
        ],
    ),
    Table(
        "The last three tests, more variables",
        [20, 100, 300],
        200,
        39,
        [
            *exchangeability(fc.Gaussian, [0.5, 0.9], dim=5, note="exchangeability"),
            *radial_symmetry(fc.Gaussian, [0.5, 0.9], dim=5, note="radial symmetry"),
            Case(
                "Gaussian, d = 3, one tau -0.95, radial symmetry",
                fc.radial_symmetry_test,
                OPPOSED_PAIR,
            ),
            *extreme_value(fc.Gumbel, [0.5, 0.9], dim=5, note="extreme value"),
        ],
    ),
]


def cell(table, case, n):
    """The percentage rejected, with a star if the test itself warned of most samples."""
    outcomes = []
    for number in range(table.samples):
        rng = np.random.default_rng([zlib.crc32(case.label.encode()), n, number])
        data = case.model.sample(n, rng=rng)
        if case.tie > 1:
            data = data.argsort(axis=0).argsort(axis=0) // case.tie
        try:
            test = case.test(data, replicates=table.replicates, rng=rng)
        except ValueError as error:
            if "use method='bootstrap'" not in str(error):
                raise
            continue
        of_fit = test.fit.warnings if test.fit else ()
        outcomes.append((test.pvalue <= LEVEL, bool(set(test.warnings) - set(of_fit))))
    rejected, warned = np.array(outcomes).T
    text = f"{100 * rejected.mean():.1f}" + ("\\*" if warned.mean() > 0.5 else "")
    return text, float((rejected & ~warned).mean())


def main(words):
    warnings.simplefilter("ignore", fc.CopulaWarning)
    fc.set_threads(1)
    for table in TABLES:
        if words and not any(word in table.title for word in words):
            continue
        print(f"### {table.title}\n\n{table.samples} samples, {table.replicates} replicates.\n")
        print("| Model | n = " + " | ".join(f"{n:,}" for n in table.rows) + " |")
        print("|---|" + "--:|" * len(table.rows))
        unwarned = 0.0
        for case in table.cases:
            texts, shares = zip(*(cell(table, case, n) for n in table.rows), strict=True)
            unwarned = max(unwarned, *shares)
            print(f"| {case.label} | " + " | ".join(texts) + " |", flush=True)
        print(f"\nRejected without a warning: at most {unwarned:.1%} of a cell's samples.\n")


if __name__ == "__main__":
    main(sys.argv[1:])
