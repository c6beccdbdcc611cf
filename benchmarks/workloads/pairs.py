"""Inverse h-functions, and the choice of a pair's family."""

import functools
from typing import Any

import numpy as np
import pyscarcopula
import pyvinecopulib as pv
from pyscarcopula.vine import select_best_copula
from scipy import special, stats

import fastcopula as fc
from benchmarks.data import SIX_FAMILIES, points
from benchmarks.workloads.base import Call, Workload, by_blocks, within

SIX_NAMES = ["indep", "gaussian", "clayton", "gumbel", "frank", "joe"]


def families_of(names: list[str]) -> list[Any]:
    return [getattr(pv.BicopFamily, name) for name in names]


def by_pyvinecopulib(method: str, family: str, *parameters: float) -> dict[str, Call]:
    """It takes two threads only where each row has parameters of its own, so both ways are run."""
    pair = pv.Bicop(getattr(pv.BicopFamily, family), parameters=np.array(parameters)[:, None])
    call, u = getattr(pair, method), np.asfortranarray(points(10**5, 2))
    by_row = np.asfortranarray(np.tile(np.array(parameters, float), (len(u), 1)))
    return {
        "pyvinecopulib": lambda: call(u),
        "pyvinecopulib, on two threads": lambda: call(u, parameters=by_row, num_threads=2),
    }


def gumbel_by_omega(rows: np.ndarray, theta: float = 2) -> np.ndarray:
    """The closed form in Wright's function. It loses digits where the level is near 1."""
    (x, drop), k = -np.log(rows.T), theta - 1
    z = k * special.wrightomega((x + drop) / k + np.log(x / k))
    return np.exp(-((z**theta - x**theta) ** (1 / theta)))


def inverse_h(family: type, script: Call | None) -> Workload:
    return Workload(
        f"Inverse h-function of {family.__name__}(2), 1e5 rows",
        lambda: family(2).conditional_icdf(points(10**5, 2)),
        by_pyvinecopulib("hinv1", family.__name__.lower(), 2.0),
        script,
        8,
        agree=within(1e-7),
    )


def selection(truth: fc.Copula) -> Workload:
    data = functools.cache(lambda: truth.sample(10**5, rng=1))

    def by_vinecopulib() -> float:
        controls = pv.FitControlsBicop(families_of(SIX_NAMES), num_threads=2)
        return pv.Bicop.from_data(pv.to_pseudo_obs(data()), controls=controls).loglik()

    def by_pyscarcopula() -> float:
        names = ["BivariateGaussian", "Clayton", "Gumbel", "Frank", "Joe"]
        families = [getattr(pyscarcopula, f"{name}Copula") for name in names]
        u, v = stats.rankdata(data().T, axis=1) / (len(data()) + 1)
        config = pyscarcopula.NumericalConfig(n_threads=2)
        return select_best_copula(u, v, families, config=config).result.log_likelihood

    return Workload(
        f"Select among six families, a {type(truth).__name__} pair of 1e5 rows",
        lambda: fc.select(data(), families=SIX_FAMILIES)[0].loglik,
        {"pyvinecopulib": by_vinecopulib, "pyscarcopula": by_pyscarcopula},
        target=10,
    )


WORKLOADS = [
    inverse_h(fc.Gumbel, lambda: by_blocks(gumbel_by_omega, points(10**5, 2))),
    inverse_h(fc.Joe, None),
    selection(fc.Gumbel(2)),
    selection(fc.Gaussian(0.5)),
]
