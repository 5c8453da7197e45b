"""The Yahoo sets: filtered as in the paper, and cached because their R files are slow to read."""

from __future__ import annotations

import contextlib
from pathlib import Path

import numpy as np
from scipy import sparse

from stnr._files import replacing
from stnr.data._dataset import Dataset
from stnr.data._load import load
from stnr.data._sets import downloads, published

_MIN_POSITIVES = 100
_MIN_ROWS = 5
_NOTICE = (
    f"Dropped labels with fewer than {_MIN_POSITIVES} positives, then rows with no label, "
    f"then words in fewer than {_MIN_ROWS} rows."
)


def cached_file(name: str) -> str:
    """The name of the converted set, which changes with its source and with the filter."""
    (checksum,) = published.REMOTE[name].files.values()
    return f"{name}-{checksum[:8]}-{_MIN_POSITIVES}-{_MIN_ROWS}.npz"


def cached(name: str) -> Dataset | None:
    for folder in downloads.folders(name):
        with contextlib.suppress(OSError, ValueError):  # Absent or damaged: convert again.
            data = load(folder / cached_file(name))
            data.notices = [_NOTICE]
            return data
    return None


def convert(name: str, whole: Dataset) -> Dataset:
    labels = np.flatnonzero(whole.Y.sum(axis=0) >= _MIN_POSITIVES)
    rows = np.flatnonzero(whole.Y[:, labels].any(axis=1))
    X = sparse.csr_array(whole.X)[rows]
    words = np.flatnonzero((X != 0).sum(axis=0) >= _MIN_ROWS)
    data = Dataset(
        X[:, words],
        whole.Y[np.ix_(rows, labels)],
        feature_names=[whole.feature_names[j] for j in words],
        target_names=[whole.target_names[j] for j in labels],
        notices=[_NOTICE],
    )
    try:
        _save(data, downloads.cache_folder(name) / cached_file(name))
    except OSError as error:
        data.notices.append(f"Could not cache the converted set ({error}). See $STNR_CACHE.")
    return data


def _save(data: Dataset, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        np.savez_compressed(
            file,
            data=data.X.data,
            indices=data.X.indices,
            indptr=data.X.indptr,
            shape=data.X.shape,
            Y=data.Y.astype(bool),
            feature_names=data.feature_names,
            target_names=data.target_names,
        )
