"""The teacher's view: its routes alone, and then on a server with a file of lessons."""

import asyncio
import csv
import io
import json
import re
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor

import pytest
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application

from stnr.explorer._lessons.toml_format import built_in_course
from stnr.explorer._server.site import Site
from stnr.explorer._server.teacher import teacher_routes

LESSONS = """
title = "Week <b>5</b>"

[[lesson]]
title = "=1+1"
link = "data=planted&alpha_share=0.02&beta_share=0"
question = "You raise α. What happens to <i>the cells</i> of Θ? {0}"
choices = ["+Most become zero", "They shrink, and none becomes zero", "<img src=x>"]
answer = 2
reveal = "alpha_share=0.4"
explanation = "α removes patterns, not cells."

[[lesson]]
title = "Sparsity"
link = "data=planted&alpha_share=0&beta_share=0.01"
question = "And when you raise β?"
choices = ["Most become zero", "Nothing"]
answer = 1
reveal = "beta_share=0.3"
explanation = "β empties cells."
"""


@pytest.fixture(scope="module")
def links(tmp_path_factory):
    """The students' link and the teacher's, as the command prints them."""
    (path := tmp_path_factory.mktemp("room") / "week.toml").write_text(LESSONS, encoding="utf-8")
    options = ["planted", "--lessons", str(path), "--no-browser", "--port", "0"]
    command = [sys.executable, "-m", "stnr", "serve", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield [re.search(r"http\S+", server.stdout.readline())[0] for _ in range(2)]
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def teacher():
    """The link to a teacher's view that has no explorer beside it."""
    site, sockets, end = (
        Site(None, built_in_course(), [], True),
        bind_sockets(0, "127.0.0.1"),
        Future(),
    )

    async def serve():
        server = HTTPServer(Application(teacher_routes(site.course, site.room(), site.key)))
        server.add_sockets(sockets)
        await asyncio.wrap_future(end)
        server.stop()

    with ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, serve())
        yield f"http://127.0.0.1:{sockets[0].getsockname()[1]}/teacher/?key={site.key}"
        end.set_result(None)


def test_nothing_of_it_answers_without_the_key(teacher, ask):
    folder, key = teacher.split("?key=")
    status, _, headers = ask(teacher)
    cookie = headers["Set-Cookie"].split(";")[0]
    assert status == 200
    assert "HttpOnly" in headers["Set-Cookie"]
    for path in ("", "counts", "votes.csv", "teacher.js"):
        assert ask(folder + path, Cookie=cookie)[0] == 200
        for wrong in ("", "?key=", f"?key={key[:-1]}", "?key=%CE%B1"):
            assert ask(folder + path + wrong)[0] == 403
    assert ask(f"{folder}counts?question=rank&round=2", "PUT")[0] == 403


def test_a_round_that_makes_no_sense_is_not_begun(teacher, ask):
    counts = teacher.replace("?", "counts?")
    before = ask(counts)[1]
    question = next(iter(json.loads(before)))
    asked = {"question=none&round=2": 404, f"question={question}&round=x": 400}
    asked[f"question={question}&round=9"] = 200
    assert {query: ask(f"{counts}&{query}", "PUT")[0] for query in asked} == asked
    assert ask(counts)[1] == before


@pytest.mark.slow
def test_a_students_page_holds_no_way_to_it(links, ask, guest):
    students, teacher = links
    page = ask(students)[1] + guest(students, "view=teacher").document
    assert teacher.split("?key=")[1] not in page
    assert ask(f"{students}teacher/")[0] == 403


@pytest.mark.slow
@pytest.mark.browser
def test_a_room_votes_twice(links, open_page):
    expect = pytest.importorskip("playwright.sync_api").expect
    teacher = open_page(links[1], color_scheme="dark")
    page, answered = teacher.page, teacher.page.get_by_role("status")
    page.get_by_label("Question", exact=True).select_option(label="=1+1")
    expect(page.get_by_role("heading")).to_contain_text("<i>the cells</i> of Θ? {0}")
    assert "key" not in page.url
    ada, bob = (open_page(page.locator("#link").evaluate("a => a.href")) for _ in "ab")

    def vote(student, text):
        student.page.get_by_role("button", name=text).click()

    vote(ada, "Most become zero")
    vote(bob, "They shrink")
    expect(answered).to_have_text("2 have answered")
    assert not re.search("%|Right", page.locator("main").inner_text())
    page.get_by_role("button", name="Show the votes").press("Enter")
    expect(page.locator(".count")).to_have_text(["50% (1)", "50% (1)", "0% (0)"])

    page.get_by_role("button", name="Start a new round").click()
    expect(answered).to_have_text("Round 2: 0 have answered")
    expect(page.locator(".count")).to_have_text([""] * 3)
    ada.page.reload()
    page.reload()
    for student in (ada, bob):
        vote(student, "They shrink")
    expect(answered).to_have_text("Round 2: 2 have answered")
    for name in ("Show the votes", "Show the answer"):
        page.get_by_role("button", name=name).click()
    expect(page.locator(".count-before")).to_have_text([f"Round 1: {n}%" for n in (50, 50, 0)])
    expect(page.locator(".right")).to_contain_text("100% (2)")
    assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
    assert not teacher.accessibility_faults()
    page.emulate_media(color_scheme="light")
    page.set_viewport_size({"width": 320, "height": 600})
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert not teacher.accessibility_faults()

    with page.expect_download() as download:
        page.get_by_role("link", name="Download the counts").click()
    saved = download.value.path().read_bytes()
    rows = [r for r in csv.DictReader(io.StringIO(saved.decode("utf-8-sig"))) if r["votes"] != "0"]
    assert saved.startswith(b"\xef\xbb\xbf")
    assert [(r["lesson"], r["round"], r["text"][:6], r["right"], r["votes"]) for r in rows] == [
        ("'=1+1", "1", "'+Most", "no", "1"),
        ("'=1+1", "1", "They s", "yes", "1"),
        ("'=1+1", "2", "They s", "yes", "2"),
    ]
    page.keyboard.press("PageDown")
    expect(page.get_by_role("heading")).to_have_text("And when you raise β?")
