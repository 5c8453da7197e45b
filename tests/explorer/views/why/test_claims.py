"""Each "why" lesson's claim, read from what its view shows."""

import re
from html import unescape

import numpy as np
import pytest

from stnr.explorer._compute.why import cafe, low_rank
from stnr.explorer._compute.why.step import STEPS
from stnr.explorer._lessons.toml_format import built_in_course
from stnr.explorer._ui import link
from stnr.explorer._ui.why_list import WHY_VIEWS

LEARN = built_in_course().learn


def shown(view, key):
    """The text of the element with a key."""
    inner = re.search(rf'<(\w+)[^>]* data-key="{key}"[^>]*>(.*?)</\1>', view.diagram.markup)[2]
    return unescape(re.sub("<[^>]*>", "", inner))


def change(view, **settings):
    view.diagram._handle_msg(settings)
    view.inbox.wait()


def answer(view):
    change(view, reveal=True)
    return LEARN[view.name].choices[LEARN[view.name].answer - 1]


def predictions(view):
    found = re.findall(r'aria-label="([\d.]+): (\w+) on (\w+)"', view.diagram.markup)
    return {(ingredient, day): value for value, ingredient, day in found}


def test_weights(open_view):
    view = open_view("weights")
    before = predictions(view)
    assert shown(view, "prediction").startswith(
        "Flour on Tue: 3 cookies × 2 + 1 muffin × 4 + 4 lattes × 0 = 10 scoops."
    )
    assert answer(view) == "Coffee, on every day"
    moved = [key for key, value in predictions(view).items() if value != before[key]]
    assert [ingredient for ingredient, _ in moved] == ["Coffee"] * 5
    assert shown(view, "slope") == "Slope 2 scoops a latte. Squared misses: 4."


def test_zeros(open_view):
    view = open_view("zeros")
    assert shown(view, "lasso") == "Cookie 1.72, latte 0.5."
    assert answer(view).startswith("The ℓ1 norm")
    assert shown(view, "lasso") == "Cookie 1.4, latte exactly 0."
    assert shown(view, "ridge") == "Cookie 1.25, latte 0.48."
    change(view, latte=-1.45, cookie=-2.5)
    assert shown(view, "lasso").endswith("latte exactly 0.")


def test_lowrank(open_view):
    view = open_view("lowrank")
    assert shown(view, "patterns").endswith("rank is 3.")
    assert answer(view) == "Each loses the same amount"
    assert shown(view, "patterns").endswith("rank is 2.")
    theta = sum(np.outer(*pattern) for pattern in low_rank.patterns(view.settings.alpha))
    used = cafe.RECIPES > 0
    lost = low_rank.SINGULAR_VALUES - np.linalg.svd(theta, compute_uv=False)
    assert lost[:2] == pytest.approx(view.settings.alpha)
    assert (theta[used] < cafe.RECIPES[used]).all()


def test_step(open_view):
    view = open_view("step")
    assert answer(view).startswith("The prox")
    for step in range(view.settings.step, STEPS + 1):
        change(view, step=step)
        assert shown(view, "gradient_step") == "Z rank 4, zeros 0"
        assert shown(view, "theta") == "Θ rank 2, zeros 8"


def test_borrowing(open_view):
    def explained():
        return [int(n.replace("−", "-")) for n in re.findall(r"(−?\d+)%", shown(view, "explained"))]

    view = open_view("borrowing")
    assert min(explained()) > 90
    assert answer(view).startswith("Nearly as well")
    alone, together = explained()
    assert view.diagram.markup.count(">?<") == 20
    assert alone < 60
    assert together > 90
    change(view, shared="no")
    alone, together = explained()
    assert together < alone + 5
    assert shown(view, "why-lesson").startswith("Choose")


@pytest.mark.parametrize("name", WHY_VIEWS)
def test_the_answer_stands_only_while_it_is_shown(open_view, name):
    assert f"test_{name}" in globals()
    view, lesson = open_view(name), LEARN[name]
    assert shown(view, "why-lesson-question") == f"Predict. {lesson.question}"
    change(view, choose=lesson.answer)
    assert shown(view, "why-lesson") == f"Now try it. {lesson.task}"
    change(view, **lesson.reveal)
    assert re.fullmatch(r"You got there\. Yes, it is .\. (.*)", shown(view, "why-lesson"))[1] == (
        lesson.explanation
    )
    assert shown(open_view(name, **view.state.settings()), "why-lesson").startswith("It is")
    change(view, **link.defaults(view.settings))
    assert shown(view, "why-lesson").startswith("Now try it.")
    change(view, reveal=False)
    assert shown(view, "why-lesson").startswith("Choose")


@pytest.mark.parametrize(
    ("name", "spoiler"),
    [
        ("zeros", "corner"),
        ("zeros", "stops at 0"),
        ("lowrank", "takes α off"),
        ("step", "zeros 0"),
        ("borrowing", "nothing to borrow"),
    ],
)
def test_the_captions_keep_the_answer_until_it_is_seen(open_view, name, spoiler):
    def words():
        return re.sub('<span class="spacer">.*?</span>|<[^>]*>', "", view.diagram.markup)

    view = open_view(name)
    change(view, choose=1)
    assert spoiler not in words()
    answer(view)
    assert spoiler in words()


def test_one_word_and_one_symbol_for_each_thing(open_view):
    for name in WHY_VIEWS:
        answer(view := open_view(name))
        words = re.sub("<[^>]*>", " ", view.diagram.markup)
        assert not re.search(r"\b(X|[Ll]ayers?|[Ee]ntr(y|ies))\b", words)
        assert ("Φ" in words) == (name == "step")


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
