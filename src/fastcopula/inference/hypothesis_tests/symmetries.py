"""Tests that compare the empirical copula with a transform of itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastcopula._runtime.checks import Floats
from fastcopula._runtime.streams import Seed, stream_key
from fastcopula.empirical.dominance import probe_rows
from fastcopula.empirical.kendall import tau_matrix
from fastcopula.empirical.ranking import Ranking, rank_array
from fastcopula.inference.core.reading import observe
from fastcopula.inference.core.uncertainty import as_replicates
from fastcopula.inference.hypothesis_tests.multiplier_bootstrap import (
    Process,
    multiplier_statistics,
    untied,
)
from fastcopula.inference.hypothesis_tests.result import HypothesisTest, conclude
from fastcopula.inference.hypothesis_tests.size_checks import (
    MAX_STABILITY,
    SYMMETRY,
    Limits,
    size_warnings,
    sparseness,
)


def exchangeability_test(data: Any, *, replicates: int = 1000, rng: Seed = None) -> HypothesisTest:
    """Test whether the copula is the same in every order of its variables.

    The empirical copula is compared with itself after a swap and after a rotation of the variables,
    which between them give all orders (Genest, Neslehova and Quessy, 2012).

    Parameters
    ----------
    data : (n, d) array, nested list or frame
        One observation in each row, on any scale.
    replicates : int
        The number of replicates of the multiplier bootstrap.
    rng : seed or numpy.random.Generator, optional
        Anything that ``numpy.random.default_rng`` takes. A Generator is advanced.

    Returns
    -------
    HypothesisTest
        The statistic and its p-value.

    Warns
    -----
    CopulaWarning
        Where the test does not keep its size, as with many ties, or with too few rows for the
        strength of the dependence. The result keeps the same messages in its `warnings`.

    Examples
    --------
    >>> fc.exchangeability_test(fc.Tawn(5, 0.4, 1).sample(500, rng=1), rng=1).pvalue < 0.01
    True
    """

    def contrasts(ranking: Ranking, limits: NDArray[np.int32]) -> list[_Contrast]:
        d = len(limits)
        orders = {(1, 0, *range(2, d)), (*range(1, d), 0)}
        return [_Contrast(Process(ranking, limits[list(order)])) for order in sorted(orders)]

    return _compare(data, contrasts, "exchangeability", SYMMETRY, replicates, rng)


def radial_symmetry_test(data: Any, *, replicates: int = 1000, rng: Seed = None) -> HypothesisTest:
    """Test whether the copula equals its survival copula, as all elliptical ones do.

    It compares the two empirical copulas (Genest and Neslehova, 2014).

    Parameters
    ----------
    data : (n, d) array, nested list or frame
        One observation in each row, on any scale.
    replicates : int
        The number of replicates of the multiplier bootstrap.
    rng : seed or numpy.random.Generator, optional
        Anything that ``numpy.random.default_rng`` takes. A Generator is advanced.

    Returns
    -------
    HypothesisTest
        The statistic and its p-value.

    Warns
    -----
    CopulaWarning
        Where the test does not keep its size, as with many ties, or with too few rows for the
        strength of the dependence. The result keeps the same messages in its `warnings`.

    Examples
    --------
    >>> fc.radial_symmetry_test(fc.Clayton(2.0).sample(500, rng=1), rng=1).pvalue < 0.01
    True
    """

    def contrasts(ranking: Ranking, limits: NDArray[np.int32]) -> list[_Contrast]:
        return [_Contrast(Process(rank_array(-ranking.ranks.T.astype(float)), limits))]

    return _compare(data, contrasts, "radial symmetry", SYMMETRY, replicates, rng)


def extreme_value_test(data: Any, *, replicates: int = 1000, rng: Seed = None) -> HypothesisTest:
    """Test whether the copula is max-stable: C(u^(1/r))^r = C(u), here for r = 3, 4 and 5.

    The test is that of Kojadinovic, Segers and Yan (2011).

    Parameters
    ----------
    data : (n, d) array, nested list or frame
        One observation in each row, on any scale.
    replicates : int
        The number of replicates of the multiplier bootstrap.
    rng : seed or numpy.random.Generator, optional
        Anything that ``numpy.random.default_rng`` takes. A Generator is advanced.

    Returns
    -------
    HypothesisTest
        The statistic and its p-value.

    Warns
    -----
    CopulaWarning
        Where the test does not keep its size, as with many ties, or with too few rows for the
        strength of the dependence. The result keeps the same messages in its `warnings`.

    Examples
    --------
    >>> fc.extreme_value_test(fc.Frank(5.0).sample(500, rng=1), rng=1).pvalue < 0.01
    True
    """

    def contrasts(ranking: Ranking, limits: NDArray[np.int32]) -> list[_Contrast]:
        n = ranking.shape[0]
        roots = {r: np.rint(n * (limits / n) ** (1 / r)).astype(np.int32) for r in (3, 4, 5)}
        return [_Contrast(Process(ranking, root), r) for r, root in roots.items()]

    return _compare(data, contrasts, "extreme-value dependence", MAX_STABILITY, replicates, rng)


@dataclass(frozen=True)
class _Contrast:
    """A power of an empirical copula, which the hypothesis makes equal to the plain one."""

    process: Process
    power: int = 1

    @property
    def values(self) -> Floats:
        return self.process.values**self.power

    def draw(self, z: Floats) -> Floats:
        slopes = self.power * self.process.values ** (self.power - 1)
        return slopes[:, None] * self.process.draw(z)


def _compare(
    data: Any,
    contrasts_of: Callable[[Ranking, NDArray[np.int32]], list[_Contrast]],
    hypothesis: str,
    size_limits: Limits,
    replicates: int,
    rng: Seed,
) -> HypothesisTest:
    replicates, key = as_replicates(replicates), stream_key(rng)
    tied = observe(data, ranks=True).ranking
    ranking = untied(tied, key)
    n, limits = ranking.shape[0], ranking.upper_ranks()[:, probe_rows(ranking)]
    plain, contrasts = Process(ranking, limits), contrasts_of(ranking, limits)

    def process(z: Floats) -> Floats:
        base = plain.draw(z)
        return np.concatenate([contrast.draw(z) - base for contrast in contrasts])

    statistic = n * float(
        np.mean([(contrast.values - plain.values) ** 2 for contrast in contrasts])
    )
    draws = multiplier_statistics(process, n, replicates, key)
    warnings = size_warnings(size_limits, ranking, tau_matrix(ranking), tied=tied)
    warnings += sparseness(ranking)
    return conclude(statistic, draws, hypothesis=hypothesis, method="multiplier", warnings=warnings)
