"""The first screen: the four core views."""

from typing import Any

from stnr.explorer.components import box
from stnr.explorer.views.base import View
from stnr.explorer.views.convergence import ConvergenceView
from stnr.explorer.views.metrics import MetricsView
from stnr.explorer.views.spectrum import SpectrumView
from stnr.explorer.views.theta import ThetaView


class Overview(View):
    def build(self) -> Any:
        kinds = (ThetaView, SpectrumView, MetricsView, ConvergenceView)
        return box(*(self.part(kind(self.state)) for kind in kinds), classes="overview")
