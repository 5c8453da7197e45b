"""The one place where bytes come in: opened, unpacked within a limit, and decoded."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import unicodedata
import zlib
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import IO, Any

from stnr.data import _limits

_PACKED: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1251", "cp1253", "cp932", "cp949", "gb18030", "big5"]
_CHUNK = 2**24


class Stream:
    """Unpacked bytes that stop with an error at a limit."""

    def __init__(self, name: str, stored: bytes, limit: int) -> None:
        self._file: IO[bytes] = io.BytesIO(stored)
        for magic, unpack in _PACKED.items():
            if re.match(magic, stored):
                self._file = unpack(self._file)
        self._name, self._limit, self._count = name, limit, 0

    def read(self, size: int) -> bytes:
        try:
            data = self._file.read(max(0, min(size, self._limit - self._count + 1)))
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise ValueError(f"{self._name}: damaged or cut short ({error})") from None
        self._count += len(data)
        _limits.check_bytes(self._name, self._count, self._limit)
        return data

    def read_all(self) -> bytes:
        return b"".join(iter(lambda: self.read(_CHUNK), b""))


class InputFile:
    """A file, given by path or as a file-like object. Only a path leads to the disk."""

    def __init__(self, file: Any, max_bytes: int | None, encoding: str | None = None) -> None:
        self.max_bytes, self.encoding = max_bytes, encoding
        self.limit = _limits.MAX_BYTES if max_bytes is None else max_bytes
        self.notices: list[str] = []
        self.path = Path(file).expanduser() if isinstance(file, str | os.PathLike) else None
        if self.path is not None:
            self.name = self.path.name
            if self.path.is_dir():
                raise IsADirectoryError(f"{self.path} is a folder; choose a file in it")
            with self.path.open("rb") as opened:
                _limits.check_bytes(self.name, os.fstat(opened.fileno()).st_size, self.limit)
                self._stored = self._read(opened)
        elif hasattr(file, "read"):
            name = getattr(file, "name", None)
            self.name = PureWindowsPath(name).name if isinstance(name, str) and name else "data"
            self._stored = self._read(file)
        else:
            raise ValueError(f"expected a path or a file-like object, not {type(file).__name__}")
        unpacked = Path(re.sub(r"(?i)\.(gz|bz2|xz)$", "", self.name))
        self.stem, self.suffix = unpacked.stem, unpacked.suffix.lower()

    def _read(self, file: Any) -> bytes:
        if getattr(file, "seekable", bool)():
            file.seek(0)  # An upload is read again once its targets have been chosen.
        parts, size = [], 0
        while part := file.read(_CHUNK):
            if isinstance(part, str):
                part, self.encoding = part.encode(), "utf-8"
            parts.append(part)
            size += len(part)
            _limits.check_bytes(self.name, size, self.limit)
        return b"".join(parts)

    def stream(self, limit: int) -> Stream:
        return Stream(self.name, self._stored, limit)

    @cached_property
    def head(self) -> bytes:
        return self.stream(self.limit).read(128)

    @cached_property
    def data(self) -> bytes:
        return self.stream(self.limit).read_all()

    @cached_property
    def text(self) -> str:
        """The decoded text, with "\\n" line ends and composed accents."""
        text = self._decode(self.data).replace("\ufeff", "").replace("\0", "").rstrip("\x1a")
        if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:4096])) > 8:
            raise ValueError(f"{self.name}: not a text file, nor any other format that stnr reads")
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        _limits.check_shape(self.name, text.count("\n") - 1, 0)
        return unicodedata.normalize("NFC", text)

    def _decode(self, data: bytes) -> str:
        encoding = self.encoding or _marked_encoding(data)
        try:
            return data.decode(encoding or "utf-8")
        except LookupError:
            raise ValueError(f"unknown encoding {encoding!r}") from None
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
        if encoding:
            raise ValueError(f"{self.name}, line {line}: not valid {encoding}; check `encoding`")
        encoding = _code_page(data)
        text = _western(data) if encoding == "cp1252" else data.decode(encoding, "replace")
        word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text.split("\n", line)[line - 1])
        self.notices.append(
            f"Line {line} of {self.name} is not UTF-8, so such text was read as {encoding}. "
            f"If {repr(word[0]) if word else 'it'} looks wrong, set `encoding`."
        )
        return text


def _code_page(data: bytes) -> str:
    """Western text has a foreign letter here and there. Other scripts have runs of them."""
    runs = re.findall(rb"[\x80-\xff][\x40-\xff]*", data[: 2**20])[:2000]
    if sum(bool(re.search(rb"([\x80-\xff].?){3}", run)) for run in runs) <= len(runs) / 2:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(runs), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _western(data: bytes) -> str:
    """cp1252, except for whatever is valid UTF-8, as after edits in two programs."""
    stray = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(256)}
    return data.decode("utf-8", "surrogateescape").translate(stray)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:200:2], data[1:200:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return None
