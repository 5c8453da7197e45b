"""The published files, against their known sizes and independently converted arrays."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.io import loadmat

from stnr.data import TargetsError, catalogue, fetch, load, load_features
from stnr.data._sets import published

YAHOO = ["arts", "business", "health"]
LARGE = [*YAHOO, "bibtex", "tox21"]
SMALL = [name for name in published.REMOTE if name not in LARGE] + ["yeast"]
MISSING = {"scpf": (9255, 0), "tox21": (0, 16595), "school": (0, 15362 * 138)}
LABELS_PER_ROW = {"medical": 1.245, "bibtex": 2.402, "flags": 3.392}


@pytest.fixture
def folder(shared, monkeypatch):
    monkeypatch.setenv("STNR_DATA", str(shared / "data"))
    return shared / "data"


@pytest.mark.parametrize(
    "name", [*SMALL, *(pytest.param(name, marks=pytest.mark.slow) for name in LARGE)]
)
def test_fetch_finds_each_set_on_disk(folder, name):
    data, info = fetch(name), catalogue()[name]
    assert (data.shape, data.task, info.available) == (info.shape, info.task, True)
    assert data.n_missing == MISSING.get(name, (0, 0))
    assert sparse.issparse(data.X) == (name in [*YAHOO, "enron", "medical", "bibtex", "tox21"])
    if name in LABELS_PER_ROW:
        assert data.Y.sum(axis=1).mean() == pytest.approx(LABELS_PER_ROW[name], abs=1e-3)
    # These two are stored with other features (fingerprints; standardised), and are checked below.
    path = folder.parent / "reference" / "arrays" / f"{name}.npz"
    if path.exists() and name not in ("tox21", "school"):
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
        pytest.param("scene", "Scene.arff.bz2", None, marks=pytest.mark.slow),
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


@pytest.mark.slow
def test_tox21_is_its_labels_and_pieces_of_its_smiles(folder):
    stored, data = pd.read_csv(folder / "tox21/tox21.csv.gz"), fetch("tox21")
    assert_array_equal(data.Y, stored[data.target_names])
    column = data.X[:, [data.feature_names.index("smiles:(=O)")]].toarray().ravel()
    assert column.tolist() == [smiles.count("(=O)") for smiles in stored.smiles]


def test_school_is_its_cell_arrays(folder):
    stored, data = loadmat(folder / "school/school.mat"), fetch("school")
    for task, (X, y) in enumerate(zip(stored["X"][0], stored["Y"][0], strict=True)):
        known = ~np.isnan(data.Y[:, task])
        assert_array_equal(data.X[known], X)
        assert_array_equal(data.Y[known, task], y.ravel())


def test_doubs_joins_on_its_nameless_column(folder):
    data = load(folder / "doubs/DoubsEnv.csv", targets_from=folder / "doubs/DoubsSpe.csv")
    assert_array_equal(data.X, pd.read_csv(folder / "doubs/DoubsEnv.csv", index_col=0))
    assert_array_equal(data.Y, pd.read_csv(folder / "doubs/DoubsSpe.csv", index_col=0))


def test_drug_responses_agree_with_a_pivot_table(folder):
    genes, responses = (folder / f"drugs/{name}_example.csv" for name in ("gex", "response"))
    data = load(genes, "AUC", targets_from=responses, by="drug_name")
    Y = pd.read_csv(responses).pivot_table("AUC", "cellosaurus_id", "drug_name")
    X = pd.read_csv(genes, index_col=0).drop(columns="cell_line_name")
    X = X[X.index.isin(Y.index)]
    assert_allclose(data.X, X)
    assert_allclose(data.Y, Y.loc[X.index, data.target_names])


@pytest.mark.parametrize("name", ["nutrimouse", "tecator", "barents"])
def test_small_studies_match_an_independent_conversion(folder, name):
    data, stored = fetch(name), np.load(folder.parent / "studies" / f"{name}.npz")
    assert_allclose(data.X, stored["X"], rtol=1e-6)
    assert_allclose(data.Y, stored["Y"], rtol=1e-6)
    assert (data._offset is None) == ("offset" not in stored)
    if "offset" in stored:
        assert_allclose(data._offset, stored["offset"].reshape(len(data.Y), -1)[:, 0], rtol=1e-6)


def test_the_factors_of_an_r_list_can_be_named(folder):
    path = folder / "nutrimouse/nutrimouse.rda"
    data = load(path, "lipid", features="gene", covariates="genotype", groups="diet")
    assert [data.feature_names[j] for j in data._covariates] == ["genotype=wt", "genotype=ppar"]
    assert (data.shape, np.bincount(data.groups).tolist()) == ((40, 122, 21), [8] * 5)
    new = load_features(path, data.feature_names, data.categories, reading=data.reading)
    assert_array_equal(new.X, data.X)
