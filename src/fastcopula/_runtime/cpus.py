"""How many threads this process should use."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

from fastcopula._runtime import cgroups


def default_threads(root: Path = Path("/")) -> int:
    """The CPUs that affinity and container quotas leave us, or fewer if the environment says so.

    FASTCOPULA_NUM_THREADS overrides all of that.
    """
    if chosen := _count_in("FASTCOPULA_NUM_THREADS"):
        return chosen
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [cpus, _count_in("OMP_NUM_THREADS"), *_quotas(root)]
    return min((limit for limit in limits if limit), default=1)


def _count_in(variable: str) -> int | None:
    # OpenMP allows a list, with one count for each level of nesting.
    first = os.environ.get(variable, "").split(",")[0].strip()
    return int(first) if first.isdecimal() else None


def _quotas(root: Path) -> Iterator[int]:
    """The CPU quotas of this process's control groups and their ancestors, v1 or v2."""
    for folder in cgroups.folders("cpu", root):
        for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
            match " ".join(cgroups.read(folder / name) for name in names).split():
                case [quota, period] if quota.isdecimal() and period.isdecimal():
                    yield math.ceil(int(quota) / int(period))
