"""Least squares with no negative unknown."""

import numpy as np

from fastcopula._runtime.checks import Floats


def non_negative_solution(matrix: Floats, wanted: Floats) -> Floats:
    from scipy.optimize import lsq_linear, nnls

    try:
        return np.asarray(nnls(matrix, wanted, maxiter=100 * matrix.shape[1])[0])
    except RuntimeError:  # SciPy 1.13's can cycle
        return np.asarray(lsq_linear(matrix, wanted, (0, np.inf), method="bvls").x.clip(0))
