"""Stability on Θ."""

import numpy as np

import stnr
from stnr.explorer._compute.sources import own_source

DATA = stnr.make_planted(200, 30, 6, rank=2, density=0.2, task="regression")
SETTINGS = {"alpha_share": 0.02, "beta_share": 0.01}


def grey(view):
    images = view._figure.plot.select_one({"name": "theta-faded"}).data["image"]
    return np.isfinite(images[0]) if images else None


def test_stability_greys_out_what_is_not_real_and_never_outlives_its_result(open_view):
    view = open_view("theta", own_source(DATA, ""), **SETTINGS, **{"theta.stability": 1})
    state, real = view.state, DATA.true_theta != 0
    found = state.result.solution.theta != 0
    stable = found & ~grey(view)
    assert real[stable].mean() > max(0.8, real[found].mean() + 0.2)
    assert f"{stable.sum()} of {found.sum()} non-zeros are stable" in view._card.heading.markup

    state.beta_share = 0.02
    state.wait()
    assert grey(view) is None
    state.inbox.wait()
    assert grey(view).any()

    view._card.heading._handle_msg("stability")
    assert grey(view) is None
    assert "theta.stability" not in state.settings()
