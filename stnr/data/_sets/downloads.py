"""The files of downloadable sets: in $STNR_DATA, in the cache, or fetched into the cache."""

from __future__ import annotations

import hashlib
import os
import re
import time
from pathlib import Path
from typing import Any

from stnr._files import replacing
from stnr.data._sets import published

_TIMEOUTS = (5, 30)  # seconds to connect, and between two packets
_PAUSES = (0.5, 1.0, 2.0, 4.0)  # seconds before each further try
_LONGEST_PAUSE = 30
_LARGEST = 2**27  # bytes; a download is held in memory until its checksum is known


def cache_folder(name: str) -> Path:
    if root := os.environ.get("STNR_CACHE"):
        return Path(root).expanduser() / name
    from platformdirs import user_cache_path

    return user_cache_path("stnr", appauthor=False) / name


def _own_folder(name: str) -> Path | None:
    root = os.environ.get("STNR_DATA")
    return Path(root).expanduser() / name if root else None


def folders(name: str) -> list[Path]:
    """Where to look for a set's files, in order."""
    return [folder for folder in (_own_folder(name), cache_folder(name)) if folder]


def is_on_disk(name: str, file: str) -> bool:
    return any(os.path.isfile(folder / file) for folder in folders(name))


def obtain(name: str) -> dict[str, Path]:
    """Each file of a set, verified, and downloaded if it has to be."""
    files = published.REMOTE[name].files
    paths = {file: _local(name, file, checksum) for file, checksum in files.items()}
    wanted = [file for file, path in paths.items() if path is None]
    return {file: path or _download(name, file, wanted) for file, path in paths.items()}


def _local(name: str, file: str, checksum: str) -> Path | None:
    own, cached = _own_folder(name), cache_folder(name) / file
    if own and os.path.isfile(own / file):
        if not _matches(own / file, checksum):
            raise OSError(
                f"{own / file} is not the published file: its checksum differs. "
                f"Replace it with {_url(name, file)}, or read it with stnr.load"
            )
        return own / file
    return cached if os.path.isfile(cached) and _matches(cached, checksum) else None


def _matches(path: Path, checksum: str) -> bool:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == checksum


def _url(name: str, file: str) -> str:
    return f"{published.HOST}/{published.REMOTE[name].folder}/{file}"


def _download(name: str, file: str, wanted: list[str]) -> Path:
    """Fetch a file into the cache, which it enters only once its checksum is right."""
    path = cache_folder(name) / file
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        content = _get_with_retries(_url(name, file), published.REMOTE[name].files[file])
        path.unlink(missing_ok=True)  # A damaged copy must not pass on its permissions.
        with replacing(path) as stream:
            stream.write(content)
    except OSError as error:
        urls = " and ".join(_url(name, each) for each in wanted[wanted.index(file) :])
        places = " or ".join(str(place) for place in folders(name))
        other = "" if _own_folder(name) else f" or $STNR_DATA/{name}"
        raise OSError(
            f"could not download {file} ({error}). Put {urls} in {places}{other}"
        ) from None
    return path


class _Passing(OSError):
    """A failure that another try may not meet."""

    def __init__(self, reason: str, wait: float = 0) -> None:
        super().__init__(reason)
        self.wait = wait  # the seconds that the server asked for


def _get_with_retries(url: str, checksum: str) -> bytes:
    for pause in _PAUSES:
        try:
            return _get(url, checksum)
        except _Passing as error:
            time.sleep(min(max(pause, error.wait), _LONGEST_PAUSE))
    return _get(url, checksum)


def _get(url: str, checksum: str) -> bytes:
    """Written with requests, as pooch retries every failure alike and leaves private files."""
    import requests

    try:
        with requests.get(url, stream=True, timeout=_TIMEOUTS) as response:
            if not response.ok:
                wait = response.headers.get("Retry-After", "")
                raise _refusal("server", response.status_code, response.reason, wait)
            content = _receive(response, url.rpartition("/")[2])
    except requests.RequestException as error:
        raise _explained(error) from None
    if hashlib.sha256(content).hexdigest() != checksum:
        raise _Passing("its checksum is wrong")  # Without a stated length, so is a cut one's.
    return content


def _refusal(who: str, status: int, reason: str, wait: str = "") -> OSError:
    if status == 407:
        return OSError(
            "the proxy asks for a password. Set HTTPS_PROXY to its address with your name and "
            "password, as in user:password@host:port"
        )
    answer = f"the {who} answered {status} {reason}"
    if status == 429 or status >= 500:
        return _Passing(answer, int(wait) if wait.isdecimal() else 0)
    return OSError(answer)


def _receive(response: Any, file: str) -> bytes:
    from tqdm import tqdm

    stated, content = response.headers.get("Content-Length", ""), bytearray()
    known = stated.isdecimal() and "Content-Encoding" not in response.headers
    with tqdm(desc=file, total=int(stated) if known else None, unit="B", unit_scale=True) as bar:
        for chunk in response.iter_content(2**16):
            content += chunk
            bar.update(len(chunk))
            if len(content) > _LARGEST:
                raise OSError("it is far larger than the published file")
    return bytes(content)


def _explained(error: Exception) -> OSError:
    from requests import exceptions
    from urllib3.exceptions import MaxRetryError

    is_tls = isinstance(error, exceptions.SSLError)
    if is_tls and re.search("(?i)certificate|hostname", str(error)):
        return OSError(
            "the server's certificate could not be verified. Check this computer's clock, and "
            "behind a proxy that inspects traffic, set REQUESTS_CA_BUNDLE to its certificate"
        )
    if is_tls:
        return _Passing("the secure connection failed")
    if isinstance(error, exceptions.ConnectTimeout):
        return _Passing("the server did not answer in time")
    if isinstance(error, exceptions.ProxyError):  # Only the message holds the proxy's answer.
        if answer := re.search(r"Tunnel connection failed: (\d{3}) ?([\w ]*)", str(error)):
            return _refusal("proxy", int(answer[1]), answer[2])
        if "timed out" in str(error):
            return _Passing("the proxy did not answer in time")
        return OSError("no connection to the proxy")
    if error.args and isinstance(error.args[0], MaxRetryError):  # None was ever made.
        return OSError("no connection")
    cut = exceptions.ConnectionError | exceptions.ChunkedEncodingError | exceptions.Timeout
    return _Passing("the connection was cut") if isinstance(error, cut) else OSError(str(error))
