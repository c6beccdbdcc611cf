"""Standard errors and bootstrap replicates of an estimate."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from fastcopula._runtime import kernels
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import as_integer
from fastcopula._runtime.progress import progress
from fastcopula._runtime.threads import get_threads, run, run_if_it_pays
from fastcopula.copulas.core.parameters import Meaning
from fastcopula.inference.core.estimator import Estimate, Estimator
from fastcopula.inference.core.influence import NoFormula
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.core.resampling import in_blocks

Result = TypeVar("Result")

BOOTSTRAP_REPLICATES = 200


def as_replicates(replicates: int) -> int:
    return as_integer(replicates, "replicates", low=1, high=10**7)


def replicate(task: Callable[[int], Result], count: int, key: int, size: int) -> list[Result]:
    """Call task(key) with `count` keys of their own. `size` counts the values in one replicate."""
    with progress(count, "replicates") as advance:

        def one(number: int) -> Result:
            result = task(kernels.basic.subkey(key, number))
            advance(1)
            return result

        if size * get_threads() >= 1 << 24:  # each uses the threads well on its own
            return run(one, range(count), work=0)
        return run_if_it_pays(one, range(count))


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """An estimate with the data and the estimator behind it, all before any reflection."""

    estimator: Estimator
    estimate: Estimate
    data: Observations

    @property
    def is_quick(self) -> bool:
        """Whether `by_formula` takes no more than a second or two."""
        if self.estimator.method == "shrinkage":  # its errors are simulated
            return False
        passes = self.estimate.n_params if self.estimator.method == "mpl" else 1
        cost = self.estimate.copula._simplified._row_cost
        if isinstance(self.data, IntervalObservations):  # each pair of columns has a fixed cost
            return (self.data.n + 3000) * self.data.dim**2 * min(passes, 3) < 1e6
        return self.data.n * self.data.dim**2 * passes * cost < 3e7

    @cached_property
    def by_formula(self) -> dict[str, Any] | None:
        try:
            return self._completed(self.estimator.standard_errors(self.estimate, self.data))
        except NoFormula:
            return None

    @cached_property
    def stderr(self) -> dict[str, Any]:
        return self._by_bootstrap() if self.by_formula is None else self.by_formula

    def with_errors(self, errors: dict[str, Any]) -> "Uncertainty":
        """Keep standard errors that were found in another way, and return this object."""
        vars(self)["stderr"] = self._completed(errors)
        return self

    def known(self) -> dict[str, Any] | None:
        """The standard errors, if they are at hand or quick to get."""
        if "stderr" in vars(self):
            return self.stderr
        return self.by_formula if self.is_quick else None

    def _completed(self, errors: dict[str, Any]) -> dict[str, Any]:
        """Add a zero for each fixed parameter, and NaN for one at a bound, where theory fails."""
        result = {}
        for name, entry in self.estimate.copula._parameter_values().items():
            if name in self.estimate.diagnostics.at_bound and np.ndim(entry.value) == 0:
                result[name] = math.nan
            else:
                error = np.zeros(np.shape(entry.value)) + errors.get(name, 0.0)
                result[name] = error if error.ndim else float(error)
        return result

    def refits(
        self, count: int, key: int, keep: Callable[[Any], Result], block: int | None = None
    ) -> list[Result]:
        """Fit samples of the model, or of blocks of the rows, and keep something of each copula."""
        estimator = self.estimator.with_choices_of(self.estimate)

        def refit(key: int) -> Result:
            if block is None:
                return keep(estimator.estimate(self.data.redrawn(self.estimate.copula, key)).copula)
            return keep(estimator.estimate(in_blocks(self.data, block, key)).copula)

        return replicate(refit, count, key, self.data.values.size)

    def _by_bootstrap(self) -> dict[str, Any]:
        copulas = self.refits(BOOTSTRAP_REPLICATES, 0, lambda copula: copula)
        values_by_name = self.estimate.copula._parameter_values()
        sums: dict[str, Any] = {name: [0.0, 0.0] for name in values_by_name}
        while copulas:  # one at a time, since each may build a large matrix
            for name, (value, parameter) in copulas.pop()._parameter_values().items():
                centre = values_by_name[name].value
                # A df may come out infinite, so its spread is taken from its reciprocal.
                is_df = parameter.meaning is Meaning.DEGREES_OF_FREEDOM
                with np.errstate(invalid="ignore"):  # a matrix may have an infinite diagonal
                    gap = np.nan_to_num((1 / value - 1 / centre) if is_df else value - centre)
                sums[name] = [sums[name][0] + gap, sums[name][1] + gap**2]
        errors = {}
        for name, (total, squares) in sums.items():
            variance = (squares - total**2 / BOOTSTRAP_REPLICATES) / (BOOTSTRAP_REPLICATES - 1)
            value, parameter = values_by_name[name]
            is_df = parameter.meaning is Meaning.DEGREES_OF_FREEDOM
            scale = np.where(is_df & np.isfinite(value), np.square(value), 1)
            errors[name] = scale * np.sqrt(np.maximum(variance, 0))
        return self._completed(errors)
