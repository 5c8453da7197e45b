"""The list of views. A view's module is imported, and the view built, only when it is opened."""

from functools import partial

from stnr.explorer._ui.view_entry import Entry
from stnr.explorer._ui.why_list import WHY_VIEWS

# People come to learn, to explore or to fit their own data, and see only the tabs for that.
VISITS = {"learn": "Learn", "explore": "Explore", "data": "Your data"}

_step = partial(Entry, visit="data", controls=False)

VIEWS = {
    "overview": Entry("overview.Overview", "Overview"),
    "map": Entry("map.MapView", "Map"),
    "paths": Entry("paths.PathsView", "Paths"),
    "patterns": Entry("patterns.PatternsView", "Patterns"),
    "race": Entry("race.RaceView", "Race"),
    "compare": Entry("compare.CompareView", "Compare", objective=False),
    "truth": Entry("truth.TruthView", "Truth", lambda e: e.true_theta is not None, "planted data"),
    "images": Entry("images.ImagesView", "Images", lambda e: bool(e.image_shape), "image data"),
    "outputs": Entry("outputs.OutputsView", "Targets"),
    "row": Entry("row.RowView", "One row"),
    "data": _step("steps.open.OpenView", "1. Open"),
    "report": _step("steps.report.ReportView", "2. Report"),
    "export": _step("steps.use.UseView", "3. Use"),
    **WHY_VIEWS,
    "lessons": Entry("lessons.LessonsView"),
    "theory": Entry(
        "theory.TheoryView",
        applies=lambda e: (
            e.true_theta is not None and not e.is_labels and e.n_known == e.Y_train.size
        ),
        needs="planted regression data with no target hidden",
    ),
    "theta": Entry("theta.ThetaView"),
    "spectrum": Entry("spectrum.SpectrumView"),
    "convergence": Entry("convergence.ConvergenceView"),
    "metrics": Entry("metrics.MetricsView"),
    "objective": Entry("objective.ObjectiveView"),
    "penalties": Entry("controls.Penalties"),
    "controls": Entry("controls.Controls"),
}
TABS = {entry.tab: name for name, entry in VIEWS.items() if entry.tab}
