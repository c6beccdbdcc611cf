"""The compiled modules, in the best instruction set that this CPU runs."""

import os
import platform
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING

from fastcopula._kernels.baseline import cpu

__all__ = [
    "archimedean",
    "basic",
    "dominance",
    "elliptical",
    "empirical",
    "extreme",
    "intervals",
    "kendall",
    "margins",
    "mixing",
    "pairs",
    "ranks",
    "rare",
    "rectangles",
    "roots",
    "sparse",
]


def available() -> list[str]:
    """The instruction sets that were built and can run here, best last."""
    builds = [build for build in cpu.instruction_sets() if _is_built(build, "archimedean")]
    return [build for build in builds if build != "avx512" or _keeps_mask_registers()]


def _keeps_mask_registers() -> bool:
    """Before macOS 12.2, which is Darwin 21.3, a signal can clear those of AVX-512."""
    if platform.system() != "Darwin":
        return True
    return [int(number) for number in platform.release().split(".")[:2]] >= [21, 3]


def _is_built(build: str, name: str) -> bool:
    return find_spec(f"fastcopula._kernels.{build}.{name}") is not None


def _load(name: str) -> ModuleType:
    build = INSTRUCTION_SET if _is_built(INSTRUCTION_SET, name) else "avx2"
    return import_module(f"fastcopula._kernels.{build}.{name}")


INSTRUCTION_SET = os.environ.get("FASTCOPULA_KERNELS") or available()[-1]
if INSTRUCTION_SET not in available():
    raise ImportError(
        f"FASTCOPULA_KERNELS={INSTRUCTION_SET!r} cannot run here; choose from {available()}"
    )

if TYPE_CHECKING:
    from fastcopula._kernels.baseline import (
        archimedean,
        basic,
        dominance,
        elliptical,
        empirical,
        extreme,
        intervals,
        kendall,
        margins,
        mixing,
        pairs,
        ranks,
        rare,
        rectangles,
        roots,
        sparse,
    )
else:
    globals().update({name: _load(name) for name in __all__})
