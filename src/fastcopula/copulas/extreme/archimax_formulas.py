"""Pairs of the form psi(l(phi(u), phi(v))), from a generator and a dependence function.

With the exponential generator they are the extreme-value pairs.
"""

from abc import abstractmethod

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.core.contract import Conditional
from fastcopula.copulas.core.formulas import RosenblattByConditionals
from fastcopula.copulas.core.max_stable import Slopes, slopes_of
from fastcopula.copulas.core.rectangles import clip_to_bounds
from fastcopula.copulas.core.sampling import sample_by_inversion
from fastcopula.copulas.generators.base import LogGenerator


class ArchimaxFormulas(RosenblattByConditionals):
    """Joins the values of the two parts' kernels, or of a user's functions, in NumPy."""

    generator: LogGenerator

    @abstractmethod
    def evaluate(self, z: Floats, out: Floats) -> None:
        """Fill the rows of `out` with the Slopes of l at z = log(y / x)."""

    def _combine(self, log_x: Floats, log_y: Floats) -> tuple[Floats, Slopes]:
        """Return log l(x, y), and the slopes there."""
        slopes = slopes_of(self, log_y - log_x)
        return np.logaddexp(log_x + slopes.p_x, log_y + slopes.p_y), slopes

    def cdf(self, u: Floats) -> Floats:
        log_x, log_y = self.generator.log_inverse(u.ravel())[0].reshape(-1, 2).T
        values = self.generator.psi(self._combine(log_x, log_y)[0])
        return clip_to_bounds(signed.probability(values) * (values != signed.ZERO), u)

    def logpdf(self, u: Floats) -> Floats:
        log_phi, log_slope = (a.reshape(-1, 2).T for a in self.generator.log_inverse(u.ravel()))
        log_s, slopes = self._combine(*log_phi)
        first, second = self.generator.log_derivatives(log_s, 1, 2)
        log_x, log_y = log_phi - log_s
        bracket = np.logaddexp(second + slopes.p_x + slopes.p_y + log_y, first + slopes.m)
        return np.where(bracket > -1e299, bracket + log_x + log_slope.sum(axis=0), -np.inf)

    def conditional(self, given: Floats) -> Conditional:
        log_given = self.generator.log_inverse(given[:, 0].copy())[0]

        def cdf(rows: Rows, last: Floats) -> Floats:
            log_x, log_y = log_given[rows], self.generator.log_inverse(last)[0]
            slopes = slopes_of(self, log_y - log_x)
            log_drop = self.generator.log_drop(log_x, log_excess(log_x, log_y, slopes))
            log_p = signed.log_probability(signed.from_logit(slopes.p_x - slopes.q_x))
            return signed.from_log(log_p - np.exp(np.minimum(log_drop, 700)))

        return cdf

    def sample(self, key: int, start: int, out: Floats) -> None:
        sample_by_inversion(lambda w: self.inverse_rosenblatt(w, 1), key, start, out)


def log_excess(log_x: Floats, log_y: Floats, slopes: Slopes) -> Floats:
    """Return log(l - x), where l - x = y p_y - x q_x."""
    gain = log_y + slopes.p_y
    logs: Floats = gain + np.log(-np.expm1(np.minimum(log_x + slopes.q_x - gain, -1e-17)))
    return logs
