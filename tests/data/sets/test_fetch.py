import hashlib
import os
import shutil
import socket
import ssl
import subprocess
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from stnr.data import catalogue, fetch
from stnr.data._sets import downloads, published

ARFF = b"@relation r\n@attribute x real\n@attribute y real\n@data\n1,2.5\n3,4.5\n"


def publish(monkeypatch, name, file, content, **options):
    remote = published.Remote("folder", {file: hashlib.sha256(content).hexdigest()}, **options)
    monkeypatch.setitem(published.REMOTE, name, remote)


@pytest.fixture
def jura(monkeypatch):
    publish(monkeypatch, "jura", "jura.arff", ARFF, targets=-1)


@pytest.fixture
def pauses(monkeypatch):
    monkeypatch.setattr(downloads, "time", SimpleNamespace(sleep=(pauses := []).append))
    return pauses


@contextmanager
def serving(monkeypatch, tls=None):
    """A loopback server that goes through its `faults`, and then gives `status` and `body`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests.append(self.path)
            fault = server.faults.pop(0) if server.faults else None
            if fault == "hang up":
                return
            self.send_response(fault if isinstance(fault, int) else server.status)
            self.send_header("Retry-After", "7" if fault == 429 else "soon")
            if fault != "cut, of no stated length":
                self.send_header("Content-Length", str(len(ARFF)))
            self.end_headers()
            self.wfile.write(server.body[:20] if isinstance(fault, str) else server.body)

        do_CONNECT = do_GET  # as a proxy

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.faults, server.status, server.body = [], [], 200, ARFF
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        scheme = "https" if tls else "http"
        monkeypatch.setattr(published, "HOST", f"{scheme}://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def server(monkeypatch, jura, pauses):
    with serving(monkeypatch) as server:
        yield server


def test_built_in_sets_are_as_the_catalogue_says():
    offline = {name: info for name, info in catalogue().items() if info.available}
    assert list(offline) == ["yeast", "planted", "planted-regression", "digits", "noise"]
    for name, info in offline.items():
        data = fetch(name)
        assert (data.shape, data.task, data.credit) == (info.shape, info.task, info.credit)
    assert fetch("Yeast").Y.sum(axis=1).mean() == pytest.approx(4.237, abs=1e-3)


def test_an_unknown_name_lists_the_known():
    with pytest.raises(ValueError, match="choose from yeast"):
        fetch("../yeast")


def test_a_set_is_downloaded_once_and_again_if_damaged(server, tmp_path, capsys):
    for _ in range(2):
        assert_array_equal(fetch("jura").Y, [[2.5], [4.5]])
    assert server.requests == ["/folder/jura.arff"]
    assert "100%" in capsys.readouterr().err
    assert catalogue()["jura"].available
    (tmp_path / "cache/jura/jura.arff").write_bytes(ARFF[:-6])
    assert fetch("jura").shape == (2, 1, 1)


@pytest.mark.parametrize(
    ("status", "body", "message"),
    [(200, ARFF[:20], "could not"), (200, ARFF.upper(), "checksum"), (404, ARFF, "404")],
)
def test_a_failed_download_leaves_nothing_behind(server, tmp_path, status, body, message):
    server.status, server.body = status, body
    with pytest.raises(OSError, match=message):
        fetch("jura")
    assert list((tmp_path / "cache/jura").iterdir()) == []
    server.status, server.body = 200, ARFF
    assert fetch("jura").shape == (2, 1, 1)


def test_offline_it_says_which_file_to_put_where(tmp_path):
    with pytest.raises(
        OSError, match=r"no connection.*emotions\.arff and .*emotions\.xml"
    ) as error:
        fetch("emotions")
    assert str(tmp_path / "cache" / "emotions") in str(error.value)


def test_own_files_come_first_and_are_verified(jura, tmp_path, monkeypatch):
    monkeypatch.setenv("STNR_DATA", str(tmp_path))
    (tmp_path / "jura").mkdir()
    (tmp_path / "jura/jura.arff").write_bytes(ARFF)
    assert fetch("jura").credit == "Goovaerts, 1997"
    assert not (tmp_path / "cache").exists()
    (tmp_path / "jura/jura.arff").write_bytes(ARFF[:-6])
    with pytest.raises(OSError, match="checksum differs"):
        fetch("jura")


def test_word_counts_are_filtered_and_cached(tmp_path, monkeypatch):
    # Label 1 is rare. Without the rows that have only it, so is word 2.
    content = b"0 1:2\n" * 96 + b"0 1:2 2:1\n" * 4 + b"1 2:1\n" * 3
    publish(monkeypatch, "arts", "arts.svm", content, word_counts=True)
    monkeypatch.setenv("STNR_DATA", str(tmp_path))
    (tmp_path / "arts").mkdir()
    (tmp_path / "arts/arts.svm").write_bytes(content)
    first = fetch("arts")
    assert_array_equal(first.X.toarray(), np.full((100, 1), 2))
    (converted,) = (tmp_path / "cache/arts").iterdir()
    converted.write_bytes(converted.read_bytes()[:100])
    assert fetch("arts").shape == (100, 1, 1)
    (tmp_path / "arts/arts.svm").unlink()
    again = fetch("arts")
    assert sparse.issparse(again.X)
    assert (repr(again), again.feature_names) == (repr(first), ["f1"])


def test_a_missing_extra_is_reported_before_any_download(monkeypatch):
    monkeypatch.setattr("stnr.data._readers.input_file.find_spec", lambda name: None)
    with pytest.raises(ValueError, match="pip install rdata"):
        fetch("cellcycle")


@pytest.mark.parametrize("fault", [429, 500, 503, "cut", "cut, of no stated length", "hang up"])
def test_a_passing_failure_is_tried_again(server, pauses, fault):
    server.faults = [fault, fault]
    assert fetch("jura").shape == (2, 1, 1)
    assert pauses == ([7, 7] if fault == 429 else [0.5, 1])


@pytest.mark.parametrize(("status", "requests"), [(503, 5), (404, 1)])
def test_retries_end_and_a_refusal_gets_none(server, status, requests):
    server.status = status
    with pytest.raises(OSError, match=f"answered {status}"):
        fetch("jura")
    assert len(server.requests) == requests


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_a_certificate_error_is_named(monkeypatch, jura, pauses, tmp_path):
    command = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout key -out cert"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "cert", tmp_path / "key")
    with serving(monkeypatch, tls), pytest.raises(OSError, match="certificate could not be"):
        fetch("jura")
    assert pauses == []


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_other_accounts_can_read_a_download(server, tmp_path):
    before = os.umask(0o022)
    try:
        fetch("jura")
    finally:
        os.umask(before)
    path = tmp_path / "cache/jura/jura.arff"
    assert (path.stat().st_mode & 0o777, path.parent.stat().st_mode & 0o777) == (0o644, 0o755)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a full queue to ignore a connection")
def test_a_connection_that_times_out_is_tried_again(monkeypatch, jura, pauses):
    monkeypatch.setattr(downloads, "_TIMEOUTS", (0.02, 0.02))
    with socket.create_server(("127.0.0.1", 0), backlog=0) as busy:
        monkeypatch.setattr(published, "HOST", f"http://127.0.0.1:{busy.getsockname()[1]}")
        with socket.create_connection(busy.getsockname()), pytest.raises(OSError, match="in time"):
            fetch("jura")
    assert pauses == [0.5, 1, 2, 4]


@pytest.mark.parametrize("scheme", ["http", "https"])
@pytest.mark.parametrize(
    ("status", "message", "requests"),
    [(407, "proxy asks for a password", 1), (403, "answered 403", 1), (503, "answered 503", 5)],
)
def test_a_proxys_answer_is_named(server, monkeypatch, scheme, status, message, requests):
    server.status = status
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv(f"{scheme}_proxy", published.HOST)
    monkeypatch.setattr(published, "HOST", published.HOST.replace("http", scheme))
    with pytest.raises(OSError, match=message):
        fetch("jura")
    assert len(server.requests) == requests
