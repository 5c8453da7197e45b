"""Where the explorer's data comes from: a listed set, or a Dataset handed to it."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from stnr._memory import free_memory
from stnr.data import Dataset, catalogue, fetch
from stnr.explorer._compute.calls import Call
from stnr.explorer._runtime.child_process import run_in_child
from stnr.explorer._runtime.lru import Cache

MEGABYTE = 2**20
CACHE_SHARE = 4  # a cache takes no more than this part of the free memory: a container has little
# Listed sets and their results, for all visitors alike.
SHARED = Cache(min(512 * MEGABYTE, free_memory() // CACHE_SHARE))
PRIVATE_LIMIT = 256 * MEGABYTE
_QUICK = ("yeast", "digits", "planted", "planted-regression", "noise")  # no file to parse


@dataclass(frozen=True)
class DatasetSource:
    """One entry of the data set menu, with the cache for everything computed from it.

    Attributes
    ----------
    listed : bool
        Whether `stnr.fetch` knows it by `key`.
    origin : Call or str
        Prints as Python that gives the Dataset again. Only a `Call` has a command too.
    """

    key: Hashable
    title: str = field(compare=False, repr=False)
    load: Callable[[], Dataset] = field(compare=False, repr=False)
    cache: Cache = field(compare=False, repr=False)
    origin: Call | str = field(compare=False, repr=False)
    description: str = field(default="", compare=False, repr=False)
    listed: bool = field(default=False, compare=False, repr=False)


def listed_sources() -> dict[str, DatasetSource]:
    return {
        name: DatasetSource(
            name,
            info.title if info.available else f"{info.title} (download)",
            partial(SHARED.share, name, partial(_fetch, name)),
            SHARED,
            Call("fetch", name),
            info.description,
            listed=True,
        )
        for name, info in catalogue().items()
    }


def _fetch(name: str) -> Dataset:
    return fetch(name) if name in _QUICK else run_in_child(partial(fetch, name))


def own_source(dataset: Dataset, origin: Call | str) -> DatasetSource:
    """Somebody's own data. Its results have a cache of their own, which goes when it goes."""
    cache = Cache(min(PRIVATE_LIMIT, free_memory() // CACHE_SHARE))
    return DatasetSource(object(), dataset.name, lambda: dataset, cache, origin)


def load_call(path: str, options: dict[str, Any]) -> Call:
    """The call of `stnr.load` that reads a file with these options."""
    return Call("load", path, options)
