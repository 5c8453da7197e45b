"""Uploaded rows and an uploaded or fitted model, to what `stnr predict` writes."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from stnr.explorer._compute.upload import read_in_child, unpacked_limit
from stnr.learning import Model, load_model
from stnr.learning._models.predictions import predictions_csv

FIRST_ROWS = 8


@dataclass(frozen=True)
class Predictions:
    content: bytes
    notices: list[str]
    first: list[list[str]]  # the header, and the first rows
    count: int


def read_model(file: io.BytesIO, cancelled: Callable[[], bool]) -> Model:
    return read_in_child(partial(load_model, file), file.name, cancelled)


def predict_upload(
    model: Model,
    file: io.BytesIO,
    kind: str,
    options: dict[str, Any],
    cancelled: Callable[[], bool],
) -> Predictions:
    """`kind` is the model's method, and `options` are those of `load_features`."""
    limit = unpacked_limit(file.name)
    predict = partial(predictions_csv, model, file, kind, **options, max_bytes=limit)
    content, notices = read_in_child(predict, file.name, cancelled)
    # A quoted cell may hold a line break, and every second piece between quotes is such a cell.
    count = sum(piece.count(b"\n") for piece in content.split(b'"')[::2]) - 1
    rows = csv.reader(io.TextIOWrapper(io.BytesIO(content), "utf-8", newline=""))
    return Predictions(content, notices, list(islice(rows, 1 + FIRST_ROWS)), count)
