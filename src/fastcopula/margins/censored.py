"""Fitting a continuous SciPy family to a column with censored values or a mass at zero."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fastcopula._numerics.distributions import named_parameters
from fastcopula._runtime.checks import Floats
from fastcopula.empirical.censoring import counts_by_flag, masses
from fastcopula.margins.likelihood import fit_by_likelihood
from fastcopula.margins.members import Member, Observed, likeliest_near, shape_domains


def even_quantiles(data: Observed) -> Floats:
    """Return as many evenly spaced quantiles as there are values, which any margin can take.

    They are those of the Kaplan-Meier estimate, if values are censored.
    """
    n, order = len(data.x), np.argsort(data.x)
    ordered, shares = data.x[order], data.weights[order] / data.weights.mean()
    if data.flags.any():
        ranks = np.searchsorted(ordered, ordered).astype(np.int32)
        shares = masses(counts_by_flag(ranks, data.flags[order], shares))
    quantiles: Floats = ordered[
        np.searchsorted(shares.cumsum(), np.arange(n) + 0.5).clip(max=n - 1)
    ]
    return quantiles


def has_mass_at_zero(family: Any, data: Observed) -> bool:
    """Return whether a family on the positive half-line meets more zeros than rounding gives."""
    zeros = np.count_nonzero((data.x == 0) & (data.flags == 0))
    if (family.a, family.b) != (0, np.inf) or data.x.min() < 0 or zeros < max(3, len(data.x) / 100):
        return False
    positive = data.x[data.x > 0]
    return bool(len(positive) and zeros >= 3 * np.count_nonzero(positive == positive.min()))


def fit_continuous(
    family: Any, data: Observed, label: str, *, may_shift: bool, has_zero: bool
) -> Member:
    """Return the likeliest member, with an added mass at zero if `has_zero`."""
    is_zero = has_zero & (data.x == 0) & (data.flags <= 0)
    rest = data.take(~is_zero)
    exact = rest.take(rest.flags == 0)
    if len(exact.x) < 2:
        raise ValueError(
            f"{label} has {len(exact.x)} exact value(s) to fit a {family.name} margin to"
        )
    x = exact.x if (exact.weights == 1).all() else even_quantiles(exact)
    # What is left after censoring seems to start or end where the variable does not.
    first = fit_by_likelihood(family, x, label, may_shift=may_shift and not rest.flags.any())
    values = {name: float(value) for name, value in named_parameters(first)[1].items()}
    free = [name for name, domain in shape_domains(family).items() if not domain.is_whole]
    free += ["scale"] if values["loc"] == 0 == family.a else ["loc", "scale"]
    if has_zero:
        values["zero"] = float(data.weights[is_zero].sum() / data.weights.sum())
    if is_zero.any():
        free.append("zero")
    member = Member(family, values, tuple(free), values["scale"])
    return _with_censoring(member, data, label) if data.flags.any() else member


def _with_censoring(member: Member, data: Observed, label: str) -> Member:
    """Search from the fit of the exact values, which may lie at a limit, and from a plain start."""
    spread = float(np.abs(data.x - member.values["loc"]).mean())
    shapes = shape_domains(member.family).items()
    plain = {k: domain.value(0.7) for k, domain in shapes if k in member.free} | {"scale": spread}
    starts = [member, replace(member, values={**member.values} | plain, unit=spread)]
    data, found = data.distinct(), []
    for start in starts:
        with suppress(ArithmeticError, RuntimeError, ValueError):
            if start.loglik(data) > -math.inf:
                found.append(likeliest_near(start, data))
    if not found:
        raise ValueError(
            f"a {member.family.name} margin cannot fit {label} with its censored values"
        )
    return likeliest_near(max(found, key=lambda fit: fit.loglik(data)), data)


def censored_pareto(excesses: Observed) -> tuple[float, float]:
    """Return the likeliest shape and scale of a generalised Pareto law, for censored excesses."""
    from scipy import stats

    start = {"c": 0.1, "loc": 0.0, "scale": float(excesses.x.mean())}
    values = likeliest_near(Member(stats.genpareto, start, ("c", "scale")), excesses).values
    return values["c"], values["scale"]
