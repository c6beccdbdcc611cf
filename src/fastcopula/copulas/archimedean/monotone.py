"""Whether a generator gives a copula in d dimensions (McNeil and Neslehova, 2009)."""

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean.sources import Source


@np.errstate(all="ignore")
def check_monotone(source: Source, dim: int) -> None:
    """Refuse a generator unless (-1)^k psi^(k) is non-negative, falling and convex to k = dim - 2.

    The grid covers psi from 1e-7 to 1 - 1e-7, and one step past the end of a non-strict generator.
    """
    log_s = np.unique(source.log_phi(signed.from_logit(np.linspace(-16, 16, 2001))))
    if not source.is_strict:
        log_s = np.append(log_s, source.log_phi(np.array([1e-300])) + 0.01)
    terms = source.terms(log_s, dim)
    slack = (1e-6 if source.is_exact else 1e-3) * np.abs(terms).max(axis=0) + 1e-13

    def refuse(excess: Floats, problem: str) -> None:
        if (excess > 0).any():
            place = log_s[np.nanargmax(excess)]
            u = signed.lower(source.psi(np.array([place])))[0]
            raise ValueError(
                f"the generator is not {dim}-monotone, so it gives no copula of {dim} variables: "
                f"{problem} near s = {np.exp(place):.4g}, where psi is {u:.4g}"
            )

    for k in range(1, dim + 1):
        refuse(-terms[k] - slack, f"its derivative of order {k} has the wrong sign")
    # Signs cannot show a kink. By the mean value theorem, each drop lies between the end slopes.
    ratio = np.exp(np.diff(log_s))
    for k in range(dim - 1):
        drop = terms[k, :-1] - terms[k, 1:] / ratio**k
        steepest = (k + 1) * (ratio - 1) * terms[k + 1, :-1]
        flattest = (k + 1) * (ratio - 1) * terms[k + 1, 1:] / ratio ** (k + 1)
        excess = np.maximum(drop - steepest, flattest - drop) - slack[:-1]
        refuse(excess, f"its derivative of order {k} jumps, or is not convex,")
