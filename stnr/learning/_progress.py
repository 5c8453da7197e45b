"""Progress of long work: a bar of its own, or a share of the larger job that is listening."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import tanh
from typing import Any

from tqdm.auto import tqdm

Tick = Callable[[int], Any]
Listener = Callable[[float, str], Any]  # the share that is done, and what is being done

# A search cannot know its length, and seldom takes more fits than this.
_USUAL_FITS = 100
_stage: ContextVar[Tick | None] = ContextVar("stage", default=None)
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def bar(description: str, total: int | None, show: bool) -> Iterator[Tick]:
    """Give a function to call with the number of fits just done. It raises if they are cancelled.

    Within a stage of a `Job`, the fits count toward that job's progress instead.
    """
    if (tick := _stage.get()) is not None:
        yield tick
        return
    with tqdm(total=total, desc=description, unit="fit", disable=not show) as own:
        yield own.update


def counted(fits: Iterable[Any], description: str, total: int, show: bool) -> Iterator[Any]:
    """Pass on each fit's result, and count it on a `bar`."""
    with bar(description, total, show) as tick:
        for fit in fits:
            tick(1)
            yield fit


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Tell `listener` how each `Job` on this thread is going. It cancels one by raising."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


class Job:
    """Work in stages, whose weights add up to `total`."""

    def __init__(self, total: float, tell: Listener) -> None:
        self._total, self._done, self._tell = total, 0.0, tell

    @contextmanager
    def stage(self, text: str, weight: float) -> Iterator[None]:
        fits = 0

        def tick(count: int) -> None:
            nonlocal fits
            fits += count
            self._tell((self._done + weight * tanh(fits / _USUAL_FITS)) / self._total, text)

        tick(0)
        token = _stage.set(tick)
        try:
            yield
        finally:
            _stage.reset(token)
        self._done += weight
        self._tell(min(self._done / self._total, 1.0), text)


@contextmanager
def job(total: float, show: bool) -> Iterator[Job]:
    """A job with one bar for all its stages, which goes away at the end."""
    listener, layout = _listener.get(), "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(total=1, bar_format=layout, miniters=0, leave=False, disable=not show) as own:

        def tell(share: float, text: str) -> None:
            if show:
                own.set_description_str(text, refresh=text != own.desc)
                own.update(share - own.n)
            if listener is not None:
                listener(share, text)

        yield Job(total, tell)
