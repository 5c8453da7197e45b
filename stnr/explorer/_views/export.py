"""Downloads: Θ, the model, the figures, and the code that reproduces them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from stnr.explorer._compute import exports
from stnr.explorer._compute.cold_runs import cold_runs, histories
from stnr.explorer._compute.result import Result
from stnr.explorer._compute.snippet import snippet
from stnr.explorer._figures.export import figures_page
from stnr.explorer._runtime.jobs import Job
from stnr.explorer._ui.state import State
from stnr.explorer._ui.text import html
from stnr.explorer._ui.transfer import Saver
from stnr.explorer._ui.widgets import Card, Text, box
from stnr.explorer._views.base import View


def _script(result: Result) -> str:
    return snippet(result, {name: field.default for name, field in State.param.objects().items()})


FILES: dict[str, Callable[[Result, Job], bytes]] = {
    "theta.csv": lambda result, job: exports.theta_csv(result),
    "model.stnr": lambda result, job: exports.model_file(result),
    "figures.html": lambda result, job: figures_page(result, histories(cold_runs(result, job))),
    "reproduce.py": lambda result, job: _script(result).encode(),
}


class ExportView(View):
    def build(self) -> Any:
        self._saver, self._code = Saver(), Text(classes="scroll")
        self._slots = {name: self.slot() for name in FILES}
        parts = [
            *self._offer("Θ as CSV", "theta.csv", "The weights of the scaled features."),
            *self._offer(
                "Fitted model",
                "model.stnr",
                html("With its scaling and thresholds, for <code>stnr predict</code>."),
            ),
            *self._offer("Figures", "figures.html", "One page, on which each saves as a PNG."),
            *self._offer("Python script", "reproduce.py", "The code shown here."),
        ]
        files = Card("Download", *parts, self._saver, classes="downloads")
        files.describe(caption="To share this view, copy the page's address.")
        code = Card("The same result in Python", self._code, classes="double")
        self.follow(self._show_code, "result")
        return box(files.layout, code.layout, classes="row")

    def _offer(self, label: str, name: str, meaning: object) -> list[Any]:
        def start() -> None:
            button.disabled = True
            work = partial(FILES[name], self.state.result)
            self._slots[name].submit(work, done, failed=failed)

        def done(content: bytes) -> None:
            button.disabled = False
            self._saver.save(name, content)

        def failed(error: Exception) -> None:
            button.disabled = False
            raise error

        button = self.button(label, start)
        return [button, Text(meaning, "about")]

    def _show_code(self) -> None:
        self._code.set(html('<pre data-key="snippet">{}</pre>', _script(self.state.result)))
