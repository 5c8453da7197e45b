"""A visitor's uploaded files and how to read them. It outlives the tab that shows it."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import param

from stnr._words import listing
from stnr.data import TargetsError
from stnr.data._preview import Preview
from stnr.explorer._compute.roles import (
    INPUTS,
    ROLES,
    Roles,
    as_read,
    guessed,
    load_options,
    was_turned,
)
from stnr.explorer._compute.sources import DatasetSource
from stnr.explorer._compute.upload import (
    HALVES,
    are_halves,
    data_files,
    preview_upload,
    read_upload,
)
from stnr.explorer._runtime.slot import Slot
from stnr.explorer._ui.fields import TABLE_OPTIONS, LoadOptions
from stnr.explorer._ui.form import Form

if TYPE_CHECKING:
    from stnr.explorer._ui.state import State
    from stnr.explorer._ui.transfer import Upload

REST = 0.6  # seconds without another choice, before the files are read again
ASK_FOR_TARGETS = "Which columns do you want to predict? Give them the role “Target”."
ASK_FOR_TABLE = "What should be predicted? Choose a table below, or give columns the role “Target”."
_OPTIONS = ("targets", "features", "task", "absent")


class UploadForm(Form, LoadOptions):
    """Any change of an option or a role reads the files again."""

    files = param.List(doc="The names of the data files that are held.")
    previews = param.Dict({}, doc="The first rows of each, by its name.")
    roles = param.Dict({}, doc="Every column's role: as chosen, or else as read or guessed.")
    source = param.Parameter(doc="What the files gave, as the options and roles are now.")

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state, self._slot = state, Slot(state.inbox)
        self._upload: Upload | None = None
        self._chosen: Roles = {}
        self._found: Roles = {}
        self._turned: set[str] = set()  # the files whose columns proved to be the samples
        self._previewed: dict[str, Any] | None = None  # the options that gave the previews
        self.param.watch(lambda *_: self._read(), [*TABLE_OPTIONS, *_OPTIONS])
        self.param.watch(self._pair, "targets_from")

    def receive(self, upload: Upload) -> None:
        """Take new files in place of the old, and read them with fresh options."""
        self._upload, self._previewed, self._chosen, self._found = None, None, {}, {}
        self._turned = set()
        self.forget(*TABLE_OPTIONS, *_OPTIONS, "targets_from")
        files = data_files(list(upload.contents))
        self._offer("targets_from", {name: name for name in files} | {"Both: two halves": HALVES})
        self.param.update(
            files=files, previews={}, roles={}, targets_from=HALVES if are_halves(files) else ""
        )
        self._upload = upload
        self._read(at_once=True)

    def assign(self, file: str, columns: Collection[str], role: str) -> None:
        """Give some columns of a file a role."""
        if ROLES[role].takes_one and len(columns) > 1:
            self.problem = f"Only one column can have the role “{ROLES[role].label}”."
            return
        if role == "targets" and len(self.files) == 2 and self.targets_from not in (file, HALVES):
            self._chosen.setdefault(file, {}).update(dict.fromkeys(columns, role))
            self.targets_from = file
        for each in self.files if self.targets_from == HALVES else [file]:
            self._choose(each, [name for name in columns if name in self.roles.get(each, ())], role)
        self._show_roles()
        self._read()

    @property
    def has_tables(self) -> bool:
        return any(len(preview.tables) > 1 for preview in self.previews.values())

    @property
    def is_long(self) -> bool:
        return any("by" in roles.values() for roles in self._chosen.values())

    def _choose(self, file: str, columns: list[str], role: str) -> None:
        """`stnr.load` takes all the targets, or all the features, once it is given one."""
        shown, chosen = self.roles.get(file, {}), self._chosen.setdefault(file, {})
        before = {shown[name] for name in columns}
        if role == "targets" or (role in INPUTS and "targets" in before):
            chosen |= {name: now for name, now in shown.items() if now == "targets"}
        if ROLES[role].takes_one:
            for roles in self._chosen.values():
                for name in [name for name, now in roles.items() if now == role]:
                    del roles[name]
        found = self._found.get(file, {})
        if role == "features" and any(found[name] != role for name in columns):
            chosen |= {name: now for name, now in shown.items() if now == role}
        chosen |= dict.fromkeys(columns, role)
        if role == "features" and all(found[n] == role for n, now in chosen.items() if now == role):
            self._chosen[file] = {name: now for name, now in chosen.items() if now != role}

    def _pair(self, _event: object) -> None:
        """One file has the targets and the other the features, whatever was chosen before."""
        for file, roles in self._chosen.items():
            gone = INPUTS if file == self.targets_from else ("targets",)
            self._chosen[file] = {name: role for name, role in roles.items() if role not in gone}
        self._guess()
        self._read()

    def _read(self, *, at_once: bool = False) -> None:
        if self._upload is None:
            return
        self.param.update(source=None, problem="", activity=f"Reading {listing(self.files)}…")
        files, table, targets_in = self._upload.files, self.given(*TABLE_OPTIONS), self.targets_from
        if (each := self._table_options()) != self._previewed:
            self._slot.submit(
                lambda job: (each, preview_upload(files(), each, lambda: job.cancelled)),
                self._show_previews,
                failed=self._failed,
            )
            return
        chosen = self._in_order()
        others = table | self.given(*(n for n in _OPTIONS if n != "absent" or self.is_long))
        self._slot.submit(
            lambda job: read_upload(
                files(), load_options(chosen) | others, lambda: job.cancelled, targets_in
            ),
            self._adopt,
            failed=self._failed,
            delay=0 if at_once else REST,
        )

    def _table_options(self) -> dict[str, dict[str, Any]]:
        """How `stnr.load` reads each file. A sheet and a turn are asked of the features' alone."""
        options = {}
        for file in self.files:
            skipped = ("sheet", "transpose") if file == self.targets_from else ()
            given = self.given(*(name for name in TABLE_OPTIONS if name not in skipped))
            options[file] = ({"transpose": True} if file in self._turned else {}) | given
        return options

    def _in_order(self) -> Roles:
        """The chosen roles in the files' own order of columns, with the features' file first."""
        files = sorted(self.previews, key=lambda file: file == self.targets_from)
        chosen = {file: self._chosen.get(file, {}) for file in files}
        return {
            file: {name: roles[name] for name in self.previews[file].names if name in roles}
            for file, roles in chosen.items()
        }

    def _show_previews(self, found: tuple[dict[str, Any], dict[str, Preview]]) -> None:
        self._previewed, previews = found
        tables = {name: name for preview in previews.values() for name in preview.tables}
        self._offer("targets", tables)
        self._offer("features", tables)
        with param.parameterized.batch_call_watchers(self):
            self.previews = previews
            self._chosen = self._in_order()  # other options may have given the columns other names
            self._guess()
        self._read(at_once=True)

    def _offer(self, name: str, choices: dict[str, str]) -> None:
        default = next(iter(self.param[name].get_range()))
        self.param[name].objects = {default: ""} | choices

    def _guess(self) -> None:
        self._found = {file: self._guesses(file) for file in self.previews}
        self._show_roles()

    def _guesses(self, file: str) -> dict[str, str]:
        """Every column of the targets' file is one, unless some were chosen."""
        usable = "drop" if "targets" in self._chosen.get(file, {}).values() else "targets"
        return guessed(self.previews[file], usable if file == self.targets_from else "features")

    def _show_roles(self) -> None:
        self.roles = {
            file: roles | self._chosen.get(file, {}) for file, roles in self._found.items()
        }

    def _adopt(self, source: DatasetSource) -> None:
        turned = {file for file, each in self.previews.items() if was_turned(each, source.load())}
        if not turned <= self._turned:  # show them as they were read, so that roles can be chosen
            self._turned |= turned
            self._read()
            return
        for file in self.previews:
            holds_targets, chosen = file == self.targets_from, self._chosen.get(file, {})
            read = as_read(self._guesses(file), source.load(), holds_targets)
            # What a column would be without a choice cannot be learnt from a reading with one.
            self._found[file] |= {name: role for name, role in read.items() if name not in chosen}
        self._show_roles()
        self.param.update(source=source, activity="")
        self._state.adopt(source)

    def _failed(self, error: Exception) -> None:
        chosen = (role for roles in self._chosen.values() for role in roles.values())
        unasked = isinstance(error, TargetsError) and not self.targets and "targets" not in chosen
        question = ASK_FOR_TABLE if self.has_tables else ASK_FOR_TARGETS
        super()._failed(ValueError(question) if unasked else error)
