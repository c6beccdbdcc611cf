"""Fitting a discrete SciPy family to one column by likelihood."""

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from fastcopula.margins.members import Domain, Member, Observed, likeliest_near, shape_domains

_WORTH_A_STEP = 1e-3  # in log-likelihood; a binomial's n would go on rising for less


def fit_counts(family: Any, data: Observed, label: str, *, has_zero: bool = False) -> Member:
    """Return the likeliest member, with an added mass at zero if `has_zero`.

    Its location is 0, or -1 where the family starts at 1 and the data at 0.
    """
    data, domains = data.distinct(), shape_domains(family)
    if not (is_whole := np.isfinite(data.x) & (data.x == np.round(data.x))).all():
        raise ValueError(
            f"{label} holds {data.x[is_whole.argmin()]:g}, but a {family.name} margin has whole "
            "numbers only; use a continuous family or 'empirical'"
        )
    is_shifted = family.a == 1 and data.x[0] == 0 and not has_zero
    held = {"loc": -1.0 if is_shifted else 0.0} | ({"zero": 0.1} if has_zero else {})
    real = [name for name, domain in domains.items() if not domain.is_whole]
    free = (*real, "zero") if has_zero else tuple(real)
    grid = itertools.product(*(_starts(domain, data) for domain in domains.values()))
    starts = [Member(family, dict(zip(domains, x, strict=True)) | held, free) for x in grid]
    start = max(starts, key=lambda member: member.loglik(data))
    if start.loglik(data) == -math.inf:
        raise ValueError(
            f"no {family.name} margin gives {label} its values, which run from {data.x[0]:g} to "
            f"{data.x[-1]:g}; use another family or 'empirical'"
        )
    whole = [name for name, domain in domains.items() if domain.is_whole]
    return _over_whole_numbers(likeliest_near(start, data), whole, data)


def _starts(domain: Domain, data: Observed) -> list[float]:
    least, most = data.x[0], data.x[-1]
    size = max(float(np.abs(data.x) @ data.weights / data.weights.sum()), 1e-6)
    if domain.is_whole:
        return sorted({least, most, most + 1, 2 * most + 1, 5 * most + 5})
    if math.isfinite(domain.high):
        odds = 1, 1 / size, size / max(most - size, 1e-6)  # as of a geometric, and of a binomial
        return [domain.value(math.log(x)) for x in odds]
    return [max(domain.low, 0) + x for x in (1.0, size, 1 / size)]


def _over_whole_numbers(best: Member, names: list[str], data: Observed) -> Member:
    """Move each whole parameter in steps that double while they gain, and fit the others anew."""
    value, has_moved = best.loglik(data), True
    while has_moved:
        has_moved = False
        for name, step in itertools.product(names, (1, -1)):
            while abs(step) < 1e9:
                trial = replace(best, values={**best.values, name: best.values[name] + step})
                if trial.loglik(data) == -math.inf:
                    break
                trial = likeliest_near(trial, data)
                if not (found := trial.loglik(data)) > value + _WORTH_A_STEP:
                    break
                best, value, step, has_moved = trial, found, 2 * step, True
    return best
