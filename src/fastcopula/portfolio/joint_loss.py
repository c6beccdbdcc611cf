"""The loss of a joint distribution's scenarios."""

from collections.abc import Iterator

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula.portfolio.estimation import Estimates, Outcomes
from fastcopula.portfolio.joint import Scenarios
from fastcopula.portfolio.loss_models import Allocation, LossOfRows
from fastcopula.portfolio.losses import Loss
from fastcopula.portfolio.reliability import doubts

_JUDGED_SCENARIOS = 1 << 21  # the first so many show how heavy the tail of the loss is


class JointLoss(LossOfRows):
    """Its columns are any parts that a loss function returns, and then the variables."""

    def __init__(self, scenarios: Scenarios, loss: Loss) -> None:
        super().__init__(scenarios.source)
        self._scenarios, self._loss = scenarios, loss
        if loss.exposures is None or self.source.condition is not None:
            self.retained = _JUDGED_SCENARIOS

    def outcomes(self, key: int, start: int, u: Floats) -> Outcomes:
        self._scenarios.to_own_units(u)
        losses, parts, names = self._loss(u)
        if not np.isfinite(losses).all():
            row = int(np.isfinite(losses).argmin())
            raise ValueError(f"the loss in scenario {start + row:,} is {losses[row]}")
        return Outcomes(losses, (parts, u), names)

    def allocation(self, estimates: Estimates) -> Allocation:
        means, errors = estimates.columns()
        names, dim = self._scenarios.joint.names, self._scenarios.joint.dim
        if (exposures := self._loss.exposures) is not None:
            return Allocation(means * exposures, errors * np.abs(exposures), names, means, names)
        parts = slice(means.shape[1] - dim)
        return Allocation(
            means[:, parts], errors[:, parts], estimates.names, means[:, -dim:], names
        )

    def doubts(self, levels: Floats, losses: Floats) -> Iterator[str]:
        return doubts(self._scenarios, self._loss, levels, losses)
