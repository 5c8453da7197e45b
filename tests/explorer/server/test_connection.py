"""A page that loses its network, through a relay on this computer that can be cut."""

import contextlib
import socket
import threading
from urllib.parse import urlsplit

import numpy as np
import pytest

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = [pytest.mark.browser, pytest.mark.slow]

# A server that ends a session as soon as it may, and not half a minute later.
FORGETFUL = """
from bokeh.server.session import ServerSession
from stnr.cli import main
ServerSession.unsubscribe = lambda self, connection, leave=ServerSession.unsubscribe: (
    leave(self, connection), self.request_expiration())
main(["serve", "--no-browser", "--port", "0"])
"""


class Relay:
    def __init__(self):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.host = f"localhost:{self.listener.getsockname()[1]}"
        self.port, self.is_up, self.pairs = None, True, []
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
                sink.sendall(data)
            if self.is_up:
                sink.shutdown(socket.SHUT_WR)


@pytest.fixture(scope="module")
def relay(start_server, tmp_path_factory):
    (folder := tmp_path_factory.mktemp("forgetful")).joinpath("forgetful.py").write_text(FORGETFUL)
    with contextlib.closing(Relay()) as relay:
        origin = {"BOKEH_ALLOW_WS_ORIGIN": relay.host}
        with start_server("forgetful", cwd=folder, env=origin) as url:
            relay.port = urlsplit(url).port
            yield relay


def upload(visitor, tmp_path):
    path, values = tmp_path / "mine.csv", np.random.default_rng(0).random((40, 5))
    np.savetxt(path, values, delimiter=",", header="a,b,c,d,e", comments="")
    visitor.open_tab("Open a file")
    visitor.page.get_by_label("Targets, unless").fill("-2")
    visitor.page.get_by_label("Targets, unless").press("Enter")
    visitor.page.locator("input[type=file]").set_input_files(path)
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
    visitor.page.wait_for_url(lambda url: "session" not in url)
    visitor.slider("β").press("End")
    expect(visitor.value("empty")).to_contain_text("β has reached its maximum")


@pytest.mark.parametrize("tell_server", [True, False])
def test_a_page_comes_back_with_its_upload(open_page, relay, tmp_path, tell_server):
    visitor = open_page(f"http://{relay.host}/")
    upload(visitor, tmp_path)
    visitor.slider("α").press("ArrowLeft")
    lose_the_network(visitor, relay, tell_server=tell_server)
    expect(visitor.value("size")).to_have_text("3 features → 2 targets")


def test_a_page_whose_session_has_ended_restores_itself_from_its_link(open_page, relay):
    visitor = open_page(f"http://{relay.host}/?seed=4")
    visitor.slider("α").press("ArrowLeft")
    visitor.page.wait_for_url("**alpha_share**")
    root = "Bokeh.documents[0].roots()[0].id"
    before = visitor.page.evaluate(root)
    lose_the_network(visitor, relay, tell_server=True)
    assert visitor.page.evaluate(root) != before
