"""What the three steps share: their fields, their messages, and the way to the next."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

import panel as pn
import param

from stnr.explorer._ui.fields import HINTS
from stnr.explorer._ui.text import html
from stnr.explorer._ui.widgets import Text, box
from stnr.explorer._views.base import View


class Step(View):
    def field(self, form: param.Parameterized, name: str) -> Any:
        if name in HINTS:
            return self.widget(pn.widgets.TextInput, name, on=form, placeholder=HINTS[name])
        menu = self.widget(pn.widgets.Select, name, on=form)

        def offer() -> None:
            options = dict(form.param[name].get_range())
            menu.param.update(options=options, value=getattr(form, name))

        self.watch(offer, name, on=form, what="objects")
        return menu

    def unfolding(self, form: param.Parameterized, fields: Iterable[Any]) -> list[Any]:
        """A switch for the form's `more`, and the fields that it shows."""
        more = box(*fields, classes="fields")
        self.follow(lambda: setattr(more, "visible", form.more), "more", on=form)
        return [self.widget(pn.widgets.Toggle, "more", on=form, css_classes=["fit"]), more]

    def message(self, form: param.Parameterized) -> Text:
        """The form's `problem`, or else its `activity`."""
        text = Text()

        def show() -> None:
            text.set(alert(form.problem) or form.activity)

        self.follow(show, "problem", "activity", on=form)
        return text

    def onward(self, label: str, view: str, **options: Any) -> Any:
        go = partial(setattr, self.state, "view", view)
        return self.button(label, go, css_classes=["fit"], **options)


def alert(problem: str) -> object:
    return problem and html('<span class="explained" role="alert">{}</span>', problem)
