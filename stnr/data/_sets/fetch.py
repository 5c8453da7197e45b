"""Named data sets: built in, found on disk, or downloaded."""

from __future__ import annotations

from dataclasses import replace
from importlib.util import find_spec
from threading import Lock

from stnr.data._dataset import Dataset
from stnr.data._load import load
from stnr.data._readers.r import require_rdata
from stnr.data._sets import downloads, yahoo
from stnr.data._sets.catalogue import BUILT_IN, SETS, DatasetInfo
from stnr.data._sets.published import REMOTE

# When a whole class picks one set, it is downloaded and converted once.
_LOCKS = {name: Lock() for name in REMOTE}


def catalogue() -> dict[str, DatasetInfo]:
    """Describe every set that `fetch` knows, by name, with the built-in ones first."""
    return {name: replace(info, available=_is_available(name)) for name, info in SETS.items()}


def fetch(name: str) -> Dataset:
    """Return a named data set, downloading it once if it is not built in.

    Files are looked for in ``$STNR_DATA/<name>/``, which is never written to, and then in the
    cache: ``$STNR_CACHE`` if that is set, and otherwise the user's cache folder.

    Parameters
    ----------
    name : str
        Built in: "yeast", "digits", "planted", "planted-regression" and "noise". The paper's:
        "scene", "arts", "business" and "health". `catalogue` lists the rest.

    Returns
    -------
    Dataset
        Its `credit` says whom to cite.

    Raises
    ------
    OSError
        If a file cannot be had. The message says which file to put where.
    """
    key = name.strip().lower() if isinstance(name, str) else ""
    if key not in SETS:
        raise ValueError(f"unknown data set {name!r}; choose from {', '.join(SETS)}")
    if key in BUILT_IN:
        data = BUILT_IN[key]()
    else:
        with _LOCKS[key]:
            data = _published(key)
    data.name, data.credit = key, SETS[key].credit
    return data


def _published(name: str) -> Dataset:
    remote = REMOTE[name]
    if remote.word_counts and (data := yahoo.cached(name)):
        return data
    if _is_r(name):
        require_rdata(name)
    paths = list(downloads.obtain(name).values())
    xml = paths.pop() if paths[-1].suffix == ".xml" else None
    test = paths[1] if paths[1:] else None
    data = load(
        paths[0],
        remote.targets,
        test=test,
        xml=xml,
        features=remote.features,
        exposure=remote.exposure,
    )
    return yahoo.convert(name, data) if remote.word_counts else data


def _is_r(name: str) -> bool:
    return any(file.endswith((".rda", ".RData")) for file in REMOTE[name].files)


def _is_available(name: str) -> bool:
    if name in BUILT_IN:
        return True
    if REMOTE[name].word_counts and downloads.is_on_disk(name, yahoo.cached_file(name)):
        return True
    readable = not _is_r(name) or find_spec("rdata") is not None
    return readable and all(downloads.is_on_disk(name, file) for file in REMOTE[name].files)
