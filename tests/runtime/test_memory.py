"""The memory limit of a container, from copies of the files in which Linux tells it."""

import numpy as np
import pytest

import fastcopula as fc
from fastcopula._runtime import memory

PHYSICAL, NONE = 2**36, "9223372036854771712\n"
V1, V2, GROUPS = "sys/fs/cgroup/memory", "sys/fs/cgroup", "proc/self/cgroup"
CASES = {
    "no groups": ({}, PHYSICAL),
    "v2": ({GROUPS: "0::/\n", f"{V2}/memory.max": "500\n"}, 500),
    "v2, no limit": ({GROUPS: "0::/\n", f"{V2}/memory.max": "max\n"}, PHYSICAL),
    "v2, nested": (
        {
            GROUPS: "0::/a/b/c\n",
            f"{V2}/a/memory.max": "700\n",
            f"{V2}/a/b/memory.max": "500\n",
            f"{V2}/a/b/c/memory.max": "max\n",
            f"{V2}/a/other/memory.max": "100\n",
        },
        500,
    ),
    "v2, outside the namespace": ({GROUPS: "0::/../b\n", f"{V2}/memory.max": "500\n"}, PHYSICAL),
    "v2, mounted elsewhere": (
        {
            GROUPS: "0::/a\n",
            "proc/self/mountinfo": "30 25 0:26 / /groups rw shared:4 - cgroup2 cgroup2 rw\n",
            "groups/a/memory.max": "500\n",
        },
        500,
    ),
    "v1, no limit": ({GROUPS: "4:memory:/\n", f"{V1}/memory.limit_in_bytes": NONE}, PHYSICAL),
    "v1, nested": (
        {
            GROUPS: "5:cpu,cpuacct:/other\n4:memory:/a/b\n0::/other\n",
            f"{V1}/a/memory.limit_in_bytes": "500\n",
            f"{V1}/a/b/memory.limit_in_bytes": NONE,
            f"{V1}/other/memory.limit_in_bytes": "100\n",
        },
        500,
    ),
    "v1, own group mounted": (
        {GROUPS: "4:memory:/docker/abc\n", f"{V1}/memory.limit_in_bytes": "500\n"},
        500,
    ),
    "v1, a group below the mounted one": (
        {
            GROUPS: "4:memory:/docker/abc/job\n",
            "proc/self/mountinfo": f"9 8 0:3 /docker/abc /{V1} ro - cgroup cgroup rw,memory\n",
            f"{V1}/job/memory.limit_in_bytes": "500\n",
        },
        500,
    ),
    "v1, hidden ancestor": (
        {
            f"{V1}/memory.limit_in_bytes": NONE,
            f"{V1}/memory.stat": "cache 7\nhierarchical_memory_limit 500\ntotal_rss 9\n",
        },
        500,
    ),
    "damaged": ({GROUPS: "nonsense\n", f"{V2}/memory.max": ""}, PHYSICAL),
}


@pytest.mark.parametrize(("files", "expected"), CASES.values(), ids=CASES)
def test_the_limit(files, expected, tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_physical_memory", lambda: PHYSICAL)
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert memory.memory_limit(tmp_path) == expected


@pytest.mark.parametrize(
    "call",
    [
        lambda: fc.Clayton(2).sample(5 * 10**6),
        lambda: fc.Clayton(2).sample_conditional(5 * 10**6, {0: 0.5}),
        lambda: fc.Gaussian(0.5, dim=3000),
        lambda: fc.kendall_tau_matrix(np.broadcast_to([[0], [1]], (2, 3000))),
        lambda: fc.spearman_rho_matrix(np.broadcast_to([[0], [1]], (2, 3000))),
        lambda: fc.pseudo_obs(np.broadcast_to(np.int8(1), (90_000, 100))),
    ],
)
def test_an_output_above_a_small_limit_is_refused(call, monkeypatch):
    monkeypatch.setattr(memory, "_container_limits", lambda root: [64 * 2**20])
    with pytest.raises(MemoryError, match="MiB, over the memory limit of 64 MiB"):
        call()
