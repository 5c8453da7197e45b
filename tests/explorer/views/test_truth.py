import re

import numpy as np

from stnr.explorer._ui.text import percent

PLANTED = {"data": "planted-regression", "train_share": 0.2, "alpha_share": 0.1, "beta_share": 0.1}


def cells(view):
    return dict(re.findall(r'data-key="([\w-]+)">([^<]*)<', view._table.markup))


def test_refining_is_shown_beside_the_fit_before_it(open_view):
    view = open_view("truth", **PLANTED)
    before = cells(view)
    view.state.refine = True
    view.inbox.wait()
    shown, result = cells(view), view.state.result
    assert {key: shown[f"convex-{key}"] for key in before} == before
    truth = result.prepared.true_theta
    error = np.linalg.norm(result.solution.theta - truth) / np.linalg.norm(truth)
    assert (shown["count"], shown["error"]) == ("3 strong", percent(error))
    assert shown["error"] != before["error"]


def test_log_odds_have_no_error_against_the_least_squares_truth(open_view):
    settings = PLANTED | {"data": "planted"}
    assert "error" in cells(open_view("truth", **settings))
    assert "error" not in cells(open_view("truth", **settings, loss="logistic"))
