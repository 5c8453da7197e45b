"""A page behind a proxy on this computer, which takes a prefix off its paths and can be cut."""

import contextlib
import re
import socket
import threading
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = [pytest.mark.browser, pytest.mark.slow]

PREFIX = "/user/ada/proxy/5006"  # as on a JupyterHub
VISIT = "[...Bokeh.documents[0].all_models].find((model) => model.visit).visit"

# A server that ends a session as soon as it may, and not half a minute later.
FORGETFUL = """
from bokeh.server.session import ServerSession
ServerSession.unsubscribe = lambda self, connection, leave=ServerSession.unsubscribe: (
    leave(self, connection), self.request_expiration())
"""
SERVERS = {
    "": """from stnr.cli import main; from stnr.explorer._server import site
site.secrets = type("Known", (), {"token_urlsafe": lambda size: "secret"})
main(['serve', '--no-browser', '--port', '0'])""",
    "app": f"""from panel.command import main; import sys
sys.argv[1:] = ['serve', {str(Path(__file__).parents[3] / "app")!r}, '--address', '127.0.0.1',
    '--port', '0', '--check-unused-sessions', '2000']
main()""",
}


class Relay:
    def __init__(self):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.host = f"localhost:{self.listener.getsockname()[1]}"
        self.port, self.url, self.is_up, self.pairs, self.asked = None, None, True, [], []
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self, *, tell_server):
        """The browser notices. A server is often left with a connection that seems open."""
        self.is_up = False
        for near, far in self.pairs:
            for end in (near, far) if tell_server else (near,):
                with contextlib.suppress(OSError):
                    end.shutdown(socket.SHUT_RDWR)

    def close(self):
        self.cut(tell_server=True)
        with contextlib.suppress(OSError):
            self.listener.shutdown(socket.SHUT_RDWR)
        for end in (self.listener, *(end for pair in self.pairs for end in pair)):
            end.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while near := self.listener.accept()[0]:
                if not self.is_up:
                    near.close()
                    continue
                self.pairs.append(
                    pair := (near, socket.create_connection(("127.0.0.1", self.port)))
                )
                for ends in (pair, pair[::-1]):
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, sink):
        with contextlib.suppress(OSError):
            while data := source.recv(2**16):
                sink.sendall(self._rewritten(data))
            if self.is_up:
                sink.shutdown(socket.SHUT_WR)

    def _rewritten(self, data):
        if not (asked := re.match(rb"(?:GET|HEAD|PUT) (\S+) HTTP/", data)):
            return data
        self.asked.append(asked[1].decode())
        data = data.replace(PREFIX.encode(), b"", 1)
        return data.replace(f"Host: {self.host}".encode(), b"Host: hub.invalid", 1)


@pytest.fixture(scope="module", params=SERVERS, ids=["stnr", "panel"])
def relay(request, start_server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("forgetful")
    (folder / "forgetful.py").write_text(FORGETFUL + SERVERS[request.param])
    with contextlib.closing(Relay()) as relay:
        origin = {"BOKEH_ALLOW_WS_ORIGIN": f"{relay.host},hub.invalid"}
        with start_server("forgetful", cwd=folder, env=origin) as url:
            relay.port = urlsplit(url).port
            relay.url = f"http://{relay.host}{PREFIX}/{request.param}"
            yield relay
    assert not [path for path in relay.asked if not path.startswith(f"{PREFIX}/")]


def upload(visitor, tmp_path):
    path, values = tmp_path / "mine.csv", np.random.default_rng(0).random((40, 5))
    np.savetxt(path, values, delimiter=",", header="a,b,c,d,e", comments="")
    visitor.upload(path, targets="-2")
    expect(visitor.value("size")).to_have_text("3 features → 2 targets")
    visitor.open_tab("Overview")


def lose_the_network(visitor, relay, *, tell_server):
    visitor.settle()
    before = visitor.value("total").inner_text()
    relay.cut(tell_server=tell_server)
    lost = visitor.page.get_by_text("connection to the server was lost")
    expect(lost).to_be_visible()
    visitor.page.wait_for_timeout(6000 * tell_server)  # past its next look for sessions to end
    relay.is_up = True
    expect(lost).to_be_hidden()
    expect(visitor.value("total")).to_have_text(before, use_inner_text=True)
    visitor.page.wait_for_url(lambda url: "resume" not in url)
    visitor.slider("β").press("End")
    expect(visitor.value("empty")).to_contain_text("β has reached its maximum")


@pytest.mark.parametrize("tell_server", [True, False])
def test_a_page_comes_back_with_its_upload(open_page, relay, tmp_path, tell_server):
    visitor = open_page(relay.url)
    upload(visitor, tmp_path)
    visitor.slider("α").press("ArrowLeft")
    lose_the_network(visitor, relay, tell_server=tell_server)
    expect(visitor.value("size")).to_have_text("3 features → 2 targets")


def test_another_browser_gets_the_settings_of_that_address_but_no_data(open_page, relay, tmp_path):
    owner = open_page(relay.url)
    upload(owner, tmp_path)
    owner.settle()
    owner.slider("β").press("End")
    owner.page.wait_for_url(lambda url: "data=own" in url and "beta_share=1" in url)
    with owner.page.expect_request(lambda request: request.is_navigation_request()) as back:
        relay.cut(tell_server=True)
        relay.is_up = True
    assert [cookie["path"] for cookie in owner.page.context.cookies()] == [PREFIX]
    other = open_page(back.value.url)
    expect(other.value("size")).to_have_text("103 features → 14 labels")
    assert "beta_share=1" in other.page.url
    expect(owner.value("size")).to_have_text("3 features → 2 targets")


def test_a_move_costs_the_server_no_request(open_page, relay):
    visitor = open_page(f"{relay.url}?data=planted")
    visitor.value("total").wait_for()
    visitor.settle()
    before = len(relay.asked)
    for _ in range(3):
        address = visitor.page.url
        visitor.slider("β").press("ArrowLeft")
        expect(visitor.page).not_to_have_url(address)
        visitor.settle()
    assert relay.asked[before:] == []


def test_a_page_that_was_left_does_not_wait_to_be_resumed(open_page, relay):
    visitor = open_page(f"{relay.url}?data=digits")
    visitor.value("total").wait_for()
    name = visitor.page.evaluate(VISIT)
    visitor.page.goto(f"{relay.url}?data=planted")
    visitor.page.wait_for_timeout(7000)  # past its next look for sessions to end
    visitor.page.goto(f"{relay.url}?resume={name}")
    expect(visitor.value("size")).to_have_text("103 features → 14 labels")


def test_a_link_that_names_a_session_does_not_lead_an_upload_into_it(open_page, relay, tmp_path):
    link = f"{relay.url}?bokeh-session-id=chosen"
    owner = open_page(link)
    owner.page.wait_for_function("performance.getEntriesByType('navigation')[0].name.at(-1) == '?'")
    upload(owner, tmp_path)
    expect(open_page(link).value("size")).to_have_text("103 features → 14 labels")


@pytest.mark.parametrize("relay", [""], indirect=True, ids=["stnr"])
def test_the_teachers_view_stays_within_the_prefix(open_page, relay):
    page = open_page(f"{relay.url}teacher/?key=secret").page
    expect(page.get_by_role("status")).to_have_text("0 have answered")
    with page.expect_response(f"**{PREFIX}/teacher/counts") as counts:
        pass
    assert counts.value.ok
    assert page.locator("#link").get_attribute("href").startswith("../?")
    assert [cookie["path"] for cookie in page.context.cookies()] == [f"{PREFIX}/teacher"]
