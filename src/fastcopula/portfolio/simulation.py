"""The simulation behind `risk`: a model's scenarios, drawn by one of three methods."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from fastcopula._runtime import kernels
from fastcopula._runtime.checks import Floats, as_integer, check_choice
from fastcopula._runtime.streams import Seed, stream_key, uniforms
from fastcopula.portfolio.credit.book import CreditPortfolio
from fastcopula.portfolio.credit.contributions import allocate_to_obligors
from fastcopula.portfolio.credit.models import FactorBook, default_method, loss_of_book
from fastcopula.portfolio.estimation import Estimates, Estimation, Execute, Outcomes
from fastcopula.portfolio.figures import Figures, few_scenarios
from fastcopula.portfolio.importance.tuning import Tuned, Tuning
from fastcopula.portfolio.joint import Joint, scenarios_of
from fastcopula.portfolio.joint_loss import JointLoss
from fastcopula.portfolio.loss_models import LossModel, LossOfRows
from fastcopula.portfolio.losses import as_loss
from fastcopula.portfolio.measure import Measure

MAX_SCENARIOS = 10**11

_SCRAMBLINGS = 12
_SMALL_SCRAMBLING = 32  # blocks, below which the further scramblings are not made shorter
_FIRST_SCRAMBLING = 200  # the number of its key


class Stream:
    """The first n scenarios of a model for one key, with weights if they are `tuned`."""

    def __init__(self, model: LossModel, n: int, key: int, tuned: Tuned | None = None) -> None:
        self.model, self.n, self.key, self.tuned = model, n, key, tuned
        self.step, self.width, self.retained = model.step, model.width, model.retained
        self.is_weighted, self.is_shared = tuned is not None, model.is_shared

    def normals(self, rows: slice) -> Floats | None:
        """Return the shifted normal variates of some scenarios, or None if they are plain."""
        return self.tuned and self.tuned.proposal.draw(self.key, rows.start, rows.stop - rows.start)

    def draw(self, rows: slice) -> Outcomes:
        """Return one block of scenarios."""
        if self.tuned is None or (normals := self.normals(rows)) is None:
            return self.model.draw(self.key, rows.start, rows.stop - rows.start)
        weights = self.tuned.proposal.weights(normals)
        return self.model.from_normals(self.key, rows.start, normals)._replace(weights=weights)


@dataclass(frozen=True)
class Simulation:
    """A stream of scenarios, and what is measured of it."""

    stream: Stream
    measure: Measure
    method: str

    @classmethod
    def checked(
        cls, model: Any, loss: Any, measure: Measure, n: Any, rng: Seed, method: Any, given: Any
    ) -> "Simulation":
        """Read the arguments of `risk`, and make any pilot runs."""
        if not isinstance(model, Joint | CreditPortfolio):
            raise TypeError(
                f"joint must be an fc.Joint or an fc.CreditPortfolio, not {type(model).__name__}"
            )
        is_book, given = isinstance(model, CreditPortfolio), {} if given is None else given
        if (loss is None) != is_book:
            raise TypeError(
                "a CreditPortfolio has its own loss; pass the options by name, as in levels=[0.999]"
                if is_book
                else "risk of a Joint needs a loss: exposures, or a function of its scenarios"
            )
        if method is None:
            method = default_method(model) if isinstance(model, CreditPortfolio) else "random"
        check_choice(method, "method", ["random", "sobol", "importance"])
        if n is None:
            n = 10**7 if not is_book else 10**5 if method == "importance" else 10**6
        n = as_integer(n, "n", low=1, high=MAX_SCENARIOS)
        points = "sobol" if method == "sobol" else "random"
        if isinstance(model, CreditPortfolio):
            losses = loss_of_book(model, n, points, given)
        else:
            scenarios = scenarios_of(model, points, given)
            scenarios.source.check_rows(n, 0)
            losses = JointLoss(scenarios, as_loss(loss, model))
            scenarios.prepare(n)
        key, is_tuned = stream_key(rng), method == "importance" and losses.normals
        tuned = Tuning(losses, measure, n, key).run() if is_tuned else None
        return cls(Stream(losses, n, key, tuned), measure, method)

    def run(self, execute: Execute) -> dict[str, Any]:
        """Return the fields of a `Risk`, and issue its warnings. `execute` holds the stream."""
        estimates, figures = self._figures(self.stream, execute)
        if self.method == "sobol":
            figures = self._with_sobol_errors(figures, execute)
        messages = [*self._doubts(estimates), *few_scenarios(self.measure, estimates)]
        return figures.fields(self.measure, self.stream.n, messages)

    def _figures(self, stream: Stream, execute: Execute) -> tuple[Estimates, Figures]:
        estimates = Estimation(self.measure, stream, execute).run()
        if isinstance(stream.model, FactorBook):
            allocation = allocate_to_obligors(stream.model, self.measure, estimates, execute)
        else:
            assert isinstance(stream.model, LossOfRows)
            allocation = stream.model.allocation(estimates)
        return estimates, Figures.of(estimates, allocation, stream.tuned and stream.tuned.mean)

    def _doubts(self, estimates: Estimates) -> Iterator[str]:
        losses, _, _, weights = estimates.retained
        if weights is not None and self.stream.tuned is not None:  # thin them to a plain sample
            chances = weights * self.stream.tuned.plain_share
            losses = losses[uniforms(0, 0, len(losses), 1)[:, 0] < chances]
        return self.stream.model.doubts(self.measure.levels, losses)

    def _with_sobol_errors(self, figures: Figures, execute: Execute) -> Figures:
        """Take the errors from the spread over further, independent scramblings.

        In a long run those have down to an eighth of the points. Their spread is scaled by
        n^(-1/2 - 1/(2 dim)), the rate at which Sobol points measure a set with a smooth boundary.
        """
        model, n, count = self.stream.model, self.stream.n, self.stream.n
        least = max(_SMALL_SCRAMBLING * model.step, 100 / (1 - self.measure.levels.max()))
        while count // 2 >= max(least, n // 8):
            count //= 2
        runs = []
        for number in range(_FIRST_SCRAMBLING, _FIRST_SCRAMBLING + _SCRAMBLINGS):
            key = kernels.basic.subkey(self.stream.key, number)
            again = partial(_on_other_stream, execute, count, key)
            runs.append(self._figures(Stream(model, count, key), again)[1])
        return figures.with_errors_from(runs, math.pow(count / n, 0.5 + 0.5 / model.sobol_dim))


def _on_other_stream(
    execute: Execute, n: int, key: int, function: Callable[[Stream, Any], Any], items: Any
) -> list[Any]:
    """Work on another stream of the model that `execute` holds, which is not sent again."""
    return execute(partial(_with_stream, function, n, key), items)


def _with_stream(
    function: Callable[[Stream, Any], Any], n: int, key: int, held: Stream, item: Any
) -> Any:
    return function(Stream(held.model, n, key), item)
