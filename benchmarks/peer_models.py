"""The standard linear models that `comparison` sets beside stnr, tuned on the training rows."""

import shutil
import subprocess
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
from scipy import io, sparse
from sklearn.cross_decomposition import PLSRegression
from sklearn.linear_model import (
    LogisticRegression,
    LogisticRegressionCV,
    MultiTaskElasticNetCV,
    PoissonRegressor,
    RidgeCV,
)
from sklearn.metrics import mean_poisson_deviance as poisson_loss
from sklearn.model_selection import KFold

from .held_out import Split

RIDGE_ALPHAS = np.logspace(-9, 6, 46)
LOGISTIC_CS = np.logspace(-3, 2, 6)
POISSON_ALPHAS = np.logspace(-3, 2, 6)  # as multiples of the target's mean rate
PLS_COMPONENTS = 20
# Some models need a dense G, so of a sparse one they get the columns that are fullest.
DENSE_COLUMNS = 1000
FOLDS = KFold(3, shuffle=True, random_state=0)


class Fit(NamedTuple):
    theta: np.ndarray
    predictions: np.ndarray  # for the held-out rows


Method = Callable[[Split], Fit]


def peers(split: Split) -> dict[str, Method]:
    """The models that apply to these targets."""
    known, is_plain = ~np.isnan(split.training.Y), not split.is_counts
    has_whole_rows = is_plain and known.all(axis=1).any()
    family = "poisson" if split.is_counts else "binomial" if split.is_labels else "gaussian"
    methods: dict[str, tuple[Method, Any]] = {
        "Ridge": (_ridge, is_plain),
        "Multi-task lasso": (partial(_multi_task, l1_ratio=1.0), has_whole_rows),
        "Multi-task elastic net": (partial(_multi_task, l1_ratio=0.5), has_whole_rows),
        "PLS": (_pls, has_whole_rows),
        "Logistic regression": (_logistic, split.is_labels),
        "Poisson regression": (_poisson, split.is_counts),
        "Pooled ridge": (_pooled_ridge, split.has_one_target_a_row),
        "glmnet": (partial(_glmnet, family=family), _has_glmnet()),
        "glmnet, mgaussian": (
            partial(_glmnet, family="mgaussian"),
            _has_glmnet() and is_plain and known.all(),
        ),
    }
    return {name: method for name, (method, applies) in methods.items() if applies}


def _linear(split: Split, theta: np.ndarray, intercept: Any) -> Fit:
    return Fit(theta, split.predictions((split.G_test @ theta + intercept) * split.training.units))


def _each_target(split: Split, fit: Callable[[Any, np.ndarray], Any]) -> Fit:
    """One model for each target, on the rows where it is known."""
    G, Y = split.training.G, split.training.Y
    theta, intercept = np.zeros((G.shape[1], Y.shape[1])), np.zeros(Y.shape[1])
    for j, y in enumerate(Y.T):
        rows = np.flatnonzero(~np.isnan(y))
        if len(np.unique(y[rows])) > 1:
            model = fit(G[rows], y[rows])
            theta[:, j], intercept[j] = model.coef_.ravel(), np.ravel(model.intercept_)[0]
    return _linear(split, theta, intercept)


def _ridge(split: Split) -> Fit:
    if np.isnan(split.training.Y).any():
        return _each_target(split, lambda G, y: RidgeCV(RIDGE_ALPHAS).fit(G, y))
    model = RidgeCV(RIDGE_ALPHAS).fit(split.training.G, split.training.Y)
    return _linear(split, model.coef_.T, model.intercept_)


def _logistic(split: Split) -> Fit:
    def fit(G: Any, y: np.ndarray) -> Any:
        if min(y.sum(), (1 - y).sum()) < 3:  # too rare for three folds
            return LogisticRegression().fit(G, y)
        return LogisticRegressionCV(Cs=LOGISTIC_CS, cv=3, scoring="neg_log_loss").fit(G, y)

    return _each_target(split, fit)


def _poisson(split: Split) -> Fit:
    """Each target's rate, weighted by the exposure, which is the same as an offset."""
    G, offset = split.training.G, split.training.offset
    exposure = np.ones(G.shape[0]) if offset is None else np.exp(offset[:, 0])
    models = []
    for y in split.training.Y.T:
        rate = (y + 0.5 / len(y)) / exposure  # half a count keeps every fold's fit finite

        def fit(alpha: float, rows: Any, rate: np.ndarray = rate) -> PoissonRegressor:
            model = PoissonRegressor(alpha=alpha * np.average(rate, weights=exposure))
            return model.fit(G[rows], rate[rows], exposure[rows])

        def deviance(alpha: float, rate: np.ndarray = rate) -> float:
            folds = ((fit(alpha, a).predict(G[b]), b) for a, b in FOLDS.split(G))
            return sum(poisson_loss(rate[b], p, sample_weight=exposure[b]) for p, b in folds)

        models.append(fit(min(POISSON_ALPHAS, key=deviance), slice(None)))
    theta = np.column_stack([model.coef_ for model in models])
    return _linear(split, theta, [model.intercept_ for model in models])


def _on_whole_rows(split: Split, fit: Callable[[np.ndarray, np.ndarray], Any]) -> Fit:
    """Fit a model of dense features to the rows that have every target."""
    G, Y = split.training.G, split.training.Y
    rows, columns = np.flatnonzero(~np.isnan(Y).any(axis=1)), np.arange(G.shape[1])
    theta = np.zeros((G.shape[1], Y.shape[1]))
    if sparse.issparse(G):
        columns = np.argsort(-(G != 0).sum(axis=0), kind="stable")[:DENSE_COLUMNS]
        G = G[:, columns].toarray()
    model = fit(G[rows], Y[rows])
    theta[columns] = model.coef_.T
    return _linear(split, theta, model.predict(np.zeros((1, len(columns)))))


def _multi_task(split: Split, l1_ratio: float) -> Fit:
    model = MultiTaskElasticNetCV(l1_ratio=l1_ratio, alphas=12, eps=5e-3, cv=FOLDS, tol=1e-3)
    return _on_whole_rows(split, model.fit)


def _pls(split: Split) -> Fit:
    def fit(G: np.ndarray, Y: np.ndarray) -> PLSRegression:
        most, errors = min(PLS_COMPONENTS, G.shape[1], len(G) // 2), 0.0
        for a, b in FOLDS.split(G):
            # The components are nested, so one fit gives the predictions of every smaller number.
            model, residual = PLSRegression(most, scale=False).fit(G[a], Y[a]), Y[b] - Y[a].mean(0)
            layers = zip(model.transform(G[b]).T, model.y_loadings_.T, strict=True)
            errors += np.array([np.sum((residual := residual - np.outer(*x)) ** 2) for x in layers])
        return PLSRegression(int(np.argmin(errors)) + 1, scale=False).fit(G, Y)

    return _on_whole_rows(split, fit)


def _pooled_ridge(split: Split) -> Fit:
    """One set of weights for all targets, and an indicator column for each target."""
    G, Y = split.training.G, split.training.Y * split.training.units
    (rows, targets), (h, k) = np.nonzero(~np.isnan(Y)), (G.shape[1], Y.shape[1])
    model = RidgeCV(RIDGE_ALPHAS).fit(np.hstack([G[rows], np.eye(k)[targets]]), Y[rows, targets])
    theta = np.repeat(model.coef_[:h, None], k, axis=1)
    return Fit(theta, split.G_test @ theta + model.coef_[h:] + model.intercept_)


@cache
def _has_glmnet() -> bool:
    if not shutil.which("Rscript"):
        return False
    return subprocess.run(["Rscript", "-e", "library(glmnet)"], capture_output=True).returncode == 0


def _glmnet(split: Split, family: str) -> Fit:
    G, offset = split.training.G, split.training.offset
    with TemporaryDirectory() as folder:
        if sparse.issparse(G):
            io.mmwrite(Path(folder, "G.mtx"), G)
        arrays = {"G": None if sparse.issparse(G) else G, "Y": split.training.Y, "offset": offset}
        for name, array in arrays.items():
            if array is not None:
                np.savetxt(Path(folder, f"{name}.txt"), array)
        script = Path(__file__).with_name("glmnet.R")
        subprocess.run(["Rscript", script, folder, family], check=True, capture_output=True)
        coefficients = np.loadtxt(Path(folder, "coefficients.txt"), ndmin=2)
    return _linear(split, coefficients[1:], coefficients[0])
