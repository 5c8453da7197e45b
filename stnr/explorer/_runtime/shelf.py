"""Small results that a server's processes leave for one another, so that each is worked out once.

They share a file without a name. A key's hash says where in it the value lies, so there is no index
and no lock. A value may push another out, and one that is read half written fails its checksum.
Either way it is merely worked out again.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import pickle
import struct
import zlib
from tempfile import TemporaryFile
from typing import Any

PLACES = 4096
PLACE_SIZE = 2**16  # bytes
_LABEL = struct.Struct("<16s2I")  # the key's hash, and the value's length and checksum


class Shelf:
    """Another process joins by passing this one's `descriptor`. Not for Windows."""

    def __init__(self, descriptor: int | None = None) -> None:
        if descriptor is None:
            with TemporaryFile() as file:
                descriptor = os.dup(file.fileno())
        self.descriptor = descriptor

    def get(self, key: str) -> Any:
        """Return the value left under a key, or None."""
        name, start = _place(key)
        held = os.pread(self.descriptor, PLACE_SIZE, start)
        if len(held) < _LABEL.size or not held.startswith(name):
            return None
        _, length, checksum = _LABEL.unpack_from(held)
        pickled = held[_LABEL.size : _LABEL.size + length]
        return pickle.loads(pickled) if zlib.crc32(pickled) == checksum else None

    def put(self, key: str, value: Any) -> None:
        """Leave a value, if it fits."""
        (name, start), pickled = _place(key), pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        if _LABEL.size + len(pickled) <= PLACE_SIZE:
            label = _LABEL.pack(name, len(pickled), zlib.crc32(pickled))
            with contextlib.suppress(OSError):  # the disk is full
                os.pwrite(self.descriptor, label + pickled, start)


def _place(key: str) -> tuple[bytes, int]:
    name = hashlib.blake2b(key.encode(), digest_size=16).digest()
    return name, int.from_bytes(name) % PLACES * PLACE_SIZE
