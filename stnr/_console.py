"""Text for an output that cannot show every character, such as a redirected one on Windows."""

import codecs
import io
import sys
import unicodedata

_SPELLED = "stnr.spelled"  # the name of the codecs' error handler
_SIGNS = {
    **{"→": "->", "←": "<-", "×": "x", "·": "*", "−": "-", "–": "-", "—": "-", "±": "+/-"},
    **{"≤": "<=", "≥": ">=", "≈": "~", "≠": "!=", "‖": "||", "√": "sqrt", "∞": "inf", "²": "^2"},
    **{"‘": "'", "’": "'", "“": '"', "”": '"', "⟨": "<", "⟩": ">", "ᵀ": "^T", "λ": "lambda"},
    **dict.fromkeys("█▉▊▋▌▍▎▏", "#"),
}


def printable(text: str) -> str:
    """Keep a file's text from moving the cursor or breaking a line."""
    return "".join(c if c.isprintable() else " " for c in text)


def for_console(text: str) -> str:
    """`text`, with whatever standard output cannot encode spelled out: α becomes alpha."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, _SPELLED).decode(encoding)


def spell_out_streams() -> None:
    """Make standard output and standard error do to all text what `for_console` does."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_SPELLED)


def _spelling(character: str) -> str:
    """The nearest ASCII: a sign's usual form, a Greek letter's name, or a letter's base."""
    if character in _SIGNS:
        return _SIGNS[character]
    if unicodedata.combining(character):
        return ""
    if (parts := unicodedata.normalize("NFKD", character)) != character:
        return "".join(part if part.isascii() else _spelling(part) for part in parts)
    match unicodedata.name(character, "").split():
        case ["GREEK", case, "LETTER", *_, name] | ["LATIN", case, "LETTER", name, "WITH", _]:
            return name.capitalize() if case == "CAPITAL" else name.lower()
    return "?"


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


codecs.register_error(_SPELLED, _spell)
