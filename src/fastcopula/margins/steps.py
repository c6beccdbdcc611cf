"""The steps of a margin's cdf."""

import numpy as np

from fastcopula._numerics import signed
from fastcopula._runtime.checks import Floats
from fastcopula.margins.base import Margin

_EVEN = 1 << 13
_LOGITS = np.arange(-14, 14, 0.02)


def steps_of_margin(margin: Margin) -> Floats:
    """Return the signed probabilities before and at each value with mass, as two rows.

    The values are found by their quantiles. Any that is missed has a mass below 1e-6, or one too
    small for its place to matter.
    """
    x = np.append((np.arange(_EVEN) + 0.5) / _EVEN, signed.from_logit(_LOGITS))
    margin._transform(x)
    x = np.unique(x)
    x = x[margin._mass(x) > 0]
    return np.array([margin._cdf_before(x), margin._cdf(x)])
