"""How much more memory this process may take, also in a container or on a JupyterHub."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path

import psutil

_PROC = Path("/proc/self")
# For each version of Linux's control groups: the files of the limit and the use, and the line of
# memory.stat with the cached files that count as used, but are dropped when room is needed.
_ACCOUNTS = {
    "cgroup2": ("memory.max", "memory.current", "inactive_file"),
    "cgroup": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def free_memory() -> int:
    """Bytes: what the computer has free, or less if a control group's limit comes first."""
    rooms = [psutil.virtual_memory().available]
    for folder, version in _control_groups():
        with contextlib.suppress(OSError, ValueError):  # no limit here: no file, or "max"
            rooms.append(_room(folder, *_ACCOUNTS[version]))
    return max(min(rooms), 0)


def _room(folder: Path, limit: str, used: str, cached: str) -> int:
    room = int((folder / limit).read_text()) - int((folder / used).read_text())
    counts = dict(line.split() for line in _lines(folder / "memory.stat"))
    return room + int(counts.get(cached, 0))


def _control_groups() -> Iterator[tuple[Path, str]]:
    """The folders of this process's group and of those above it, whose limits hold too."""
    groups = {}
    for line in _lines(_PROC / "cgroup"):
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = Path(path)
    for line in _lines(_PROC / "mountinfo"):
        mount, _, system = line.partition(" - ")
        if (version := system.partition(" ")[0]) in groups:
            # A container is shown only the part of the tree that starts at `top`.
            top, place = mount.split()[3:5]
            group = groups[version]
            below = group.relative_to(top) if group.is_relative_to(top) else Path()
            yield from ((Path(place, part), version) for part in (below, *below.parents))


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").splitlines()
    except OSError:
        return []
