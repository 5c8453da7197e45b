"""What spreadsheets, typists and R make of a name, so that it can still be recognised."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection

from stnr.data._tables import cell_text


def plain_form(cell: str) -> str:
    """What is left of a key without its case, its padding zeros, and the midnight after a date."""
    whole = cell.removesuffix(".0")
    if whole.isdecimal():
        return whole.lstrip("0") or "0"
    return cell_text.tidy(cell).casefold().removesuffix(" 00:00:00").removesuffix("t00:00:00")


def r_name(name: str) -> str:
    """A name as the header of an R data frame: 1001 becomes X1001, and HLA-A becomes HLA.A."""
    prefix = "" if re.match(r"[^\W\d_]|\.(?!\d)", name) else "X"
    return prefix + re.sub(r"[^\w.]", ".", name)


def rewritten_by_r(names: Collection[str], originals: Collection[str]) -> dict[str, str]:
    """The original of each name that R made from just one, where neither is on both sides."""
    ours, theirs = set(names), set(originals)
    if not any("." in name or name.startswith("X") for name in ours - theirs):
        return {}
    made = {original: r_name(original) for original in theirs}
    uses = Counter(made.values())
    return {
        name: original
        for original, name in made.items()
        if uses[name] == 1 and name in ours and original not in ours
    }
