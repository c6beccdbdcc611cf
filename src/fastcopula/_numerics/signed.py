"""Signed probabilities, as the kernels read them: x > 0 is u = x, and x < 0 is u = 1 + x."""

from typing import Any

import numpy as np

from fastcopula._runtime.checks import Floats

# These stand in for exactly 0 and 1, since kernels need an inner point.
ZERO = 5e-324
ONE = -5e-324


def off_the_edges(u: Floats) -> Floats:
    """Signed probabilities for points of the closed cube."""
    return np.where(u == 0, ZERO, np.where(u == 1, ONE, u))


def probability(x: Floats) -> Floats:
    """Return the probability u that a signed probability stands for."""
    return x + (x < 0)


def complement(x: Floats) -> Floats:
    """Return 1 - u for a signed probability."""
    return probability(-x)


def from_tail(tail: Floats, is_lower: Any) -> Floats:
    """The signed probability with this lower or upper tail, which underflow cannot make zero."""
    size = np.maximum(tail, ZERO)
    return np.where(is_lower, size, -size)


def from_tails(below: Any, above: Any) -> Floats:
    """The signed probability of u = below and 1 - u = above, by the smaller of the two."""
    return from_tail(np.minimum(below, above), below <= above)


def from_log(log_u: Floats) -> Floats:
    log_u = np.minimum(log_u, 0.0)
    return from_tails(np.exp(log_u), -np.expm1(log_u))


def log_probability(x: Floats) -> Floats:
    """Return log u for a signed probability."""
    u = probability(x)
    return np.where(u < 0.5, np.log(np.maximum(u, ZERO)), np.log1p(-np.minimum(complement(x), 0.5)))


def logit(x: Floats) -> Floats:
    return log_probability(x) - log_probability(-x)


def from_logit(z: Floats) -> Floats:
    odds = np.exp(-np.abs(z))
    return from_tail(odds / (1 + odds), z <= 0)


def distance(a: Floats, b: Floats) -> Floats:
    """The probability b less the probability a, with the rounding of that difference alone."""
    across = (1 - np.maximum(np.abs(a), np.abs(b))) - np.minimum(np.abs(a), np.abs(b))
    return np.where((a < 0) == (b < 0), b - a, np.where(b < 0, across, -across))


def between(a: Any, b: Any, share: Floats) -> Floats:
    """The probability that lies this share of the way from a up to b."""
    width = np.maximum(distance(a, b), 0.0)
    return from_tails(probability(a) + share * width, complement(b) + (1 - share) * width)


def at_share(a: Any, b: Any, share: Floats) -> Floats:
    """Like `between`, for a share that is itself a signed probability."""
    width = np.maximum(distance(a, b), 0.0)
    below, above = probability(share) * width, complement(share) * width
    return from_tails(probability(a) + below, complement(b) + above)
