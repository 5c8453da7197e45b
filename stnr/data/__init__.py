"""The Dataset, file readers, and built-in and downloadable sets."""

from stnr.data._catalogue import DatasetInfo
from stnr.data._choose import TargetsError
from stnr.data._dataset import Dataset
from stnr.data._fetch import catalogue, fetch
from stnr.data._formats import SUFFIXES
from stnr.data._load import Features, load, load_features
from stnr.data._planted import make_planted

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
