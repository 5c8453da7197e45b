"""A visitor's uploaded files and how to read them. It outlives the tab that shows it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import param

from stnr.data import TargetsError
from stnr.explorer._compute.sources import DatasetSource
from stnr.explorer._compute.upload import HALVES, data_files, read_upload
from stnr.explorer._runtime.slot import Slot
from stnr.explorer._ui.text import html, listing

if TYPE_CHECKING:
    from stnr.explorer._ui.state import State
    from stnr.explorer._ui.transfer import Upload

MOST_OFFERED = 400  # columns to pick the targets from
SHAPE_OPTIONS = ("text", "by", "key")
MORE_OPTIONS = ("groups", "drop", "nominal", "task", "encoding", "decimal", "header", "sheet")


def _choice(label: str, choices: dict[str, Any]) -> param.Selector:
    return param.Selector(objects={"Detect": ""} | choices, label=label)


class UploadForm(param.Parameterized):
    """The options are those of `stnr.load`, and empty where it should decide."""

    targets = param.String(label="Targets, unless the file names them")
    picked = param.List(label="Or pick the target columns (Shift or Ctrl for several)")
    targets_in = _choice("The targets are in", {})
    text = param.String(label="Text columns")
    by = param.String(label="Long table: a target for each")
    key = param.String(label="Join the files on")
    groups = param.String(label="Keep rows together by")
    drop = param.String(label="Drop columns")
    nominal = param.String(label="Nominal columns")
    encoding = param.String(label="Encoding")
    sheet = param.String(label="Sheet")
    task = _choice("Task", {"Labels": "labels", "Regression": "regression"})
    decimal = _choice("Decimal mark", {"Point": ".", "Comma": ","})
    header = _choice("Header row", {"Yes": True, "No": False})
    more = param.Boolean(label="More options")

    files = param.List(doc="The names of the data files that are held.")
    columns = param.List(doc="The columns to pick the targets from, once they were asked for.")
    message = param.Parameter("", doc="HTML on how the last reading went.")

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state, self._slot = state, Slot(state.inbox)
        self._upload: Upload | None = None

    def receive(self, upload: Upload) -> None:
        """Take new files in place of the old, and read them."""
        self._upload, files = upload, data_files(list(upload.contents))
        choices = {"Detect": ""} | {name: name for name in files}
        self.param.targets_in.objects = choices | {"Both: they are two halves": HALVES}
        self.param.update(files=files, targets_in="", picked=[], columns=[])
        self.read()

    def read(self) -> None:
        if self._upload is None:
            return
        files, options, targets_in = self._upload.files(), self._options(), self.targets_in
        self.message = f"Reading {listing([file.name for file in files])}…"
        self._slot.submit(
            lambda job: read_upload(files, options, lambda: job.cancelled, targets_in),
            self._adopt,
            failed=self._failed,
        )

    def pair(self, targets_in: str) -> None:
        """Read two files in new roles. Columns picked from the other file no longer hold."""
        if targets_in != self.targets_in:
            self.param.update(targets_in=targets_in, picked=[], columns=[])
            self.read()

    def refuse(self, problem: str) -> None:
        self.message = html('<span class="explained" role="alert">{}</span>', problem)

    def _options(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in (*SHAPE_OPTIONS, *MORE_OPTIONS)}
        if self.targets_in not in self.files:
            del values["key"]
        options = {name: value for name, value in values.items() if value != ""}
        return options | {"targets": self.picked or self.targets.strip() or None}

    def _adopt(self, source: DatasetSource) -> None:
        self.message = html("Read <b>{}</b>. Open the Overview to explore it.", source.title)
        self._state.adopt(source)

    def _failed(self, error: Exception) -> None:
        if isinstance(error, TargetsError) and error.columns:
            columns, half = list(error.columns), MOST_OFFERED // 2
            if len(columns) > MOST_OFFERED:  # targets come first or last
                columns = columns[:half] + columns[-half:]
            self.param.update(columns=columns, picked=[])
            if not self.targets.strip():
                self.refuse("Which columns are the targets? Type or pick them, then read again.")
                return
        self.message = ""
        if not isinstance(error, ValueError | OSError):
            raise error
        self.refuse(str(error))
