"""The first screen: the four core views."""

from typing import Any

from stnr.explorer._ui.widgets import box
from stnr.explorer._views.base import View
from stnr.explorer._views.convergence import ConvergenceView
from stnr.explorer._views.metrics import MetricsView
from stnr.explorer._views.spectrum import SpectrumView
from stnr.explorer._views.theta import ThetaView


class Overview(View):
    def build(self) -> Any:
        kinds = (ThetaView, SpectrumView, MetricsView, ConvergenceView)
        return box(*(self.part(kind(self.state)) for kind in kinds), classes="overview")
