"""Each lesson's claim, on its own preset."""

import numpy as np
import pytest

from stnr.explorer._ui.lessons import LESSONS
from stnr.explorer._ui.state import State


def before_and_after(name):
    lesson = LESSONS[name]
    return [State(settings=lesson.preset | change).wait() for change in ({}, lesson.change)]


def tuned(open_view, name):
    lesson = LESSONS[name]
    assert lesson.change == {"view": "compare"}
    found = open_view("compare", **lesson.preset)._found
    return found, {method: fit.scores.held_out["auc"] for method, fit in found.items()}


def test_sparsity():
    before, after = before_and_after("sparsity")
    theta, planted = after.solution.theta, after.prepared.true_theta != 0
    assert np.mean(before.solution.theta == 0) < 0.25
    assert np.mean(theta == 0) > 0.85
    assert np.abs(theta[planted]).sum() > 0.6 * np.abs(theta).sum()
    assert after.solution.rank == before.solution.rank


def test_rank():
    before, after = before_and_after("rank")
    assert np.linalg.matrix_rank(after.prepared.true_theta) == 3
    assert (before.solution.rank, after.solution.rank) == (24, 3)
    assert after.solution.theta.all()


def test_both(open_view):
    _, auc = tuned(open_view, "both")
    assert auc["both"] > max(auc["l1"], auc["trace"]) + 0.04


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


@pytest.mark.browser
def test_a_lesson_in_the_browser(visit):
    from playwright.sync_api import expect

    visitor = visit()
    page = visitor.page
    page.get_by_role("button", name="Lessons").click()
    page.get_by_role("button", name="2. Low rank").click()
    expect(visitor.value("rank")).to_have_text("rank 24 of 24")
    page.get_by_role("button", name="Show me").click()
    expect(visitor.value("rank")).to_have_text("rank 3 of 24")
    expect(visitor.value("lesson")).to_contain_text(LESSONS["rank"].notice)
    page.wait_for_url("**lessons.answered=1**")
    page.reload()
    expect(visitor.value("lesson")).to_contain_text(LESSONS["rank"].notice)
    expect(visitor.value("rank")).to_have_text("rank 3 of 24")
