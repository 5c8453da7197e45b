"""Telling the format from the content, and handing the file to its reader."""

from __future__ import annotations

import io
import re
import zipfile
from typing import Any

from stnr.data import _limits
from stnr.data._readers import arff, arff_labels, arrow, delimited, libsvm, matlab, npz, r, xlsx
from stnr.data._readers.input_file import InputFile
from stnr.data._readers.options import ReadOptions
from stnr.data._tables.halves import stack
from stnr.data._tables.table import Table

SUFFIXES = (
    *(".arff", ".xml", ".svm", ".libsvm", ".csv", ".tsv", ".txt", ".dat", ".data", ".xlsx"),
    *(".mat", ".npz", ".rda", ".rdata", ".rds", ".gz", ".bz2", ".xz"),
    *(".parquet", ".pq", ".feather", ".arrow"),
)
_REFUSED = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as .xlsx or CSV",
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded. Save the arrays with numpy.savez",
    rb"\x93NUMPY": "a single array. Save features and targets with numpy.savez(file, X=X, Y=Y)",
    rb"%PDF|\x89PNG|\xff\xd8\xff": "a document or a picture, not a table",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html)": "a web page. Download the raw file instead",
    rb"(\xef\xbb\xbf)?\s*<(\?xml|labels)": "XML. Load the ARFF file whose labels it names",
    rb'\s*(\[\s*)?\{\s*"[^"]*"\s*:': "JSON. Read it with pandas and pass the DataFrame",
    rb"version https://git-lfs": "a Git LFS pointer. Run `git lfs pull` to get the data",
}


def read(files: list[Any], options: ReadOptions) -> tuple[Table, str]:
    """Read one file, or a training and a test file. Return the table and a name for it."""
    if all(hasattr(file, "iloc") or hasattr(file, "get_columns") for file in files):
        from stnr.data._readers import frames

        with_index = options.purpose == "join"
        tables = [frames.read(file, "the DataFrame", with_index=with_index) for file in files]
        return _stacked(tables), "data"
    sources = [
        InputFile(file, options.max_bytes, options.encoding, options.likely_encoding)
        for file in files
    ]
    kinds = [_kind(source) for source in sources]
    if set(kinds) == {"libsvm"}:
        table = libsvm.read(sources, options.regression)
    else:
        xml = None if options.xml is None else InputFile(options.xml, options.max_bytes)
        table = _stacked([_read(*each, options, xml) for each in zip(sources, kinds, strict=True)])
    table.notices[:0] = [notice for source in sources for notice in source.notices]
    table.encoding = sources[0].code_page
    stem = sources[0].stem
    return table, re.sub(r"(?i)[-_.]train(ing)?$", "", stem) if len(files) > 1 else stem


def _stacked(tables: list[Table]) -> Table:
    return stack(*tables) if len(tables) > 1 else tables[0]


def _kind(source: InputFile) -> str:
    head = source.head[:128]
    for magic, what in _REFUSED.items():
        if re.match(magic, head):
            raise ValueError(f"{source.name}: this is {what}")
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    if re.match(rb"PAR1[\0-\x1f]|ARROW1\0|FEA1\0", head):
        return "arrow"
    if re.match(
        rb"RD[XAB][23]\r?\n|X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0|A\r?\n[23]\r?\n\d{6}", head
    ):
        return "r"
    if re.match(rb"MATLAB \d\.\d MAT-file", head) or source.suffix == ".mat":
        return "matlab"
    if (
        source.suffix in (".rda", ".rdata", ".rds", ".npz", ".parquet", ".feather")
        or not source.head.strip()
    ):
        problem = f"not a {source.suffix} file, or damaged" if head.strip() else "the file is empty"
        raise ValueError(f"{source.name}: {problem}")
    if source.suffix == ".arff" or re.match(
        r"(?i)(\s*+%.*+)*+\s*@(relation|attribute)\s", source.opening
    ):
        return "arff"
    if source.suffix in (".svm", ".libsvm", ".svmlight") or libsvm.looks_like(source.opening):
        return "libsvm"
    return "delimited"


def _read(source: InputFile, kind: str, options: ReadOptions, xml: InputFile | None) -> Table:
    if kind == "arff":
        table, relation = arff.read(source)
        arff_labels.mark_labels(table, relation, source, xml)
        return table
    if kind == "libsvm":
        return libsvm.read([source], options.regression)
    if kind == "matlab":
        return matlab.read(source)
    if kind == "r":
        return r.read(source)
    if kind == "delimited":
        return delimited.read(source, options)
    if kind == "arrow":
        return arrow.read(source)
    archive = _archive(source)
    if any(name.endswith(".npy") for name in archive.namelist()):
        return npz.read(source, archive)
    if "xl/workbook.xml" not in archive.namelist():
        raise ValueError(f"{source.name}: neither .xlsx nor .npz. Unpack it, or save it as CSV")
    return xlsx.read(source, options)


def _archive(source: InputFile) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(source.data))
    except (zipfile.BadZipFile, NotImplementedError) as error:
        raise ValueError(f"{source.name}: damaged or cut short ({error})") from None
    size = sum(member.file_size for member in archive.infolist())
    _limits.check_bytes(source.name, size, source.limit)
    return archive
