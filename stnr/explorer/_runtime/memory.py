"""Giving freed memory back to the system, which the GNU C library does only when asked."""

from __future__ import annotations

import ctypes
import platform
import threading

_LIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
_M_ARENA_MAX = -8


def share_one_heap() -> None:
    """Each job runs on a new thread. With a heap for each, what one frees no other could use."""
    if _LIBC is not None:
        _LIBC.mallopt(_M_ARENA_MAX, 1)


def release_soon() -> None:
    """Return what is free in a few seconds, by when Bokeh has taken a closed page apart."""
    if _LIBC is not None:
        timer = threading.Timer(5, _LIBC.malloc_trim, [0])
        timer.daemon = True
        timer.start()
