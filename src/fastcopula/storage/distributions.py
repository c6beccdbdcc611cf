"""SciPy's distributions, by name and parameters."""

import math
from typing import Any

import numpy as np

from fastcopula._numerics.distributions import NEW_STYLE, parameters_of, quantiles_of
from fastcopula._numerics.vector_distributions import VectorDistribution
from fastcopula.storage.faults import Fault, Unsaveable
from fastcopula.storage.fields import check_keys

# By the name in a file: the class in scipy.stats, and its parameters.
_CLASSES = {name: (name, keys) for name, keys in NEW_STYLE.items()}
_CLASSES["StandardNormal"] = ("Normal", ())
# What can be set on a frozen distribution's family, apart from its parameters.
_OPTIONS = ("a", "b", "xtol", "inc", "parameterization")

# A model asks each distribution for its median. Far outside these ranges SciPy then hangs, runs out
# of memory or aborts the process, and one wrong digit in a file must not do that.
_RANGES: dict[str, dict[str, tuple[float, float]]] = {
    "binom": {"n": (0, 1e15)},
    "Binomial": {"n": (0, 1e15)},
    "hypergeom": {"M": (0, 1e9)},
    "irwinhall": {"n": (0, 1e3)},
    "ksone": {"n": (0, 1e4)},
    "nbinom": {"n": (0, 1e12), "p": (1e-12, 1)},
    "ncf": {"nc": (0, 1e9)},
    "nchypergeom_fisher": {"M": (0, 1e4), "odds": (1e-9, 1e9)},
    "nchypergeom_wallenius": {"M": (0, 1e4), "odds": (1e-9, 1e9)},
    "skellam": {"mu1": (0, 1e9), "mu2": (0, 1e9)},
    "studentized_range": {"k": (0, 1e4)},
    "zipfian": {"n": (0, 1e9)},
}
_MOST_TERMS = 10**6


class SciPy:
    """Stands for the classes of scipy.stats, which is imported late."""


def parts(distribution: Any) -> dict[str, Any]:
    if (found := parameters_of(distribution)) is None:
        raise _unnamed(distribution)
    name, parameters = found
    if type(distribution).__name__ == "StandardNormal":
        name, parameters = "StandardNormal", {}
    copy = build(name, parameters)
    if type(copy) is not type(distribution):
        raise _unnamed(distribution)
    for option in _OPTIONS if hasattr(copy, "dist") else ():
        usual, given = (getattr(d.dist, option, None) for d in (copy, distribution))
        if given != usual:
            raise Unsaveable(
                f"this {name} has {option}={given!r}, but a file holds only a distribution's "
                f"parameters; leave it at {usual!r}, or use pickle"
            )
    if _is_narrow(distribution, parameters) and not np.array_equal(
        quantiles_of(copy), quantiles_of(distribution), equal_nan=True
    ):
        raise Unsaveable(
            f"this {name} has parameters that are not doubles, and would have other quantiles "
            "after loading; pass them through float()"
        )
    return {"name": name, "parameters": parameters}


def _is_narrow(distribution: Any, parameters: dict[str, float]) -> bool:
    if hasattr(distribution, "dist"):
        given = [*distribution.args, *distribution.kwds.values()]
    else:
        given = [getattr(distribution, key) for key in parameters]
    return any(np.asarray(x).dtype not in (np.float64, np.int64) for x in given)


def _unnamed(distribution: Any) -> Unsaveable:
    family = getattr(distribution, "dist", distribution)
    return Unsaveable(
        f"the distribution {type(family).__qualname__} is not one of scipy.stats with a number "
        "for each parameter, such as stats.t(4); use one that is, or fc.EmpiricalMargin, or pickle"
    )


def build(name: str, parameters: dict[str, float]) -> Any:
    from scipy import stats

    attribute, keys = _CLASSES.get(name, (name, None))
    family: Any = vars(stats).get(attribute)
    is_classic = isinstance(family, stats.rv_continuous | stats.rv_discrete)
    if family is None or (keys is None and not is_classic):
        raise Fault(f"the installed scipy.stats has no distribution {name!r:.60}", ("name",))
    if keys is None:
        scale = ["scale"] if isinstance(family, stats.rv_continuous) else []
        keys = (*(family.shapes or "").replace(",", " ").split(), "loc", *scale)
    check_keys(parameters, keys, ("parameters",))
    for key, (low, high) in _RANGES.get(name, {}).items():
        if not low <= parameters[key] <= high:
            rule = f"{name}'s {key} is limited to the range from {low:g} to {high:g} in a file"
            raise Fault(rule, ("parameters", key))
    with np.errstate(all="ignore"):
        distribution = family(**parameters)
        if any(map(math.isnan, [*parameters.values(), *distribution.support()])):
            raise Fault(f"{name} does not allow {parameters}", ("parameters",))
        if isinstance(family, stats.rv_discrete):
            _check_sum(distribution, name)
    if name == "levy_stable":  # whose default is a global setting
        distribution.dist.parameterization = "S1"
    return distribution


def vector_parts(vector: VectorDistribution) -> dict[str, Any]:
    return {"name": parts(vector.at(0))["name"], "parameters": vector.parameters}


def build_vector(name: str, parameters: dict[str, Any]) -> VectorDistribution:
    """Check the variables with the least and the greatest of each parameter, as `build` does."""
    if len(sizes := {np.size(x) for x in parameters.values() if np.ndim(x)}) != 1 or min(sizes) < 2:
        raise Fault("expected one or more lists, all of one length from 2 up", ("parameters",))
    columns = dict(zip(parameters, np.broadcast_arrays(*parameters.values()), strict=True))
    for j in {int(find(x)) for x in columns.values() for find in (np.argmin, np.argmax)}:
        one = build(name, {key: float(x[j]) for key, x in columns.items()})
    return VectorDistribution(name, getattr(one, "dist", type(one)), parameters)


def _check_sum(distribution: Any, name: str) -> None:
    """Refuse a distribution whose median SciPy would find by adding up too many masses."""
    from scipy import stats

    if type(distribution.dist)._cdf is not vars(stats.rv_discrete)["_cdf"]:
        return
    start = distribution.support()[0]
    if not any(distribution.cdf(start + terms) >= 0.5 for terms in (100, 10**4, _MOST_TERMS)):
        raise Fault(
            f"the median of {name} is limited to {_MOST_TERMS:,} steps from its least value",
            ("parameters",),
        )
