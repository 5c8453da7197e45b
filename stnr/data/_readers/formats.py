"""Telling the format from the content, and handing the file to its reader."""

from __future__ import annotations

import io
import re
import zipfile
from pathlib import PurePosixPath

from stnr.data import _limits
from stnr.data._readers import (
    arff,
    arff_labels,
    arrow,
    delimited,
    libsvm,
    matlab,
    npz,
    r,
    statistical,
    xls,
    xlsx,
)
from stnr.data._readers.input_file import InputFile
from stnr.data._readers.options import ReadOptions
from stnr.data._tables.table import Table, listing

SUFFIXES = (
    *(".arff", ".xml", ".svm", ".libsvm", ".csv", ".tsv", ".txt", ".dat", ".data", ".xlsx"),
    *(".mat", ".npz", ".rda", ".rdata", ".rds", ".gz", ".bz2", ".xz"),
    *(".parquet", ".pq", ".feather", ".arrow", ".zip", ".xls", ".dta", ".sav", ".zsav"),
)
_REFUSED = {
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS file. Pass pandas.read_sas(file) instead",
    rb"(?s).{0,64}SPSS PORT FILE": "a portable SPSS file. Save it as .sav",
    rb"SQLite format 3\0": "an SQLite database. Export its table as CSV",
    rb"\x89HDF": "an HDF5 file. Save the arrays with numpy.savez, or a table as CSV",
    rb"Rar!\x1a|7z\xbc\xaf": "a RAR or 7z archive. Unpack it",
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded. Save the arrays with numpy.savez",
    rb"\x93NUMPY": "a single array. Save features and targets with numpy.savez(file, X=X, Y=Y)",
    rb"%PDF|\x89PNG|\xff\xd8\xff": "a document or a picture, not a table",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html)": "a web page. Download the raw file instead",
    rb"(\xef\xbb\xbf)?\s*<(\?xml|labels)": "XML. Load the ARFF file whose labels it names",
    rb'\s*(\[\s*)?\{\s*"[^"]*"\s*:': "JSON. Read it with pandas and pass the DataFrame",
    rb"version https://git-lfs": "a Git LFS pointer. Run `git lfs pull` to get the data",
}
_MAGIC = {
    rb"PK\x03\x04|PK\x05\x06": "zip",
    rb"\xd0\xcf\x11\xe0": "xls",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0": "stata",
    rb"\$FL[23]": "spss",
    rb"PAR1[\0-\x1f]|ARROW1\0|FEA1\0": "arrow",
    rb"RD[XAB][23]\r?\n|X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0|A\r?\n[23]\r?\n\d{6}": "r",
    rb"MATLAB \d\.\d MAT-file": "matlab",
}
_BINARY = (
    ".rda",
    ".rdata",
    ".rds",
    ".npz",
    ".parquet",
    ".feather",
    ".dta",
    ".sav",
    ".zsav",
    ".zip",
)
_READERS = {
    "xls": xls.read,
    "stata": statistical.read_stata,
    "spss": statistical.read_spss,
    "arrow": arrow.read,
    "r": r.read,
    "matlab": matlab.read,
    "delimited": delimited.read,
}
_OTHER_BOOKS = {"content.xml": "an OpenDocument file", "xl/workbook.bin": "an .xlsb workbook"}
# What comes along with the table in a zip file: hidden files, and words about the data.
_PACKAGING = re.compile(
    r"(?i)(.*/)?(\.[^/].*|__MACOSX/.*|read[\W_]?me[^/]*|(licen[cs]e|citation|changelog)(\.\w+)?)$"
)


def opened(file: object, options: ReadOptions) -> tuple[InputFile, InputFile | None]:
    """The file, or the one table in it if it is a zip file; and Mulan's XML if that came along."""
    source = InputFile(file, options.max_bytes, options.encoding, options.likely_encoding)
    if kind(source) != "zip" or _is_one_file(archive := _archive(source)):
        return source, None
    for member, what in _OTHER_BOOKS.items():
        if member in archive.namelist():
            raise ValueError(f"{source.name}: this is {what}. Save it as .xlsx or CSV")
    files = [name for name in archive.namelist() if name[-1:] != "/" and not _PACKAGING.match(name)]
    labels = [name for name in files if name.lower().endswith(".xml")]
    others = [name for name in files if name not in labels]
    tables = [name for name in others if name.lower().endswith(SUFFIXES)] or others
    if len(tables) != 1:
        found = f"several files, {listing(tables)}" if tables else "no table"
        raise ValueError(f"{source.name}: holds {found}. Unpack it, and choose one")

    def unpacked(name: str, encoding: str | None) -> InputFile:
        with source.guarded("damaged or password-protected"):
            content = io.BytesIO(archive.read(name))
        content.name = PurePosixPath(name).name
        return InputFile(content, options.max_bytes, encoding, options.likely_encoding)

    xml = unpacked(labels[0], None) if len(labels) == 1 else None
    return unpacked(tables[0], options.encoding), xml


def _is_one_file(archive: zipfile.ZipFile) -> bool:
    """Workbooks and NumPy's archives are zip files too."""
    return any(name.endswith(".npy") or name == "xl/workbook.xml" for name in archive.namelist())


def kind(source: InputFile) -> str:
    head = source.head[:128]
    for magic, what in _REFUSED.items():
        if re.match(magic, head) and (source.suffix != ".mat" or b"HDF" not in magic):
            raise ValueError(f"{source.name}: this is {what}")
    if found := next((name for magic, name in _MAGIC.items() if re.match(magic, head)), None):
        return found
    if source.suffix == ".mat":
        return "matlab"
    if source.suffix in _BINARY or not source.head.strip():
        problem = f"not a {source.suffix} file, or damaged" if head.strip() else "the file is empty"
        raise ValueError(f"{source.name}: {problem}")
    if source.suffix == ".arff" or re.match(
        r"(?i)(\s*+%.*+)*+\s*@(relation|attribute)\s", source.opening
    ):
        return "arff"
    if source.suffix in (".svm", ".libsvm", ".svmlight") or libsvm.looks_like(source.opening):
        return "libsvm"
    return "delimited"


def read(source: InputFile, options: ReadOptions, xml: InputFile | None) -> Table:
    found = kind(source)
    if found in _READERS:
        return _READERS[found](source, options)
    if found == "libsvm":
        return libsvm.read([source], options.roles.task == "regression")
    if found == "arff":
        table, relation = arff.read(source, options)
        arff_labels.mark_labels(table, relation, source, xml)
        return table
    if not _is_one_file(archive := _archive(source)):
        raise ValueError(f"{source.name}: a zip file within a zip file. Unpack it")
    is_book = "xl/workbook.xml" in archive.namelist()
    return (xlsx if is_book else npz).read(source, archive, options)


def _archive(source: InputFile) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(source.data))
    except (zipfile.BadZipFile, NotImplementedError) as error:
        raise ValueError(f"{source.name}: damaged or cut short ({error})") from None
    size = sum(member.file_size for member in archive.infolist())
    _limits.check_bytes(source.name, size, source.limit)
    return archive
