"""`stnr.fit` against scikit-learn's linear models, each tuned on the same training rows.

Every method runs on one core in a process of its own, which is ended when it has used its budget
of CPU seconds. That needs Linux or macOS.
"""

import multiprocessing
import signal
import warnings
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from time import process_time
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.linear_model import (
    LogisticRegression,
    LogisticRegressionCV,
    MultiTaskLassoCV,
    RidgeCV,
)
from sklearn.model_selection import KFold
from threadpoolctl import threadpool_limits

import stnr

from .held_out import Split, parser
from .timing import header, row

ROWS = 1500
BUDGET = 45
RESAMPLES = 50
RIDGE_ALPHAS = np.logspace(-3, 6, 28)
LOGISTIC_CS = np.logspace(-3, 2, 6)
# MultiTaskLassoCV needs a dense G, so of a sparse one it gets the columns that are fullest.
LASSO_COLUMNS = 1000


class Fit(NamedTuple):
    theta: np.ndarray
    predictions: np.ndarray  # for the held-out rows


Method = Callable[[Split], Fit]


def _linear(split: Split, theta: np.ndarray, intercept: Any) -> Fit:
    return Fit(theta, (split.G_test @ theta + intercept) * split.training.units)


def _stnr(split: Split, loss: str = "squared") -> Fit:
    estimator = stnr.fit(split.data, loss=loss, n_jobs=1, progress=False).estimator
    return Fit(np.atleast_2d(estimator.coef_).T, split.training.scores(estimator, split.G_test))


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


def _multi_task_lasso(split: Split) -> Fit:
    """Fit the rows that have every target."""
    G, Y = split.training.G, split.training.Y
    rows, columns = np.flatnonzero(~np.isnan(Y).any(axis=1)), np.arange(G.shape[1])
    theta = np.zeros((G.shape[1], Y.shape[1]))
    if sparse.issparse(G):
        columns = np.argsort(-(G != 0).sum(axis=0), kind="stable")[:LASSO_COLUMNS]
        G = G[:, columns].toarray()
    folds = KFold(3, shuffle=True, random_state=0)
    model = MultiTaskLassoCV(alphas=12, eps=5e-3, cv=folds, tol=1e-3).fit(G[rows], Y[rows])
    theta[columns] = model.coef_.T
    return _linear(split, theta, model.intercept_)


def _pooled_ridge(split: Split) -> Fit:
    """One set of weights for all targets, and an indicator column for each target."""
    G, Y = split.training.G, split.training.Y * split.training.units
    (rows, targets), (h, k) = np.nonzero(~np.isnan(Y)), (G.shape[1], Y.shape[1])
    model = RidgeCV(RIDGE_ALPHAS).fit(np.hstack([G[rows], np.eye(k)[targets]]), Y[rows, targets])
    theta = np.repeat(model.coef_[:h, None], k, axis=1)
    return Fit(theta, split.G_test @ theta + model.coef_[h:] + model.intercept_)


def _methods(split: Split) -> dict[str, Method]:
    known = ~np.isnan(split.training.Y)
    methods: dict[str, tuple[Method, Any]] = {
        "stnr": (_stnr, True),
        "stnr, logistic": (partial(_stnr, loss="logistic"), split.is_labels),
        "RidgeCV": (_ridge, True),
        "MultiTaskLassoCV": (_multi_task_lasso, known.all(axis=1).any()),
        "LogisticRegressionCV": (_logistic, split.is_labels),
        "Pooled RidgeCV": (_pooled_ridge, split.has_one_target_a_row),
    }
    return {name: method for name, (method, applies) in methods.items() if applies}


def _within_budget(method: Method, split: Split, budget: float) -> tuple[Fit, float] | None:
    """The fit and its CPU seconds, or None if it would take longer."""
    receiver, sender = multiprocessing.Pipe(duplex=False)
    context = multiprocessing.get_context("fork")
    child = context.Process(target=_in_child, args=(method, split, budget, sender))
    child.start()
    sender.close()
    try:
        return receiver.recv()
    except EOFError:
        child.join()
        if child.exitcode != -signal.SIGPROF:
            raise RuntimeError(f"A method failed on {split.data.name}.") from None
        return None
    finally:
        child.join()


def _in_child(method: Method, split: Split, budget: float, sender: Connection) -> None:
    warnings.simplefilter("ignore")
    signal.setitimer(signal.ITIMER_PROF, budget)
    started = process_time()
    fit = method(split)
    signal.setitimer(signal.ITIMER_PROF, 0)
    sender.send((fit, process_time() - started))


def _compare(split: Split, budget: float) -> None:
    """Print a row for each method. Standard errors come from resampling the held-out rows."""
    n = len(split.Y_test)
    resamples, first = np.random.default_rng(0).integers(n, size=(RESAMPLES, n)), None
    for name, method in _methods(split).items():
        if (result := _within_budget(method, split, budget)) is None:
            row(split.data.name, name, "", "", "", "", f"over {budget:g}")
            continue
        (theta, predictions), seconds = result
        scores = np.array([split.score(predictions, rows) for rows in [slice(None), *resamples]])
        first = scores if name == "stnr" else first
        against = "" if first is None or name == "stnr" else _with_error(scores - first, "+")
        nonzeros, rank = f"{np.mean(theta != 0):.0%}", np.linalg.matrix_rank(theta, rtol=1e-3)
        row(split.data.name, name, _with_error(scores), against, nonzeros, rank, f"{seconds:.1f}")


def _with_error(values: np.ndarray, sign: str = "") -> str:
    """The first value, and the deviation of the resampled ones that follow it."""
    return f"{values[0]:{sign}.1f} ± {values[1:].std(ddof=1):.1f}"


def main() -> None:
    options = parser(__doc__, ROWS)
    options.add_argument(
        "--budget", type=float, default=BUDGET, help=f"CPU seconds a method (default: {BUDGET})"
    )
    args = options.parse_args()
    header("Set", "Method", "Score", "Less stnr's", "Non-zero", "Rank", "Seconds")
    with threadpool_limits(1):
        for name in args.sets:
            _compare(Split.of(name, args.rows, args.seed), args.budget)


if __name__ == "__main__":
    main()
