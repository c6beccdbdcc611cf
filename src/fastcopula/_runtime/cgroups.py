"""Linux's control groups, through which containers limit CPU time and memory."""

import os
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path, PurePosixPath


def folders(controller: str, root: Path) -> frozenset[Path]:
    """The folders of this process's groups and their visible ancestors, in version 1 or 2."""
    return _folders_of(read(root / "proc/self/cgroup"), controller, root)


@lru_cache(maxsize=4)
def _folders_of(membership: str, controller: str, root: Path) -> frozenset[Path]:
    """Finding them takes a millisecond, which every large output would pay."""
    groups = dict.fromkeys(["", controller], PurePosixPath("/"))  # version 2 names no controller
    for line in membership.splitlines():
        match line.split(":", 2):
            case [_, names, path]:
                groups |= dict.fromkeys(names.split(","), PurePosixPath(path))
    found = set()
    for name, top, mount in _mounts(controller, root):
        group = groups[name].relative_to(top) if groups[name].is_relative_to(top) else Path()
        if ".." not in group.parts:  # which marks a group outside this namespace
            found |= {root / mount.lstrip("/") / part for part in (group, *group.parents)}
    return frozenset(folder for folder in found if os.access(folder, os.F_OK))


def _mounts(controller: str, root: Path) -> Iterator[tuple[str, str, str]]:
    """For each hierarchy: its controller, the group at the top of its mount, and the mount point.

    A container often mounts only its own group. The usual places come first.
    """
    yield "", "/", "/sys/fs/cgroup"
    yield controller, "/", f"/sys/fs/cgroup/{controller}"
    for line in read(root / "proc/self/mountinfo").splitlines():
        match line.split() if "cgroup" in line else None:
            case [_, _, _, top, mount, *_, "cgroup2", _, _]:
                yield "", top, mount
            case [_, _, _, top, mount, *_, "cgroup", _, names] if controller in names.split(","):
                yield controller, top, mount


def read(path: Path) -> str:
    """The text of a file, which is empty if the file cannot be read."""
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""
