"""The first screen: the four core views, or those of them that a lesson uses."""

from typing import Any

from stnr.explorer._ui.widgets import box
from stnr.explorer._views.base import View
from stnr.explorer._views.convergence import ConvergenceView
from stnr.explorer._views.metrics import MetricsView
from stnr.explorer._views.spectrum import SpectrumView
from stnr.explorer._views.theta import ThetaView

_PLOTS = {
    "theta": ThetaView,
    "spectrum": SpectrumView,
    "metrics": MetricsView,
    "convergence": ConvergenceView,
}


class Overview(View):
    def build(self) -> Any:
        self._layout = box(classes="overview")
        self._built: dict[str, tuple[View, Any]] = {}
        self.follow(self._arrange, "unfolded")
        return self._layout

    def _arrange(self) -> None:
        names = [name for name in _PLOTS if not self.state.is_folded(name)] or list(_PLOTS)
        if set(names) == self._built.keys():
            return
        for name in self._built.keys() - names:  # a plot that is put away stops computing
            view, _ = self._built.pop(name)
            self._parts.remove(view)
            view.close()
        for name in names:
            if name not in self._built:
                view = _PLOTS[name](self.state)
                self._built[name] = view, self.part(view)
        self._layout.param.update(
            objects=[self._built[name][1] for name in names],
            css_classes=["overview"] if len(names) == len(_PLOTS) else ["row", "few"],
        )
