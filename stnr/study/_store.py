"""Finished pieces of a long run, kept on disk so that an interrupted run can resume."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from stnr._files import replacing

_VERSION = 1


class Store:
    """A folder with one JSON file for each result, which records the settings that gave it.

    Files are replaced whole, so neither a crash nor a second run can leave half of one.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def save(self, key: str, settings: dict[str, Any], result: Any) -> None:
        record = {"version": _VERSION, "settings": settings, "result": result}
        write_text(self._path(key), json.dumps(record, indent=1))

    def discard(self, keys: Iterable[str]) -> None:
        for key in keys:
            self._path(key).unlink(missing_ok=True)

    def load(self, key: str, settings: dict[str, Any]) -> Any:
        """Return the saved result or None, and refuse one that other settings gave."""
        path = self._path(key)
        try:
            return _result(json.loads(path.read_bytes()), json.loads(json.dumps(settings)))
        except FileNotFoundError:
            return None
        except _Stale as reason:
            problem = str(reason)
        except (ValueError, KeyError, TypeError, AttributeError):
            problem = "is damaged"
        raise ValueError(f"{path} {problem}; use --fresh to replace it, or another --out folder")

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.json"


class _Stale(Exception):
    """A sound record that does not belong to this run."""


def _result(record: dict[str, Any], settings: dict[str, Any]) -> Any:
    if record["version"] != _VERSION:
        raise _Stale(f"has format version {record['version']}, and this stnr reads {_VERSION}")
    # Only what both name is compared, so that a release may add a setting or drop one.
    saved = record["settings"]
    changes = [
        f"{name} was {saved[name]} and is now {settings[name]}"
        for name in sorted(saved.keys() & settings.keys())
        if saved[name] != settings[name]
    ]
    if changes:
        raise _Stale(f"was computed with other settings ({'; '.join(changes)})")
    return record["result"]


def write_text(path: Path, text: str) -> None:
    """Write UTF-8, so that `path` holds either all of `text` or what it held before."""
    with replacing(path) as stream:
        stream.write(text.encode())
