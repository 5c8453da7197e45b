"""From uploaded files to a source of data."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from io import BytesIO
from typing import Any, TypeVar

from stnr._memory import free_memory
from stnr.data import load
from stnr.data._preview import Preview, preview
from stnr.explorer._compute.prepared import check_theta
from stnr.explorer._compute.sources import DatasetSource, load_call, own_source
from stnr.explorer._runtime.child_process import MEGABYTE, LimitError, Limits, run_in_child

T = TypeVar("T")

UNPACKED_LIMIT = 400 * MEGABYTE  # after decompression
READER_MEMORY = 2048 * MEGABYTE
READER_SECONDS = 120
DATASET_LIMIT = 320 * MEGABYTE  # X, Y and their names, as the server will hold them
COPIES = 8  # of the data that splitting, scaling and cross-validating may hold at once
HALVES = "/halves"  # two files that are a training and a test half; no file has this name
WHICH_FILES = (
    "Choose one data file, with its file of targets or its test half, and its XML if it has one."
)

_R_ENDINGS = (".rda", ".rdata")  # read as a stream, so they keep the reader's own limit
_HALF_NAME = re.compile(r"train|(?<![a-z])test|\.t\b")  # LIBSVM's test halves end in .t


def read_upload(
    files: list[BytesIO],
    options: dict[str, Any],
    cancelled: Callable[[], bool],
    targets_in: str = "",
) -> DatasetSource:
    """Read one data file, with the files that came along.

    `options` are those of `stnr.load`. Of two data files, `targets_in` names the one that holds
    the targets, or is `HALVES`.
    """
    roles = _roles(files, targets_in)
    data = roles.pop("path")
    read = partial(load, data, **roles, **options, max_bytes=unpacked_limit(data.name))
    dataset = read_in_child(read, data.name, cancelled)
    check_theta(*dataset.shape[1:])
    names = {role: file.name for role, file in roles.items()}
    return own_source(dataset, load_call(data.name, names | options))


def preview_upload(
    files: list[BytesIO], options: dict[str, dict[str, Any]], cancelled: Callable[[], bool]
) -> dict[str, Preview]:
    """The first rows of each data file. Both they and the `options` are by its name."""
    data, xml = _by_kind(files)
    found, errors = {}, []
    for name, file in data.items():
        read = partial(preview, file, **options[name], **xml, max_bytes=unpacked_limit(name))
        try:
            found[name] = read_in_child(read, name, cancelled)
        except ValueError as error:  # it need not hide the other file, and `read_upload` names it
            errors.append(error)
    if not found:
        raise errors[0]
    return found


def read_in_child(read: Callable[[], T], name: str, cancelled: Callable[[], bool]) -> T:
    """Whatever reads an uploaded file, within the limits for one.

    `read` should be no function of the explorer's, or the child would first import all of Panel.
    """
    try:
        return run_in_child(read, cancelled, _limits())
    except (LimitError, MemoryError) as error:
        reason = error if isinstance(error, LimitError) else "Reading it ran out of memory."
        raise ValueError(
            f"{name} is too large to upload. {reason} Upload a part of it, or run stnr on your "
            "own computer."
        ) from None
    except ImportError as error:  # the format needs an extra, which the message names
        raise ValueError(str(error)) from None


def unpacked_limit(name: str) -> int | None:
    return None if name.lower().endswith(_R_ENDINGS) else UNPACKED_LIMIT


def data_files(names: list[str]) -> list[str]:
    """The names that are not Mulan's list of labels."""
    return [name for name in names if not name.lower().endswith(".xml")]


def _limits() -> Limits:
    """The fixed limits, or less if other visitors' data has left little memory free."""
    free = free_memory()
    return Limits(min(READER_MEMORY, free / 3), READER_SECONDS, min(DATASET_LIMIT, free / COPIES))


def _by_kind(files: list[BytesIO]) -> tuple[dict[str, BytesIO], dict[str, BytesIO]]:
    """The data files by name, and Mulan's list of labels under "xml"."""
    data = {file.name: file for file in files if data_files([file.name])}
    xml = [file for file in files if file.name not in data]
    if not data:
        raise ValueError("An XML file only names the labels. Choose its ARFF file along with it.")
    if len(xml) > 1 or len(data) > 2:
        raise ValueError(WHICH_FILES)
    return data, {"xml": xml[0]} if xml else {}


def _roles(files: list[BytesIO], targets_in: str) -> dict[str, Any]:
    """The files by the argument of `stnr.load` that takes each."""
    data, xml = _by_kind(files)
    roles = {"path": next(iter(data))} if len(data) == 1 else _pair(list(data), targets_in)
    return {role: data[name] for role, name in roles.items()} | xml


def _pair(names: list[str], targets_in: str) -> dict[str, str]:
    if targets_in in names:
        return {"path": names[1 - names.index(targets_in)], "targets_from": targets_in}
    if targets_in != HALVES and not are_halves(names):
        raise ValueError("Which of the two files holds the targets? Choose it below.")
    first, second = sorted(names, key=_lateness)
    return {"path": first, "test": second}


def are_halves(names: list[str]) -> bool:
    """Whether their names say that two files are a training and a test half."""
    return len(names) == 2 and _lateness(names[0]) != _lateness(names[1])


def _lateness(name: str) -> int:
    """Sorts a training half before its test half."""
    return sum(-1 if hint[0] == "train" else 1 for hint in _HALF_NAME.finditer(name.lower()))
