"""Missing targets and the logistic loss: a cold solve to a certified 1e-6 against copt."""

import argparse
import runpy
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import copt
import copt.penalty
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh
from scipy.special import expit, logit
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

import stnr

from . import peers
from .cases import arrays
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


@dataclass(frozen=True)
class LossCase:
    name: str
    G: Any
    Y: np.ndarray
    loss: str
    alpha: float
    beta: float

    def solve(self, **settings: Any) -> Any:
        problem = self.G, self.Y, self.alpha, self.beta
        return stnr.solve(*problem, loss=self.loss, fit_intercept=True, **settings)

    def objective(self, theta: np.ndarray, intercept: np.ndarray) -> float:
        """Score an answer without using the solver."""
        known = ~np.isnan(self.Y)
        e, y = (self.G @ theta + intercept)[known], self.Y[known]
        losses = np.logaddexp(0, e) - y * e if self.loss == "logistic" else (e - y) ** 2
        size = self.alpha * np.linalg.norm(theta, "nuc") + self.beta * np.abs(theta).sum()
        return losses.mean() + size


class _PeerLoss:
    """The loss on the known entries, as a function of Θ and one more row for the intercept.

    It gives copt every advantage that is easy to give: centred features, an intercept that starts
    at its best constant and is scaled like the other rows, and no work on missing entries.
    """

    def __init__(self, case: LossCase) -> None:
        self.case, (n, h), k = case, case.G.shape, case.Y.shape[1]
        self.known, self.shape = np.nonzero(~np.isnan(case.Y)), (h + 1, k)
        self.y, self.mean = case.Y[self.known], np.asarray(case.G.mean(axis=0)).ravel()
        self.places, self.logistic = (
            np.ravel_multi_index(self.known, (n, k)),
            case.loss != "squared",
        )
        level = np.nanmean(case.Y, axis=0)
        self.start = logit(level.clip(1e-12, 1 - 1e-12)) if self.logistic else level
        self.copies, self.unit = None, 0.0
        if len(self.y) < 0.05 * n * k and not sparse.issparse(case.G):
            columns = (self.known[1][:, None] + k * np.arange(h)).ravel()
            parts = case.G[self.known[0]].ravel(), columns, h * np.arange(len(self.y) + 1)
            self.copies = sparse.csr_array(parts, shape=(len(self.y), h * k))
        most = np.bincount(self.known[1]).max() / len(self.y) * (0.25 if self.logistic else 2)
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
        hessian = LinearOperator((size, size), lambda x: self._back(self._scores(x) - origin))
        return eigsh(hessian, 1, tol=1e-3)[0][0] / len(self.y) * (0.25 if self.logistic else 2)

    def __call__(self, x: np.ndarray, return_gradient: bool = True) -> Any:
        e, y = self._scores(x), self.y
        value = (np.logaddexp(0, e) - y * e if self.logistic else (e - y) ** 2).mean()
        if not return_gradient:
            return value
        return value, self._back((expit(e) - y if self.logistic else 2 * (e - y)) / len(y))


def _copt(loss: _PeerLoss, order: int, step: float | None, iterations: int, watch: Any) -> None:
    (rows, k), case = loss.shape, loss.case

    def spare_intercept(norm: Any) -> Any:
        return lambda x, length: np.concatenate([norm.prox(x[:-k], length), x[-k:]])

    norms = [copt.penalty.TraceNorm(case.alpha, (rows - 1, k)), copt.penalty.L1Norm(case.beta)]
    peers.three_split(
        loss, rows * k, [*map(spare_intercept, norms[::order])], step, iterations, watch
    )


def _own_cases() -> Iterator[LossCase]:
    for name, step, hidden, loss, alpha_share, beta_share in CASES:
        G, Y = arrays(name, step)
        if name in ("school", "emotions"):  # whose features come in different units
            G = StandardScaler().fit_transform(G)
        Y = np.where(np.random.default_rng(0).random(Y.shape) < hidden, np.nan, Y)
        Y = Y[:, ~np.isnan(Y).all(axis=0)]
        alpha_max, beta_max = stnr.penalty_limits(G, Y, fit_intercept=True, loss=loss)
        title = f"{name}-1in{step}-hide{100 * hidden:.0f}-{loss}-a{alpha_share}-b{beta_share}"
        yield LossCase(title, G, Y, loss, alpha_share * alpha_max, beta_share * beta_max)


def _reference_cases(folder: Path) -> Iterator[LossCase]:
    reference = runpy.run_path(str(folder / "cases.py"))
    for case in reference["loss_cases"]():
        G, Y = reference["problem"](case)
        yield LossCase(case["name"], G, Y, case["loss"], case["alpha"], case["beta"])


def _compare(case: LossCase) -> float:
    """Print a row, and return the speed-up."""
    precise, solution, loss = case.solve(tol=1e-9), case.solve(), _PeerLoss(case)
    target = case.objective(precise.theta, precise.intercept) * (1 + 1e-6)
    if not solution.converged or case.objective(solution.theta, solution.intercept) > target:
        raise SystemExit(f"stnr missed the optimum of {case.name}")
    peer = peers.best_setting(partial(_copt, loss), loss.lipschitz(), loss.score, target)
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
    args = parser.parse_args()
    cases = _reference_cases(args.reference) if args.reference else _own_cases()
    warnings.simplefilter("ignore")  # copt warns when it is cut short
    header("Case", "Steps", "stnr, ms", "copt's steps", "copt, ms", "Speed-up")
    with threadpool_limits(1):
        ratios = [_compare(c) for c in cases if c.name.split("-")[0] in args.sets or not args.sets]
    spread = f"from {min(ratios):.2f} to {max(ratios):.2f}"
    print(f"\nSpeed-up over copt: {geometric_mean(ratios):.2f}× as a geometric mean, {spread}")


if __name__ == "__main__":
    main()
