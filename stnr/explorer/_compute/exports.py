"""A result or a report as files to take away."""

from __future__ import annotations

import io
from copy import deepcopy
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from stnr._spreadsheet import inert
from stnr.data import Dataset
from stnr.explorer._compute.result import Result
from stnr.learning import Model, Report
from stnr.learning._estimators.labels import Coding

_FOR_EXCEL = "utf-8-sig"  # without the mark, Excel misreads accents


class _OneHotCoding(Coding):
    """Classes, predicted as the explorer's Y holds them: a column each, with one 1 in a row."""

    def decode(self, margins: np.ndarray) -> np.ndarray:
        return np.eye(self.width, dtype=int)[margins.argmax(axis=1)]


def model(result: Result) -> Model:
    return result.prepared.training.model(result.solution, result.scores.cuts)


def pipeline(result: Result) -> Pipeline:
    """The fit as a scikit-learn pipeline, whose predictions have the shape of Y."""
    fitted = model(result)
    estimator: Any = fitted.estimator()
    if fitted.task == "classes":
        k = len(fitted.target_names)
        estimator._set_coding(_OneHotCoding("multiclass", np.arange(k), k))
    # A copy, since the caller may fit it again and the prepared data must not change.
    return Pipeline([*deepcopy(fitted.preprocessor).steps, ("model", estimator)])


def model_file(fitted: Model) -> bytes:
    fitted.save(file := io.BytesIO())
    return file.getvalue()


def held_out_csv(report: Report, data: Dataset) -> bytes:
    """Each held-out row's number and identifiers, and its true and predicted targets."""
    frame = report._held_out_table()
    for at, (name, cells) in enumerate(data._ids.items()):
        frame.insert(at, name, [cells[row - 1] for row in frame.index], allow_duplicates=True)
    frame = frame.rename(columns=inert)
    frame = frame.map(lambda cell: inert(cell) if isinstance(cell, str) else cell)
    return frame.to_csv().encode(_FOR_EXCEL)


def figures_zip(report: Report) -> bytes:
    with ZipFile(file := io.BytesIO(), "w", ZIP_DEFLATED) as archive:
        for name, svg in report._figures().items():
            archive.writestr(f"{name}.svg", svg)
    return file.getvalue()


def theta_csv(result: Result) -> bytes:
    """A row for each feature and a column for each target, in its own units and unrounded."""
    prepared = result.prepared
    frame = pd.DataFrame(
        model(result).theta + 0.0,  # no negative zeros
        index=pd.Index(map(inert, prepared.feature_names), name="feature"),
        columns=list(map(inert, prepared.target_names)),
    )
    return frame.to_csv().encode(_FOR_EXCEL)
