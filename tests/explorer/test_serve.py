"""`stnr serve`, whose tests need this folder's server and browser."""

import asyncio
import json
import re
import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from bokeh.util.token import generate_jwt_token
from tornado.websocket import websocket_connect

from stnr.cli import main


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


def test_a_page_whose_socket_reaches_another_process_needs_no_internet(start_server):
    """With --num-procs, a session can begin in a process that never sent the page."""

    async def pull(url):
        protocols = ["bokeh", generate_jwt_token("elsewhere")]
        link = await websocket_connect(f"{url.replace('http', 'ws', 1)}/ws", subprotocols=protocols)
        await link.read_message()
        for part in ({"msgid": "1", "msgtype": "PULL-DOC-REQ"}, {}, {}):
            await link.write_message(json.dumps(part))
        while not str(frame := await link.read_message()).startswith('{"doc"'):
            assert frame is not None
        link.close()
        return frame

    command = ("panel", "serve", "app", "--address", "127.0.0.1", "--port", "0")
    # Playwright's event loop may be running on this thread.
    with start_server(*command) as url, ThreadPoolExecutor(1) as thread:
        document = thread.submit(asyncio.run, pull(url)).result()
    sheets = re.findall(r'"url":\s*"([^"]+\.css)', document)
    assert sheets
    assert not [sheet for sheet in sheets if sheet.startswith("http")]


def test_mistakes_are_one_line(csv, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        cases = {
            "is in use": ["--port", str(taken.getsockname()[1])],
            "from 0 to 65535": ["--port", "70000"],
            "needs a FILE": ["--targets", "3"],
            "absent.csv": ["absent.csv", "--port", "0"],
            "targets": [csv, "--port", "0"],
        }
        for message, arguments in cases.items():
            assert main(["serve", "--no-browser", *arguments]) == 1
            (line,) = capsys.readouterr().err.splitlines()
            assert message in line
