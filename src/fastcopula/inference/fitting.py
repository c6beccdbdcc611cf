"""`fit`: from data to a copula of a given family."""

import inspect
from typing import Any, TypeVar, cast

from fastcopula._runtime.checks import check_choice, warn
from fastcopula.copulas.base import Copula
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.elliptical.student import NormalMixture
from fastcopula.copulas.extreme.base import ExtremeValue
from fastcopula.copulas.parameters import OneParameter, SeveralParameters
from fastcopula.inference import elliptical, one_parameter, several_parameters
from fastcopula.inference.estimate import Estimate
from fastcopula.inference.observations import Observations
from fastcopula.inference.repair import REPAIRS
from fastcopula.inference.result import METHOD_NAMES, Fit

Family = TypeVar("Family", bound=Copula)


def fit(
    family: type[Family],
    data: Any,
    *,
    method: str = "auto",
    ranks: bool = True,
    repair: str = "eigen",
) -> Fit[Family]:
    """Estimate a copula's parameters.

    Parameters
    ----------
    family : class
        Such as ``fc.StudentT`` or ``fc.Clayton``.
    data : (n, d) array, nested list or frame
    method : {"auto", "itau", "mpl", "distance"}
        "itau" inverts Kendall's tau: pair by pair for Gaussian and t, whose df then maximises
        the likelihood, and the mean over pairs for a family with one parameter. "mpl" maximises
        the pseudo-likelihood. "distance" matches the empirical copula on a grid, for a pair with
        several parameters. "auto" is "itau" for Gaussian and t and where the density is very
        slow, "distance" where there is no density, and otherwise "mpl".
    ranks : bool
        False says that the data are already uniform, and must not be ranked.
    repair : {"eigen", "higham"}
        How `nearest_correlation` repairs a matrix from taus that is not positive definite.

    Warns
    -----
    CopulaWarning
        For a repaired matrix, a parameter at a bound, or a t fit to data that look Gaussian.
        The result keeps the same messages in its `warnings`.

    Examples
    --------
    >>> data = fc.StudentT(0.6, df=4, dim=3).sample(50_000, rng=1)
    >>> round(fc.fit(fc.StudentT, data).copula.df)
    4
    """
    check_family(family)
    check_choice(method, "method", ["auto", *METHOD_NAMES])
    check_choice(repair, "repair", REPAIRS)
    result = fit_quietly(family, Observations(data, ranks=ranks), method, repair)
    for message in result.warnings:
        warn(message)
    return result


def check_family(family: object) -> None:
    if not isinstance(family, type) or not issubclass(family, Copula):
        raise TypeError(f"family must be a copula class such as fc.Clayton, not {family!r}")
    if inspect.isabstract(family) or not issubclass(
        family, (OneParameter, SeveralParameters, NormalMixture, Independence)
    ):
        hint = (
            "; fc.estimate_pickands fits a general one" if issubclass(family, ExtremeValue) else ""
        )
        raise TypeError(f"there is no estimator for {family.__name__}{hint}")


def default_method(family: type[Copula], dim: int) -> str:
    if issubclass(family, OneParameter):
        return one_parameter.default_method(family, dim)
    if issubclass(family, SeveralParameters):
        return several_parameters.default_method(family)
    return "itau" if issubclass(family, NormalMixture) else "mpl"


def fit_quietly(family: type[Family], data: Observations, method: str, repair: str) -> Fit[Family]:
    if method == "auto":
        method = default_method(family, data.dim)
    if issubclass(family, SeveralParameters):
        estimate = several_parameters.estimate(family, data, method)
    elif method == "distance":
        raise ValueError(f"method='distance' is not offered for {family.__name__}; use 'auto'")
    elif issubclass(family, NormalMixture):
        estimate = elliptical.estimate(family, data, method, repair)
    elif issubclass(family, OneParameter):
        estimate = one_parameter.estimate(family, data, method)
    else:
        estimate = Estimate(Independence(dim=data.dim), 0.0, 0)
    if not estimate.converged:
        estimate.warnings.append(f"the fit of {family.__name__} did not converge")
    return Fit(
        copula=cast(Family, estimate.copula),
        method=method,
        loglik=estimate.loglik,
        n=data.n,
        n_params=estimate.n_params,
        names=data.names,
        converged=estimate.converged,
        at_bound=tuple(estimate.at_bound),
        repaired=estimate.repaired,
        warnings=tuple(estimate.warnings),
    )
