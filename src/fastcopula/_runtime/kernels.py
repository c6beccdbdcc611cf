"""The compiled modules, in the best instruction set that this CPU runs."""

import os
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from fastcopula._kernels.baseline import cpu

__all__ = [
    "archimedean",
    "basic",
    "boxes",
    "dominance",
    "elliptical",
    "empirical",
    "extreme",
    "kendall",
    "margins",
    "ranks",
    "roots",
    "sparse",
]


def available() -> list[str]:
    """The instruction sets that were built and can run here, best last."""
    has_avx2 = cpu.has_avx2() and find_spec("fastcopula._kernels.avx2.ranks")
    return ["baseline", "avx2"] if has_avx2 else ["baseline"]


INSTRUCTION_SET = os.environ.get("FASTCOPULA_KERNELS") or available()[-1]
if INSTRUCTION_SET not in available():
    raise ImportError(
        f"FASTCOPULA_KERNELS={INSTRUCTION_SET!r} cannot run here; choose from {available()}"
    )

if TYPE_CHECKING:
    from fastcopula._kernels.baseline import (
        archimedean,
        basic,
        boxes,
        dominance,
        elliptical,
        empirical,
        extreme,
        kendall,
        margins,
        ranks,
        roots,
        sparse,
    )
else:
    globals().update(
        {name: import_module(f"fastcopula._kernels.{INSTRUCTION_SET}.{name}") for name in __all__}
    )
