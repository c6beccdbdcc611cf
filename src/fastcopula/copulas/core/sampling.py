"""From the arguments of a `sample` method to rows in memory."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastcopula._numerics import signed, sobol
from fastcopula._numerics.student_t import signed_normal_cdf
from fastcopula._runtime.checks import Floats, as_integer, check_choice
from fastcopula._runtime.memory import allocate
from fastcopula._runtime.streams import ROW_LIMIT, Seed, stream_key, uniforms
from fastcopula.copulas.core.batches import run_in_chunks
from fastcopula.copulas.core.conditioning import Condition
from fastcopula.copulas.core.contract import AnyCopula
from fastcopula.copulas.core.latent import FromNormals


@dataclass(frozen=True)
class RowSource:
    """A stream of a copula's rows: plain, quasi-random or conditional."""

    copula: AnyCopula
    method: str = "random"
    condition: Condition | None = None

    def __post_init__(self) -> None:
        check_choice(self.method, "method", ["random", "sobol"])
        if self.method == "sobol":
            most = sobol.MAX_DIM - self.copula._simplified._latent_count
            as_integer(self.copula.dim, "the dim of a Sobol sample", high=most)
            self.copula._simplified._check_conditionals()

    def check_rows(self, n: int, start: int) -> tuple[int, int]:
        limit = sobol.MAX_ROWS if self.method == "sobol" else ROW_LIMIT - 1
        n = as_integer(n, "n", high=limit)
        if self.condition is not None:
            self.condition.check_cost(n)
        return n, as_integer(start, "start", high=limit - n + (self.method != "sobol"))

    def fill_signed(self, key: int, start: int, out: Floats) -> None:
        """Fill `out` with signed probabilities, which are all positive for a plain stream."""
        core, (n, dim) = self.copula._simplified, out.shape
        if self.method == "random" and self.condition is None:
            core._sample(key, start, out)
            return
        points = sobol.scrambled_points if self.method == "sobol" else uniforms
        if self.condition is None:
            latent, w = np.hsplit(points(key, start, n, core._latent_count + dim), [-dim])
            out[:] = core._draw_given(np.ascontiguousarray(w), 0, latent)
        else:
            self.condition.fill(key, start, points(key, start, n, self.condition.width), out)

    def from_normals(self, key: int, start: int) -> FromNormals:
        """Return the way to make rows start, start + 1, ... of normal variates.

        The key serves the variables that a condition draws by rejection.
        """
        core: AnyCopula = self.copula._simplified
        condition = self.condition
        if condition is None and (own := core._from_normals()) is not None:
            return own
        core._check_conditionals()
        width = core.dim if condition is None else condition.width

        def transform(normals: Floats) -> Floats:
            w = signed_normal_cdf(normals)
            if condition is None:
                return np.ascontiguousarray(core._inverse_rosenblatt(w))
            out = np.empty((len(w), core.dim))
            condition.fill(key, start, w, out)
            return out

        return FromNormals(width, transform, lambda: np.ones((1, width)))

    def fill(self, key: int, start: int, out: Floats) -> None:
        self.fill_signed(key, start, out)
        if self.method != "random" or self.condition is not None:
            out[:] = strictly_inside(signed.probability(out))


def strictly_inside(u: Floats) -> Floats:
    """Round sampled values into the open interval instead of onto its ends."""
    return np.clip(u, 2.2250738585072014e-308, 1 - 2**-53)


def sample_by_inversion(
    inverse_rosenblatt: Callable[[Floats], Floats], key: int, start: int, out: Floats
) -> None:
    """Fill `out` with the inverse Rosenblatt transform of a stream's independent uniforms."""
    w = uniforms(key, start, *out.shape)
    out[:] = strictly_inside(signed.probability(inverse_rosenblatt(w)))


def draw(
    source: RowSource,
    n: int,
    rng: Seed,
    start: int,
    out: Any = None,
    dtype: Any = None,
    *,
    fill: Callable[[int, int, Floats], None] | None = None,
) -> Any:
    """Run the source on threads. `fill` takes its place for values off the unit cube."""
    (n, start), core = source.check_rows(n, start), source.copula._simplified
    result = _as_output(out, (n, core.dim), dtype)
    target, key, write = np.asarray(result), stream_key(rng), fill or source.fill
    is_direct = target.dtype == np.float64 and target.flags.c_contiguous and target.flags.aligned

    def task(rows: slice) -> None:
        block = target[rows] if is_direct else np.empty((rows.stop - rows.start, core.dim))
        write(key, start + rows.start, block)
        if not is_direct:
            if fill is None and target.dtype.itemsize == 4:
                block.clip(2.0**-126, 1 - 2.0**-24, out=block)
            target[rows] = block

    if source.method == "random" and source.condition is None:
        # Chunks of a huge page each, so that two threads seldom wait on the same page fault.
        run_in_chunks(core, task, n, 0.25 if target.size > 1 << 21 and is_direct else 2)
    else:
        run_in_chunks(core, task, n, core._transform_cost)
    return result


def as_dtype(dtype: Any) -> Any:
    try:
        found = np.dtype(dtype)
    except TypeError:
        found = None
    if found is None or found.kind != "f" or found.itemsize not in (4, 8):
        raise TypeError(f"a sample's dtype must be float64 or float32, not {dtype!r}")
    return found


def _as_output(out: Any, shape: tuple[int, int], dtype: Any) -> Any:
    if out is None:
        return allocate(shape, "a sample", "draw it in parts with start=", as_dtype(dtype))
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
    if as_dtype(out.dtype) != as_dtype(out.dtype if dtype is None else dtype):
        raise TypeError(f"out holds {out.dtype}, but dtype is {np.dtype(dtype)}")
    if out.shape != shape:
        raise ValueError(f"out must have shape {shape}, but has shape {out.shape}")
    if not out.flags.writeable:
        raise ValueError("out is read-only")
    return out
