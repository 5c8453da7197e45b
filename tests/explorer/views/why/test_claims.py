"""Each "why" lesson's claim, read from what its view shows."""

import re
from html import unescape

import numpy as np
import pytest

from stnr.explorer._compute.why import cafe, low_rank
from stnr.explorer._compute.why.step import STEPS
from stnr.explorer._ui import link
from stnr.explorer._ui.lessons import WHY_LESSONS
from stnr.explorer._ui.why_list import WHY_VIEWS


def shown(view, key):
    """The text of the element with a key."""
    inner = re.search(rf'<(\w+)[^>]* data-key="{key}"[^>]*>(.*?)</\1>', view.diagram.markup)[2]
    return unescape(re.sub("<[^>]*>", "", inner))


def change(view, **settings):
    view.diagram._handle_msg(settings)
    view.inbox.wait()


def answer(view):
    change(view, **WHY_LESSONS[view.name].change)


def predictions(view):
    found = re.findall(r'aria-label="([\d.]+): (\w+) on (\w+)"', view.diagram.markup)
    return {(ingredient, day): value for value, ingredient, day in found}


def test_weights(open_view):
    view = open_view("weights")
    before = predictions(view)
    assert shown(view, "prediction").startswith(
        "Flour on Tue: 3 cookies × 2 + 1 muffin × 4 + 4 lattes × 0 = 10 scoops."
    )
    answer(view)
    moved = [key for key, value in predictions(view).items() if value != before[key]]
    assert [ingredient for ingredient, _ in moved] == ["Coffee"] * 5
    assert shown(view, "slope") == "Slope 2 scoops a latte. Squared misses: 4."


def test_zeros(open_view):
    view = open_view("zeros")
    assert shown(view, "lasso") == "Cookie 1.72, latte 0.5."
    answer(view)
    assert shown(view, "lasso") == "Cookie 1.4, latte exactly 0."
    assert shown(view, "ridge") == "Cookie 1.25, latte 0.48."
    change(view, latte=-1.45, cookie=-2.5)
    assert shown(view, "lasso").endswith("latte exactly 0.")


def test_lowrank(open_view):
    view = open_view("lowrank")
    assert shown(view, "layers").endswith("rank is 3.")
    answer(view)
    assert shown(view, "layers").endswith("rank is 2.")
    theta, used = sum(low_rank.layers(view.settings.alpha)), cafe.RECIPES > 0
    lost = low_rank.SINGULAR_VALUES - np.linalg.svd(theta, compute_uv=False)
    assert lost[:2] == pytest.approx(view.settings.alpha)
    assert (theta[used] < cafe.RECIPES[used]).all()


def test_step(open_view):
    view = open_view("step")
    answer(view)
    for step in range(view.settings.step, STEPS + 1):
        change(view, step=step)
        assert shown(view, "gradient_step") == "Z rank 4, zeros 0"
        assert shown(view, "theta") == "Θ rank 2, zeros 8"


def test_borrowing(open_view):
    def explained():
        return [int(n.replace("−", "-")) for n in re.findall(r"(−?\d+)%", shown(view, "explained"))]

    view = open_view("borrowing")
    assert min(explained()) > 90
    answer(view)
    alone, together = explained()
    assert view.diagram.markup.count(">?<") == 20
    assert alone < 60
    assert together > 90
    change(view, shared="no")
    alone, together = explained()
    assert together < alone + 5
    assert shown(view, "why-lesson").startswith("Try it.")


@pytest.mark.parametrize("name", WHY_VIEWS)
def test_the_answer_stands_only_while_it_is_shown(open_view, name):
    assert f"test_{name}" in globals()
    view, lesson = open_view(name), WHY_LESSONS[name]
    assert shown(view, "why-lesson") == f"Try it. {lesson.question}"
    answer(view)
    assert shown(view, "why-lesson") == f"Notice. {lesson.notice}"
    assert shown(open_view(name, **view.state.settings()), "why-lesson").startswith("Notice.")
    change(view, **link.defaults(view.settings))
    assert shown(view, "why-lesson").startswith("Try it.")


@pytest.mark.parametrize("name", WHY_VIEWS)
def test_it_is_drawn_at_the_ends_of_every_control(open_view, name):
    view = open_view(name)
    for field in link.fields(view.settings):
        parameter = view.settings.param[field]
        for value in getattr(parameter, "objects", None) or parameter.bounds:
            change(view, **{field: value})
            assert getattr(view.settings, field) == value
            assert not re.search(r"\b(nan|inf)\b", view.diagram.markup)


def test_a_bad_value_gets_a_notice_and_spoils_nothing_else(open_view):
    view = open_view("zeros")
    change(view, beta=-1, latte=0.5)
    assert (view.settings.beta, view.settings.latte) == (0.7, 0.5)
    assert "zeros.beta" in view.state.notices.pop()
