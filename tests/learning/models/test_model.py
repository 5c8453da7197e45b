import io
import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import stnr
from stnr.learning import Dictionary, FeatureScaler, Model, load_model, make_preprocessor

FIXTURES = Path(__file__).parent / "fixtures"
V1 = FIXTURES / "v1-labels.stnr"


def round_trip(model):
    model.save(file := io.BytesIO())
    return load_model(file)


def edited(**members):
    """The version 1 file with members replaced, or left out for None."""
    file = io.BytesIO()
    with zipfile.ZipFile(V1) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            change = members.get(name.partition(".")[0], old.read(name))
            if isinstance(change, dict):
                change = json.dumps(json.loads(old.read(name)) | change)
            elif isinstance(change, np.ndarray):
                np.save(buffer := io.BytesIO(), change)
                change = buffer.getvalue()
            if change is not None:
                new.writestr(name, change)
    return file


@pytest.mark.parametrize("task", ["labels", "regression", "classes"])
def test_version_1_files_keep_their_predictions(task):
    """Never regenerate these files: they stand for the ones that users have saved."""
    model = load_model(FIXTURES / f"v1-{task}.stnr")
    expected = json.loads((FIXTURES / "v1-expected.json").read_text())
    rows = pd.DataFrame(expected["rows"])
    np.testing.assert_allclose(model.scores(rows), expected[task]["scores"], atol=1e-9)
    if task != "regression":
        assert model.predict(rows).tolist() == expected[task]["predictions"]


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("basis", ["linear", "polynomial", "spline", "linear+rbf"])
def test_a_saved_pipeline_predicts_the_same(basis, form, labels):
    X, Y = labels[0][:, :4].copy(), labels[1]
    X[::9, 1] = np.nan
    pipeline = make_pipeline(
        FeatureScaler(), Dictionary(basis, n_centers=20), stnr.SparseTraceNormClassifier(cv=None)
    ).fit(form(X[:80]), Y[:80])
    model = round_trip(Model.from_estimator(pipeline))
    expected = pipeline.decision_function(form(X))
    np.testing.assert_allclose(model.scores(X) - model.thresholds, expected, atol=1e-10)
    np.testing.assert_array_equal(model.predict(form(X)), expected > 0)
    assert len(model.basis_names) == len(model.theta)


@pytest.mark.filterwarnings("error")
def test_frames_and_classes_keep_their_names(regression):
    X = pd.DataFrame(regression[0], columns=list("abcdefghijkl"))
    y = np.array(["x", "y", "z"])[regression[1][:, :3].argmax(axis=1)]
    pipeline = make_pipeline(FeatureScaler(), stnr.SparseTraceNormClassifier()).fit(X, y)
    for model in (Model.from_estimator(pipeline), round_trip(Model.from_estimator(pipeline))):
        assert list(model.predict(X.iloc[:, ::-1])) == list(pipeline.predict(X))
    assert list(pipeline.feature_names_in_) == model.feature_names


@pytest.mark.parametrize("cuts", [None, [2.5, 3, 3.5, 3]])
def test_a_solution_becomes_a_model_and_an_estimator(cuts, regression):
    X, Y = regression
    G = (preprocessor := make_preprocessor()).fit_transform(X)
    solution = stnr.solve(G, Y, 0.05, 0.01, fit_intercept=True)
    model = round_trip(Model.from_solution(solution, preprocessor, thresholds=cuts))
    expected = solution.predict(G) if cuts is None else solution.predict(G) > cuts
    np.testing.assert_allclose(model.predict(X), expected)
    np.testing.assert_allclose(model.estimator().predict(G), expected)
    assert (model.rank, model.estimator().alpha) == (solution.rank, 0.05)


def test_what_needs_pickle_is_refused(regression):
    def wrap(step):
        pipeline = make_pipeline(step, stnr.SparseTraceNormRegressor())
        return Model.from_estimator(pipeline.fit(*regression))

    with pytest.raises(ValueError, match="Ridge, which cannot be saved"):
        wrap(Dictionary([Ridge()])).save(io.BytesIO())
    with pytest.raises(ValueError, match="not StandardScaler"):
        wrap(StandardScaler())


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "model.stnr").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*model\.stnr"):
        load_model(V1).save(path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"old", [path])


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"model": {"version": 3}}, "version 3.*upgrade"),
        ({"model": None}, "not a stnr model"),
        ({"model": b"{"}, "damaged"),
        ({"model": {"target_names": ["a"]}}, "damaged"),
        ({"model": {"scaling": "new"}}, "damaged.*scaling"),
        ({"theta": None}, "lacks 'theta'"),
        ({"theta": np.zeros((2, 2))}, "theta has shape"),
        ({"theta": np.array([{}])}, "not numbers"),
        ({"intercept": np.full(2, np.nan)}, "NaN"),
    ],
)
def test_bad_files_are_explained(members, message):
    with pytest.raises(ValueError, match=message):
        load_model(edited(**members))


def test_cut_or_flipped_bytes_are_refused_or_harmless():
    whole, rng = V1.read_bytes(), np.random.default_rng(0)
    theta, refused = load_model(V1).theta, 0
    for place in rng.integers(len(whole), size=100):
        with pytest.raises(ValueError, match=r"damaged|not a stnr model"):
            load_model(io.BytesIO(whole[:place]))
        (flipped := bytearray(whole))[place] ^= 0xFF
        try:
            np.testing.assert_array_equal(load_model(io.BytesIO(flipped)).theta, theta)
        except ValueError:
            refused += 1
    assert refused > 50
