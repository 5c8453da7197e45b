"""The views that show why the method works, in the order in which to read them."""

from functools import partial

from stnr.explorer._ui.view_entry import Entry

_entry = partial(Entry, visit="learn", controls=False)

WHY_VIEWS = {
    "weights": _entry("why.weights.WeightsView", "What is Θ?"),
    "zeros": _entry("why.zeros.ZerosView", "Why zeros"),
    "lowrank": _entry("why.low_rank.LowRankView", "Why low rank"),
    "step": _entry("why.step.StepView", "One step"),
    "borrowing": _entry("why.borrowing.BorrowingView", "Missing targets"),
}
