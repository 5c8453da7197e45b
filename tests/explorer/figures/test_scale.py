"""Scales that hold still, in the views that follow the sliders."""

import numpy as np
import pytest

from stnr.explorer._figures.scale import REFIT
from stnr.explorer._ui.state import State
from stnr.explorer._views.spectrum import SpectrumView
from stnr.explorer._views.theta import ThetaView

TOPS = {
    SpectrumView: lambda plot: plot.y_range.end,
    ThetaView: lambda plot: plot.select_one({"name": "theta-scale"}).high,
}
LARGEST = {
    SpectrumView: lambda solution: solution.singular_values[0],
    ThetaView: lambda solution: np.abs(solution.theta).max(),
}


@pytest.mark.parametrize("kind", TOPS)
def test_a_scale_shows_shrinkage_and_never_clips(kind):
    state = State(None, {"data": "planted", "alpha_share": 0.2, "beta_share": 0.05})
    state.wait()
    view = kind(state)
    view.build()

    def top_and_largest(**settings):
        state.apply(settings)
        largest = LARGEST[kind](state.wait().solution)
        return TOPS[kind](view._figure.plot), largest

    top, largest = top_and_largest()
    held, smaller = top_and_largest(alpha_share=0.75)
    assert held == top
    assert 0 < smaller < largest / 3
    assert "Refit the scale" in view._card.heading.markup

    view._card.heading._handle_msg(REFIT)
    assert smaller < top_and_largest()[0] < 1.5 * smaller
    assert "Refit the scale" not in view._card.heading.markup

    for change in ({"alpha_share": 0.01}, {"alpha_share": 0.5, "beta_share": 0.1}, {"seed": 1}):
        top, largest = top_and_largest(**change)
        assert largest < top < 1.5 * largest
