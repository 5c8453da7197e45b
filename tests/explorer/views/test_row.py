"""The view of one held-out row."""

import re

import numpy as np
import pandas as pd
import pytest

import stnr
from stnr.explorer._compute.sources import own_source


def step(view, name):
    view._step(name)
    view.state.inbox.wait()
    return view._row


@pytest.mark.parametrize("task", ["labels", "regression"])
def test_the_pushes_add_up_to_the_models_score_and_follow_the_sliders(open_view, task):
    data = stnr.make_planted(80, 12, 4, task=task)
    view = open_view("row", own_source(data, "data"), beta_share=0.05, **{"row.index": 3})
    for share in (0.05, 0.3):
        view.state.alpha_share = share
        view.state.inbox.wait()
        row, result = view._row, view.state.result
        model = result.prepared.training.model(result.solution, result.scores.cuts)
        X = data.X[result.prepared.test[[3]]]
        sums = [model.intercept[j] + row.pushes(j).sum() for j in range(4)]
        np.testing.assert_allclose(sums, model.scores(X)[0])
        np.testing.assert_allclose(row.predicted, model.predict(X)[0])


def test_the_worst_digit_is_the_most_surely_wrong_and_the_next_is_milder(open_view):
    view = open_view("row", data="digits", alpha_share=0.05, beta_share=0.01)
    prepared = view.state.prepared
    scores = prepared.held_out_scores(view.state.result.solution)
    behind = scores.max(axis=1) - scores[prepared.Y_test == 1]
    worst, second = np.argsort(-behind)[:2]
    assert step(view, "worst").index == worst
    assert ">wrong<" in view._cards[1].heading.markup
    assert view._features.markup.count("<rect") == np.count_nonzero(view._row.values)
    assert step(view, "milder").index == second
    assert view.state.settings()["row.index"] == str(second)


def test_a_text_shows_its_words_and_markup_stays_text(open_view):
    notes = [f"the {word} soup was {word}" for word in ("good", "bad") * 20]
    frame = pd.DataFrame({"note": notes, "<i>": np.arange(40) + 0.5, "liked": [1, 0] * 20})
    view = open_view(
        "row", own_source(stnr.load(frame, "liked", text="note"), "data"), beta_share=0.1
    )
    assert re.search("the (good|bad) soup was.*&lt;i&gt;", view._features.markup)
    assert re.search("note:(good|bad)", view._pushes.markup)
