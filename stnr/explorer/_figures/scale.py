"""A scale that stands still while a slider moves, so that shrinking looks like shrinking."""

from __future__ import annotations

from typing import TYPE_CHECKING

from stnr.explorer._ui.text import action

if TYPE_CHECKING:
    from stnr.explorer._compute.result import Result

HEADROOM = 1.3  # so that growth shows too, and the scale need not follow every step of it
LOOSE = 4  # how many times too large a scale is before a refit is offered
REFIT = "refit"


class HeldScale:
    """The top of an axis or of a colour bar. It grows when it must, and never shrinks unasked.

    It starts afresh with new data, when both penalties jump at once, as for a lesson, and at the
    first penalty: without one, near copies of a feature can make Θ many times larger.
    """

    def __init__(self) -> None:
        self._top = self._largest = 0.0
        self._last: Result | None = None

    def hold(self, result: Result, largest: float) -> float:
        """The top at which to draw a result whose largest value is given."""
        if self._last is None or _is_jump(self._last, result):
            self.refit()
        if largest > self._top:
            self._top = HEADROOM * largest
        self._last, self._largest = result, largest
        return self._top or 1.0

    def refit(self) -> None:
        """Fit the next result, whatever came before it."""
        self._top = 0.0

    def offer(self) -> object:
        """A button that picks `REFIT`, once the values have become too small to read."""
        is_loose = 0 < LOOSE * self._largest < self._top
        return action("Refit the scale", REFIT) if is_loose else ""


def _is_jump(before: Result, after: Result) -> bool:
    old, new = before.request, after.request
    both_moved = old.alpha_share != new.alpha_share and old.beta_share != new.beta_share
    was_unpenalised = not (old.alpha_share or old.beta_share)
    return both_moved or (was_unpenalised and old != new) or before.prepared is not after.prepared
