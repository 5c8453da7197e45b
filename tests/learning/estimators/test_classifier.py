import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.datasets import load_wine
from sklearn.metrics import f1_score
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline

import stnr
from stnr import SparseTraceNormClassifier as Classifier
from stnr import SparseTraceNormClassifierCV as ClassifierCV
from stnr.learning import FeatureScaler, LabelMetrics, split_rows

pytestmark = pytest.mark.filterwarnings("ignore::stnr.learning.GridWarning")
SMALL = {"alphas": 4, "betas": 3, "cv": 3}


def test_scores_are_the_regressors_on_indicators(labels):
    model = Classifier(0.01, 0.002).fit(*labels)
    expected = stnr.SparseTraceNormRegressor(0.01, 0.002).fit(*labels).predict(labels[0])
    np.testing.assert_allclose(model.decision_function(labels[0]) + model.thresholds_, expected)
    np.testing.assert_array_equal(model.predict(labels[0]), expected > model.thresholds_)


def test_labels_come_back_as_they_were_written(labels):
    X, Y = labels
    expected = Classifier().fit(X, Y).predict(X)
    for write in (lambda Y: Y == 1, lambda Y: 2 * Y - 1, lambda Y: Y.astype(float)):
        found = Classifier().fit(X, pd.DataFrame(write(Y))).predict(X)
        np.testing.assert_array_equal(found, write(expected), strict=True)
    np.testing.assert_array_equal(Classifier().fit(X, sparse.csr_array(Y)).predict(X), expected)


@pytest.mark.parametrize("model", [Classifier(), ClassifierCV(cv=StratifiedKFold(3), betas=2)])
@pytest.mark.parametrize("names", [["a", "b", "c"], ["no", "yes", "no"]])
def test_binary_and_multiclass(model, names):
    X, y = load_wine(return_X_y=True)
    pipeline = make_pipeline(FeatureScaler(), model)
    folds = StratifiedKFold(2, shuffle=True, random_state=0)
    assert cross_val_score(pipeline, X, np.array(names)[y], cv=folds).mean() > 0.9


@pytest.mark.parametrize("model", [Classifier(), ClassifierCV(threshold="tuned", **SMALL)])
def test_labels_with_one_positive_or_none(model, labels):
    X, Y = labels
    Y = np.column_stack([Y, np.zeros(120), np.arange(120) == 5, np.ones(120)])
    counts = model.fit(X, Y).predict(X).sum(axis=0)
    assert (counts[4], counts[6]) == (0, 120)
    assert counts[5] < 5


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [("macro_auc", "roc_auc"), ("macro_f1", "f1_macro"), ("micro_f1", "f1_micro")],
)
def test_our_scores_equal_scikit_learns_scorers(ours, theirs, labels):
    found, expected = (
        ClassifierCV(scoring=name, **SMALL).fit(*labels).cv_results_["mean_test_score"]
        for name in (ours, theirs)
    )
    np.testing.assert_allclose(found, expected)


def test_grid_search_on_labels(labels):
    grid = GridSearchCV(Classifier(), {"alpha": [10, 0.01]}, scoring="f1_macro", cv=2)
    assert grid.fit(*labels).best_params_ == {"alpha": 0.01}


def test_the_default_threshold_beats_the_midpoint_on_rare_labels():
    data = stnr.fetch("yeast")
    X, Y = data.X, data.Y

    def f1(**options):
        predicted = Classifier(**options).fit(X[:500], Y[:500]).predict(X[500:])
        return f1_score(Y[500:], predicted, average="macro", zero_division=0)

    assert f1() > f1(threshold="midpoint")


def test_real_targets_point_to_the_regressor(regression):
    with pytest.raises(ValueError, match="SparseTraceNormRegressor"):
        Classifier().fit(*regression)


@pytest.mark.parametrize("option", ["threshold", "rule", "scoring"])
def test_unknown_choices_are_named(option, labels):
    with pytest.raises(ValueError, match=f"Unknown {option}"):
        ClassifierCV(**{option: "x"}).fit(*labels)


@pytest.mark.slow
def test_a_tenth_of_scene(shared):
    data = stnr.load(shared / "data/scene/Scene.arff.bz2")
    train, test = split_rows(data.Y, 0.1)
    model = make_pipeline(FeatureScaler(), ClassifierCV()).fit(data.X[train], data.Y[train])
    found = LabelMetrics(data.Y[test], model.decision_function(data.X[test]), 0)
    assert found.macro_auc > 0.89
    assert found.macro_f1 > 0.63


@pytest.mark.slow
def test_a_dask_cluster_gives_the_serial_results(labels):
    distributed = pytest.importorskip("distributed")
    serial = ClassifierCV(**SMALL).fit(*labels)
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.Client(**settings) as client, joblib.parallel_config(backend="dask"):
        spread = ClassifierCV(n_jobs=-1, **SMALL).fit(*labels)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
    for key in ("mean_test_score", "mean_rank", "mean_nonzeros"):
        np.testing.assert_array_equal(spread.cv_results_[key], serial.cv_results_[key])
    np.testing.assert_array_equal(spread.coef_, serial.coef_)


@pytest.mark.filterwarnings("error:No coefficient")
def test_labels_that_the_default_beta_leaves_empty_are_named():
    common, rare = np.arange(400) % 2, np.arange(400) == 7
    X = np.column_stack([common, rare]).astype(float)
    Y = pd.DataFrame({"common": common, "rare": rare.astype(int), "never": 0})
    with pytest.warns(UserWarning, match=r"1 of the 3 labels \(rare\).*smaller beta"):
        assert not Classifier(1e-5).fit(X, Y).coef_[1].any()
    assert Classifier(1e-5, 1e-5).fit(X, Y).coef_[1].any()
