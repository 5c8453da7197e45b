"""A question with its choices, and beside them what to do next or why the answer is so."""

from __future__ import annotations

import re
from dataclasses import dataclass

from markupsafe import Markup

from stnr.explorer._figures.why.markup import button, tag
from stnr.explorer._lessons.course import Lesson
from stnr.explorer._lessons.toml_format import CHOICE_LETTERS

_ANY_TASK = "Make the change yourself, or press Show me."


@dataclass(frozen=True)
class Standing:
    """Where a student is with a question. Outside a room, `round` is None."""

    choice: int | None
    is_final: bool
    shows_answer: bool
    was_shown: bool  # by the button, and not by the student's own change
    round: int | None


def question(lesson: Lesson, standing: Standing, key: str) -> Markup:
    """Its buttons send "choose" with a choice's number, or "reveal" with true or false."""
    again = (standing.round or 1) > 1
    lead = tag("b", "", f"Round {standing.round}." if again else "Predict.")
    asked = tag("p", "", lead, " ", lesson.question, data_key=f"{key}-question", aria_live="polite")
    choices = (_choice(lesson, standing, at) for at in range(1, len(lesson.choices) + 1))
    group = tag("div", "choices", *choices, role="group", aria_label="Your prediction")
    lead_in, text = _outcome(lesson, standing)
    # As long as the explanation, so that the figures do not jump under a drag when it comes.
    spacer = re.sub(r"[!-~]", "a", f"You got there. You chose A, but it is B. {lesson.explanation}")
    outcome = tag(
        "div",
        "outcome" + " told" * standing.shows_answer,
        tag("p", "", tag("b", "", lead_in), " ", text, data_key=key, aria_live="polite"),
        tag("p", "spacer", spacer),
        _action(standing),
    )
    return tag("div", "question", tag("div", "asked", asked, group), outcome)


def _choice(lesson: Lesson, standing: Standing, number: int) -> Markup:
    is_chosen, mark, look = number == standing.choice, CHOICE_LETTERS[number - 1], ""
    if standing.shows_answer and number == lesson.answer:
        mark, look = f"{mark} ✓", "right"
    elif standing.shows_answer and is_chosen:
        mark, look = f"{mark} ✗", "wrong"
    label = tag("b", "", mark) + " " + tag("span", "", lesson.choices[number - 1])
    is_closed = standing.is_final or standing.shows_answer
    return button(label, {"choose": number}, look, aria_pressed=is_chosen, aria_disabled=is_closed)


def _outcome(lesson: Lesson, standing: Standing) -> tuple[str, str]:
    if standing.shows_answer:
        right, chosen = (CHOICE_LETTERS[(n or 1) - 1] for n in (lesson.answer, standing.choice))
        verdicts = {None: f"It is {right}.", lesson.answer: f"Yes, it is {right}."}
        verdict = verdicts.get(standing.choice, f"You chose {chosen}, but it is {right}.")
        return verdict if standing.was_shown else f"You got there. {verdict}", lesson.explanation
    task = lesson.task or (_ANY_TASK if lesson.reveal else "Press Show me.")
    if standing.choice is None:
        return "Choose an answer first, then try it.", task
    return "Your vote is in. Now try it." if standing.round else "Now try it.", task


def _action(standing: Standing) -> Markup:
    if standing.shows_answer:
        return button("Start again", {"reveal": False}, "quiet")
    if standing.choice is None:
        return button("Skip, and show me", {"reveal": True}, "quiet")
    return button("Show me", {"reveal": True})
