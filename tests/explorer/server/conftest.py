"""Pages without a browser."""

import contextlib
import json
import re
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import pytest
import websocket
from bokeh.util.token import get_session_id

PATIENCE = 60


class Guest:
    """Fetches the page, or takes a token, and pulls the document over its socket."""

    def __init__(self, url, query="", token=None, headers=(), **options):
        if token is None:
            with urlopen(Request(f"{url}?{query}", None, dict(headers)), timeout=PATIENCE) as page:
                token = re.search(r'"token":\s*"([^"]+)"', page.read().decode())[1]
        self.session = get_session_id(token)
        self.socket = websocket.create_connection(
            f"{url.replace('http', 'ws', 1).rstrip('/')}/ws",
            PATIENCE,
            subprotocols=["bokeh", token],
            **options,
        )
        self.socket.recv()
        self._send("PULL-DOC-REQ", {})
        self.document = self.hear('{"doc"')

    def value(self, name):
        """The first text of this name in the document."""
        return re.search(f'"{name}": ?"([^"]*)"', self.document)[1]

    @property
    def cookie(self):
        return {"Cookie": f"stnr-browser={self.value('browser')}"}

    def hear(self, text):
        """The next frame that holds this text."""
        while text not in (frame := str(self.socket.recv())):
            assert frame, "the socket was closed"
        return frame

    def tell(self, event, **values):
        values = {"type": "map", "entries": list(values.items())}
        data = {"type": "event", "name": event, "values": values}
        message = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": data}
        self._send("PATCH-DOC", {"events": [message]})

    def vote(self, choice):
        """Answer the open lesson's question."""
        self.tell("document_ready")
        objects, drawn = [], self.document if 'data-key=\\"lesson' in self.document else None
        json.loads(
            drawn or self.hear('data-key=\\"lesson'),
            object_hook=lambda found: objects.append(found) or found,
        )
        (model,) = (
            o["id"] for o in objects if o.get("attributes", {}).get("class_name") == "Diagram"
        )
        data = {"type": "map", "entries": [["choose", choice]]}
        self.tell("data_event", model={"id": model}, data=data)

    def _send(self, kind, content):
        for part in ({"msgid": "1", "msgtype": kind}, {}, content):
            self.socket.send(json.dumps(part))


@pytest.fixture(scope="session")
def ask():
    """``ask(url, "PUT", Host=...)`` gives the status, the text and the headers of the answer."""

    def ask_(url, method="GET", **headers):
        try:
            answer = urlopen(Request(url, None, headers, method=method), timeout=PATIENCE)
        except HTTPError as refusal:
            answer = refusal
        with answer:
            return answer.status, answer.read().decode(), answer.headers

    return ask_


@pytest.fixture
def guest():
    """``guest(url, "seed=3")`` joins, and stays until the test ends."""
    with contextlib.ExitStack() as stack:

        def join(*arguments, **options):
            stack.callback((joined := Guest(*arguments, **options)).socket.shutdown)
            return joined

        yield join
