"""The container of a saved model: a zip of model.json and .npy arrays."""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from stnr import __version__
from stnr._files import replacing

FORMAT, VERSION = "stnr-model", 3
MAX_BYTES = 2**31
_HEADER = "model.json"
_DAMAGE = (
    *(ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RuntimeError),
    *(EOFError, OSError, zipfile.BadZipFile, zlib.error),
)


class _Refusal(ValueError):
    """A file that is whole, but cannot be used."""


def write(file: Any, header: dict[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    """Write to a path, atomically, or to a binary file. Equal models give equal bytes."""
    header = {"format": FORMAT, "version": VERSION, "stnr": __version__, **header}
    members = {_HEADER: json.dumps(header, indent=1, allow_nan=False).encode()}
    for name, array in arrays.items():
        plain = np.ascontiguousarray(array, "<f8" if array.dtype.kind == "f" else "<i8")
        np.save(buffer := io.BytesIO(), plain, allow_pickle=False)
        members[f"{name}.npy"] = buffer.getvalue()
    if sum(map(len, members.values())) > MAX_BYTES:
        raise ValueError(f"The model is larger than a model file's {MAX_BYTES >> 30} GiB.")
    with ExitStack() as stack:
        stream = file if hasattr(file, "write") else stack.enter_context(replacing(file))
        with zipfile.ZipFile(stream, "w") as zipped:
            for name, content in members.items():
                zipped.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


@contextmanager
def read(file: Any) -> Iterator[tuple[dict[str, Any], dict[str, np.ndarray]]]:
    """Give the header and arrays. What goes wrong in using them is reported as damage too."""
    is_path = not hasattr(file, "read")
    name = os.fspath(file) if is_path else getattr(file, "name", "the file")
    with ExitStack() as stack:
        stream = stack.enter_context(Path(file).expanduser().open("rb")) if is_path else file
        if not stream.seekable():
            stream = io.BytesIO(stream.read(MAX_BYTES))
        try:
            yield _contents(stream)
        except _Refusal as error:
            raise ValueError(f"{name} {error}.") from None
        except _DAMAGE as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise ValueError(f"{name} is a damaged model: {cause}") from error


def _contents(stream: Any) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    stream.seek(0)
    # The header is the first member, so its name shows even in a file that was cut short.
    if _HEADER.encode() not in stream.read(64) and not zipfile.is_zipfile(stream):
        raise _Refusal("is not a stnr model")
    with zipfile.ZipFile(stream) as zipped:
        if sum(member.file_size for member in zipped.infolist()) > MAX_BYTES:
            raise _Refusal(f"unpacks to more than a model file's {MAX_BYTES >> 30} GiB")
        header = json.loads(zipped.read(_HEADER)) if _HEADER in zipped.namelist() else {}
        if header.get("format") != FORMAT:
            raise _Refusal("is not a stnr model")
        if header["version"] > VERSION:
            raise _Refusal(
                f"has format version {header['version']}, and this stnr reads up to version "
                f"{VERSION}; upgrade stnr"
            )
        names = [name for name in zipped.namelist() if name.endswith(".npy")]
        return header, {name[:-4]: _array(name, zipped.read(name)) for name in names}


def _array(name: str, content: bytes) -> np.ndarray:
    """Unlike np.load, allocate what the file holds and not what its header claims."""
    stream = io.BytesIO(content)
    np.lib.format.read_magic(stream)
    shape, fortran, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.str not in ("<f8", "<i8"):
        raise ValueError(f"{name} holds {dtype}, not numbers")
    array = np.frombuffer(content, dtype, offset=stream.tell())
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity")
    return array.reshape(shape, order="F" if fortran else "C").copy()
