"""The one place where bytes come in: opened, measured, unpacked within a limit, and decoded."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path, PureWindowsPath
from typing import IO, Any, NamedTuple

import numpy as np

from stnr.data import _limits
from stnr.data._readers import encodings

_PACKED: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_CHUNK = 2**18
_SMALL = 2**24  # Up to this size, the bytes are kept while they are measured.


class Extent(NamedTuple):
    size: int  # in bytes, once unpacked
    lines: int  # line ends


class Stream:
    """Unpacked bytes that stop with an error at a limit."""

    def __init__(self, name: str, file: IO[bytes], limit: int) -> None:
        magic = file.read(16)
        file.seek(0)
        unpack = next((opener for mark, opener in _PACKED.items() if re.match(mark, magic)), None)
        self._file = unpack(file) if unpack else file
        self._name, self._limit, self._count = name, limit, 0

    def read(self, size: int) -> bytes:
        try:
            data = self._file.read(max(0, min(size, self._limit - self._count + 1)))
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise ValueError(f"{self._name}: damaged or cut short ({error})") from None
        self._count += len(data)
        _limits.check_bytes(self._name, self._count, self._limit)
        return data


class InputFile:
    """A file, given by path or as a file-like object. Only a path leads to the disk."""

    def __init__(
        self,
        file: Any,
        max_bytes: int | None,
        encoding: str | None = None,
        likely_encoding: str | None = None,
    ) -> None:
        self.max_bytes, self.encoding, self._likely = max_bytes, encoding, likely_encoding
        self.limit = _limits.MAX_BYTES if max_bytes is None else max_bytes
        self.notices: list[str] = []
        self.code_page: str | None = None
        self._stored: bytes | None = None  # for what cannot be opened again
        self._unpacked: bytes | None = None
        self.path = Path(file).expanduser() if isinstance(file, str | os.PathLike) else None
        if self.path is not None:
            self.name = self.path.name
            self._check_path(self.path)
        elif hasattr(file, "read"):
            name = getattr(file, "name", None)
            self.name = PureWindowsPath(name).name if isinstance(name, str) and name else "data"
            self._stored = self._read(file)
        else:
            raise ValueError(f"expected a path or a file-like object, not {type(file).__name__}")
        unpacked = Path(re.sub(r"(?i)\.(gz|bz2|xz)$", "", self.name))
        self.stem, self.suffix = unpacked.stem, unpacked.suffix.lower()

    def _check_path(self, path: Path) -> None:
        if path.is_dir():
            raise IsADirectoryError(f"{path} is a folder; choose a file in it")
        with path.open("rb") as opened:
            _limits.check_bytes(self.name, os.fstat(opened.fileno()).st_size, self.limit)
            if not path.is_file():  # a pipe
                self._stored = self._read(opened)

    def _read(self, file: Any) -> bytes:
        if getattr(file, "seekable", bool)():
            file.seek(0)  # An upload is read again once its targets have been chosen.
        copy = io.BytesIO()
        while part := file.read(_CHUNK):
            if isinstance(part, str):
                part, self.encoding = part.encode(), "utf-8"
            copy.write(part)
            _limits.check_bytes(self.name, copy.tell(), self.limit)
        return copy.getvalue()

    @contextmanager
    def stream(self, limit: int) -> Iterator[Stream]:
        on_disk = self.path if self._stored is None else None
        with on_disk.open("rb") if on_disk else io.BytesIO(self._stored or b"") as file:
            yield Stream(self.name, file, limit)

    @contextmanager
    def guarded(self, problem: str) -> Iterator[None]:
        """Turn whatever a damaged file leads another library to raise into a ValueError."""
        try:
            yield
        except Exception as error:
            if isinstance(error, MemoryError) or str(error).startswith(self.name):
                raise
            reason = " ".join(str(error).split())
            raise ValueError(f"{self.name}: {problem} ({reason})") from None

    @cached_property
    def head(self) -> bytes:
        """The first bytes, from which the format is told."""
        with self.stream(self.limit) as stream:
            return stream.read(min(_CHUNK, self.limit))

    @cached_property
    def opening(self) -> str:
        """Roughly the start of the text, without reading the rest."""
        encoding = encodings.marked_encoding(self.head) or "utf-8"
        return _normalised(self.head.decode(encoding, "replace"))

    def _chunks(self) -> Iterator[bytes]:
        with self.stream(self.limit) as stream:
            yield from iter(lambda: stream.read(_CHUNK), b"")

    @cached_property
    def extent(self) -> Extent:
        """Measured without holding the file, so that limits hold before the memory is spent."""
        size, feeds, returns, kept = 0, 0, 0, []
        for chunk in self._chunks():
            size += len(chunk)
            feeds, returns = feeds + _count(chunk, "\n"), returns + _count(chunk, "\r")
            if size <= _SMALL:
                kept.append(chunk)
        self._unpacked = b"".join(kept) if size <= _SMALL else None
        return Extent(size, max(feeds, returns))

    def count(self, character: str) -> int:
        """How often a character occurs, again without holding the file."""
        return sum(_count(chunk, character) for chunk in self._chunks())

    def check_values(self, separator: str) -> None:
        """Refuse a text that has more separators than there may be values."""
        if self.extent.size > _limits.MAX_CELLS:
            _limits.check_values(self.name, self.count(separator))

    @cached_property
    def data(self) -> bytes:
        return self._unpack()

    def _unpack(self) -> bytes:
        size = self.extent.size
        data, self._unpacked = self._unpacked, None
        if data is not None:
            return data
        with self.stream(self.limit) as stream:
            return stream.read(size)

    @cached_property
    def text(self) -> str:
        """The decoded text, with "\\n" line ends and composed accents."""
        _limits.check_shape(self.name, self.extent.lines - 1, 0)
        text = _normalised(self._decode(self._unpack()))
        if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:4096])) > 8:
            raise ValueError(f"{self.name}: not a text file, nor any other format that stnr reads")
        return text

    def _decode(self, data: bytes) -> str:
        encoding = self.encoding or encodings.marked_encoding(data)
        if self.encoding and not self.encoding.lower().startswith("utf"):
            self.code_page = self.encoding
        try:
            return data.decode(encoding or "utf-8")
        except LookupError:
            raise ValueError(f"unknown encoding {encoding!r}") from None
        except UnicodeDecodeError as error:
            at = error.start
        if encoding:
            line = data.count(b"\n", 0, at) + 1
            raise ValueError(f"{self.name}, line {line}: not valid {encoding}; check `encoding`")
        text, self.code_page, notice = encodings.guess(self.name, data, at, self._likely)
        self.notices.append(notice)
        return text


def require(name: str, what: str, package: str, extra: str) -> None:
    if find_spec(package) is None:
        raise ValueError(f"{name}: reading {what} needs the {extra} extra: pip install {package}")


def _count(chunk: bytes, character: str) -> int:
    return int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord(character)))


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines one at a time: a list of them would take several times the text's memory."""
    start, number = 0, 1
    while start < len(text):
        end = line_end(text, start)
        yield number, text[start:end]
        start, number = end + 1, number + 1


def line_end(text: str, start: int) -> int:
    end = text.find("\n", start)
    return len(text) if end < 0 else end


def _normalised(text: str) -> str:
    for unwanted in "\ufeff\0":
        text = text.replace(unwanted, "") if unwanted in text else text
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text.rstrip("\x1a"))
