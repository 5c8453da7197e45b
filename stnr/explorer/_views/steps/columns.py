"""The first rows of an uploaded file, with a menu of roles above each column."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

import panel as pn

from stnr.explorer._compute.roles import ROLES, find_columns
from stnr.explorer._ui.text import action, cells, cut_to, defined, html, join
from stnr.explorer._ui.upload_form import UploadForm
from stnr.explorer._ui.widgets import Card, Text, box, styled
from stnr.explorer._views.base import View

if TYPE_CHECKING:
    from stnr.explorer._ui.state import State

PAGE = 30  # columns at a time; a file may have tens of thousands
FEW = 6  # columns, which most screens show at once
ROWS, LONGEST_CELL = 6, 40
_HINT = "part of a name, 3-17, or -6 for the last six"


class ColumnsView(View):
    def __init__(self, state: State, file: str) -> None:
        super().__init__(state)
        self._form, self._file = state.kept(UploadForm), file
        self._preview = self._form.previews[file]
        self._found, self._page = list(range(len(self._preview.names))), 0

    def build(self) -> Any:
        picked = self.receiver(self._pick)
        self._table, self._pager = Text(classes="sheet", picked=picked), Text(picked=picked)
        self._query = styled(
            pn.widgets.TextInput, label="Find columns", placeholder=_HINT, css_classes=["wide"]
        )
        roles = {"Choose…": ""} | {role.label: name for name, role in ROLES.items()}
        self._all = styled(pn.widgets.Select, options=roles, css_classes=["wide"])
        tools = box(self._query, self._all, self._pager, classes="toolbar")
        self._card = Card(self._file, tools, self._table, classes="fit")
        self.watch(self._find, "value_input", on=self._query)
        self.watch(self._assign_found, "value", on=self._all)
        self.follow(self._draw, "roles", on=self._form)
        return self._card.layout

    def _find(self) -> None:
        self._found, self._page = find_columns(self._preview.names, self._query.value_input), 0
        self._all.value = ""
        self._draw()

    def _assign_found(self) -> None:
        if self._all.value:
            self._assign(self._found, self._all.value)

    def _assign(self, columns: list[int], role: str) -> None:
        self._form.assign(self._file, [self._preview.names[j] for j in columns], role)

    def _pick(self, pick: str) -> None:
        what, _, value = pick.partition(":")
        if what == "page":
            last = max(len(self._found) - 1, 0) // PAGE
            goals = {"first": 0, "previous": self._page - 1, "next": self._page + 1, "last": last}
            self._page = min(max(goals[value], 0), last)
            self._draw()
        else:
            self._all.value = ""
            self._assign([int(what)], value)

    def _draw(self) -> None:
        roles, count = self._form.roles.get(self._file, {}), len(self._found)
        if list(roles) != self._preview.names:
            return  # other files have come, and this view is about to go
        is_narrowed = count < len(roles)
        shown = self._found[self._page * PAGE :][:PAGE]
        self._all.param.update(
            label=f"Role for all {count:,}{' found' * is_narrowed}", disabled=not count
        )
        self._pager.set(_pager(self._page * PAGE, len(shown), count) if count > PAGE else "")
        self._table.set(self._sheet(shown, roles) if shown else "No column matches.")
        counts = Counter(roles.values())
        tally = (
            defined(f"{role.label}: {counts[name]:,}", role.meaning, f"role-{name}")
            for name, role in ROLES.items()
            if counts[name]
        )
        found = html('<span data-key="found">{:,} of {:,} columns match.</span>', count, len(roles))
        wide = f"{len(roles):,} columns. The table scrolls sideways." if len(roles) > FEW else ""
        self._card.describe(join(tally), found if is_narrowed else wide)

    def _sheet(self, shown: list[int], roles: dict[str, str]) -> object:
        names = self._preview.names
        columns = join(html('<col data-role="{}">', roles[names[j]]) for j in shown)
        head = join(_heading(j, names[j], roles[names[j]]) for j in shown)
        rows = join(
            html("<tr>{}</tr>", cells(cut_to(row[j], LONGEST_CELL) for j in shown))
            for row in self._preview.rows[:ROWS]
        )
        template = (
            '<table data-key="preview"><colgroup>{}</colgroup><thead><tr>{}</tr></thead>{}</table>'
        )
        return html(template, columns, head, rows)


def _heading(j: int, name: str, chosen: str) -> object:
    option = '<option value="{}" title="{}"{}>{}</option>'
    options = join(
        html(option, key, role.meaning, " selected" * (key == chosen), role.label)
        for key, role in ROLES.items()
    )
    return html(
        '<th scope="col"><small>{:,}</small> <b>{}</b>'
        '<select data-pick="{}" aria-label="Role of {}">{}</select></th>',
        *(j + 1, cut_to(name, LONGEST_CELL), j, name, options),
    )


def _pager(start: int, shown: int, count: int) -> object:
    steps = join(
        action(step.title(), f"page:{step}") for step in ("first", "previous", "next", "last")
    )
    template = '<div class="actions"><span>{:,}–{:,} of {:,}</span>{}</div>'
    return html(template, start + 1, start + shown, count, steps)
