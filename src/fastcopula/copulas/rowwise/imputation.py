"""One draw of each row's unknown variables, given its other cells."""

from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from fastcopula._numerics import sobol
from fastcopula._numerics.quadrature import Rows
from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.streams import uniforms, uniforms_at
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.sampling import strictly_inside
from fastcopula.copulas.rowwise.patterns import Drawing, Pattern, over_patterns, patterns_of
from fastcopula.copulas.rowwise.stand_in import student_like

ENOUGH = 12  # effective draws, from which a row takes one
_FIRST, _MOST = 32, 4096  # draws for a row
_VALUES_AT_ONCE = 1 << 17


class Imputed(NamedTuple):
    """The rows as signed probabilities, and the effective number of draws that each is one of.

    That is infinite for an exact draw, and 0 for a row that the copula rules out.
    """

    u: Floats
    effective_draws: Floats


def impute(copula: Copula, lower: Floats, upper: Floats, key: int) -> Imputed:
    """A row depends on nothing but the copula, its own cells, the key and its number."""
    result = Imputed(upper.copy(), np.full(len(upper), np.inf))
    stand_in = cache(partial(student_like, copula))

    def fill(pattern: Pattern) -> None:
        draw, rows = Drawing(copula, stand_in, pattern, pattern.unknown), pattern.rows
        w = uniforms_at(key, rows.astype(np.uint64), draw.width)[0]
        if draw.is_exact:
            result.u[rows], logs = draw(lower[rows], upper[rows], w)
            result.effective_draws[rows[logs == -np.inf]] = 0
            return
        count, pending = _FIRST, np.arange(len(rows))
        while len(pending) and count <= _MOST:
            pieces = min(-(-len(pending) * count * copula.dim // _VALUES_AT_ONCE), len(pending))
            for part in np.array_split(pending, pieces):
                resample(draw, rows[part], w[part], count)
            pending, count = pending[result.effective_draws[rows[pending]] < ENOUGH], 4 * count

    def resample(draw: Drawing, rows: Rows, shifts: Floats, count: int) -> None:
        """Choose one of `count` evenly spread draws by its weight."""
        w = strictly_inside((shifts[:, None] + even_points(count, draw.width)) % 1)
        low, high = (ends[rows].repeat(count, 0) for ends in (lower, upper))
        u, logs = draw(low, high, w.reshape(-1, draw.width))
        logs = np.maximum(logs.reshape(len(rows), count), -1e300)
        weights = special.softmax(logs, axis=1)
        [luck] = uniforms_at(kernels.basic.subkey(key, 0), rows.astype(np.uint64), 1)
        chosen = (weights.cumsum(axis=1) < luck).sum(axis=1).clip(max=count - 1)
        result.u[rows] = u[np.arange(len(rows)) * count + chosen]
        result.effective_draws[rows] = (logs.max(axis=1) > -1e300) / np.square(weights).sum(axis=1)

    over_patterns(
        copula, fill, patterns_of(lower, upper), max(_VALUES_AT_ONCE // copula.dim // 4, 1)
    )
    return result


@lru_cache(maxsize=256)
def even_points(count: int, width: int) -> Floats:
    """Return fixed Sobol points, each of whose coordinates is in the middle of its own stratum."""
    if width > sobol.MAX_DIM:
        return uniforms(0, 0, count, width)
    return (np.floor(sobol.scrambled_points(0, 0, count, width) * count) + 0.5) / count
