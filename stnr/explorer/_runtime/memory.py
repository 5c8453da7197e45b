"""Giving freed memory back to the system, which the GNU C library does only when asked."""

from __future__ import annotations

import ctypes
import platform
import threading

_LIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
_M_ARENA_MAX = -8
RELEASE_AFTER = 7.0  # seconds, by when Bokeh has taken a closed page apart and Panel collected it

_release: threading.Timer | None = None


def share_one_heap() -> None:
    """Each job runs on a new thread. With a heap for each, what one frees no other could use."""
    if _LIBC is not None:
        _LIBC.mallopt(_M_ARENA_MAX, 1)


def release_soon() -> None:
    """Return what is free in a few seconds: once, however many pages close together."""
    global _release
    if _release is not None:
        _release.cancel()
    if _LIBC is not None:
        _release = threading.Timer(RELEASE_AFTER, _LIBC.malloc_trim, [0])
        _release.daemon = True
        _release.start()
