"""The structures in which a correlation depends on the distance between two columns alone."""

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula.copulas.elliptical.correlation import Correlation
from fastcopula.copulas.elliptical.nearest_correlation import Repair
from fastcopula.copulas.elliptical.serial import AR1Correlation, ToeplitzCorrelation, distances
from fastcopula.inference.core.estimator import MAX_RHO, Diagnostics
from fastcopula.inference.estimators.elliptical.structures import Coordinates, Covariance, Structure


class AR1(Structure):
    """The correlation rho^|i - j|. Pairwise estimates give rho as their mean over neighbours."""

    def match(self, target: Floats, n: int, diagnostics: Diagnostics) -> Correlation:
        return AR1Correlation(target.diagonal(1).mean().clip(-MAX_RHO, MAX_RHO), len(target))

    def coordinates(self, start: Correlation) -> Coordinates:
        assert isinstance(start, AR1Correlation)
        lags, most = distances(range(start.dim)), np.arctanh(MAX_RHO)

        def covariance(x: Floats) -> Covariance:
            rho = np.tanh(x[0])
            slopes = lags * rho ** np.maximum(lags - 1, 0) * (1 - rho**2)
            return rho**lags, lambda gradient: (gradient * slopes).sum(keepdims=True)[0]

        return Coordinates(
            np.arctanh([start.rho]),
            [(-most, most)],
            covariance,
            lambda x: AR1Correlation(np.tanh(x[0]), start.dim),
        )

    def count(self, correlation: Correlation) -> int:
        return 1

    def flag(self, correlation: Correlation, diagnostics: Diagnostics) -> None:
        assert isinstance(correlation, AR1Correlation)
        if abs(correlation.rho) > MAX_RHO - 1e-15:
            reason = "the columns are almost perfectly dependent"
            diagnostics.flag_bound("corr", correlation.rho, reason)


class Toeplitz(Structure):
    """One correlation for each distance. Pairwise estimates give it as their mean."""

    def __init__(self, repair: Repair) -> None:
        self._repair = repair

    def match(self, target: Floats, n: int, diagnostics: Diagnostics) -> Correlation:
        places = distances(range(len(target)))
        means = np.bincount(places.ravel(), target.ravel()) / np.bincount(places.ravel())
        if (smallest := np.linalg.eigvalsh(means[places])[0]) < 1e-10:
            factor = (1 - max(self._repair.floor, 1e-9)) / (1 - smallest)
            means, diagnostics.repaired = means * factor, True
            diagnostics.warnings.append(
                f"the mean correlations by distance are not positive definite (smallest eigenvalue "
                f"{smallest:.2g}), so all were multiplied by {factor:.4f}; prefer method='mpl'"
            )
        return ToeplitzCorrelation(means[1:])

    def coordinates(self, start: Correlation) -> Coordinates:
        assert isinstance(start, ToeplitzCorrelation)
        places = distances(range(start.dim))
        # Within a unit of the start, the matrix stays positive definite.
        unit = np.linalg.eigvalsh(start.corr)[0] / (2 * np.sqrt(start.dim))

        def lags(x: Floats) -> Floats:
            values: Floats = start.lags + unit * x
            return values

        def covariance(x: Floats) -> Covariance:
            def pull_back(gradient: Floats) -> Floats:
                return unit * np.bincount(places.ravel(), gradient.ravel())[1:]  # type: ignore[no-any-return]

            return np.r_[1, lags(x)][places], pull_back

        origin = np.zeros(start.dim - 1)
        return Coordinates(origin, None, covariance, lambda x: ToeplitzCorrelation(lags(x)))

    def count(self, correlation: Correlation) -> int:
        return correlation.dim - 1
