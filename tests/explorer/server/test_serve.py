"""`stnr serve` and `panel serve app`, with their options."""

import gzip
import json
import re
import socket
from contextlib import nullcontext
from types import SimpleNamespace
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

import numpy as np
import pandas as pd
import pytest
from bokeh.server.util import check_allowlist
from bokeh.util.token import generate_jwt_token
from websocket import WebSocketBadStatusException

from stnr.cli import main
from stnr.explorer._server import hosts

PANEL_SERVE = ("panel", "serve", "app", "--address", "127.0.0.1", "--port", "0")


@pytest.fixture
def csv(tmp_path):
    values = np.random.default_rng(0).random((40, 5))
    pd.DataFrame(values, columns=list("abcde")).to_csv(path := tmp_path / "mine.csv", index=False)
    return str(path)


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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
    sites = []

    class Dispatcher:
        def __init__(self, site, listener, processes):
            sites.append(site)

        def run(self):
            pass

    listener = SimpleNamespace(getsockname=lambda: ("192.0.2.1", 5006))
    monkeypatch.setattr("stnr.explorer._server.dispatcher.Dispatcher", Dispatcher)
    monkeypatch.setattr("stnr.cli._serve._listen", lambda address, wanted: nullcontext(listener))
    assert main(["serve", "--no-browser", "--address", "Lab-MacBook.local"]) == 0
    assert check_allowlist("lab-macbook.local:5006", sites[0].hosts)
    assert not sites[0].is_private
    assert "http://lab-macbook.local:5006/" in capsys.readouterr().out


def test_a_server_for_this_computer_answers_no_other_site(server, guest, ask):
    """Each request goes to the test's server. Only the names in its headers change."""
    other = f"classroom.invalid:{urlsplit(server).port}"
    for path in ("", "autoload.js?bokeh-autoload-element=1", "teacher/"):
        status, text, _ = ask(server + path, Host=other)
        assert (status, text) == (403, hosts.REFUSAL)
    for names in ({"origin": f"http://{other}"}, {"origin": f"http://{other}", "host": other}):
        with pytest.raises(WebSocketBadStatusException, match="403"):
            guest(server, token=generate_jwt_token("made-up"), **names)
    assert ask(f"{server}static/js/bokeh.min.js", "HEAD", Host="127.0.0.1:8")[0] == 200


def test_scripts_are_packed_for_a_browser_that_can_unpack_them(server):
    def get(encoding):
        asked = Request(f"{server}static/js/bokeh.min.js", None, {"Accept-Encoding": encoding})
        with urlopen(asked, timeout=60) as answer:
            return answer.read(), answer.headers["Content-Encoding"]

    (plain, unpacked), (small, packed) = get("identity"), get("gzip, br")
    assert (unpacked, packed) == (None, "gzip")
    assert gzip.decompress(small) == plain
    assert len(small) < len(plain) / 3


def test_a_change_gets_no_receipt_and_a_request_still_gets_its_answer(server, guest):
    visitor, kinds = guest(server), []
    visitor.tell("document_ready")
    visitor._send("SERVER-INFO-REQ", {})
    while "SERVER-INFO-REPLY" not in kinds:
        kinds.append(json.loads(visitor.hear('"msgtype"'))["msgtype"])
    assert "OK" not in kinds


def test_the_names_of_this_computer(monkeypatch):
    monkeypatch.setenv("BOKEH_ALLOW_WS_ORIGIN", "Hub.invalid:443,*.hubs.invalid")
    own = ["localhost", "LOCALHOST:9", "127.0.0.2:9", "[::1]:9", "[::1]", "lab:9"]
    named = ["hub.invalid", "ada.hubs.invalid:8000"]
    others = ["localhost.invalid", "127.0.0.1.invalid", "hub.invalid.invalid", "192.0.2.1", ""]
    allowed = [host for host in own + named + others if hosts.is_allowed(host, ["lab:5006"])]
    assert allowed == own + named


def test_a_visit_is_resumed_by_its_address_and_its_cookie_together(server, guest):
    owner, other = guest(server, "solver=admm1"), guest(server)
    address = f"resume={owner.value('visit')}"
    token = generate_jwt_token(owner.session)
    for query in (address, f"bokeh-session-id={owner.session}", f"bokeh-token={token}"):
        stranger = guest(server, query, headers=other.cookie)
        assert "solver=admm1" not in stranger.document
        assert "Ignored" not in stranger.document
    assert "solver=admm1" not in guest(server, headers=owner.cookie).document  # another tab
    assert "solver=admm1" in guest(server, address, headers=owner.cookie).document


@pytest.mark.slow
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
            "absent.toml": ["--lessons", "absent.toml", "--port", "0"],
            "targets": [csv, "--port", "0"],
        }
        for message, arguments in cases.items():
            assert main(["serve", "--no-browser", *arguments]) == 1
            (line,) = capsys.readouterr().err.splitlines()
            assert message in line


@pytest.mark.slow
def test_an_explorer_shown_from_a_script_keeps_its_data_from_other_sites(
    start_server, guest, tmp_path
):
    script = "import stnr; stnr.explore(data='planted').show(open=False, port=0)"
    (tmp_path / "shown.py").write_text(script)
    with start_server("shown", cwd=tmp_path) as url:
        assert "Planted" in guest(url).document
        refused = guest(url, headers={"Host": "classroom.invalid"}).document
    assert "answers only to" in refused
    assert "Planted" not in refused
