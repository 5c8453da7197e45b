"""What users keep in pickles, and what they ask of it afterwards.

`python stored.py FOLDER`, with a release on the path, writes that release's `objects.pickle`.
Use the lowest versions of the other libraries, whose pickles the later ones open too.
"""

import io
import pickle
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.pipeline import make_pipeline

import stnr
from stnr import learning
from stnr.learning import Dictionary, FeatureScaler, Model, make_preprocessor

_rows = np.arange(36)[:, None]
X = np.sin(_rows * np.array([1.0, 2.3, 3.7, 5.1])) * [1, 5, 1, 2] + [0, 30, 0, 0]
Y = X[:, [0, 2, 3]] @ [[1, 2, 0], [1, 0, 1], [0, 1, 1]] + 0.3 * np.cos(_rows * [7, 11, 13])
LABELS, CLASSES = (Y > 0) * 1, np.array(["ash", "elm", "oak"])[Y.argmax(axis=1)]
COUNTS = sparse.csr_array(np.maximum(np.round(X - [0, 30, 0, 0]), 0))
TABLE = b"sun,soil,y\n1.5,clay,2.5\n2,sand,3.5\n3,clay,1.25\n4,sand,0.5\n5,clay,7.5\n"
GRID = {"alphas": 3, "betas": 2, "cv": 3}


def first_release():
    """Each object's name, the object, and the X that it takes."""
    regressor, classifier = stnr.SparseTraceNormRegressor, stnr.SparseTraceNormClassifier
    yield "unfitted", regressor(0.1, ridge=0.01), None
    yield "regressor", regressor().fit(X, Y), X
    yield "one target", regressor().fit(X, Y[:, 0]), X
    yield "regressor cv", stnr.SparseTraceNormRegressorCV(**GRID).fit(X, Y), X
    yield "labels", classifier().fit(X, LABELS), X
    yield "classes", classifier().fit(X, CLASSES), X
    yield "two classes", classifier().fit(X, np.where(Y[:, 0] > 0, "yes", "no")), X
    folds = GRID | {"cv": learning.MultilabelStratifiedKFold(3)}
    yield "labels cv", stnr.SparseTraceNormClassifierCV(**folds).fit(X, LABELS), X
    for method in ("standard", "maxabs", "tfidf"):
        scaled = make_pipeline(FeatureScaler(method), regressor())
        yield f"sparse {method}", scaled.fit(COUNTS, Y), COUNTS
    bases = Dictionary("polynomial+spline+rbf", n_centers=4, n_knots=2)
    pipeline = make_pipeline(make_preprocessor("auto", bases), classifier()).fit(X, LABELS)
    yield "pipeline", pipeline, X
    yield "model", Model.from_estimator(pipeline), X
    stacked = Dictionary(["linear", regressor(), FeatureScaler("maxabs")])
    yield "stacked", make_pipeline(FeatureScaler(), stacked, regressor()).fit(X, Y), X
    yield "dataset", stnr.load(io.BytesIO(TABLE), targets="y"), None
    yield "solution", stnr.solve(X, Y, 0.1, 0.01, solver="admm2", tol=1e-3), X
    yield "path", stnr.solve_path(X, Y, [0.3, 0.1], [0.01], tol=1e-3), None
    yield "options", stnr.SolverOptions.paper(), None
    yield "function", partial(stnr.prox, alpha=0.5, beta=0.1), None
    yield "search", learning.PenaltySearch(X, Y, **GRID).run(), None
    yield "label metrics", learning.LabelMetrics(LABELS, Y + X[:, :3], 0.5), None
    yield "regression metrics", learning.RegressionMetrics(Y, Y + X[:, :1]), None


def second_release():
    gaps = np.where(np.sin(_rows * [3, 5, 7]) > 0.8, np.nan, Y) * [1, 20, 1]
    tuned = stnr.SparseTraceNormRegressorCV(
        **GRID, search="adaptive", refine=True, scale_targets=True, l1_weights=[1, 2, 1, 1]
    )
    yield "refined", tuned.fit(X, gaps), X
    yield "logistic", stnr.SparseTraceNormClassifier(loss="logistic").fit(X, CLASSES), X
    report = stnr.fit(X, LABELS, loss="logistic", beta=0.001, folds=3, stability=True)
    yield "report", report, None
    yield "refitted", report.estimator, report.model.preprocessor.transform(X)
    frame = pd.read_csv(io.BytesIO(TABLE))
    data = stnr.load(io.BytesIO(TABLE), targets="y")
    yield "model of a file", stnr.fit(data, alpha=0.01, beta=0, holdout=0).model, frame
    yield "patterns", learning.patterns(report.model), None


def answers(thing, rows):
    """What a user reads from the object, as arrays."""
    methods = ("predict", "decision_function", "predict_proba", "scores")
    if getattr(thing, "loss", None) != "logistic" or isinstance(thing, stnr.Solution):
        methods = [name for name in methods if name != "predict_proba"]
    found = {
        name: getattr(thing, name)(rows)
        for name in methods
        if rows is not None and hasattr(thing, name)
    }
    names = ("coef_", "theta", "objective", "X", "Y", "rho", "mean", "held_out", "shares", "alpha")
    found |= {name: getattr(thing, name) for name in names if hasattr(thing, name)}
    if hasattr(thing, "summary"):
        found |= thing.summary()
    if isinstance(thing, partial):
        found["value"] = thing(Y)
    if isinstance(thing, learning.PenaltySearch):
        found |= {"best": thing.best().score, "held out": thing.out_of_fold(thing.best())}
    if isinstance(thing, stnr.SolutionPath):
        found["last"] = thing[1, 0].theta
    return {name: np.asarray(value) for name, value in found.items() if value is not None}


def objects():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return [*first_release(), *(second_release() if hasattr(stnr, "fit") else ())]


if __name__ == "__main__":
    stored = {
        name: (pickle.dumps(thing), rows, answers(thing, rows)) for name, thing, rows in objects()
    }
    Path(sys.argv[1], "objects.pickle").write_bytes(pickle.dumps(stored))
