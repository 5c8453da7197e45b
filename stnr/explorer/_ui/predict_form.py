"""A visitor's new rows, the model to predict them with, and the predictions."""

from __future__ import annotations

from io import BytesIO
from typing import TYPE_CHECKING

import param

from stnr.explorer._compute.predicting import Predictions, predict_upload, read_model
from stnr.explorer._runtime.slot import Slot
from stnr.explorer._ui.fields import TABLE_OPTIONS, TableOptions
from stnr.explorer._ui.fit_form import FitForm
from stnr.explorer._ui.form import Form
from stnr.learning import Model
from stnr.solver._families import get_family

if TYPE_CHECKING:
    from stnr.explorer._ui.state import State
    from stnr.explorer._ui.transfer import Upload

KINDS = {"Predictions": "predict", "Scores": "scores", "Probabilities": "predict_proba"}


class PredictForm(Form, TableOptions):
    """The model is the one that came last: from the report, or from a file."""

    kind = param.Selector(objects=KINDS, label="Write")
    model = param.ClassSelector(class_=Model)
    model_file = param.String(doc="The name of the model's file, unless it is the report's.")
    rows = param.ClassSelector(class_=BytesIO)
    predictions = param.ClassSelector(class_=Predictions)

    def __init__(self, state: State) -> None:
        super().__init__()
        self._reading, self._predicting = Slot(state.inbox), Slot(state.inbox)
        self._fit = state.kept(FitForm)
        self._fit.param.watch(self._follow_report, "fitted")
        self.param.watch(self._predict, ["kind", "model", "rows", *TABLE_OPTIONS])
        self._follow_report()

    def receive_rows(self, upload: Upload) -> None:
        if (file := self._only_file(upload)) is not None:
            self.param.update(dict.fromkeys(TABLE_OPTIONS, ""), rows=file)

    def receive_model(self, upload: Upload) -> None:
        if (file := self._only_file(upload)) is not None:
            self.param.update(activity=f"Reading {file.name}…", problem="")
            self._reading.submit(
                lambda job: read_model(file, lambda: job.cancelled),
                lambda model: self._use(model, file.name),
                failed=self._failed,
            )

    def use_report(self) -> None:
        fitted = self._fit.fitted
        self._use(fitted and fitted.report.model, "")

    def _only_file(self, upload: Upload) -> BytesIO | None:
        if len(files := upload.files()) == 1:
            return files[0]
        self.refuse("Choose one file at a time.")
        return None

    def _follow_report(self, *_: object) -> None:
        if self._fit.fitted or not self.model_file:
            self.use_report()

    def _use(self, model: Model | None, file: str) -> None:
        kinds = dict(KINDS)
        if model is None or model.task == "regression":
            kinds = {"Predictions": "predict"}
        elif not get_family(model.loss).is_for_labels:
            del kinds["Probabilities"]
        self.param.kind.objects = kinds
        kind = self.kind if self.kind in kinds.values() else "predict"
        self.param.update(model=model, model_file=file, kind=kind, activity="")

    def _predict(self, *_: object) -> None:
        self._predicting.cancel()
        self.param.update(predictions=None, problem="", activity="")
        if self.model is None or self.rows is None:
            return
        self.activity = f"Predicting {self.rows.name}…"
        question = self.model, self.rows, self.kind, self.given(*TABLE_OPTIONS)
        self._predicting.submit(
            lambda job: predict_upload(*question, lambda: job.cancelled),
            lambda found: self.param.update(predictions=found, activity=""),
            failed=self._failed,
        )
