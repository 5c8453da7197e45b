"""`stnr serve` and `panel serve app`, with their options."""

import re
import socket
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest
import tornado
from bokeh.server.util import check_allowlist
from bokeh.util.token import generate_jwt_token
from websocket import WebSocketBadStatusException

from stnr.cli import main

PANEL_SERVE = ("panel", "serve", "app", "--address", "127.0.0.1", "--port", "0")


@pytest.fixture
def csv(tmp_path):
    values = np.random.default_rng(0).random((40, 5))
    pd.DataFrame(values, columns=list("abcde")).to_csv(path := tmp_path / "mine.csv", index=False)
    return str(path)


@pytest.mark.browser
def test_it_opens_on_a_file_and_still_offers_the_listed_sets(
    start_server, open_page, csv, tmp_path
):
    expect = pytest.importorskip("playwright.sync_api").expect
    command = ("stnr", "serve", csv, "--targets", "-2", "--no-browser", "--port", "0")
    with start_server(*command, cwd=tmp_path) as url:
        visitor = open_page(url)
        expect(visitor.value("size")).to_have_text("3 features → 2 targets")
        expect(visitor.value("rows")).to_have_text("30 rows to train, 10 held out")
        visitor.page.get_by_label("Data set").select_option(label="Yeast")
        expect(visitor.value("auc")).to_be_visible()
        visitor.page.close()


@pytest.mark.browser
def test_it_opens_on_a_named_set_and_its_links_still_reach_yeast(start_server, open_page):
    expect = pytest.importorskip("playwright.sync_api").expect
    with start_server("stnr", "serve", "digits", "--no-browser", "--port", "0") as url:
        visitor = open_page(url)
        expect(visitor.value("size")).to_have_text("64 features → 10 labels")
        menu = visitor.page.get_by_label("Data set")
        expect(menu.locator("option", has_text="Digits")).to_have_count(1)
        menu.select_option(label="Yeast")
        visitor.page.wait_for_url("**data=yeast**")
        visitor.page.reload()
        expect(visitor.value("size")).to_have_text("103 features → 14 labels")
        visitor.page.close()


@pytest.mark.browser
def test_panels_threads_log_no_error_and_keep_the_moves_in_order(start_server, open_page):
    expect = pytest.importorskip("playwright.sync_api").expect
    with start_server(*PANEL_SERVE, "--num-threads", "4") as url:
        visitor = open_page(url)
        expect(visitor.value("steps-ag")).to_be_visible()
        for key in ["ArrowLeft"] * 12 + ["End"]:
            visitor.slider("β").press(key)
        expect(visitor.value("empty")).to_contain_text("β has reached its maximum")
        visitor.page.get_by_label("Data set").select_option(label="Digits")
        expect(visitor.value("size")).to_have_text("64 features → 10 labels")
        visitor.page.close()


def test_an_address_with_capitals_allows_the_origin_that_a_browser_sends(monkeypatch, capsys):
    started = {}

    class Dispatcher:
        def __init__(self, own, **options):
            started.update(options)

        def run(self):
            pass

    monkeypatch.setattr("stnr.explorer._server.dispatcher.Dispatcher", Dispatcher)
    monkeypatch.setattr("stnr.cli._serve._free_port", lambda address, wanted: 5006)
    assert main(["serve", "--no-browser", "--address", "Lab-MacBook.local"]) == 0
    assert check_allowlist("lab-macbook.local:5006", started["hosts"])
    assert "http://lab-macbook.local:5006/" in capsys.readouterr().out


def test_origins_are_as_the_manual_says(server, guest):
    """The socket always goes to the test's server. Only the names in its headers change."""
    other = f"classroom.invalid:{urlsplit(server).port}"
    with pytest.raises(WebSocketBadStatusException, match="403"):
        guest(server, origin=f"http://{other}")
    if tornado.version_info >= (6, 6):
        assert guest(server, origin=f"http://{other}", host=other).document
    else:
        with pytest.raises(WebSocketBadStatusException, match="403"):
            guest(server, origin=f"http://{other}", host=other)


def test_a_page_whose_socket_reaches_another_process_needs_no_internet(start_server, guest):
    """With --num-procs, a session can begin in a process that never sent the page."""
    with start_server(*PANEL_SERVE) as url:
        document = guest(url, token=generate_jwt_token("elsewhere")).document
    sheets = re.findall(r'"url":\s*"([^"]+\.css)', document)
    assert sheets
    assert not [sheet for sheet in sheets if sheet.startswith("http")]


def test_mistakes_are_one_line(csv, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        cases = {
            "is in use": ["--port", str(taken.getsockname()[1])],
            "from 0 to 65535": ["--port", "70000"],
            "needs a FILE": ["--targets", "3"],
            "digits is a named set": ["digits", "--targets", "3", "--port", "0"],
            "at least 1": ["--processes", "0"],
            "absent.csv": ["absent.csv", "--port", "0"],
            "targets": [csv, "--port", "0"],
        }
        for message, arguments in cases.items():
            assert main(["serve", "--no-browser", *arguments]) == 1
            (line,) = capsys.readouterr().err.splitlines()
            assert message in line
