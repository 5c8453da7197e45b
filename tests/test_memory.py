"""Free memory, on made-up copies of what Linux shows of its control groups."""

from types import SimpleNamespace

import pytest

from stnr import _memory

HOST = 10_000
V1 = {"memory.limit_in_bytes": 900, "memory.usage_in_bytes": 300}
V2 = {"memory.max": 900, "memory.current": 300}
NO_LIMIT = {"memory.max": "max", "memory.current": 300}
CASES = {
    "v2 in a container": ("0::/", "/", {"": V2}, 600),
    "v2 without a limit": ("0::/", "/", {"": NO_LIMIT}, HOST),
    "v2 with the limit above": ("0::/hub/ada", "/", {"hub": V2, "hub/ada": NO_LIMIT}, 600),
    "the tighter of two": ("0::/a/b", "/", {"a": V2, "a/b": V2 | {"memory.max": 400}}, 100),
    "another's limit": ("0::/ada", "/", {"bob": V2, "ada": NO_LIMIT}, HOST),
    "v2 with cached files": ("0::/", "/", {"": V2 | {"memory.stat": "inactive_file 50"}}, 650),
    "past the limit": ("0::/", "/", {"": V2 | {"memory.current": 950}}, 0),
    "more than the computer has": ("0::/", "/", {"": V2 | {"memory.max": 10**6}}, HOST),
    "v1 on the host": ("5:cpu:/\n4:memory:/hub/ada\n0::/", "/", {"hub/ada": V1}, 600),
    "v1 in a container": ("4:memory:/docker/a1", "/docker/a1", {"": V1}, 600),
    "v1 with cached files": (
        "4:cpu,memory:/",
        "/",
        {"": V1 | {"memory.stat": "inactive_file 1\ntotal_inactive_file 50"}},
        650,
    ),
}


@pytest.fixture(autouse=True)
def computer(tmp_path, monkeypatch):
    monkeypatch.setattr(_memory, "_PROC", tmp_path)
    monkeypatch.setattr(_memory.psutil, "virtual_memory", lambda: SimpleNamespace(available=HOST))


@pytest.mark.parametrize(("groups", "top", "folders", "free"), CASES.values(), ids=CASES)
def test_the_tightest_limit_counts(tmp_path, groups, top, folders, free):
    system = "cgroup cgroup rw,memory" if "memory" in groups else "cgroup2 cgroup2 rw"
    mounts = f"20 1 8:1 / / rw - ext4 /dev/a rw\n30 20 0:26 {top} {tmp_path}/fs rw - {system}\n"
    (tmp_path / "cgroup").write_text(groups)
    (tmp_path / "mountinfo").write_text(mounts)
    for name, files in folders.items():
        (folder := tmp_path / "fs" / name).mkdir(parents=True, exist_ok=True)
        for file, content in files.items():
            (folder / file).write_text(f"{content}\n")
    assert _memory.free_memory() == free


def test_without_control_groups_it_is_the_computers():
    assert _memory.free_memory() == HOST
