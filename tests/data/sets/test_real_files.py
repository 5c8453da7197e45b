"""The published files, against their known sizes and independently converted arrays."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from stnr.data import TargetsError, catalogue, fetch, load
from stnr.data._sets import published

YAHOO = ["arts", "business", "health"]
OTHERS = [name for name in published.REMOTE if name not in YAHOO] + ["yeast"]
MISSING = {"scpf": (9255, 0), "tox21": (0, 16595), "school": (0, 15362 * 138)}
LABELS_PER_ROW = {"medical": 1.245, "bibtex": 2.402, "flags": 3.392}


@pytest.fixture
def folder(shared, monkeypatch):
    monkeypatch.setenv("STNR_DATA", str(shared / "data"))
    return shared / "data"


@pytest.mark.parametrize(
    "name", [*OTHERS, *(pytest.param(name, marks=pytest.mark.slow) for name in YAHOO)]
)
def test_fetch_finds_each_set_on_disk(folder, name):
    data, info = fetch(name), catalogue()[name]
    assert (data.shape, data.task, info.available) == (info.shape, info.task, True)
    assert data.n_missing == MISSING.get(name, (0, 0))
    assert sparse.issparse(data.X) == (name in [*YAHOO, "enron", "medical", "bibtex", "tox21"])
    if name in LABELS_PER_ROW:
        assert data.Y.sum(axis=1).mean() == pytest.approx(LABELS_PER_ROW[name], abs=1e-3)
    if (path := folder.parent / "reference" / "arrays" / f"{name}.npz").exists():
        with np.load(path) as stored:
            parts = (stored[key] for key in ("data", "indices", "indptr"))
            X = stored["X"] if "X" in stored else sparse.csr_array(tuple(parts), stored["shape"])
            assert abs(data.X - X).max() == 0
            assert_array_equal(data.Y, stored["Y"])


def in_order(data):
    rows = np.hstack([data.X.toarray() if sparse.issparse(data.X) else data.X, data.Y])
    return rows[np.lexsort(rows.round(4).T)]


@pytest.mark.parametrize(
    ("name", "file", "test"),
    [
        ("scene", "Scene.arff.bz2", None),
        ("yeast", "yeast.arff", None),
        ("yeast", "yeast_train.svm", "yeast_test.svm"),
        ("emotions", "emotions.mat", None),
        ("enron", "enron.mat", None),
        ("medical", "medical.mat", None),
    ],
)
def test_other_formats_hold_the_same_rows(folder, name, file, test):
    data = load(folder / name / file, test=test and folder / name / test)
    assert_allclose(in_order(data), in_order(fetch(name)), atol=1e-5)


@pytest.mark.parametrize(
    ("file", "shape", "n_train"),
    [
        ("emotions/Music.arff", (592, 71, 6), None),
        ("emotions/emotion.mat", (593, 72, 6), 391),
        ("flags/flags.mat", (194, 19, 7), 129),
    ],
)
def test_sizes(folder, file, shape, n_train):
    data = load(folder / file)
    assert (data.shape, data.n_train, data.task) == (shape, n_train, "labels")


def test_targets_are_not_guessed(folder):
    with pytest.raises(TargetsError):
        load(folder / "jura/jura.arff")
    with (folder / "medical/medical.arff").open("rb") as alone, pytest.raises(TargetsError):
        load(alone)
