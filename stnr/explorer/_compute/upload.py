"""From uploaded files to a source of data."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from io import BytesIO
from typing import Any

from stnr.data import load
from stnr.explorer._compute.sources import DatasetSource, load_call, own_source
from stnr.explorer._runtime.child_process import run_in_child

UNPACKED_LIMIT = 400 * 2**20  # bytes after decompression
_R_ENDINGS = (".rda", ".rdata")  # read as a stream, so they keep the reader's own limit


def read_upload(
    files: list[BytesIO], options: dict[str, Any], cancelled: Callable[[], bool]
) -> DatasetSource:
    """Read one data file, with its test half and Mulan's XML if they came along."""
    roles = _roles(files)
    data = roles.pop("path")
    limit = None if data.name.lower().endswith(_R_ENDINGS) else UNPACKED_LIMIT
    dataset = run_in_child(partial(load, data, **roles, **options, max_bytes=limit), cancelled)
    names = {role: file.name for role, file in roles.items()}
    return own_source(dataset, load_call(data.name, names | options))


def _roles(files: list[BytesIO]) -> dict[str, Any]:
    xml = [file for file in files if file.name.lower().endswith(".xml")]
    data = [file for file in files if file not in xml]
    data.sort(key=lambda file: file.name.lower().count("test") - file.name.lower().count("train"))
    if not data:
        raise ValueError("An XML file only names the labels. Choose its ARFF file along with it.")
    if len(xml) > 1 or len(data) > 2:
        raise ValueError("Choose one data file, with its test half and its XML if it has them.")
    return dict(zip(("path", "test"), data, strict=False)) | ({"xml": xml[0]} if xml else {})
