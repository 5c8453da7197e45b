"""Each built-in lesson's claim, wherever the lesson says that the student has got there."""

from itertools import product

import numpy as np
import pytest

from stnr.explorer._lessons.toml_format import built_in_course
from stnr.explorer._ui.state import State
from stnr.learning._metrics.rank import count_patterns
from stnr.learning._structure.recovery import recovery

LESSONS = {lesson.id: lesson for lesson in built_in_course().lessons}


def answers(name):
    """Show me's settings, and then each corner of what counts as having got there alone."""
    lesson = LESSONS[name]
    ends = product(*([(n, min(end, 1e3)) for end in span] for n, span in lesson.accept.items()))
    return [lesson.link | lesson.reveal | dict(corner) for corner in ((), *ends)]


def before_and_after(name):
    before, *after = (State(settings=s).wait() for s in (LESSONS[name].link, *answers(name)))
    return before, after


def right(name):
    return LESSONS[name].choices[LESSONS[name].answer - 1]


def tuned(open_view, name):
    found = open_view("compare", **LESSONS[name].link)._found
    return found, {method: fit.scores.held_out["auc"] for method, fit in found.items()}


def test_labels(open_view):
    view = open_view("row", **LESSONS["labels"].link)
    result, first = view.state.result, view._row
    assert first.scores.argmax() == first.truth.argmax()
    view._step("worst")
    view.inbox.wait()
    worst, prepared = view._row, result.prepared
    assert str(worst.index) == LESSONS["labels"].reveal["row.index"]
    assert (worst.truth.argmax(), worst.scores.argmax(), worst.scores.max().round(1)) == (2, 1, 1.2)
    scores = prepared.held_out_scores(result.solution)
    is_right = scores.argmax(axis=1) == prepared.Y_test.argmax(axis=1)
    assert (len(prepared.train), len(is_right), is_right.mean().round(1)) == (180, 1617, 0.9)
    assert worst.scores.max() > np.median(scores.max(axis=1)[is_right])
    assert right("labels").startswith("Higher")


def test_scores():
    before, answered = before_and_after("scores")
    assert min(before.scores.held_out[name] for name in ("auc", "macro_f1")) > 0.85
    for after in answered:
        assert not after.solution.theta.any()
        assert after.scores.held_out["auc"] == 0.5
        assert after.scores.held_out["macro_f1"] < 0.03
    assert right("scores").startswith("50%")


def test_sparsity():
    before, answered = before_and_after("sparsity")
    assert np.mean(before.solution.theta == 0) < 0.25
    for after in answered:
        theta, planted = after.solution.theta, after.prepared.true_theta != 0
        assert np.mean(theta == 0) > 0.8
        assert not theta.all(axis=1).any()
        assert np.abs(theta[planted]).sum() > 0.6 * np.abs(theta).sum()
        assert count_patterns(theta).total == count_patterns(before.solution.theta).total == 24
    assert "all 24 patterns stay" in right("sparsity")


def test_rank():
    before, answered = before_and_after("rank")
    assert (np.linalg.matrix_rank(before.prepared.true_theta), before.solution.rank) == (3, 24)
    for after in answered:
        assert count_patterns(after.solution.theta).total == 3
        assert after.solution.theta.all()
    assert "none becomes 0" in right("rank")


def test_both():
    before, answered = before_and_after("both")
    truth = before.prepared.true_theta
    assert recovery(truth, before.solution.theta)["right"] < 0.2
    assert count_patterns(before.solution.theta).faint
    for after in answered:
        theta = after.solution.theta
        assert str(count_patterns(theta)) == "3 strong"
        assert min(recovery(truth, theta)[share] for share in ("right", "found")) > 0.85
        unrefined = after.prepared.problem.solve(after.solution.alpha, after.solution.beta)
        assert np.linalg.norm(unrefined.theta) < 0.5 * np.linalg.norm(before.solution.theta)
    assert right("both") == "Fewer than a fifth"


@pytest.mark.slow
def test_both_starts_from_penalties_as_good_as_tuned_ones(open_view):
    _, auc = tuned(open_view, "both")
    start = State(settings=LESSONS["both"].link).wait().scores.held_out["auc"]
    assert start > max(auc["l1"] + 0.04, auc["trace"] + 0.04, auc["both"] - 0.015)


def test_overfitting():
    before, answered = before_and_after("overfitting")
    assert before.scores.held_out["auc"] < 0.6
    for after in answered:
        assert before.scores.training["auc"] > 0.9 > after.scores.training["auc"]
        assert after.scores.held_out["auc"] > before.scores.held_out["auc"] + 0.03
        # The bars stay readable on the scale that they started on, and their count only falls.
        assert after.solution.singular_values[0] > 0.1 * before.solution.singular_values[0]
        counts = (count_patterns(result.solution.theta) for result in (after, before))
        assert np.less(*counts).all()
    assert "held-out AUC rises" in right("overfitting")


def test_noise():
    for after in before_and_after("noise")[1]:
        assert str(count_patterns(after.solution.theta)) == "3 strong"
        assert after.scores.training["auc"] > 0.8
        assert after.scores.held_out["auc"] == pytest.approx(0.5, abs=0.02)
    assert right("noise").startswith("A few strong")


def race(open_view, settings):
    runs = open_view("race", **settings)._runs
    return runs["ag"].snapshots[-1].iteration, runs["admm2"].snapshots[-1].iteration


@pytest.mark.slow
def test_solvers(open_view):
    ag, admm2 = race(open_view, LESSONS["solvers"].link)
    assert ag < admm2
    ag, admm2 = race(open_view, answers("solvers")[0])
    assert ag > 5 * admm2
    ag, admm2 = race(open_view, answers("solvers")[0] | {"race.rho": "10"})
    assert ag < admm2
    assert right("solvers").startswith("ADMM2")
    for settings in answers("solvers")[1:]:
        ag, admm2 = race(open_view, settings)
        assert ag > 3 * admm2


@pytest.mark.slow
def test_limits(open_view):
    found, auc = tuned(open_view, "limits")
    assert auc["both"] - 0.01 < auc["ridge"] < auc["both"] + 0.02
    assert found["both"].solution.rank <= 8 < found["ridge"].solution.rank == 14
    assert right("limits") == "About the same"


def test_every_lesson_has_its_test():
    assert all(f"test_{name}" in globals() for name in LESSONS)
