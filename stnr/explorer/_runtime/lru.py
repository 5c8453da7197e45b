"""A cache bounded in bytes, safe to share between threads."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import numpy as np

from stnr.explorer._runtime.shelf import PLACE_SIZE, Shelf

T = TypeVar("T")


class Cache:
    """Keeps the most recently used values whose arrays fit in `limit` bytes.

    With a `shelf`, it also finds what the caches of other processes have passed on.
    """

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()
        self._making: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()
        self.size = 0
        self.shelf: Shelf | None = None

    def get(self, key: Hashable) -> Any:
        """Return the value kept under a key, or None."""
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                return self._entries[key][0]
        if (value := self.shelf and self.shelf.get(repr(key))) is not None:
            self.put(key, value)
        return value

    def put(self, key: Hashable, value: Any, *, pass_on: bool = False) -> None:
        """Keep a value. To pass it on, it must pickle, and the key's `repr` must say all of it."""
        size = weigh(value)
        if pass_on and self.shelf and size <= PLACE_SIZE:
            self.shelf.put(repr(key), value)
        with self._lock:
            self.size -= self._entries.pop(key, (None, 0))[1]
            if size <= self._limit:
                self._entries[key] = value, size
                self.size += size
            while self.size > self._limit:
                self.size -= self._entries.popitem(last=False)[1][1]

    def share(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return the kept value, made once however many threads ask at the same time."""
        with self._lock:
            making = self._making.setdefault(key, threading.Lock())
        with making:
            value = self.get(key)
            if value is None:
                self.put(key, value := make())
            return value


def weigh(value: Any) -> int:
    """Estimate the bytes that a value holds: its arrays, and a toll for each other object.

    An object that will grow says by how much in `reserved_bytes`.
    """
    size, seen, stack = 0, set(), [value]
    while stack:
        item = stack.pop()
        if id(item) in seen or callable(item):
            continue
        seen.add(id(item))
        size += 100
        if isinstance(item, np.ndarray):
            size += item.nbytes
        elif isinstance(item, dict):
            stack.extend(list(item.values()))
        elif isinstance(item, list | tuple):
            stack.extend(item)
        elif hasattr(item, "__dict__"):
            size += vars(item).get("reserved_bytes", 0)
            stack.append(vars(item))
    return size
