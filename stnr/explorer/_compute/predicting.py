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
    options = options | {"max_bytes": unpacked_limit(file.name)}
    return read_in_child(partial(_predict, model, file, kind, options), file.name, cancelled)


def _predict(model: Model, file: io.BytesIO, kind: str, options: dict[str, Any]) -> Predictions:
    content, notices = predictions_csv(model, file, kind, **options)
    rows = csv.reader(io.StringIO(content.decode(), newline=""))
    first = list(islice(rows, 1 + FIRST_ROWS))
    return Predictions(content, notices, first, len(first) - 1 + sum(1 for _ in rows))
