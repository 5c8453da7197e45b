"""Named data sets: built in, found on disk, or downloaded."""

from stnr.data._catalogue import BUILT_IN, SETS, DatasetInfo
from stnr.data._dataset import Dataset


def catalogue() -> dict[str, DatasetInfo]:
    """Describe every set that `fetch` knows, by name, with the built-in ones first."""
    return dict(SETS)


def fetch(name: str) -> Dataset:
    """Return a named data set."""
    if name not in SETS:
        raise ValueError(f"unknown data set {name!r}; choose from {', '.join(SETS)}")
    data = BUILT_IN[name]()
    data.name, data.credit = name, SETS[name].credit
    return data
