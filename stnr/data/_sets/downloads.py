"""The files of downloadable sets: in $STNR_DATA, in the cache, or fetched into the cache."""

from __future__ import annotations

import hashlib
import logging
import os
from pathlib import Path

from stnr.data._sets import published

_TIMEOUTS = (5, 30)  # seconds to connect, and between two packets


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
    """pooch writes to a temporary file, and moves it into place once its checksum is right."""
    import pooch
    from requests import ConnectionError, Timeout

    folder = cache_folder(name)
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        pooch.retrieve(
            _url(name, file),
            published.REMOTE[name].files[file],
            fname=file,
            path=folder,
            downloader=pooch.HTTPDownloader(progressbar=True, timeout=_TIMEOUTS),
        )
    except (OSError, ValueError) as error:
        if isinstance(error, ConnectionError | Timeout):
            reason = "no connection"
        else:
            reason = str(error) if isinstance(error, OSError) else "its checksum is wrong"
        urls = " and ".join(_url(name, each) for each in wanted[wanted.index(file) :])
        places = " or ".join(str(place) for place in folders(name))
        other = "" if _own_folder(name) else f" or $STNR_DATA/{name}"
        raise OSError(
            f"could not download {file} ({reason}). Put {urls} in {places}{other}"
        ) from None
    finally:
        logger.setLevel(level)
    return folder / file
