"""The base of the named Archimedean families."""

from abc import abstractmethod

from fastcopula._runtime.caching import cached_property
from fastcopula.copulas.archimedean.base import Archimedean
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.parametric import Parametric
from fastcopula.copulas.generators.compiled import CompiledGenerator
from fastcopula.copulas.generators.generator import (
    FamilyGenerator,
    Generator,
    IndependenceGenerator,
)


class ParametricArchimedean(Parametric, Archimedean):
    """A family declares its parameters and its limiting cases, and makes its generator."""

    @abstractmethod
    def _make_generator(self) -> CompiledGenerator:
        """Return the compiled generator for these parameters and this dimension."""

    @abstractmethod
    def _limiting_case(self) -> Copula | None:
        """Return the simpler copula at an end of the parameters' range, or else None."""

    @cached_property
    def _generator(self) -> CompiledGenerator:  # type: ignore[override]
        return self._make_generator()

    @property
    def generator(self) -> Generator:
        """The generator psi, with its inverse phi and their derivatives."""
        simplified = self._simplified
        if isinstance(simplified, ParametricArchimedean):
            return FamilyGenerator(simplified)
        return IndependenceGenerator()
