"""MATLAB, NumPy and R files."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.io import savemat

from stnr.data import TargetsError, load, load_features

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


def cells(*matrices):
    array = np.empty(len(matrices), dtype=object)
    for i, matrix in enumerate(matrices):
        array[i] = matrix
    return array


@pytest.mark.parametrize("form", [np.array, np.transpose, sparse.csc_array])
def test_one_matrix_for_each_task(form):
    Xs = cells(form(X[:3]), form(X[3:]))
    data = load(mat(X=Xs, Y=cells([[1], [-1], [1]], [-1, 1])))
    assert_array_equal(sparse.csr_array(data.X).toarray(), X)
    assert_array_equal(data.Y.T, [[1, 0, 1, np.nan, np.nan], [np.nan, np.nan, np.nan, 0, 1]])
    assert (data.task, data.target_names) == ("labels", ["task1", "task2"])


def test_tasks_with_halves_and_without_targets():
    Xs, Ys = cells(X[:3], X[3:]), cells([1.5, 2, 3], [4, 5])
    data = load(mat(X_train=Xs, Y_train=Ys, X_test=Xs, Y_test=Ys))
    assert (data.shape, data.n_train) == ((10, 3, 2), 5)
    assert_array_equal(load_features(mat(X=Xs), data.feature_names).X, X)
    assert_array_equal(load_features(mat(X=Xs, Y=Ys), data.feature_names).X, X)


@pytest.mark.parametrize(
    ("Xs", "Ys", "message"),
    [
        ([X, X], [Y[:, 0]], "2 cells, but 'Y' has 1"),
        ([X, X], [Y[:, 0], Y[:4, 0]], "task 2 needs one target value for each row"),
        ([X, X[:, :2]], [Y[:, 0], Y[:, 0]], "2, 3 columns"),
    ],
)
def test_tasks_that_do_not_fit_together(Xs, Ys, message):
    with pytest.raises(ValueError, match=message):
        load(mat(X=cells(*Xs), Y=cells(*Ys)))


def r_frame(path, columns, row_names=None):
    """Write an .rds data frame in R's ASCII form. A column is its numbers and perhaps a class."""

    def strings(texts):
        return [16, len(texts), *(part for text in texts for part in (262153, len(text), text))]

    def attributes(**values):
        tagged = (
            [1026, 1, *strings([k.strip("_").replace("_", ".")])[2:], *v] for k, v in values.items()
        )
        return [*(part for each in tagged for part in each), 254]

    parts = ["A", 2, 262400, 131840, 787, len(columns)]
    for values, kind in columns.values():
        parts += [782 if kind else 14, len(values), *values]
        parts += attributes(class_=strings([kind])) if kind else []
    rows = strings(row_names) if row_names else [13, 2, "NA", -len(values)]
    parts += attributes(
        names=strings(list(columns)), class_=strings(["data.frame"]), row_names=rows
    )
    path.write_text("".join(f"{part}\n" for part in parts))
    return path


def test_r_dates_are_no_quantities_and_row_names_identify(tmp_path):
    pytest.importorskip("rdata")
    columns = {
        "seen": ([19000, "NA", 19002], "Date"),
        "at": ([1.7e9, 1.8e9, 1.9e9], "POSIXct"),
        "x": ([1, 2, 4], None),
        "y": ([0, 1, 1], None),
    }
    data = load(r_frame(tmp_path / "plain.rds", columns), "y")
    assert (data.feature_names, data.notices) == (["x"], ["Dropped 'seen', 'at': dates."])
    named = r_frame(tmp_path / "named.rds", columns, ["oak", "elm", "ash"])
    assert load_features(named, ["x"]).ids == {"Unnamed: 0": ["oak", "elm", "ash"]}
    other = r_frame(tmp_path / "z.rds", {"z": ([7, 8, 9], None)}, ["ash", "oak", "elm"])
    assert_array_equal(load(named, targets_from=other).Y.ravel(), [8, 9, 7])


def test_an_unrelated_r_table_is_left_out(tmp_path):
    rdata = pytest.importorskip("rdata")
    traits = pd.DataFrame({"kind": pd.Categorical(["u", "v"])})
    rdata.write_rds(path := tmp_path / "t.rds", {"x": X, "y": Y, "traits": traits})
    assert_array_equal(load(path).X, X)
    assert "traits" in load(path).notices[0]
    main = pd.DataFrame({"c": pd.Categorical(list("uvuvu")), "a": Y[:, 0] * 1.0})
    rdata.write_rds(path, {"traits": traits, "main": main})
    assert load(path, "a").feature_names == ["c=u", "c=v"]


def test_r_integers_keep_their_gaps_when_packed_and_when_read_twice(tmp_path, monkeypatch):
    rdata = pytest.importorskip("rdata")
    rare = [None, 3] + [0] * 298
    frame = pd.DataFrame(
        {"n": pd.array(rare, "Int32"), "x": np.arange(300) / 7, "a": [True, False] * 150}
    )
    rdata.write_rds(path := tmp_path / "t.rds", frame)
    for first_try in (10**6, 150):
        monkeypatch.setattr("stnr.data._readers.r_parser._FIRST_TRY", first_try)
        assert_array_equal(load(path, "a").X, frame[["n", "x"]].to_numpy(float, na_value=np.nan))
        assert_array_equal(load(path, "a").Y.ravel(), frame.a)


@pytest.mark.parametrize(
    "name",
    [
        *(f"_parser.Parser._parse_{end}" for end in ("array", "vector_value")),
        *("_xdr.ParserXDR._parse_array_values", "_xdr.ParserXDR"),
        *("_ascii.ParserASCII", "_binary.ParserBinary", "bypassed"),
    ],
)
def test_without_a_private_name_of_rdata_r_files_are_refused(tmp_path, monkeypatch, name):
    pytest.importorskip("rdata").write_rds(path := tmp_path / "t.rds", {"x": X, "y": Y})
    assert load(path).shape == (5, 3, 2)
    if name == "bypassed":
        monkeypatch.setattr(
            "rdata.parser._parser.Parser.parse_double_array",
            lambda self: self._parse_array_values(float, self.parse_int()),
        )
    else:
        monkeypatch.delattr(f"rdata.parser.{name}")
    with pytest.raises(ValueError, match="cannot limit how much of an R file"):
        load(path)


def test_r_tables_follow_their_row_names(tmp_path):
    rdata, path = pytest.importorskip("rdata"), tmp_path / "t.rds"
    x = pd.DataFrame(X, pd.Index(list("abcde"), dtype=object), ["p", "q", "r"])
    y = pd.DataFrame(Y * 1.0, x.index, ["s", "t"])[::-1]
    for features in (x, x.T.set_axis(pd.Index(x.columns, dtype=object))):
        rdata.write_rds(path, {"x": features, "y": y})
        data = load(path)
        assert (data.feature_names, data.target_names) == (["p", "q", "r"], ["s", "t"])
        assert_array_equal(np.c_[data.X, data.Y], np.c_[X, Y])
        assert_array_equal(load_features(path, data.feature_names, reading=data.reading).X, X)
    rdata.write_rds(path, {"bare": X, "x1": x, "y1": y})
    with pytest.raises(ValueError, match="different orders"):
        load(path, "y1", features="bare,x1")


def test_names_that_two_tables_share_stay_with_their_table(tmp_path):
    rdata, path = pytest.importorskip("rdata"), tmp_path / "t.rds"
    rna, protein = (pd.DataFrame(values, columns=["p", "q", "r"]) for values in (X**2, X + 0.5))
    rdata.write_rds(path, {"protein": protein, "rna": rna})
    data = load(path, "protein", features="rna")
    assert_array_equal(np.c_[data.X, data.Y], np.c_[rna, protein])
    assert_array_equal(load_features(path, data.feature_names, reading=data.reading).X, rna)


def test_arrays_beside_x_and_y_may_have_roles():
    file = npz(X=X, Y=Y, depth=np.arange(1, 6), who=list("aabbc"))
    data = load(file, exposure="depth", groups="who")
    assert_array_equal(np.c_[data.X, data.groups], np.c_[X, [0, 0, 1, 1, 2]])
    for new in (file, npz(X=X, depth=np.arange(1, 6))):
        found = load_features(new, data.feature_names, reading=data.reading)
        assert_array_equal(np.c_[found.X, found._offset], np.c_[X, np.log(np.arange(1, 6))])


def test_a_file_of_targets_gives_only_the_sheet_that_is_named():
    with pd.ExcelWriter(file := io.BytesIO()) as book:
        pd.DataFrame({"id": ["a"], "p": 1, "q": 2, "r": 3, "s": 4}).to_excel(book, sheet_name="old")
        pd.DataFrame({"id": ["b", "a"], "y": [20, 10]}).to_excel(book, sheet_name="new")
    data = load(pd.DataFrame({"id": ["a", "b"], "x": [1, 2]}), "new", targets_from=file)
    assert (data.X.tolist(), data.Y.tolist()) == ([[1], [2]], [[10], [20]])


@pytest.mark.parametrize(
    "other",
    [
        pd.DataFrame(X[:4], columns=["p", "q", "r"]),
        pd.DataFrame({"gene": pd.Categorical(["p", "q", "r"]), "length": [7.5, 8, 9]}),
    ],
)
def test_a_table_is_not_turned_to_fit_one_that_nobody_asked_for(tmp_path, other):
    main = pd.DataFrame(X**2, columns=["p", "q", "r"])
    pytest.importorskip("rdata").write_rda(path := tmp_path / "t.rda", {"a": main, "b": other})
    assert_array_equal(load(path, iter(["r"])).X, main[["p", "q"]])
