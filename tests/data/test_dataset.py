import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal
from scipy import sparse

from stnr.data import Dataset, load, load_features

X = np.array([[1.0, 2], [3, 4], [5, 6]])


@pytest.mark.parametrize("Y", [[1, 0, 1], [1, -1, 1], [True, False, True], ["yes", "No", "YES"]])
def test_labels_become_zero_and_one(Y):
    data = Dataset(X, Y)
    assert (data.task, data.shape) == ("labels", (3, 2, 1))
    assert (data.feature_names, data.target_names) == (["x1", "x2"], ["y1"])
    assert_array_equal(data.Y, [[1], [0], [1]])


def test_task_overrides_the_guess():
    assert Dataset(X, [2, 0, 1]).task == "regression"
    assert_array_equal(Dataset(X, [2, 0, 1], task="labels").Y, np.eye(3)[[2, 0, 1]])
    assert_array_equal(Dataset(X, [1, -1, 1], task="regression").Y.ravel(), [1, -1, 1])


def test_sparse_features_stay_sparse():
    data = Dataset(sparse.coo_matrix(X), sparse.eye(3))
    assert data.X.format == "csr"
    assert_array_equal(data.Y, np.eye(3))
    frame = pd.DataFrame(X).astype(pd.SparseDtype(float, 0))
    assert_array_equal(Dataset(frame, [0, 1, 1]).X.toarray(), X)


def test_dataframes_give_names_and_categories():
    frame = pd.DataFrame(
        {
            "name": ["Ann", "Bo", "Cy"],
            "id": pd.array([1, None, 3], dtype="Int64"),
            "size": pd.Categorical(["S", "L", None], categories=["S", "L"]),
            "when": pd.date_range("2024-01-01", periods=3),
            "tags": [["a", "b"], [], ["b"]],
        }
    )
    before = frame.copy()
    data = Dataset(frame.drop(columns="tags"), frame["tags"])
    assert data.feature_names == ["id", "size=S", "size=L"]
    assert data.categories == {"size": ["S", "L"]}
    assert_array_equal(data.X, [[1, 1, 0], [nan, 0, 1], [3, nan, nan]])
    assert_array_equal(data.Y, [[1, 1], [0, 0], [0, 1]])
    assert_array_equal(load(frame, "tags").Y, data.Y)
    assert "Dropped 'name': identifiers." in data.notices
    pd.testing.assert_frame_equal(frame, before)


def test_frames_in_different_orders_get_a_notice():
    data = Dataset(pd.DataFrame(X), pd.Series([1, 0, 0], index=[2, 1, 0]))
    assert "paired by position" in data.notices[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"Y": [1, 0]}, "3 rows but Y has 2"),
        ({"X": [1, 2, 3]}, "rows and columns"),
        ({"X": np.empty((3, 0))}, "rows and columns"),
        ({"X": [[1], [2, 3], [4]]}, "differ in length"),
        ({"X": X * np.inf}, "X contains infinity"),
        ({"X": X * 1j}, "complex"),
        ({"X": sparse.csr_array(X * 1j)}, "complex"),
        ({"Y": X, "task": "labels"}, "0/1"),
        ({"task": "ranking"}, "task must be"),
        ({"feature_names": ["a"]}, "1 names for 2 columns"),
        ({"feature_names": ["a", "a"]}, "repeats 'a'"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        Dataset(**{"X": X, "Y": [1, 0, 1]} | arguments)


def test_rows_without_a_target_are_dropped_on_request():
    data = Dataset(np.ma.masked_equal(X, 6), [nan, 0, 1], n_train=2)
    assert data.n_missing == (1, 1)
    kept = data.drop_missing_targets()
    assert_array_equal(kept.X, [[3, 4], [5, nan]])
    assert (kept.n_train, data.shape[0]) == (1, 3)
    assert "1 of 3 rows" in kept.notices[-1]


def test_repr_is_a_summary():
    expected = "<Dataset 'toy': 3 rows x 2 features -> 3 labels, 1.00 per row>"
    assert repr(Dataset(X, np.eye(3), name="toy")) == expected


def test_importing_loads_no_heavy_library():
    heavy = "{'pandas', 'sklearn', 'requests', 'pyarrow', 'openpyxl', 'rdata', 'scipy.io'}"
    code = f"import sys, stnr.data; stnr.data.catalogue(); print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_repr_prints_under_cp1252(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    print(Dataset(X, np.eye(3), name="男", notices=["α → é"]), flush=True)
    assert sys.stdout.buffer.getvalue().decode("cp1252").splitlines()[1] == "  alpha -> é"


@pytest.mark.parametrize("y", [[20, 3, 20], ["20", "3", "b"], ["u", "v", "w"]])
def test_classes_keep_their_type(y):
    data = Dataset(X, y, task="labels")
    assert data.classes[data.Y.argmax(axis=1)].tolist() == y
    assert Dataset(X, np.eye(3)).classes is None


def test_groups_follow_their_rows():
    data = Dataset(X, [nan, 0, 1], groups=["b", "a", "b"])
    assert data.drop_missing_targets().groups.tolist() == [0, 1]
    with pytest.raises(ValueError, match="each of 3 rows"):
        Dataset(X, [1, 0, 1], groups=[1, 2])


def test_polars_columns_are_matched_by_name():
    polars = pytest.importorskip("polars")
    frame = polars.DataFrame({"x": [1, None, 3], "c": ["u", "v", "u"]})
    data = Dataset(frame, [1, 0, 1])
    assert_array_equal(data.X, [[1, 1, 0], [nan, 0, 1], [3, 1, 0]])
    new = load_features(frame.select("c", "x"), data.feature_names, data.categories)
    assert_array_equal(new.X, data.X)
