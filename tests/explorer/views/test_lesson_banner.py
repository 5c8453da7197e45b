"""A lesson from its question to its answer: alone, from a link, and in a room."""

import re
from html import unescape
from urllib.parse import parse_qsl

import pytest

from stnr.explorer._lessons.toml_format import built_in_course, parse_course
from stnr.explorer._server.room import Ballot, Room
from stnr.explorer._ui.page import Page
from stnr.explorer._ui.state import State
from stnr.explorer._views.controls import Controls
from stnr.explorer._views.lessons import LessonsView
from stnr.explorer._views.overview import Overview
from stnr.explorer._views.why.zeros import ZerosView

LESSONS = {lesson.id: lesson for lesson in built_in_course().lessons}
RANK = LESSONS["rank"]
WEEK = """
[[lesson]]
title = "<i>One</i> {x}"
link = "{link}"
question = "Is <img src=x onerror=alert(1)> **bold** & $$x$$?"
choices = ["<b>Yes</b>", "No"]
answer = 2
reveal = "{reveal}"
explanation = "<script>no</script>"
"""


def week(link="data=planted&alpha_share=0.02&beta_share=0", reveal="alpha_share=0.4"):
    return parse_course(WEEK.replace("{link}", link).replace("{reveal}", reveal), "week.toml")


class Student:
    """A whole page without a browser, opened by a link."""

    def __init__(self, query="lessons=1&lessons.lesson=rank", **options):
        self.state = State(None, dict(parse_qsl(query)), **options)
        self.state.wait()
        self.page = Page(self.state)
        self.page.build()

    def view(self, kind, within=None):
        for part in (within or self.page)._parts:
            if found := part if isinstance(part, kind) else self.view(kind, part):
                return found
        return None

    @property
    def markup(self):
        return self.view(LessonsView).diagram.markup

    def reads(self, key="lesson"):
        inner = re.search(rf'<p[^>]* data-key="{key}"[^>]*>(.*?)</p>', self.markup, re.DOTALL)[1]
        return unescape(re.sub("<[^>]*>", "", inner))

    def press(self, **message):
        self.view(LessonsView).diagram._handle_msg(message)
        self.state.wait()

    def controls(self):
        return [name for name, control in self.view(Controls)._named.items() if control.visible]


def test_predict_then_see():
    student = Student()
    assert student.reads("lesson-question") == f"Predict. {RANK.question}"
    assert student.reads().startswith("Choose an answer first")
    student.press(choose=RANK.answer)
    student.press(choose=1)
    assert student.reads() == f"Now try it. {RANK.task}"
    assert RANK.explanation not in student.markup
    assert "✓" not in student.markup
    student.press(reveal=True)
    assert student.reads() == f"You chose A, but it is B. {RANK.explanation}"
    assert student.state.result.solution.rank == 3
    assert not any("choose" in name for name in student.state.settings())

    student.state.alpha_share = 0.1
    student.press(choose=RANK.answer)  # too late
    assert student.reads().startswith("Now try it.")
    student.press(reveal=True)
    assert student.reads().startswith("You chose A")

    student.press(reveal=False)
    assert (student.state.alpha_share, student.reads()[:6]) == (0.02, "Choose")
    student.press(choose=RANK.answer, reveal=True)
    assert student.reads().startswith("Yes, it is B.")


def test_it_notices_a_student_who_gets_there_alone():
    student = Student()
    for share, is_there in ((0.2, False), (0.5, True), (0.9, False), (0.406, True)):
        student.state.alpha_share = share
        assert (student.reads() == f"You got there. It is B. {RANK.explanation}") == is_there
    student.state.beta_share = 0.1  # which makes the zeros that the explanation denies
    assert RANK.explanation not in student.reads()
    assert student.controls() == ["alpha", "beta"]


@pytest.mark.parametrize(
    ("link", "reveal", "there", "not_there"),
    [
        ("alpha_share=0.02", "alpha_share=0.4", ["0.3", "0.7"], ["0.1", "0.9"]),
        ("beta_share=0", "beta_share=0.8", ["0.5", "0.9"], ["0.01", "1"]),
        ("", "alpha_share=0", ["0"], ["0.01"]),
        ("", "hidden_share=0.8", ["0.65", "0.9"], ["0.3"]),
        ("", "data=digits", ["digits"], ["planted"]),
        ("view=zeros", "zeros.beta=2", ["1.8", "2.3"], ["1"]),
    ],
)
def test_a_teachers_lesson_notices_values_near_its_own(link, reveal, there, not_there):
    student = Student("lessons.lesson=1", course=week(link, reveal))
    assert student.reads().startswith("Choose")
    for value in (*there, *not_there):
        student.state.apply({reveal.partition("=")[0]: value, "refine": 0})
        assert student.reads().startswith("You got there.") == (value in there)
    student.state.close()


def test_a_lesson_with_nothing_to_change_answers_on_request():
    student = Student("lessons.lesson=1", course=week(reveal=""))
    student.press(choose=2)
    assert (student.reads(), student.controls()) == (
        "Now try it. Press Show me.",
        ["alpha", "beta"],
    )
    student.press(reveal=True)
    assert student.reads().startswith("Yes")


def test_a_teachers_lessons_open_first_and_their_text_stays_text():
    student = Student("", course=week())
    assert "1. &lt;i&gt;One&lt;/i&gt; {x}" in student.markup
    student.press(open="1")
    assert list(student.view(Overview)._built) == ["theta", "spectrum", "metrics"]
    student.press(reveal=True)
    assert student.reads() == "It is B. <script>no</script>"
    assert not re.search("<(img|script|i>|b>Yes)", student.markup)


def test_a_teachers_lesson_on_a_learn_view_is_the_only_question():
    student = Student("lessons.lesson=1", course=week("view=zeros", "zeros.beta=2"))
    assert 'class="question"' not in student.view(ZerosView).diagram.markup
    student.state.lessons = False
    assert 'class="question"' in student.view(ZerosView).diagram.markup


@pytest.mark.parametrize(
    "change",
    [{"data": "digits"}, {"seed": 1}, {"train_share": 0.2}, {"view": "zeros"}],
    ids=str,
)
def test_no_text_outlives_its_data(change):
    student = Student("lessons=1&lessons.lesson=rank&lessons.answered=1")
    student.state.apply(change)
    assert student.reads().startswith("Paused.")
    assert "data" in student.controls()
    student.press(open="rank")
    assert student.reads().startswith("Choose")
    assert all(getattr(student.state, name) != value for name, value in change.items())


def test_a_lesson_folds_away_what_it_does_not_use():
    student = Student()
    overview = student.view(Overview)
    assert (student.controls(), list(overview._built)) == (["alpha"], ["theta", "spectrum"])
    assert "lowers the rank" not in overview._built["spectrum"][0]._card.heading.markup
    student.press(fold=False)
    assert len(student.controls()) > 10
    assert len(overview._layout) == len(overview._parts) == 4
    student.press(open="overfitting")
    assert (student.controls(), len(overview._parts)) == (["alpha"], 2)
    student.state.lessons = False
    assert (student.state.unfolded, len(overview._layout)) == (None, 4)
    assert "lowers the rank" in overview._built["spectrum"][0]._card.heading.markup


def test_refining_keeps_its_multiplier_and_has_a_control_for_it():
    student = Student("lessons.lesson=both&lessons.answered=1")
    assert student.controls() == ["refine", "refine_beta"]
    student.state.refine = False
    assert student.reads().startswith("Choose")
    student.state.refine = True
    assert student.state.refine_beta == 7
    assert LESSONS["both"].explanation in student.reads()


def test_opening_a_lesson_from_its_answers_settings_shows_no_answer():
    student = Student("lessons=1&data=planted&alpha_share=0.4&beta_share=0")
    student.press(open="rank")
    assert not student.view(LessonsView).answers.has_seen(RANK)


@pytest.mark.parametrize("query", ["lessons=1&lessons.lesson=rank", "lessons.lesson=rank"])
def test_a_short_link_opens_its_lesson(query):
    student = Student(query)
    assert (student.state.data, student.state.alpha_share) == ("planted", 0.02)
    assert student.reads().startswith("Choose")


def test_the_address_comes_back_as_it_was():
    state = Student("lessons.lesson=overfitting").state
    for change in ({"alpha_share": 0.2}, {"beta_share": 0.15}, {"lessons": 0, "view": "map"}):
        state.apply(change)  # to the defaults, which an address leaves out
        assert State(None, state.settings()).settings() == state.settings()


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


# Where the second release differs.
LATER_BOTH = "data=planted&alpha_share=0.22&beta_share=0.1&view=truth"


@pytest.mark.parametrize(
    ("name", "queries"),
    [*RELEASED_LINKS.items(), ("both", [LATER_BOTH, f"{LATER_BOTH}&refine=1&refine_beta=7"])],
)
def test_released_links_open_their_lesson(open_view, name, queries):
    for answered, query in enumerate(queries):
        given = dict(parse_qsl(f"{query}&lessons=1&lessons.lesson={name}"))
        view = open_view("lessons", **given, **{"lessons.answered": answered})
        text = unescape(view.diagram.markup)
        assert LESSONS[name].question in text
        assert (LESSONS[name].explanation in text) == bool(answered)
        state = view.state
        for field in given.keys() & {"alpha_share", "beta_share"}:
            assert getattr(state, field) == float(given[field])
        assert state.data == given.get("data", "yeast")


def test_a_room_votes_twice():
    room = Room({lesson.id: len(lesson.choices) for lesson in built_in_course().questions})
    early, late = (Student(ballot=Ballot(room, browser)) for browser in "ab")
    early.press(choose=1)
    late.press(choose=1)
    late.press(choose=2)
    early.press(reveal=True)
    early.press(reveal=False)
    early.press(choose=3)  # having seen the answer
    assert room.counts("rank") == [[1, 1, 0]]
    assert Student(ballot=Ballot(room, "b")).reads().startswith("Your vote is in.")

    early.press(reveal=True)
    room.begin_round("rank", 2)
    for student in (early, late):
        student.state.inbox.wait()
        assert student.reads("lesson-question").startswith("Round 2.")
        assert (student.reads()[:6], student.state.alpha_share) == ("Choose", 0.02)
        student.press(choose=3)
    assert room.counts("rank") == [[1, 1, 0], [0, 0, 2]]
    for student in (early, late):
        student.page.close()
    assert len(room._watchers) <= 1  # the reloaded page's, until it is collected


def test_a_vote_stands_when_the_link_is_opened_again_after_the_answer():
    room = Room({lesson.id: len(lesson.choices) for lesson in built_in_course().questions})
    Student(ballot=Ballot(room, "a")).press(choose=2)
    first, other_tab = (Student(ballot=Ballot(room, "a")) for _ in range(2))
    first.press(choose=1)
    first.press(reveal=True)
    reopened = Student(ballot=Ballot(room, "a"))
    for student in (reopened, other_tab):
        student.press(choose=3)
    assert room.counts("rank") == [[1, 0, 0]]
    assert reopened.markup.count('aria-disabled="true"') == len(RANK.choices)
    room.begin_round("rank", 2)
    reopened.press(choose=3)
    assert room.counts("rank") == [[1, 0, 0], [0, 0, 1]]


@pytest.mark.browser
def test_a_lesson_by_keyboard(visit):
    from playwright.sync_api import expect

    visitor = visit()
    page = visitor.page
    page.get_by_role("button", name="Lessons").press("Enter")
    page.get_by_role("button", name="Raising β").press("Enter")
    expect(page.get_by_role("heading", name="Raising β")).to_be_focused()
    page.get_by_role("button", name="Next →").press("Enter")
    expect(visitor.value("lesson-question")).to_contain_text(RANK.question)
    expect(page.get_by_role("button", name="Next →")).to_be_focused()
    expect(page.locator(".controls > div:visible")).to_have_count(2)  # the data's size, and α
    page.get_by_role("button", name="They shrink").press("Enter")
    expect(visitor.value("lesson")).to_contain_text("Now try it.")
    page.get_by_label("Value of α").fill("0.05")
    page.keyboard.press("Enter")
    expect(visitor.value("rank")).to_have_text("3 strong")
    expect(visitor.value("lesson")).to_contain_text("You got there. Yes")
    assert not visitor.accessibility_faults()
    page.wait_for_url("**alpha_share=0.40**")
    page.reload()
    expect(visitor.value("lesson")).to_contain_text(RANK.explanation)
