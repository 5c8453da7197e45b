"""Timed jobs that run in a process of their own, on whichever checkout of stnr it is given.

This file is that process's script, so it uses only names that every release has.
"""

import inspect
import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from time import process_time
from typing import Any

import stnr

# A job is repeated until it has taken this many seconds in all, and its quickest run counts.
_ENOUGH, _MOST_RUNS = 0.5, 15
_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


class Checkout:
    """A process with one BLAS thread that imports stnr from this folder."""

    def __init__(self, folder: Path) -> None:
        if not (folder / "stnr" / "__init__.py").is_file():
            raise SystemExit(f"{folder} is not a checkout of stnr")
        env = os.environ | dict.fromkeys(_THREADS, "1") | {"PYTHONPATH": str(folder.resolve())}
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__], stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=env
        )

    def run(self, job: Callable[..., Any], *arguments: Any) -> Any:
        """Run one of this file's jobs there."""
        requests: Any = self._process.stdin
        answers: Any = self._process.stdout
        pickle.dump((job.__name__, arguments), requests)
        requests.flush()
        return pickle.load(answers)

    def close(self) -> None:
        self._process.communicate()


def timed(run: Callable[[], Any]) -> tuple[float, Any]:
    """Return the least CPU time of a few runs, and the last one's result."""
    times: list[float] = []
    while sum(times) < _ENOUGH and len(times) < _MOST_RUNS:
        started, result = process_time(), run()
        times.append(process_time() - started)
    return min(times), result


def search(fields: dict[str, Any], X_test: Any) -> tuple[float, Any]:
    """Tune all three penalties as `stnr.fit` does, in the one form that every release has."""
    options: dict[str, Any] = {"holdout": 0, "n_jobs": 1, "progress": False}
    if "shared" in inspect.signature(stnr.fit).parameters:
        options |= {"sparsity": "entries", "shared": False}
    data = stnr.Dataset(**fields)
    seconds, report = timed(lambda: stnr.fit(data, **options))
    return seconds, report.model.scores(X_test)


def ridge(G: Any, Y: Any, ridges: Any, kind: str) -> float:
    """Cross-validate ridge alone on five folds."""
    options: dict[str, Any] = {"alphas": [0], "betas": [0], "ridges": ridges, "search": kind}
    return timed(lambda: stnr.learning.PenaltySearch(G, Y, **options).run())[0]


def solve(G: Any, Y: Any, alpha: float, beta: float, solver: str = "auto") -> float:
    """Solve from nothing to a proven 1e-6."""
    seconds, solution = timed(
        lambda: stnr.solve(G, Y, alpha, beta, fit_intercept=True, solver=solver)
    )
    return seconds if solution.converged else float("nan")


def slider(G: Any, Y: Any, shares: list[tuple[float, float]]) -> float:
    """Return the mean time of a move between these shares of α's and β's limits."""
    problem = stnr.Problem(G, Y, fit_intercept=True)
    moves = [(a * problem.limits[0], b * problem.limits[1]) for a, b in shares]
    first = problem.solve(*moves[0])

    def walk() -> None:
        solution = first
        for move in moves[1:]:
            solution = problem.solve(*move, init=solution)

    return timed(walk)[0] / (len(moves) - 1)


def _serve() -> None:
    warnings.simplefilter("ignore")
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    stnr.fit(stnr.make_planted(40, 5, 3), progress=False)  # so that no job pays for imports
    requests: Any = sys.stdin.buffer
    while requests.peek(1):
        name, arguments = pickle.load(requests)
        pickle.dump(globals()[name](*arguments), answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
