"""A small program written for the first release. It returns the numbers that it would print."""

import contextlib
import io
import json

import numpy as np

import stnr
from stnr.cli import main
from stnr.learning import Model, PenaltySearch, split_rows


def solving(data):
    G, Y = data.X[:400], data.Y[:400]
    alpha_max, beta_max = stnr.penalty_limits(G, Y, fit_intercept=True)
    yield "limits", [alpha_max, beta_max]
    for solver in ("auto", "ag", "admm1", "admm2"):
        found = stnr.solve(G, Y, alpha_max / 5, beta_max / 20, solver=solver, fit_intercept=True)
        yield solver, [found.objective, found.rank, found.converged]
    paper = stnr.SolverOptions.paper(rho=0.01)
    found = stnr.solve(G, Y, alpha_max / 5, beta_max / 20, solver="admm2", options=paper, tol=1e-4)
    yield "paper", [found.objective, found.n_iter]
    path = stnr.solve_path(G, Y, [alpha_max / 3, 0], [beta_max / 10, 0], ridge=1e-4)
    yield "path", path.objective.ravel().tolist()
    yield "prox", stnr.prox(Y[:3, :3] + np.eye(3), 0.5, 0.2).ravel().tolist()


def learning(data, folder):
    train, test = split_rows(data.Y, 0.2, seed=1)
    yield "split", [len(train), int(train.sum())]
    X, Y = data.X[train], data.Y[train]
    classifier = stnr.SparseTraceNormClassifier(tol=1e-10).fit(X, Y)
    scores, labels = classifier.decision_function(data.X[test]), classifier.predict(data.X[test])
    yield "classifier", [classifier.alpha_, classifier.objective_, scores.std(), labels.mean()]
    Model.from_estimator(classifier).save(folder / "yeast.stnr")
    yield "model", [stnr.load_model(folder / "yeast.stnr").predict(data.X[test]).mean()]
    planted = stnr.make_planted(80, 12, 5, task="regression")
    tuned = stnr.SparseTraceNormRegressorCV(alphas=4, betas=3, cv=3).fit(planted.X, planted.Y)
    yield "tuned", [tuned.alpha_, tuned.beta_, tuned.objective_]
    search = PenaltySearch(planted.X, planted.Y, alphas=3, betas=3, cv=3, tol=1e-10).run()
    yield "search", search.mean.ravel().tolist()


def command_line():
    flags = "fit yeast --alpha 0.005 --beta 0.0005 --ridge 0 --threshold prevalence --json --quiet"
    with contextlib.redirect_stdout(io.StringIO()) as out:
        status = main([*flags.split(), "--tol", "1e-10"])
    yield "command", [status]
    yield from numbers_in("report", json.loads(out.getvalue()))


def numbers_in(name, value):
    if isinstance(value, dict):
        for key, part in value.items():
            yield from numbers_in(f"{name}.{key}", part)
    elif isinstance(value, int | float):
        yield name, [value]


def run(folder):
    data = stnr.fetch("yeast")
    return dict([*solving(data), *learning(data, folder), *command_line()])
