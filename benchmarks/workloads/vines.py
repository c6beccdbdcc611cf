"""Selecting, sampling and evaluating vines, with and without t edges."""

import functools
from typing import Any

import numpy as np
import pyvinecopulib as pv
from scipy import stats

import fastcopula as fc
from benchmarks.data import SIX_FAMILIES, returns, uniforms
from benchmarks.workloads.base import Workload, same_law
from benchmarks.workloads.pairs import SIX_NAMES, families_of

EIGHT_NAMES = [*SIX_NAMES, "student", "bb1"]


def controls(names: list[str]) -> Any:
    return pv.FitControlsVinecop(families_of(names), num_threads=2)


def no_worse(ours: Any, theirs: Any) -> None:
    aic = theirs.aic if isinstance(theirs, fc.Fit) else theirs.aic()
    assert ours.aic < aic + 1e-3 * abs(aic)


def continuous(label: str, names: list[str], *targets: float, **options: Any) -> list[Workload]:
    """On t data. Without t edges, nearly all that are selected are Gumbel."""

    def theirs() -> Any:
        return pv.Vinecop.from_data(pv.to_pseudo_obs(returns(2000, 10)), controls=controls(names))

    model = functools.cache(lambda: theirs().to_json())  # which both sides run
    return [
        Workload(
            f"Select a vine among {len(names)} families, {label}, 2,000 x 10",
            lambda: fc.fit(fc.Vine, returns(2000, 10), **options),
            {"pyvinecopulib": theirs},
            target=targets[0],
            agree=no_worse,
        ),
        Workload(
            f"Sample that vine {label}, 1e5 rows",
            lambda: fc.Vine.from_pyvinecopulib(model()).sample(10**5, rng=1),
            {"pyvinecopulib": lambda: pv.Vinecop.from_json(model()).sample(10**5, num_threads=2)},
            target=targets[1],
            agree=same_law,
        ),
        Workload(
            f"Log-likelihood of that vine {label}, 1e5 rows",
            lambda: fc.Vine.from_pyvinecopulib(model()).loglik(uniforms(False)),
            {
                "pyvinecopulib": lambda: pv.Vinecop.from_json(model()).loglik(
                    uniforms(False), num_threads=2
                )
            },
            target=targets[2],
            # It holds conditional values within 1e-10 of the ends, which Gumbel edges reach.
            agree=functools.partial(np.testing.assert_allclose, rtol=1e-6),
        ),
    ]


def discrete(name: str, copula: fc.Copula) -> Workload:
    u = copula.sample(2000, rng=1)
    x = np.where(np.arange(10) % 2, stats.norm.ppf(u), stats.poisson(3).ppf(u))

    def theirs() -> Any:
        """Its intervals are those of our fit, so that the criteria can be compared."""
        low, high = (stats.rankdata(x, end, axis=0) for end in ("min", "max"))
        upper = np.where(high == len(x), 1, (high + 0.5) / (len(x) + 1))
        lower = np.where(low == 1, 0, (low - 0.5) / (len(x) + 1))
        upper[:, 1::2] = high[:, 1::2] / (len(x) + 1)
        ends = np.c_[upper, lower[:, ::2]]
        return pv.Vinecop.from_data(ends, var_types=["d", "c"] * 5, controls=controls(EIGHT_NAMES))

    return Workload(
        f"Select a vine on {name} data, 2,000 x 10, five Poisson(3) columns",
        lambda: fc.fit(fc.Vine, x),
        {"pyvinecopulib": theirs},
        target=30,
        agree=no_worse,
    )


WORKLOADS = [
    *continuous("without t", SIX_NAMES, 10, 10, 16, families=SIX_FAMILIES),
    *continuous("with t", EIGHT_NAMES, 10, 20, 20),
    discrete("t", fc.StudentT(0.5, 4.5, dim=10)),
    discrete("Gumbel", fc.Gumbel(1.6, dim=10)),
]
