"""A description of this installation, for bug reports and benchmarks."""

import platform

import numpy as np
import scipy

from fastcopula._runtime import kernels
from fastcopula._runtime.threads import get_threads
from fastcopula._version import __version__


def show_config() -> None:
    """Print the versions, the instruction set in use and the number of threads."""
    rows = {
        "fastcopula": __version__,
        "kernels": f"{kernels.INSTRUCTION_SET} (available: {', '.join(kernels.available())})",
        "threads": get_threads(),
        "platform": platform.platform(),
        "Python": platform.python_version(),
        "NumPy": np.__version__,
        "SciPy": scipy.__version__,
    }
    for name, value in rows.items():
        print(f"{name:<12}{value}")
