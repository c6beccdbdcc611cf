"""Whether a generator gives a copula in d dimensions (McNeil and Neslehova, 2009)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastcopula._numerics import signed
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.warning import warn
from fastcopula.copulas.generators.derivatives import Source


@np.errstate(all="ignore")
def check_monotone(source: Source, dim: int) -> None:
    """Refuse a generator unless (-1)^k psi^(k) is non-negative, falling and convex to k = dim - 2.

    The grid covers psi from 1e-7 to 1 - 1e-7 as far as the formula holds up, and one step past the
    end of a non-strict generator. A fault counts if it stands out from the noise around it.
    """
    low, high = source.trusted if source.trusted[0] < source.trusted[1] else (-3, 3)
    z = np.linspace(max(low, -16), min(high, 16), 2001)
    log_s = np.unique(source.log_phi(signed.from_logit(z)))
    if not source.is_strict:
        log_s = np.append(log_s, source.log_phi(np.array([1e-300])) + 0.01)
    before, terms, after = (source.terms(log_s + step, dim) for step in (-1e-9, 0, 1e-9))
    size, jitter = np.abs(terms).max(axis=0), np.abs(before + after - 2 * terms).max(axis=0)
    noise = np.median(sliding_window_view(np.pad(jitter, 10, "edge"), 21), axis=1)
    slack = (1e-6 if source.is_exact else 1e-3) * size + 50 * noise + 1e-13

    def refuse(excess: Floats, problem: str) -> None:
        if (excess > 0).any():
            place = log_s[np.nanargmax(excess)]
            u = signed.probability(source.psi(np.array([place])))[0]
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
    if (blur := np.nanquantile(noise / size, 0.8)) > (1e-8 if source.is_exact else 1e-4):
        warn(
            f"this generator's derivatives of order {dim} are good only to {blur:.0e}, and so is "
            "the density; give psi, written with NumPy, or its derivative"
        )


def check_range(source: Source) -> None:
    """Warn if the formula overflows or cancels where there is mass that a user would notice."""
    u = signed.from_logit(np.linspace(-12, 12, 241))
    misses = np.abs(signed.distance(u, source.psi(source.log_phi(u))))
    if misses.max() > 2e-5:
        worst = signed.probability(u)[misses.argmax()]
        warn(
            f"this generator overflows or cancels near u = {worst:.5g}, "
            f"where psi(phi(u)) misses u by {misses.max():.1g}; results in that tail are off by as "
            "much, which np.expm1 and np.log1p may cure"
        )
