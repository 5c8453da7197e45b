"""The Dataset, file readers, and built-in and downloadable sets."""

from stnr._pickles.state import publish as _publish
from stnr.data._dataset import Dataset
from stnr.data._load import Features, load, load_features
from stnr.data._readers.formats import SUFFIXES
from stnr.data._sets.catalogue import DatasetInfo
from stnr.data._sets.fetch import catalogue, fetch
from stnr.data._sets.planted import make_planted
from stnr.data._tables.choose import TargetsError

__all__ = [
    "SUFFIXES",
    "Dataset",
    "DatasetInfo",
    "Features",
    "TargetsError",
    "catalogue",
    "fetch",
    "load",
    "load_features",
    "make_planted",
]

_publish(__name__)
