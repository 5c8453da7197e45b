"""A small program written for the second release. It returns the numbers that it would print."""

import contextlib
import io
import json

import numpy as np
import pandas as pd

import stnr
from stnr.cli import main
from stnr.learning import PenaltySearch, RegressionMetrics, patterns, split_rows, stability


def with_gaps(Y):
    return np.where(np.sin(np.arange(Y.size).reshape(Y.shape) * 7.3) > 0.8, np.nan, Y)


def solving(labels, real):
    G, Y, weights = labels.X, with_gaps(labels.Y), np.linspace(0.5, 2, labels.shape[1])
    given = {"fit_intercept": True, "loss": "logistic", "l1_weights": weights}
    alpha_max, beta_max = stnr.penalty_limits(G, Y, **given)
    yield "limits", [alpha_max, beta_max]
    for solver in ("auto", "ag", "admm2"):
        found = stnr.solve(G, Y, alpha_max / 5, beta_max / 20, solver=solver, **given)
        yield solver, [found.objective, found.rank, found.converged, found.loss == "logistic"]
    problem = stnr.Problem(real.X, with_gaps(real.Y), fit_intercept=True)
    alpha_max, beta_max = problem.limits
    path = problem.path([alpha_max / 3, 0], [beta_max / 10, 0], ridge=1e-3)
    yield "path", path.objective.ravel().tolist()


def estimators(labels, real):
    Y, groups = with_gaps(real.Y) * [1, 30, 1, 1, 1], np.arange(len(real.Y)) // 4
    regressor = stnr.SparseTraceNormRegressor(scale_targets=True, tol=1e-12).fit(real.X, Y)
    r2 = RegressionMetrics(Y, regressor.predict(real.X)).r2
    yield "regressor", [regressor.objective_, r2, *regressor.target_scale_, *regressor.n_known_]
    yield "patterns", patterns(regressor, 2).shares.tolist()
    yield "stability", list(stability(regressor, real.X, Y, groups=groups).shape)
    logistic = stnr.SparseTraceNormClassifier(loss="logistic", tol=1e-12).fit(labels.X, labels.Y)
    yield "logistic", [logistic.objective_, logistic.predict_proba(labels.X).std()]
    grid = {"alphas": [0.1, 0.03], "betas": [0.01, 0], "cv": 3, "groups": groups, "tol": 1e-12}
    search = PenaltySearch(real.X, with_gaps(real.Y), **grid).run()
    alpha, beta, ridge, position, *_ = search.best()
    yield "search", [*search.mean.ravel(), alpha, beta, ridge, *position]
    train, _ = split_rows(labels.Y, 0.5, seed=1, groups=groups)
    yield "split", [len(train), int(train.sum())]


def reports(real, folder):
    report = stnr.fit(real, alpha=0.05, beta=0.005, tol=1e-12)
    yield "fit", [*report.metrics.values(), int(report.held_out.sum()), report.model.rank]
    report.model.save(folder / "real.stnr")
    yield "model", stnr.load_model(folder / "real.stnr").predict(real.X[:1]).ravel().tolist()
    yield "tuned", list(stnr.fit(real, beta=0, folds=3).model.theta.shape)


def files(labels, folder):
    table = pd.DataFrame(labels.X[:, :4].round(4), columns=list("abcd"))
    table.insert(0, "id", [f"row{i}" for i in range(len(table))])
    table.assign(soil=np.where(labels.X[:, 4] > 0, "clay", "sand")).to_csv(
        folder / "x.csv", index=False
    )
    targets = table[["id"]].assign(wet=labels.Y[:, 0], dry=labels.Y[:, 1])
    targets[::-1].to_csv(folder / "y.csv", index=False)
    data = stnr.load(folder / "x.csv", targets_from=folder / "y.csv", key="id")
    yield "load", [*data.shape, (data.X[:, :2] * data.Y).sum()]
    X, _, ids = stnr.data.load_features(folder / "x.csv", data.feature_names, data.categories)
    yield "features", [X.sum(), len(ids["id"])]
    fit = ["fit", folder / "x.csv", "--targets-from", folder / "y.csv", "--out", folder / "m.stnr"]
    flags = "--loss logistic --alpha 0.01 --beta 0.001 --tol 1e-12 --json --quiet"
    report = json.loads(printed([*fit, *flags.split()]))
    yield from numbers_in("report", report)
    rows = printed(["predict", folder / "m.stnr", folder / "x.csv", "--probabilities"])
    yield "predict", pd.read_csv(io.StringIO(rows)).mean(numeric_only=True).tolist()


def printed(words):
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8")) as out:
        assert main([str(word) for word in words]) == 0
    out.seek(0)
    return out.read()


def numbers_in(name, value):
    if isinstance(value, dict):
        for key, part in value.items():
            yield from numbers_in(f"{name}.{key}", part)
    elif isinstance(value, int | float):
        yield name, [value]


def run(folder):
    labels = stnr.make_planted(120, 12, 5, rank=2, density=0.4, task="labels")
    real = stnr.make_planted(120, 12, 5, rank=2, density=0.4, task="regression")
    parts = solving(labels, real), estimators(labels, real), reports(real, folder)
    return {
        name: [*map(float, row)] for part in (*parts, files(labels, folder)) for name, row in part
    }
