"""The t copula's log-likelihood as a function of its correlations."""

import math

import numpy as np

from fastcopula._numerics.student_t import density_kernel
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import row_chunks, run
from fastcopula.inference.core.observations import Sample


class CorrelationLikelihood:
    """The data on the scale of one df, where the likelihood is a plain function of `corr`."""

    def __init__(self, data: Sample, df: float) -> None:
        self.data, self.df, self.x = data, df, np.empty_like(data.values)
        source, target = data.values.reshape(-1), self.x.reshape(-1)
        table, parts = density_kernel(df, data.dim), row_chunks(len(source), 1)
        run(lambda part: table.quantiles(source[part], target[part]), parts, work=len(source))
        self.x.clip(-1e100, 1e100, out=self.x)  # so that squares stay finite

    def mean_loglik(self, distances: Floats, log_determinant: float) -> float:
        """The mean log-density less its margins' terms, given each row's x' corr^-1 x."""
        if self.df < math.inf:
            distances = (self.df + self.data.dim) * np.log1p(distances / self.df)
        return -(self.data.mean(distances) + log_determinant) / 2

    def mean_loglik_and_gradient(self, corr: Floats) -> tuple[float, Floats]:
        """The gradient is half of P S P - P, for the precision P and a reweighted scatter S."""
        factor = np.linalg.cholesky(corr)
        inverse = np.linalg.inv(factor)
        z = self.x @ inverse.T
        distances = np.einsum("ij,ij->i", z, z)
        shares = (1 + self.data.dim / self.df) / (1 + distances / self.df)
        z *= np.sqrt(self.data.weigh(shares) / self.data.n)[:, None]
        gradient = inverse.T @ (z.T @ z - np.eye(len(corr))) @ inverse / 2
        return self.mean_loglik(distances, 2 * np.log(factor.diagonal()).sum()), gradient
