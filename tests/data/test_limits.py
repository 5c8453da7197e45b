"""Each stated limit, at its real size, in a process that has too little memory to pass it."""

import gzip
import io
import struct
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import stnr

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")

# The child may take 300 MB beyond what its libraries do.
CHILD = """
import contextlib, resource, sys
import numpy, openpyxl, pandas, scipy.io
from stnr.data import load
with contextlib.suppress(ImportError):
    import pyarrow.parquet, pyarrow.feather, rdata
    pyarrow.set_memory_pool(pyarrow.system_memory_pool())
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 300 * 2**20,) * 2)
for path in sys.argv[1:]:
    try:
        print(load(path, "y" if "long" in path else -1, by="by" if "long" in path else None).shape)
    except (ValueError, MemoryError) as error:
        print(repr(error))
"""
VALUES, ROWS, COLUMNS = (f"limit of {n:,}" for n in (250_000_000, 20_000_000, 2_000_000))


def packed(head, block=b"", times=0, tail=b""):
    """A gzip file of several members, so that the block is compressed only once."""
    return gzip.compress(head) + gzip.compress(block) * times + gzip.compress(tail)


def integers(*values):
    return struct.pack(f">{len(values)}i", *values)


R = b"X\n" + integers(2, 0x40100, 0x20300)
HEADER = b",".join(b"c%d" % i for i in range(1000)) + b"\n"
ROW = b"1,0," * 499 + b"1,0\n"
ARFF = b"@relation r\n" + b"".join(b"@attribute c%d real\n" % i for i in range(1000)) + b"@data\n"


def zipped(name, head, megabytes):
    archive = zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open(name, "w", force_zip64=True) as member:
        member.write(head)
        for _ in range(megabytes):
            member.write(bytes(10**6))
    return file.getvalue()


def npz():
    about = {"descr": "|u1", "fortran_order": False, "shape": (100_000, 2600)}
    np.lib.format.write_array_header_1_0(head := io.BytesIO(), about)
    return zipped("X.npy", head.getvalue(), 260)


def mat(kind, rows, columns, size):
    variable = (
        struct.pack("<10I", 14, size, 6, 8, kind, 0, 5, 8, rows, columns) + b"\1\0\1\0X\0\0\0"
    )
    content = zlib.compress(variable)
    return (
        b"MATLAB 5.0 MAT-file".ljust(124)
        + b"\0\1IM"
        + struct.pack("<II", 15, len(content))
        + content
    )


def workbook():
    book = openpyxl.Workbook()
    for row in range(1, 16_001):
        book.active.cell(row, 16_384, 1)
    book.save(file := io.BytesIO())
    return file.getvalue()


def arrow(kind):
    pyarrow = pytest.importorskip("pyarrow")
    from pyarrow import feather, parquet

    write = parquet.write_table if kind == "parquet" else feather.write_feather
    column = pyarrow.array(np.zeros(1_000_000, bool))
    write(pyarrow.table({f"c{j}": column for j in range(260)}), file := io.BytesIO())
    return file.getvalue()


def lines(header, row, count):
    return (header + "\n" + "".join(row(i) + "\n" for i in range(count))).encode()


QUICK = {
    "rows.csv": (lambda: packed(b"x,y\n", b"1,0\n" * 10**6, 21), ROWS),
    "columns.csv": (lambda: packed(b"", b"1," * 10**6, 3, b"1\n"), COLUMNS),
    "index.svm": (lambda: b"0 2000001:1\n", COLUMNS),
    "theta.svm": (lambda: b"1 1000000 51\n0 1:1\n", "limit of 50,000,000"),
    "values.mat": (lambda: mat(9, 100_000, 2600, 260_000_048), VALUES),
    "bytes.mat": (lambda: mat(6, 100_000, 2000, 1_600_000_048), "limit of 1,024 MiB"),
    "cells.mat": (lambda: mat(1, 10_000, 10_000, 40), "more cells than it has"),
    "strings.rds": (lambda: packed(R + integers(16, 21_000_000)), ROWS),
    "levels.csv": (lambda: lines("c,y", lambda i: f"v{i // 2},{i % 2}", 24_000), VALUES),
    "long.csv": (lambda: lines("x,by,y", lambda i: f"{i},{i // 2},0.5", 24_000), VALUES),
}
SLOW = {
    "matrix.rds": (lambda: packed(R + integers(13, 260_000_000), bytes(10**6), 1040), VALUES),
    "fits.csv": (lambda: packed(HEADER, ROW * 1000, 10), "(10000, 999, 1)"),
    "bytes.csv": (lambda: packed(b"x,y\n", b"a" * 10**7, 110), "limit of 1,024 MiB"),
    "values.csv": (lambda: packed(HEADER, ROW * 1000, 260), VALUES),
    "values.txt": (lambda: packed(b"", ROW.replace(b",", b" ") * 1000, 260), VALUES),
    "one-line.csv": (lambda: packed(b"", b"1," * 10**6, 200, b"1\n"), COLUMNS),
    "values.arff": (lambda: packed(ARFF, ROW * 1000, 260), VALUES),
    "spaces.arff": (lambda: packed(ARFF, ROW.replace(b",", b" ") * 1000, 260), VALUES),
    "rows.svm": (lambda: packed(b"", b"1 1:1\n" * 10**6, 21), ROWS),
    "values.npz": (npz, VALUES),
    "values.xlsx": (workbook, VALUES),
    "values.parquet": (lambda: arrow("parquet"), VALUES),
    "values.feather": (lambda: arrow("feather"), VALUES),
    "frame.rds": (
        lambda: packed(R + integers(19, 260), integers(13, 10**6) + integers(1) * 10**6, 260),
        VALUES,
    ),
    "fits-with-notes.csv": (
        lambda: packed(HEADER, ROW * 1000, 10, b"Source: us\n"),
        "(10000, 999, 1)",
    ),
}


@pytest.mark.parametrize(
    "cases", [QUICK, pytest.param(SLOW, marks=pytest.mark.slow)], ids=["quick", "slow"]
)
def test_limits_hold_before_the_memory_is_spent(tmp_path, cases):
    pytest.importorskip("rdata")
    for name, (content, _) in cases.items():
        (tmp_path / name).write_bytes(content())
    root = str(Path(stnr.__file__).parents[1])
    command = [sys.executable, "-c", f"import sys; sys.path.insert(0, {root!r})" + CHILD, *cases]
    answers = subprocess.check_output(command, cwd=tmp_path, text=True, timeout=600).splitlines()
    found = zip(cases.items(), answers, strict=True)
    assert {name: answer for (name, (_, expected)), answer in found if expected not in answer} == {}
