"""Bytes to text: by a byte-order mark, as UTF-8, or in a guessed code page with a notice."""

from __future__ import annotations

import codecs
import re

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["gb18030", "big5", "cp932", "cp949", "cp1251", "cp1253"]
_ALSO_LIKELY = ["cp1252", "cp1250", "mac_roman"]
_RUN = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]*")  # a word with a byte beyond ASCII
_COMMON_CHINESE = re.compile(rb"([\xb0-\xd7][\xa1-\xfe])+")  # the first level of GB 2312


def marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:200:2], data[1:200:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return None


def guess(name: str, data: bytes, at: int, likely: str | None) -> tuple[str, str, str]:
    """Decode what stops being UTF-8 at byte `at`. Return the text, its code page and a notice."""
    words = _RUN.findall(data[max(0, at - 20) : at + 2**20])[:2000]
    known = likely in (*_CODE_PAGES, *_ALSO_LIKELY) and _decoded(b" ".join(words), likely)
    encoding = likely if likely and known else _code_page(words)
    text = _western(data) if encoding == "cp1252" else data.decode(encoding, "replace")
    example = words[0][:40] if words else b""
    readings = {_decoded(example, each): each for each in reversed(_CODE_PAGES + _ALSO_LIKELY)}
    shown = example.decode(encoding, "replace")
    others = [
        f"{each} gives {word!r}"
        for word, each in reversed(readings.items())
        if word and word != shown and word.isalpha()
    ]
    offer = f": {', '.join(others)}" if others else ""
    line = data.count(b"\n", 0, at) + 1
    notice = (
        f"Line {line} of {name} is not UTF-8, so such text was read as {encoding}. "
        f"If {shown!r} looks wrong, set `encoding`{offer}."
    )
    return text, encoding, notice


def _decoded(data: bytes, encoding: str | None) -> str | None:
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        return None


def _code_page(words: list[bytes]) -> str:
    """Western text has a foreign letter here and there. Other scripts have whole words of them."""
    foreign = re.compile(rb"([\x80-\xff].?){3}|^[\x80-\xff]{2}$")
    if 2 * sum(bool(foreign.search(word)) for word in words) <= len(words):
        return "cp1252"
    if len(b"".join(set(words))) <= 24 and all(map(_COMMON_CHINESE.fullmatch, words)):
        return "gb18030"  # too little text for statistics
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _western(data: bytes) -> str:
    """cp1252, except for whatever is valid UTF-8, as after edits in two programs."""
    stray = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(256)}
    return data.decode("utf-8", "surrogateescape").translate(stray)
