import io
import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn import config_context
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import stnr
from stnr.learning import Dictionary, FeatureScaler, Model, load_model, make_preprocessor
from stnr.learning._selection.rows import Rows

FIXTURES = Path(__file__).parent / "fixtures"
V1 = FIXTURES / "v1-labels.stnr"


def round_trip(model):
    model.save(file := io.BytesIO())
    return load_model(file)


def edited(source=V1, **members):
    """A saved file with members replaced, or left out for None."""
    file = io.BytesIO()
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(file, "w") as new:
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


@pytest.mark.parametrize("version", ["v1", "v2", "v3"])
@pytest.mark.parametrize("task", ["labels", "regression", "classes"])
def test_saved_files_keep_their_predictions(task, version):
    """Never regenerate these files: they stand for the ones that users have saved."""
    model = load_model(FIXTURES / f"{version}-{task}.stnr")
    expected = json.loads((FIXTURES / f"{version}-expected.json").read_text())
    rows = pd.DataFrame(expected["rows"])
    np.testing.assert_allclose(model.scores(rows), expected[task]["scores"], atol=1e-9)
    if task != "regression":
        assert model.predict(rows).tolist() == expected[task]["predictions"]
    elif counts := expected[task].get("counts"):
        np.testing.assert_allclose(model.predict(rows), counts, atol=1e-9)
    if probabilities := expected[task].get("probabilities"):
        np.testing.assert_allclose(model.predict_proba(rows), probabilities, atol=1e-9)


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


def test_a_model_keeps_its_solutions_sparsity_and_offset(regression):
    X, Y = map(np.asarray, regression)
    offset = np.linspace(0, 1, len(X))
    solution = stnr.solve(X, Y, 0.05, 0.01, offset=offset, sparsity="features")
    model = round_trip(Model.from_solution(solution))
    assert model.estimator().sparsity == "features"
    np.testing.assert_allclose(model.predict(X, offset), solution.predict(X, offset))
    with pytest.warns(UserWarning, match="fitted with an offset"):
        model.predict(X)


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
        ({"model": {"version": 4}}, "version 4.*upgrade"),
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


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"model": {"loss": "hinge"}}, "hinge"),
        ({"model": {"classes": [1, 2, 3]}}, "classes has shape"),
        ({"model": {"classes": [{}, {}]}}, "classes are not"),
        ({"model": {"reading": []}}, "damaged"),
        ({"tfidf_blocks": np.zeros(2, dtype=int)}, "damaged"),
        ({"target_scale": np.zeros(2)}, "positive"),
    ],
)
def test_bad_fields_of_version_2_are_explained(members, message):
    with pytest.raises(ValueError, match=message):
        load_model(edited(FIXTURES / "v2-regression.stnr", **members))


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"model": {"sparsity": "rows"}}, "sparsity must be"),
        ({"model": {"covariates": [99]}}, "column 99"),
        ({"model": {"covariates": [0.5]}}, "covariates must list"),
        ({"model": {"loss": "logistic"}}, "is for labels"),
        ({"shared": np.zeros(2)}, "shared has shape"),
    ],
)
def test_bad_fields_of_version_3_are_explained(members, message):
    with pytest.raises(ValueError, match=message):
        load_model(edited(FIXTURES / "v3-regression.stnr", **members))


def test_a_model_of_counts_asks_for_the_exposure_again():
    model = load_model(FIXTURES / "v3-regression.stnr")
    rows = pd.DataFrame(json.loads((FIXTURES / "v3-expected.json").read_text())["rows"])
    without, expected = rows.drop(columns="hours"), model.predict(rows)
    np.testing.assert_allclose(model.predict(rows.assign(hours=2 * rows.hours)), 2 * expected)
    np.testing.assert_allclose(model.predict(without, np.log(rows.hours)), expected)
    with pytest.raises(ValueError, match="hours"):
        model.predict(without)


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


@pytest.mark.parametrize("loss", ["squared", "logistic"])
@pytest.mark.parametrize("classes", [[3, 10, 7], [3.0, 10.0, 7.0], ["no", "yes"], [-1, 1], None])
def test_a_model_predicts_what_its_classifier_does(classes, loss, labels):
    X, Y = labels
    y = 2 * Y - 1 if classes is None else np.array(classes)[X[:, : len(classes)].argmax(axis=1)]
    classifier = stnr.SparseTraceNormClassifier(loss=loss, cv=None).fit(X, y)
    model = round_trip(Model.from_estimator(classifier))
    for each in (model, model.estimator()):
        np.testing.assert_array_equal(each.predict(X), classifier.predict(X), strict=True)
    if loss == "squared":
        with pytest.raises(ValueError, match="logistic loss"):
            model.predict_proba(X)
    else:
        expected = classifier.predict_proba(X)[:, -len(model.target_names) :]
        np.testing.assert_allclose(model.predict_proba(X), expected)


def test_polars_columns_are_matched_by_name_and_targets_keep_theirs(regression):
    pl = pytest.importorskip("polars")
    X = pl.DataFrame(regression[0], schema=list("abcdefghijkl"))
    Y = pd.DataFrame(regression[1] * [1, 1, 1, 99], columns=list("wxyz"))
    regressor = stnr.SparseTraceNormRegressor(scale_targets=True).fit(X, Y)
    model = round_trip(Model.from_estimator(regressor))
    np.testing.assert_allclose(model.predict(X.select(X.columns[::-1])), regressor.predict(X))
    np.testing.assert_allclose(model.target_scale, Y.std(ddof=0))
    assert model.target_names == list("wxyz")
    unnamed = Model.from_estimator(stnr.SparseTraceNormRegressor().fit(*regression))
    np.testing.assert_allclose(unnamed.predict(X), unnamed.predict(regression[0]))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("everywhere", [False, True])
def test_scikit_learns_output_setting_changes_no_prediction(everywhere, regression):
    X, Y = pd.DataFrame(regression[0][:, :3], columns=list("abc")), regression[1]
    pipeline = make_pipeline(
        FeatureScaler(), Dictionary("polynomial+spline"), stnr.SparseTraceNormRegressor()
    )
    with config_context(transform_output="pandas" if everywhere else "default"):
        pipeline.set_output(transform=None if everywhere else "pandas").fit(X, Y)
        model = Model.from_estimator(pipeline)
        for each in (model, round_trip(model)):
            assert type(each.predict(X)) is np.ndarray
            np.testing.assert_allclose(each.predict(X), pipeline.predict(X))
        assert isinstance(pipeline[:-1].transform(X), pd.DataFrame)


@pytest.mark.parametrize("has_offset", [False, True])
def test_a_shared_part_does_not_count_as_an_offset(has_offset, regression):
    X, Y = map(np.asarray, regression)
    rows = Rows.of(X, Y, shared=True, offset=np.ones(len(X)) if has_offset else None)
    assert Model.from_solution(rows.problem().solve(0.05, 0.01))._has_offset == has_offset
