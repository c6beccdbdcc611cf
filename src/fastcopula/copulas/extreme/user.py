"""A user's own Pickands function."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from fastcopula._numerics.callables import Function
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.checks import Floats
from fastcopula.copulas.extreme.pickands import NumPyPickands

_STEPS = 2048
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Mirrored:
    """A(1 - t): the Pickands function of the swapped pair."""

    function: Any

    def __call__(self, t: Any) -> Any:
        return self.function(1 - t)


class UserPickands(NumPyPickands):
    """A function A of t, checked to be convex and within its bounds."""

    calls_python = True

    def __init__(self, pickands: Any) -> None:
        self.given, self._function = pickands, Function(pickands, "pickands")
        t = np.linspace(0, 1, _STEPS + 1)
        a = self._values(t)
        least = np.maximum(t, 1 - t)
        if (misses := np.nan_to_num(np.maximum(least - a, a - 1), nan=np.inf)).max() > _ROUNDING:
            k = misses.argmax()
            raise ValueError(
                f"a Pickands function must lie between max(t, 1 - t) and 1, "
                f"but A({t[k]:.6g}) is {a[k]:.9g}"
            )
        for width in 1, 32:  # a gentle hump is within rounding over one step
            bends = np.diff(a[::width], 2)
            if bends.min() < -_ROUNDING:
                place = t[::width][bends.argmin() + 1]
                raise ValueError(
                    f"a Pickands function must be convex, but is not at t = {place:.4g}"
                )

    def why_singular(self, dim: int) -> str | None:
        kink = self._kink
        return None if kink is None else f"its Pickands function has a kink at t = {kink:.4g}"

    def _values(self, t: Floats) -> Floats:
        """Return A(t), which is 1 at the ends even where its formula gives 0 / 0."""
        a = self._function(t)
        return np.where(np.isnan(a) & ((t == 0) | (t == 1)), 1.0, a)

    def _secant(self, left: Floats, right: Floats) -> Floats:
        return (self._values(right) - self._values(left)) / (right - left)

    @cached_property
    def _kink(self) -> float | None:
        """A place where the slope jumps, found by closing in on where it changes most."""
        left, width = np.arange(1, _STEPS - 1) / _STEPS, 1 / _STEPS
        for _ in range(13):
            width /= 2
            a, b, c = (
                self._secant(t - 4e-9, t + 4e-9) for t in (left, left + width, left + 2 * width)
            )
            left, jump = np.where(b - a > c - b, left, left + width), np.maximum(b - a, c - b)
        return float(left[jump.argmax()]) if jump.max() > 2e-4 else None

    def _derivatives(self, t: Floats) -> tuple[Floats, Floats, Floats]:
        room = np.minimum(t, 1 - t)
        if self._function.is_exact:
            a, slope, bend = self._function.expand(t, room, 2)
            return a, slope / room, 2 * bend / room**2
        # Short steps, since a polynomial fit would smear a kink.
        near, far = np.minimum(room / 4, 1e-7), np.minimum(room / 4, 1e-4)
        bend = (self._secant(t, t + far) - self._secant(t - far, t)) / far
        return self._values(t), self._secant(t - near, t + near), bend

    @np.errstate(divide="ignore")
    def evaluate(self, z: Floats, out: Floats) -> None:
        reach = 34 if self._function.is_exact else 18  # beyond it, 1 - t is all rounding
        t = special.expit(z.clip(-reach, reach))
        a, slope, bend = self._derivatives(t)
        if np.isnan(a + slope).any():
            raise ValueError(f"pickands gives NaN near t = {t[np.isnan(a + slope).argmax()]}")
        # Holding the slope, not each result, within its range keeps (1 - t) p_x + t p_y at A.
        slope = np.clip(
            slope, np.maximum((a - 1) / t, a / (t - 1)), np.minimum((1 - a) / (1 - t), a / t)
        )
        p_x, p_y = np.clip([a - t * slope, a + (1 - t) * slope], 0, 1)
        m = np.maximum(np.nan_to_num(bend), 0) * t * t * (1 - t)
        out[:] = np.maximum(np.log([p_x, 1 - p_x, p_y, 1 - p_y, m]), -1e300)
        # Past the reach, go on at the least rates at which these vanish.
        beyond = z - z.clip(-reach, reach)
        out[[1, 4]] += np.minimum(beyond, 0)
        out[3] -= np.maximum(beyond, 0)
