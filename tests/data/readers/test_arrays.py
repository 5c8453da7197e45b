"""MATLAB, NumPy and R files."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.io import savemat

from stnr.data import TargetsError, load

X = np.arange(15.0).reshape(5, 3)
Y = np.array([[1, 0], [0, 1], [1, 1], [0, 0], [1, 0]])


def mat(**variables):
    savemat(file := io.BytesIO(), variables, do_compression=True)
    return file


def npz(**arrays):
    np.savez_compressed(file := io.BytesIO(), **arrays)
    return file


@pytest.mark.parametrize("save", [mat, npz])
@pytest.mark.parametrize(
    "arrays",
    [
        {"X": X, "Y": Y},
        {"data": X, "target": 2 * Y.T - 1},
        {"features": X.T, "labels": Y.T.astype(bool)},
        {"test_data": X[3:], "test_target": Y[3:].T, "train_data": X[:3], "train_target": Y[:3].T},
        {"X_train": X[:3], "y_train": Y[:3], "X_test": X[3:], "y_test": Y[3:]},
    ],
)
def test_layouts(save, arrays):
    data = load(save(**arrays))
    assert_array_equal(data.X, X)
    assert_array_equal(data.Y, Y)
    assert data.n_train == (3 if len(arrays) == 4 else None)


def test_a_matlab_struct_with_sparse_matrices_and_names():
    names = np.array(["sea", "sun"], dtype=object)
    data = load(mat(s={"X": sparse.csc_array(X), "Y": sparse.csc_array(Y), "label_names": names}))
    assert_array_equal(data.X.toarray(), X)
    assert_array_equal(data.Y, Y)
    assert data.target_names == ["sea", "sun"]


def test_a_square_matlab_target_has_a_sample_per_column(read):
    data = read(mat(data=X[:2], target=[[1, 1], [0, 1]]).getvalue(), name="t.mat")
    assert_array_equal(data.Y, [[1, 0], [1, 1]])
    assert "square" in data.notices[0]


def test_a_sparse_npz():
    parts = sparse.csc_array(X)
    stored = {key: getattr(parts, key) for key in ("data", "indices", "indptr", "shape", "format")}
    assert_array_equal(load(npz(**stored, Y=Y)).X.toarray(), X)
    with pytest.raises(ValueError, match="limit"):
        load(npz(**stored | {"shape": (5, 10**9)}, Y=Y))


def test_unknown_arrays_are_offered():
    with pytest.raises(TargetsError, match="'A', 'B'"):
        load(npz(A=X, B=Y))
    assert_array_equal(load(npz(A=X, B=Y), "B").Y, Y)


def test_refusals(read):
    with pytest.raises(ValueError, match="never unpickled"):
        load(npz(X=X.astype(object), Y=Y))
    with pytest.raises(ValueError, match="same number of rows"):
        load(mat(X=X, Y=Y[:4]))
    with pytest.raises(ValueError, match="-v7"):
        read(b"MATLAB 7.3 MAT-file")
    for save in (mat, npz):
        with pytest.raises(ValueError, match="limit"):
            load(save(X=np.zeros((500, 500)), Y=np.zeros(500)), max_bytes=100_000)


def test_an_array_that_claims_a_billion_columns_is_not_allocated():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive, archive.open("X.npy", "w") as npy:
        claim = {"descr": "<f8", "fortran_order": False, "shape": (1000, 10**9)}
        np.lib.format.write_array_header_1_0(npy, claim)
    with pytest.raises(ValueError, match="claims the shape"):
        load(file)


@pytest.mark.parametrize(
    "options", [{"compression": "xz"}, {"compression": None}, {"file_format": "ascii"}]
)
def test_r_files(tmp_path, options):
    rdata = pytest.importorskip("rdata")
    path = tmp_path / "t.rda"
    rdata.write_rda(path, {"set": {"x": X, "y": Y}}, **options)
    assert_array_equal(load(path).X, X)
    assert_array_equal(load(path).Y, Y)
    frame = pd.DataFrame(
        {
            "n": pd.array([1, None], dtype="Int32"),
            "c": pd.Categorical(["v", "u"]),
            "l": pd.Categorical(["1", "0"], categories=["1", "0"]),
        }
    )
    rdata.write_rda(path, {"frame": frame}, **options)
    assert_array_equal(load(path, "l").X, [[1, 0, 1], [np.nan, 1, 0]])
    assert_array_equal(load(path, "l").Y, [[1], [0]])
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(ValueError, match=r"t\.rda"):
        load(path, "l")
