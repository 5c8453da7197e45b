"""The real sets that need no download."""

import gzip
from importlib import resources

import numpy as np

from stnr.data._dataset import Dataset


def yeast() -> Dataset:
    packed = resources.files("stnr.data").joinpath("bundled", "yeast.csv.gz").read_bytes()
    header, *rows = gzip.decompress(packed).decode().splitlines()
    names, values = header.split(","), np.loadtxt(rows, delimiter=",")
    X, Y = values[:, :-14].copy(), values[:, -14:]
    return Dataset(X, Y, feature_names=names[:-14], target_names=names[-14:])


def digits() -> Dataset:
    from sklearn.datasets import load_digits

    source = load_digits()
    return Dataset(
        source.data / 16,
        np.eye(10)[source.target],
        feature_names=source.feature_names,
        target_names=[f"digit {digit}" for digit in range(10)],
        image_shape=(8, 8),
    )
