"""A class that outgrows one process, here with two seats to a process."""

import asyncio
import json
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import psutil
import pytest
from bokeh.util.token import generate_jwt_token

from stnr.explorer._server import request, worker
from stnr.explorer._server.dispatcher import Dispatcher
from stnr.explorer._server.request import RequestLine

SMALL_ROOMS = """
import os, pathlib, resource
from stnr.cli import main
from stnr.explorer._server import dispatcher, site
site.secrets = type("Known", (), {"token_urlsafe": lambda size: "secret"})
dispatcher.VISITORS_PER_PROCESS = 2
resource.setrlimit(resource.RLIMIT_NOFILE, (64, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
pathlib.Path("pid").write_text(str(os.getpid()))
main(["serve", "mine.csv", "--targets", "1", "--no-browser", "--port", "0", "--processes", "2",
    "--lessons", "week.toml"])
"""
LESSON = """
[[lesson]]
title = "Ours"
link = "beta_share=0.01"
question = "Which is taller?"
choices = ["This", "That"]
answer = 1
reveal = "beta_share=0.5"
explanation = "This is."
"""
needs_workers = pytest.mark.skipif(not worker.IS_POSSIBLE, reason="sockets cannot be handed over")


def eventually(find):
    deadline = time.monotonic() + 90
    while not (found := find()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found


def holds(process, guest):
    """Whether a process has the other end of a guest's socket."""
    port = guest.socket.sock.getsockname()[1]
    return any(link.raddr and link.raddr.port == port for link in process.net_connections())


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@needs_workers
@pytest.mark.slow
def test_visitors_spread_vote_as_one_room_and_outlive_a_process(start_server, guest, ask, tmp_path):
    (tmp_path / "week.toml").write_text(LESSON)
    (tmp_path / "small_rooms.py").write_text(SMALL_ROOMS)
    rows = [f"{i % 7 + 0.5},{i % 5 + 0.5},{i % 3 + 0.5}" for i in range(40)]
    (tmp_path / "mine.csv").write_text("\n".join(["y,height,width", *rows]))
    with start_server("small_rooms", cwd=tmp_path) as url:
        first = psutil.Process(int((tmp_path / "pid").read_text()))
        crowd = [socket.create_connection(("127.0.0.1", urlsplit(url).port)) for _ in range(100)]
        guest(url), guest(url)  # past the 64 open files that it was started with
        for connection in crowd:
            connection.close()
        assert not first.children()
        early = guest(url, "lessons.lesson=1")
        (second,) = eventually(first.children)

        def join_the_second():
            time.sleep(1)
            return holds(second, joined := guest(url, "lessons.lesson=1&solver=ag")) and joined

        late = eventually(join_the_second)
        assert "height" in late.document
        counts = f"{url}teacher/counts?key=secret"
        for choice, student in enumerate((early, late), 1):
            student.vote(choice)
        eventually(lambda: json.loads(ask(counts)[1])["1"] == [[1, 1]])
        ask(f"{counts}&question=1&round=2", "PUT")
        late.hear("Round 2")

        back = guest(url, f"resume={late.value('visit')}", headers=late.cookie)
        assert holds(second, back)
        assert "solver=ag" in back.document

        second.kill()
        (third,) = eventually(lambda: [child for child in first.children() if child != second])
        again = guest(url, f"seed=8&resume={late.value('visit')}", headers=late.cookie)
        assert "seed=8" in again.document
        assert json.loads(ask(counts)[1])["1"] == [[1, 1], [0, 0]]
    eventually(lambda: has_ended(third))


def test_a_request_in_pieces_is_answered_and_a_silent_one_holds_nobody_up(server):
    address = "127.0.0.1", urlsplit(server).port
    with socket.create_connection(address), socket.create_connection(address, 60) as slow:
        socket.create_connection(address).close()
        for piece in (b"GE", b"T /?seed=3 HTTP/1.1\r\nHost: localhost\r\n", b"\r\n"):
            slow.sendall(piece)
            time.sleep(0.05)
        head = slow.recv(4096)
    assert head.startswith(b"HTTP/1.1 200")
    assert b"Connection: close" in head


@pytest.mark.parametrize("sent", [b"", b"GET / HTTP/1.1\r\nHost: loc"], ids=["nothing", "half"])
def test_a_connection_without_a_request_is_closed(monkeypatch, sent):
    monkeypatch.setattr(request, "PATIENCE", 0.05)
    near, far = socket.socketpair()
    with near, far, ThreadPoolExecutor(1) as thread:  # Playwright's event loop may be on this one
        far.sendall(sent)
        thread.submit(asyncio.run, Dispatcher._arrive(None, near)).result(60)
        assert near.fileno() == -1


SOCKET = "GET /ws HTTP/1.1\r\nsec-websocket-protocol: bokeh, {}\r\n\r\n"


@pytest.mark.parametrize(
    ("head", "expected"),
    [
        ("GET / HTTP/1.1\r\n\r\n", RequestLine(True)),
        ("GET /?seed=1&resume=aB3 HTTP/1.1\r\n\r\n", RequestLine(True, "aB3")),
        ("GET /?resume=aB3 HTTP/1.1\r\n\r\n", RequestLine(True, "aB3")),
        ("GET /static/a.js HTTP/1.1\r\nReferer: /?resume=aB3\r\n\r\n", RequestLine()),
        (SOCKET.format(generate_jwt_token("aB3")), RequestLine(False, "aB3")),
        (SOCKET.format("nonsense"), RequestLine()),
        ("", RequestLine()),
    ],
    ids=["page", "return", "bare return", "file", "socket", "bad token", "nothing"],
)
def test_a_request_is_known_by_its_head(head, expected):
    assert RequestLine.of(head.encode()) == expected
