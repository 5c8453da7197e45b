"""A visitor's run of `stnr.fit`. It goes on while they look at other tabs."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import param

from stnr.explorer._compute.fitting import USUAL, FitRequest, Fitted, run_fit, slider_settings
from stnr.explorer._runtime.slot import Slot

if TYPE_CHECKING:
    from stnr.explorer._ui.state import State


class FitForm(param.Parameterized):
    fitted = param.ClassSelector(class_=Fitted, doc="The last fit of the data that is open.")
    is_current = param.Boolean(doc="Whether that fit is of the settings as they are now.")
    progress = param.Parameter(doc="The share that is done and what is being done, or None.")
    problem = param.String()

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state, self._slot = state, Slot(state.inbox)
        self._moving = Slot(state.inbox)
        self._running: FitRequest | None = None
        state.param.watch(self._follow, ["data", "prepared", *USUAL])
        self._follow()

    def start(self) -> None:
        self._running = request = self._request()
        self.param.update(progress=(0.0, "Starting"), problem="")
        advance = partial(setattr, self, "progress")
        self._slot.submit(
            partial(run_fit, request), self._finish, progress=advance, failed=self._fail
        )

    def cancel(self) -> None:
        self._slot.cancel()
        self._running = self.progress = None

    def to_sliders(self) -> None:
        """Open the overview on the report's model, as it was before its last fit to all rows."""

        def go(settings: dict[str, Any]) -> None:
            if self.fitted is fitted:
                self._state.apply(settings | {"view": "overview"})

        if fitted := self.fitted:
            self._moving.submit(partial(slider_settings, fitted), go)

    def _request(self) -> FitRequest:
        state = self._state
        settings = tuple((name, getattr(state, name)) for name in USUAL)
        return FitRequest(state.sources[state.data], settings)

    def _follow(self, *_: object) -> None:
        """Other data ends a fit and its report. Other settings only put the report out of date."""
        request = self._request()
        if self._running and self._running.source != request.source:
            self.cancel()
        self._show(request.recall() or self.fitted)

    def _show(self, fitted: Fitted | None) -> None:
        request = self._request()
        if fitted and fitted.request.source != request.source:
            fitted = None
        if fitted and self.fitted and fitted.report is self.fitted.report:
            fitted = self.fitted
        is_current = fitted is not None and fitted.request == request
        self.param.update(fitted=fitted, is_current=is_current, problem="")

    def _finish(self, fitted: Fitted) -> None:
        self._show(fitted)
        self.cancel()

    def _fail(self, error: Exception) -> None:
        self.cancel()
        if not isinstance(error, ValueError | OSError):
            raise error
        self.problem = str(error)
