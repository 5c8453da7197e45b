import io
import socket

import pytest

from stnr.data import load
from stnr.data._sets import published


@pytest.fixture(autouse=True)
def _isolated(monkeypatch, tmp_path):
    """An empty cache, and downloads aimed at a loopback port on which nothing listens."""
    monkeypatch.setenv("STNR_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("STNR_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setattr(published, "HOST", f"http://127.0.0.1:{closed.getsockname()[1]}")
        yield


@pytest.fixture(scope="session")
def upload():
    def upload(content, name="t.csv"):
        file = io.BytesIO(content.encode() if isinstance(content, str) else content)
        file.name = name
        return file

    return upload


@pytest.fixture(scope="session")
def read(upload):
    def read(content, targets=None, name="t.csv", **options):
        return load(upload(content, name), targets, **options)

    return read
