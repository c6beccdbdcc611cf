"""Copulas that transform one other copula."""

from fastcopula.copulas.base import Copula


class Derived(Copula):
    """Does its work in the way that the other does."""

    copula: Copula

    @property
    def _integrates(self) -> bool:
        return self.copula._integrates

    @property
    def _calls_python(self) -> bool:
        return self.copula._calls_python
