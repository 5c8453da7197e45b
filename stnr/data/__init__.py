"""The Dataset, file readers, and built-in and downloadable sets."""

from stnr.data._catalogue import DatasetInfo
from stnr.data._dataset import Dataset
from stnr.data._fetch import catalogue, fetch
from stnr.data._planted import make_planted

__all__ = ["Dataset", "DatasetInfo", "catalogue", "fetch", "make_planted"]
