"""Copulas that transform one other copula."""

from fastcopula.copulas.core.copula import Copula


class Wrapper(Copula):
    """A transform of `copula`, which integrates and calls Python if that one does."""

    copula: Copula

    @property
    def _integrates(self) -> bool:
        return self.copula._integrates

    @property
    def _calls_python(self) -> bool:
        return self.copula._calls_python

    @property
    def _has_full_support(self) -> bool:
        return self.copula._has_full_support

    @property
    def _cdf_error(self) -> float:
        return self.copula._cdf_error

    def _check_conditionals(self) -> None:
        self.copula._check_conditionals()

    @property
    def _least_tail(self) -> float:
        return self.copula._least_tail
