"""Pairs of the form psi(l(phi(u), phi(v))), from a generator and a dependence function."""

from abc import abstractmethod

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.quadrature import Rows
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.archimedean.generator import Generator
from fastcopula.copulas.boxes import clip_to_bounds
from fastcopula.copulas.model import Conditional
from fastcopula.copulas.sequential import Sequential
from fastcopula.copulas.stable import Dependence, Slopes, slopes_of


class GeneratedPair(Sequential):
    """Joins the values of the two parts' kernels, or of a user's functions, in NumPy."""

    @property
    @abstractmethod
    def _outer(self) -> Generator: ...

    @property
    @abstractmethod
    def _dependence(self) -> Dependence: ...

    def _combine(self, log_x: Floats, log_y: Floats) -> tuple[Floats, Slopes]:
        """log l, and the slopes."""
        slopes = slopes_of(self._dependence, log_y - log_x)
        return np.logaddexp(log_x + slopes.p_x, log_y + slopes.p_y), slopes

    def _cdf(self, u: Floats) -> Floats:
        log_x, log_y = self._outer._log_inverse(u.ravel())[0].reshape(-1, 2).T
        values = self._outer._psi(self._combine(log_x, log_y)[0])
        return clip_to_bounds(signed.lower(values) * (values != signed.ZERO), u)

    def _logpdf(self, u: Floats) -> Floats:
        log_phi, log_slope = (a.reshape(-1, 2).T for a in self._outer._log_inverse(u.ravel()))
        log_s, slopes = self._combine(*log_phi)
        first, second = self._outer._log_derivatives(log_s, 1, 2)
        log_x, log_y = log_phi - log_s
        bracket = np.logaddexp(second + slopes.p_x + slopes.p_y + log_y, first + slopes.m)
        return np.where(bracket > -1e299, bracket + log_x + log_slope.sum(axis=0), -np.inf)

    def _conditional(self, given: Floats) -> Conditional:
        log_given = self._outer._log_inverse(given[:, 0].copy())[0]

        def cdf(rows: Rows, last: Floats) -> Floats:
            log_x, log_y = log_given[rows], self._outer._log_inverse(last)[0]
            slopes = slopes_of(self._dependence, log_y - log_x)
            log_drop = self._outer._log_drop(log_x, log_excess(log_x, log_y, slopes))
            log_p = signed.log_lower(signed.from_logit(slopes.p_x - slopes.q_x))
            return signed.from_log(log_p - np.exp(np.minimum(log_drop, 700)))

        return cdf


def log_excess(log_x: Floats, log_y: Floats, slopes: Slopes) -> Floats:
    """log(l - x), where l - x = y p_y - x q_x."""
    gain = log_y + slopes.p_y
    logs: Floats = gain + np.log(-np.expm1(np.minimum(log_x + slopes.q_x - gain, -1e-17)))
    return logs
