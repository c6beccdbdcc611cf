"""The base of the named extreme-value families."""

from abc import abstractmethod

from fastcopula._runtime.caching import cached_property
from fastcopula.copulas.core.parametric import Parametric
from fastcopula.copulas.extreme.base import ExtremeValue
from fastcopula.copulas.extreme.pickands import PickandsFunction


class ParametricExtremeValue(Parametric, ExtremeValue):
    """A family declares its parameters, and makes its Pickands function."""

    _is_bivariate = True

    @abstractmethod
    def _make_pickands(self) -> PickandsFunction:
        """Return the compiled Pickands function for these parameters."""

    @cached_property
    def _pickands(self) -> PickandsFunction:  # type: ignore[override]
        return self._make_pickands()
