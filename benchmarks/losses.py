"""Missing targets, labels, counts and whole features: a cold solve to 1e-6 against copt."""

import argparse
import runpy
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh
from scipy.special import expit, logit, xlogy
from sklearn.preprocessing import StandardScaler, normalize
from threadpoolctl import threadpool_limits

import stnr

from . import peers
from .cases import Case, arrays, penalty
from .timing import best_times, header, row

# Data set, every how many rows, the share of targets hidden, the loss, and α and β as shares.
CASES = [
    ("tox21", 8, 0.0, "logistic", 0.08, 0.02),
    ("school", 3, 0.0, "squared", 0.1, 0.03),
    ("cellcycle", 1, 0.5, "squared", 0.06, 0.08),
    ("scene", 6, 0.0, "logistic", 0.05, 0.02),
    ("scene", 2, 0.4, "logistic", 0.01, 0.005),
    ("yeast", 2, 0.0, "logistic", 0.1, 0.01),
    ("yeast", 6, 0.3, "squared", 0.12, 0.08),
    ("emotions", 1, 0.2, "logistic", 0.03, 0.01),
    ("enron", 2, 0.0, "logistic", 0.1, 0.02),
    ("health", 10, 0.3, "logistic", 0.06, 0.02),
]
# Whole features in place of the ℓ1 norm, with the same columns.
FEATURES = [
    ("scene", 10, 0.0, "squared", 0.03, 0.05),
    ("cellcycle", 1, 0.0, "squared", 0.05, 0.15),
    ("arts", 10, 0.0, "squared", 0.05, 0.03),
    ("health", 10, 0.0, "squared", 0.05, 0.02),
    ("yeast", 6, 0.3, "squared", 0.1, 0.1),
    ("emotions", 1, 0.0, "logistic", 0.03, 0.03),
    ("scene", 6, 0.2, "logistic", 0.05, 0.05),
    ("tox21", 16, 0.0, "logistic", 0.08, 0.05),
]
# Counts, from `_counts`.
COUNTS = [
    ("barents", 1, 0.0, "poisson", 0.01, 0.003),
    ("barents", 1, 0.2, "poisson", 0.1, 0.03),
    ("arts", 20, 0.0, "poisson", 0.1, 0.03),
    ("health", 20, 0.3, "poisson", 0.1, 0.05),
    ("yeast", 6, 0.0, "poisson", 0.1, 0.03),
    ("scene", 6, 0.3, "poisson", 0.05, 0.02),
]


class _Family(NamedTuple):
    """A loss, written without the solver."""

    value: Callable[..., Any]  # of scores and targets, apart from a constant
    slope: Callable[..., Any]
    link: Callable[..., Any]
    curvature: Callable[..., Any]  # the largest there is, or for counts the one at these scores


_FAMILIES = {
    "squared": _Family(
        lambda e, y: (e - y) ** 2, lambda e, y: 2 * (e - y), np.asarray, lambda e: 2
    ),
    "logistic": _Family(
        lambda e, y: np.logaddexp(0, e) - y * e,
        lambda e, y: expit(e) - y,
        lambda mean: logit(mean.clip(1e-12, 1 - 1e-12)),
        lambda e: 0.25,
    ),
    "poisson": _Family(
        lambda e, y: np.exp(e) - y * e,
        lambda e, y: np.exp(e) - y,
        lambda mean: np.log(np.maximum(mean, 1e-12)),
        np.exp,
    ),
}


@dataclass(frozen=True)
class LossCase:
    name: str
    G: Any
    Y: np.ndarray
    loss: str
    alpha: float
    beta: float
    sparsity: str = "entries"
    offset: np.ndarray | None = None  # one for each row

    def solve(self, **settings: Any) -> Any:
        settings |= {"loss": self.loss, "sparsity": self.sparsity, "offset": self.offset}
        return stnr.solve(self.G, self.Y, self.alpha, self.beta, fit_intercept=True, **settings)

    def scores(self, theta: np.ndarray, intercept: np.ndarray) -> np.ndarray:
        """Return those of the known entries."""
        scores = self.G @ theta + intercept + (0 if self.offset is None else self.offset[:, None])
        return scores[~np.isnan(self.Y)]

    def objective(self, theta: np.ndarray, intercept: np.ndarray) -> float:
        """Score an answer without using the solver."""
        y = self.Y[~np.isnan(self.Y)]
        losses = _FAMILIES[self.loss].value(self.scores(theta, intercept), y)
        if self.loss == "poisson":
            losses += xlogy(y, y) - y
        return losses.mean() + penalty(theta, self.alpha, self.beta, self.sparsity)


class _PeerLoss:
    """The loss on the known entries, as a function of Θ and one more row for the intercept.

    It gives copt every advantage that is easy to give: centred features, an intercept that starts
    at its best constant and is scaled like the other rows, and no work on missing entries.
    """

    def __init__(self, case: LossCase, optimum: Any) -> None:
        self.case, (n, h), k = case, case.G.shape, case.Y.shape[1]
        self.known, self.shape = np.nonzero(~np.isnan(case.Y)), (h + 1, k)
        self.y, self.mean = case.Y[self.known], np.asarray(case.G.mean(axis=0)).ravel()
        self.places, self.family = np.ravel_multi_index(self.known, (n, k)), _FAMILIES[case.loss]
        self.start, self.offset = self.family.link(np.nanmean(case.Y, axis=0)), None
        if case.offset is not None:
            self.start -= np.log(np.exp(case.offset).mean())
            self.offset = case.offset[self.known[0]]
        curvature = self.family.curvature(case.scores(optimum.theta, optimum.intercept))
        self.curvature = curvature * np.ones(len(self.y)) / len(self.y)
        self.copies, self.unit = None, 0.0
        if len(self.y) < 0.05 * n * k and not sparse.issparse(case.G):
            columns = (self.known[1][:, None] + k * np.arange(h)).ravel()
            parts = case.G[self.known[0]].ravel(), columns, h * np.arange(len(self.y) + 1)
            self.copies = sparse.csr_array(parts, shape=(len(self.y), h * k))
        most = np.bincount(self.known[1], self.curvature).max()
        self.unit = np.sqrt(self.lipschitz() / most / 4)

    def answer(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x = x.reshape(self.shape)
        return x[:-1], self.start + self.unit * x[-1] - self.mean @ x[:-1]

    def score(self, x: np.ndarray) -> float:
        return self.case.objective(*self.answer(x))

    def _scores(self, x: np.ndarray) -> np.ndarray:
        theta, intercept = self.answer(x)
        if self.copies is not None:
            return self.copies @ theta.ravel() + intercept[self.known[1]]
        return (self.case.G @ theta + intercept).take(self.places)

    def _back(self, values: np.ndarray) -> np.ndarray:
        sums = np.bincount(self.known[1], values, self.shape[1])
        if self.copies is not None:
            product = (self.copies.T @ values).reshape(-1, self.shape[1])
        else:
            R = np.zeros(self.case.Y.shape)
            R.put(self.places, values)
            product = self.case.G.T @ R
        return np.vstack([product - np.outer(self.mean, sums), self.unit * sums]).ravel()

    def lipschitz(self) -> float:
        size = self.shape[0] * self.shape[1]
        origin = self._scores(np.zeros(size))

        def product(x: np.ndarray) -> np.ndarray:
            return self._back(self.curvature * (self._scores(x) - origin))

        return eigsh(LinearOperator((size, size), product), 1, tol=1e-3)[0][0]

    def __call__(self, x: np.ndarray, return_gradient: bool = True) -> Any:
        e, y = self._scores(x), self.y
        if self.offset is not None:
            e += self.offset
        value = self.family.value(e, y).mean()
        if not return_gradient:
            return value
        return value, self._back(self.family.slope(e, y) / len(y))


def _copt(loss: _PeerLoss, order: int, step: float | None, iterations: int, watch: Any) -> None:
    (rows, k), case = loss.shape, loss.case

    def spare_intercept(prox: Any) -> Any:
        return lambda x, length: np.concatenate([prox(x[:-k], length), x[-k:]])

    norms = peers.proxes(case.alpha, case.beta, case.sparsity, (rows - 1, k))
    peers.three_split(
        loss, rows * k, [*map(spare_intercept, norms[::order])], step, iterations, watch
    )


def _counts(name: str, step: int) -> tuple[Any, np.ndarray, Any]:
    """Return features, counts and their offset.

    Barents has fish and the trawling effort. In the text sets, the 20 commonest words are counted
    against a page's length, from the next 500. The others get overdispersed counts of rank 3.
    """
    data = stnr.fetch(name)
    X, Y = data.X[::step], data.Y[::step]
    if name == "barents":
        return StandardScaler().fit_transform(X), Y, np.asarray(data._offset)[::step]
    if sparse.issparse(X):
        order = np.argsort(-np.asarray((X > 0).sum(axis=0)).ravel(), kind="stable")
        lengths = 1 + np.asarray(X.sum(axis=1)).ravel()
        return normalize(X[:, order[20:520]]), X[:, order[:20]].toarray(), np.log(lengths)
    rng, G = np.random.default_rng(0), StandardScaler().fit_transform(X)
    left = rng.normal(size=(G.shape[1], 3)) * (rng.random((G.shape[1], 3)) < 0.1)
    scores, offset = G @ left @ rng.normal(size=(3, 15)), rng.normal(size=len(G)) / 2
    rates = np.exp(0.7 * scores / scores.std() + rng.normal(size=15) + offset[:, None])
    return G, rng.poisson(rates * rng.gamma(3, 1 / 3, rates.shape)), offset


def _own_cases(table: list[Any], sparsity: str, sets: list[str]) -> Iterator[Case | LossCase]:
    for name, step, hidden, loss, alpha_share, beta_share in table:
        if sets and name not in sets:
            continue
        G, Y, offset = _counts(name, step) if loss == "poisson" else (*arrays(name, step), None)
        if name in ("school", "emotions"):  # whose features come in different units
            G = StandardScaler().fit_transform(G)
        Y = np.where(np.random.default_rng(0).random(Y.shape) < hidden, np.nan, Y)
        Y = Y[:, ~np.isnan(Y).all(axis=0)]
        options: dict[str, Any] = {"loss": loss, "sparsity": sparsity, "offset": offset}
        alpha_max, beta_max = stnr.penalty_limits(G, Y, fit_intercept=True, **options)
        title = f"{name}-1in{step}-hide{100 * hidden:.0f}-{loss}-a{alpha_share}-b{beta_share}"
        alpha, beta = alpha_share * alpha_max, beta_share * beta_max
        if loss == "squared" and not np.isnan(Y).any():  # for which copt has a leaner loss
            yield Case(title, G, Y, alpha, beta, sparsity)
        else:
            yield LossCase(title, G, Y, loss, alpha, beta, sparsity, offset)


def _reference_cases(folder: Path, sets: list[str]) -> Iterator[LossCase]:
    reference = runpy.run_path(str(folder / "cases.py"))
    for case in reference["loss_cases"]():
        if case["name"].split("-")[0] in sets or not sets:
            G, Y = reference["problem"](case)
            yield LossCase(case["name"], G, Y, case["loss"], case["alpha"], case["beta"])


def _compare(case: Case | LossCase) -> float:
    """Print a row, and return the speed-up."""
    precise, solution = case.solve(tol=1e-9), case.solve()
    if isinstance(case, Case):
        best, found = case.score(precise.theta), case.score(solution.theta)
        peer = peers.time_copt(case, best * (1 + 1e-6), gram=False)
    else:
        best, found = (case.objective(x.theta, x.intercept) for x in (precise, solution))
        loss = _PeerLoss(case, precise)
        peer = peers.best_setting(
            partial(_copt, loss), loss.lipschitz(), loss.score, best * (1 + 1e-6)
        )
    if not solution.converged or found > best * (1 + 1e-6):
        raise SystemExit(f"stnr missed the optimum of {case.name}")
    if peer.again is None:
        raise SystemExit(f"copt did not reach the optimum of {case.name}")
    ours, theirs = best_times([case.solve, peer.again], rounds=2)
    times = f"{1000 * ours:.1f}", peer.steps, f"{1000 * theirs:.1f}"
    row(case.name, solution.n_iter, *times, f"{theirs / ours:.1f}×")
    return theirs / ours


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", help="data sets to run (default: all)")
    parser.add_argument("--reference", type=Path, help="take the cases in this folder of optima")
    tables = {"losses": CASES, "counts": COUNTS, "features": FEATURES}
    parser.add_argument("--only", nargs="+", choices=tables, default=tables, help="tables to run")
    args = parser.parse_args()
    groups: dict[str, Any] = {
        name: _own_cases(tables[name], "features" if name == "features" else "entries", args.sets)
        for name in args.only
    }
    if args.reference:
        groups = {"reference": _reference_cases(args.reference, args.sets)}
    warnings.simplefilter("ignore")  # copt warns when it is cut short
    for name, cases in groups.items():
        header(name.capitalize(), "Steps", "stnr, ms", "copt's steps", "copt, ms", "Speed-up")
        with threadpool_limits(1):
            ratios = [_compare(case) for case in cases]
        if ratios:
            mean, spread = geometric_mean(ratios), f"from {min(ratios):.2f} to {max(ratios):.2f}"
            print(f"\nSpeed-up over copt: {mean:.2f}× as a geometric mean, {spread}")


if __name__ == "__main__":
    main()
