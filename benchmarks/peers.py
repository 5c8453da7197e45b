"""Other packages on the same problem.

They get the Lipschitz constant and the optimum for free. A first, untimed run counts the
iterations that they need to come within 1e-6, and only those are timed.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from math import inf
from time import perf_counter
from typing import Any, NamedTuple

import copt
import copt.penalty
import cvxpy as cp
import numpy as np
import pyproximal
from pyproximal.optimization.primal import GeneralizedProximalGradient
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh

from .cases import Case
from .timing import best_time

# A peer runs for so many iterations, and shows each iterate to a function.
Peer = Callable[[int, Callable[[np.ndarray], None] | None], Any]
Score = Callable[[np.ndarray], float]
PATIENCE = 20.0


class Timed(NamedTuple):
    seconds: float = inf
    again: Callable[[], Any] | None = None
    steps: int = 0


class _Loss:
    """The centred squared loss on flattened matrices, through G itself or its Gram matrix."""

    def __init__(self, case: Case, gram: bool) -> None:
        G, Y = case.G, case.Y - case.Y.mean(axis=0)
        (n, h), self.N = G.shape, Y.size
        self.G, self.Y, self.shape, self.gram = G, Y, (h, Y.shape[1]), None
        if gram:
            mean = np.asarray(G.mean(axis=0)).ravel()
            dense = G.toarray() if sparse.issparse(G) else G
            self.gram = 2 / self.N * (dense.T @ dense - n * np.outer(mean, mean))
            self.C, self.at_zero = 2 / self.N * (G.T @ Y), (Y**2).mean()

    def __call__(self, x: np.ndarray, return_gradient: bool = True) -> Any:
        theta = x.reshape(self.shape)
        if self.gram is not None:
            gradient = self.gram @ theta - self.C
            value = self.at_zero + np.vdot(gradient - self.C, theta) / 2
            return (value, gradient.ravel()) if return_gradient else value
        R = self.G @ theta
        R -= R.mean(axis=0) + self.Y
        value = np.vdot(R, R) / self.N
        return (value, (self.G.T @ (2 / self.N * R)).ravel()) if return_gradient else value


def _lipschitz(case: Case) -> float:
    def product(v: np.ndarray) -> np.ndarray:
        return case.G.T @ ((r := case.G @ v) - r.mean())

    h = case.G.shape[1]
    return 2 / case.Y.size * eigsh(LinearOperator((h, h), product), 1)[0][0]


def _copt(
    case: Case, gram: bool, order: int, step: float | None, iterations: int, watch: Any
) -> None:
    loss = _Loss(case, gram)
    both = proxes(case.alpha, case.beta, case.sparsity, loss.shape)
    three_split(loss, int(np.prod(loss.shape)), both[::order], step, iterations, watch)


def proxes(alpha: float, beta: float, sparsity: str, shape: tuple[int, int]) -> list[Any]:
    """Return copt's two proxes. Its group norm loops in Python, so it gets a faster one."""

    def shrink_rows(x: np.ndarray, step: float) -> np.ndarray:
        rows = x.reshape(shape)
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))[:, None]
        return (rows * (1 - beta * step / np.maximum(lengths, beta * step))).ravel()

    sparse_prox = shrink_rows if sparsity == "features" else copt.penalty.L1Norm(beta).prox
    return [copt.penalty.TraceNorm(alpha, shape).prox, sparse_prox]


def three_split(
    loss: Any, size: int, proxes: list[Any], step: float | None, iterations: int, watch: Any
) -> None:
    copt.minimize_three_split(
        loss,
        np.zeros(size),
        *proxes,
        tol=0,
        max_iter=iterations,
        line_search=step is None,
        step_size=step,
        callback=watch and (lambda state: watch(state["x"], state["z"])),
    )


def _pyproximal(case: Case, gram: bool, step: float, iterations: int, watch: Any) -> None:
    loss = _Loss(case, gram)

    class Smooth(pyproximal.ProxOperator):
        def __call__(self, x: np.ndarray) -> float:
            return loss(x, return_gradient=False)

        def grad(self, x: np.ndarray) -> np.ndarray:
            return loss(x)[1]

    norms = [pyproximal.Nuclear(loss.shape, case.alpha), pyproximal.L1(sigma=case.beta)]
    start = np.zeros(np.prod(loss.shape))
    GeneralizedProximalGradient(
        [Smooth(None, True)], norms, start, step, niter=iterations, callback=watch
    )


def _time_to_reach(peer: Peer, score: Score, target: float, patience: float) -> Timed:
    """Return the peer's time to the target, unless that is more than `patience`."""
    iterations, reached, spent, resumed = 0, False, 0.0, perf_counter()

    def watch(*candidates: np.ndarray) -> None:
        nonlocal iterations, reached, spent, resumed
        iterations, spent = iterations + 1, spent + perf_counter() - resumed
        reached = min(map(score, candidates)) <= target
        if reached or spent > patience:
            raise StopIteration
        resumed = perf_counter()

    with suppress(StopIteration, ValueError):  # a step that is too long ends in an SVD of NaN
        peer(10**6, watch)
    run = partial(peer, iterations, None)
    return Timed(best_time(run, budget=0.5), run, iterations) if reached else Timed()


def time_copt(case: Case, target: float, gram: bool) -> Timed:
    return best_setting(partial(_copt, case, gram), _lipschitz(case), case.score, target)


def best_setting(run: Callable[..., None], lipschitz: float, score: Score, target: float) -> Timed:
    """Take the best of four settings: either prox first, and a step of 1.9/L or a line search."""
    best = Timed()
    for step in (1.9 / lipschitz, None):
        for order in (-1, 1):
            peer = partial(run, order, step)
            timed = _time_to_reach(peer, score, target, min(2 * best.seconds, PATIENCE))
            best = timed if timed.seconds < best.seconds else best
    return best


def time_pyproximal(case: Case, target: float, gram: bool) -> Timed:
    peer = partial(_pyproximal, case, gram, 1.9 / _lipschitz(case))
    return _time_to_reach(peer, case.score, target, PATIENCE)


def time_cvxpy(case: Case, target: float) -> Timed:
    """Take SCS at the loosest accuracy that reaches the target."""
    G, Y = case.G - case.G.mean(axis=0), case.Y - case.Y.mean(axis=0)
    for accuracy in (1e-5, 1e-6, 1e-7):
        started, theta = perf_counter(), cp.Variable((G.shape[1], Y.shape[1]))
        value = cp.sum_squares(G @ theta - Y) / Y.size
        value += case.alpha * cp.normNuc(theta) + case.beta * cp.sum(cp.abs(theta))
        cp.Problem(cp.Minimize(value)).solve("SCS", eps=accuracy, time_limit_secs=PATIENCE)
        seconds = perf_counter() - started
        if seconds > PATIENCE:
            break
        if theta.value is not None and case.score(theta.value) <= target:
            return Timed(seconds)
    return Timed()
