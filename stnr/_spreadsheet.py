"""Text for CSV files that people will open in a spreadsheet."""

import re

# A spreadsheet may start a cell after a semicolon or a tab, as well as after a comma.
_FORMULA = re.compile(r"(^|[;\t\n])(?=\s*[=+\-@])|^(?=\t)")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def inert(text: str) -> str:
    """Put an apostrophe before anything that a spreadsheet would run as a formula."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text if _NUMBER.fullmatch(text) else _FORMULA.sub(r"\1'", text)
