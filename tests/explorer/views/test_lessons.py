"""Each lesson's claim, on its own preset."""

import re
from urllib.parse import parse_qsl

import numpy as np
import pytest
from markupsafe import Markup

from stnr.explorer._ui.lessons import LESSONS
from stnr.explorer._ui.state import State
from stnr.learning._metrics.rank import count_patterns
from stnr.learning._structure.recovery import recovery


def before_and_after(name):
    lesson = LESSONS[name]
    return [State(settings=lesson.preset | change).wait() for change in ({}, lesson.change)]


def tuned(open_view, name):
    found = open_view("compare", **LESSONS[name].preset)._found
    return found, {method: fit.scores.held_out["auc"] for method, fit in found.items()}


def test_sparsity():
    before, after = before_and_after("sparsity")
    theta, planted = after.solution.theta, after.prepared.true_theta != 0
    assert np.mean(before.solution.theta == 0) < 0.25
    assert np.mean(theta == 0) > 0.85
    assert np.abs(theta[planted]).sum() > 0.6 * np.abs(theta).sum()
    assert count_patterns(theta).total == count_patterns(before.solution.theta).total == 24


def test_rank():
    before, after = before_and_after("rank")
    assert np.linalg.matrix_rank(after.prepared.true_theta) == 3
    assert (before.solution.rank, after.solution.rank) == (24, 3)
    assert after.solution.theta.all()


def test_both(open_view):
    found, auc = tuned(open_view, "both")
    assert auc["both"] > max(auc["l1"], auc["trace"]) + 0.04
    before, after = before_and_after("both")
    truth, best = after.prepared.true_theta, found["both"].solution
    penalties = before.solution.alpha, before.solution.beta
    assert penalties == pytest.approx((best.alpha, best.beta), rel=0.05)
    for theta in (before.solution.theta, best.theta):
        assert recovery(truth, theta)["right"] < 0.3
        assert count_patterns(theta).faint
    for theta in (after.solution.theta, found["refined"].solution.theta):
        assert str(count_patterns(theta)) == "3 strong"
        assert min(recovery(truth, theta)[share] for share in ("right", "found")) > 0.85
    unrefined = after.prepared.problem.solve(after.solution.alpha, after.solution.beta)
    assert np.linalg.norm(unrefined.theta) < 0.5 * np.linalg.norm(before.solution.theta)


def test_overfitting():
    before, after = (result.scores for result in before_and_after("overfitting"))
    assert before.training["auc"] > 0.9 > after.training["auc"]
    assert after.held_out["auc"] > before.held_out["auc"] + 0.03


def test_solvers(open_view):
    def steps(**change):
        runs = open_view("race", **LESSONS["solvers"].preset | change)._runs
        return runs["ag"].snapshots[-1].iteration, runs["admm2"].snapshots[-1].iteration

    ag, admm2 = steps()
    assert ag < admm2
    ag, admm2 = steps(**LESSONS["solvers"].change)
    assert ag > 5 * admm2
    ag, admm2 = steps(**LESSONS["solvers"].change, **{"race.rho": "10"})
    assert ag < admm2


def test_limits(open_view):
    found, auc = tuned(open_view, "limits")
    assert auc["ridge"] > auc["both"] - 0.01
    assert found["both"].solution.rank <= 5 < found["ridge"].solution.rank == 14


def test_every_lesson_has_its_test():
    assert all(f"test_{name}" in globals() for name in LESSONS)


def banner(view):
    return Markup(view._text.markup).striptags()


@pytest.mark.parametrize(
    "change",
    [{"data": "digits"}, {"seed": 1}, {"train_share": 0.2}, {"hidden_share": 0.5}],
    ids=str,
)
def test_no_text_outlives_its_data(open_view, change):
    view = open_view("lessons")
    view._open("rank", answered=True)
    view.state.apply(change)
    assert banner(view).startswith("Paused.")
    view._next.clicks += 1
    view.state.wait()
    assert banner(view) == f"Try it. {LESSONS['rank'].question}"
    assert all(getattr(view.state, name) != value for name, value in change.items())


def test_an_answer_goes_when_the_sliders_leave_it(open_view):
    view = open_view("lessons")
    view._open("sparsity", answered=True)
    assert banner(view).startswith("Notice.")
    view.state.beta_share = 0.05
    assert banner(view).startswith("Try it.")
    view._next.clicks += 1
    assert (view.state.wait().request.beta_share, banner(view)[:7]) == (0.3, "Notice.")


# What the first release wrote in the address bar: at each question, and at its answer.
RELEASED_LINKS = {
    "sparsity": [f"data=planted&alpha_share=0&beta_share={beta}" for beta in (0.01, 0.3)],
    "rank": [f"data=planted&alpha_share={alpha}&beta_share=0" for alpha in (0.02, 0.4)],
    "both": ["data=planted&view=truth", "data=planted&view=compare"],
    "overfitting": ["alpha_share=0&beta_share=0", "beta_share=0"],
    "solvers": [
        "alpha_share=0.1&beta_share=0.03&view=race",
        "alpha_share=0.003&beta_share=0.001&view=race",
    ],
    "limits": ["", "view=compare"],
}


@pytest.mark.parametrize("name", RELEASED_LINKS)
def test_released_links_open_their_lesson(open_view, name):
    texts = f"Try it. {LESSONS[name].question}", f"Notice. {LESSONS[name].notice}"
    for answered, (query, text) in enumerate(zip(RELEASED_LINKS[name], texts, strict=True)):
        own = f"&lessons=1&lessons.lesson={name}&lessons.answered={answered}"
        assert banner(open_view("lessons", **dict(parse_qsl(query + own)))) == text


@pytest.mark.browser
def test_a_lesson_in_the_browser(visit):
    from playwright.sync_api import expect

    visitor = visit()
    page = visitor.page
    page.get_by_role("button", name="Lessons").click()
    page.get_by_role("button", name="2. Low rank").click()
    expect(visitor.value("rank")).to_have_text(re.compile("strong, .* faint"))
    page.get_by_role("button", name="Show me").click()
    expect(visitor.value("rank")).to_have_text("3 strong")
    expect(visitor.value("lesson")).to_contain_text(LESSONS["rank"].notice)
    page.wait_for_url("**lessons.answered=1**")
    page.reload()
    expect(visitor.value("lesson")).to_contain_text(LESSONS["rank"].notice)
    expect(visitor.value("rank")).to_have_text("3 strong")
