"""A teacher's lessons file: what is read, and what a mistake is told."""

import codecs
import pickle
import re
from importlib import resources
from pathlib import Path

import pytest

import stnr
from stnr.explorer._compute.sources import own_source
from stnr.explorer._lessons.reader import read_course
from stnr.explorer._lessons.toml_format import built_in_course

FIELDS = {
    "title": '"Café"',
    "link": '"data=planted&alpha_share=0.02&beta_share=0"',
    "question": '"""You raise the penalty.\nWhat happens?"""',
    "choices": '["Most become zero", "They shrink"]',
    "answer": "2",
    "reveal": '"alpha_share=0.4"',
    "explanation": '"It removes patterns – not cells."',
}


def text(**changes):
    """A sound lesson, and a second with these fields changed, or left out where they are None."""
    lessons = (FIELDS | {"title": '"First"'}, FIELDS | changes)
    bodies = ("".join(f"{k} = {v}\n" for k, v in one.items() if v is not None) for one in lessons)
    return 'title = "Week 5"\n' + "".join(f"\n[[lesson]]\n{body}" for body in bodies)


@pytest.fixture
def read(tmp_path):
    def read_(content, own=None):
        file = tmp_path / "week5.toml"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_course(file, own)

    return read_


def test_a_file_replaces_the_lessons_and_keeps_the_learn_views(read):
    course = read(text())
    lesson = course.lessons[1]
    assert (course.title, [one.id for one in course.lessons]) == ("Week 5", ["1", "2"])
    assert lesson.link == {"data": "planted", "alpha_share": "0.02", "beta_share": "0"}
    assert (lesson.choices[lesson.answer - 1], lesson.title) == ("They shrink", "Café")
    assert course.learn == built_in_course().learn
    assert (course.questions[0].id, built_in_course().questions[0].id) == ("1", "learn-weights")
    assert pickle.loads(pickle.dumps(course)) == course


@pytest.mark.parametrize("name", ["lessons.toml", "learn.toml"])
def test_the_built_in_files_pass_a_teachers_checks(read, name):
    shipped = resources.files("stnr.explorer._lessons").joinpath(name).read_text(encoding="utf-8")
    assert len(read(shipped.replace('"learn-', '"')).lessons) >= 5


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "cp1252"),
    ],
)
def test_every_way_that_notepad_saves_gives_the_same(read, mark, encoding):
    assert read(mark + text().replace("\n", "\r\n").encode(encoding)) == read(text())


def test_the_manuals_example_and_its_mistake(read):
    manual = (Path(__file__).parents[3] / "docs" / "teaching.md").read_text(encoding="utf-8")
    example = re.search("```toml\n(.*?)```", manual, re.DOTALL)[1]
    assert read(example).lessons[0].reveal == {"alpha_share": "0.4"}
    with pytest.raises(ValueError, match="no setting") as error:
        read(example.replace("alpha_share=0.4", "alpha=0.4"))
    assert str(error.value) in manual


def test_a_whole_address_may_be_pasted(read):
    address = "http://localhost:5006/?data=planted&alpha_share=0.02&beta_share=0"
    pasted = text(link=f'"{address}&lessons=1&lessons.lesson=rank"', reveal='"?alpha_share=0.4"')
    assert read(pasted) == read(text())


@pytest.mark.parametrize(
    ("field", "value", "reason"),
    [
        ("question", None, "it is missing"),
        ("answer", None, "it is missing"),
        ("question", '" "', "it is empty"),
        ("question", "“Why?”", "straight quotes"),
        ("question", '"Raise \\alpha"', "single quotes"),
        ("question", '"No end', "line 16"),
        ("explanaton", '"Why"', "did you mean explanation?"),
        ("answer", "0", "from 1 to 2, not 0"),
        ("answer", "3", "from 1 to 2, not 3"),
        ("answer", "true", "not True"),
        ("answer", '"B"', "not 'B'"),
        ("choices", '["Only"]', "from 2 to 8"),
        ("choices", '"A, B"', "must be a list"),
        ("choices", '["Same", "Same"]', "the same"),
        ("link", "3", "text in quotes"),
        ("link", '"data=plnted"', "data cannot be 'plnted'"),
        ("link", '"data=own"', "cannot carry an upload"),
        ("link", '"alpha=0.1"', "did you mean alpha_share?"),
        ("link", '"alpha_share=-1"', "alpha_share cannot be '-1'"),
        ("link", '"view=truth"', "needs planted data"),
        ("link", '"view=images&data=scene"', "needs image data"),
        ("reveal", '"race.rho=7"', "race.rho cannot be '7'"),
        ("reveal", '"zeros.bta=1"', "did you mean zeros.beta?"),
        ("reveal", '"zero.beta=1"', "did you mean zeros?"),
        ("reveal", '"alpha_share"', "alpha_share cannot be ''"),
        ("reveal", '"beta_share=0.0"', "changes nothing"),
        ("accept", "{ beta_share = [0, 1] }", "not a number that `reveal` changes"),
        ("accept", "{ alpha_share = [0.5, 1] }", "leaves out"),
        ("reveal", '"seed=0"', "changes nothing"),
        ("accept", "{ alpha_share = [0, 1] }", "that it starts at"),
        ("accept", "{ alpha_share = 0.4 }", "lowest and highest"),
        ("show", '["thta"]', "did you mean theta?"),
        ("id", '"1"', "is taken"),
        ("id", '"a&b"', "letters"),
    ],
)
def test_a_mistake_names_the_lesson_and_the_field(read, field, value, reason):
    with pytest.raises(ValueError, match=rf'week5.toml, lesson 2 \("Café"\), `{field}`: ') as error:
        read(text(**{field: value}))
    assert reason in str(error.value)


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("", "has no lesson"),
        ('[lesson]\ntitle = "One"', "has no lesson"),
        ("a,b\n1,2\n", "not valid TOML"),
        ("answer = 1\n" + text(), "`answer` is in no lesson"),
        ("a = " + "[" * 5000, "nest"),
        ("#" * (2**20 + 1), "too large"),
    ],
    ids=range(6),
)
def test_another_kind_of_file_is_refused(read, content, reason):
    with pytest.raises(ValueError, match=reason):
        read(content)


def test_the_ending_that_notepad_adds_is_pointed_out(tmp_path):
    (tmp_path / "week5.toml.txt").write_text("")
    with pytest.raises(FileNotFoundError, match=r"Did you mean .*week5\.toml\.txt"):
        read_course(tmp_path / "week5.toml")


def test_a_link_is_checked_against_the_data_that_is_served(read):
    own = own_source(stnr.make_planted(60, 8, 4), "")
    assert read(text(link='"data=own&view=truth"'), own).lessons[1].link["view"] == "truth"


def test_a_notebook_takes_the_file(tmp_path):
    (file := tmp_path / "week5.toml").write_text(text(), encoding="utf-8")
    for lessons, title in ((file, "Week 5"), (str(file), "Week 5"), (True, None), ("1", None)):
        state = stnr.explore(lessons=lessons)._state
        assert (state.lessons, state.course.title) == (True, title or built_in_course().title)
