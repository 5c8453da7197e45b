"""Which attributes of an ARFF file are labels: Mulan's XML says, or else MEKA's ``-C``."""

from __future__ import annotations

import re
import unicodedata
from pathlib import Path

from stnr.data._readers.input_file import InputFile
from stnr.data._tables.table import Table, listing

_PART = re.compile(r"(?i)[-_.](train(ing)?|test|tra|tst|val(id)?|sparse|dense|(fold)?\d+)\d*$")


def mark_labels(table: Table, relation: str, source: InputFile, xml: InputFile | None) -> None:
    """Set the table's targets, or the reason why they are unknown."""
    try:
        if xml is None and source.path and (beside := _beside(source.path, source.stem)):
            xml = InputFile(beside, source.max_bytes)
        table.targets = _mulan(table, xml) if xml else _meka(table, relation)
    except LookupError as error:
        table.why_no_targets = error.args[0]


def _beside(path: Path, stem: str) -> Path | None:
    # Listed rather than probed, so that systems which ignore letter case find the same file.
    files = {file.stem: file for file in path.parent.glob("*.[xX][mM][lL]")}
    while stem not in files and (part := _PART.search(stem)):
        stem = stem[: part.start()]
    return files.get(stem)


def _mulan(table: Table, xml: InputFile) -> list[int]:
    from defusedxml import DefusedXmlException, ElementTree

    declares_encoding = re.match(rb"<\?xml[^>]*encoding=.(?!(?i:utf))", xml.data)
    try:
        root = ElementTree.fromstring(xml.data if declares_encoding else xml.text.lstrip())
    except DefusedXmlException:
        raise LookupError(f"{xml.name} declares XML entities, which are never resolved") from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise LookupError(f"{xml.name} is not valid XML ({error})") from None
    names = [
        unicodedata.normalize("NFC", element.get("name", ""))
        for element in root.iter()
        if element.tag.rpartition("}")[2] == "label"
    ]
    if not names:
        raise LookupError(f"{xml.name} names no labels")
    position = {name: j for j, name in enumerate(table.names)}
    if absent := [name for name in names if name not in position]:
        raise LookupError(f"{xml.name} names labels that are not attributes: {listing(absent)}")
    return sorted({position[name] for name in names})


def _meka(table: Table, relation: str) -> list[int]:
    # Weka appends the filters that it applied, and some have a -C option of their own.
    own, _, filters = relation.partition("weka.filters")
    match = re.search(r"(?:^|[\s:])-[Cc]\s*(-?\d{1,9})(?!\d)", own)
    if not match:
        raise LookupError(
            "neither a Mulan XML file (beside it, or given as `xml`) nor a -C in the relation "
            "name says which columns are the targets"
        )
    count, width = int(match[1]), len(table.names)
    if re.search(r"attribute\.(Remove|Reorder)\b", filters):
        raise LookupError(
            f"the relation name says -C {count}, but also that columns were removed or moved "
            "since. Give Mulan's XML file as `xml` if there is one"
        )
    if not 0 < abs(count) < width:
        raise LookupError(f"the relation name says -C {count}, but there are {width} attributes")
    return list(range(count) if count > 0 else range(width + count, width))
