"""The list of views. A view's module is imported, and the view built, only when it is opened."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stnr.explorer._compute.prepared import PreparedData


@dataclass(frozen=True)
class Entry:
    """How to find a view.

    Attributes
    ----------
    home : str
        "module.Class", within `_views`.
    tab : str
        Its label in the page's header. Without one it is a part of the page, or for notebooks.
    applies, needs
        Whether it has anything to show for prepared data, and if not, what it needs.
    """

    home: str
    tab: str = ""
    applies: Callable[[PreparedData], bool] = lambda prepared: True
    needs: str = ""


VIEWS = {
    "overview": Entry("overview.Overview", "Overview"),
    "map": Entry("map.MapView", "Map"),
    "paths": Entry("paths.PathsView", "Paths"),
    "race": Entry("race.RaceView", "Race"),
    "compare": Entry("compare.CompareView", "Compare"),
    "truth": Entry("truth.TruthView", "Truth", lambda e: e.true_theta is not None, "planted data"),
    "images": Entry("images.ImagesView", "Images", lambda e: bool(e.image_shape), "image data"),
    "outputs": Entry("outputs.OutputsView", "Targets"),
    "data": Entry("data.DataView", "Your data"),
    "export": Entry("export.ExportView", "Export"),
    "lessons": Entry("lessons.LessonsView"),
    "theory": Entry(
        "theory.TheoryView",
        applies=lambda e: e.true_theta is not None and not e.is_labels,
        needs="planted regression data",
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
