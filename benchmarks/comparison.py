"""`stnr.fit` against scikit-learn's linear models and glmnet, each tuned on the same training rows.

Every method runs on one core in a process of its own, which is ended when it has used its budget
of CPU seconds. That needs Linux or macOS. glmnet is left out unless `Rscript` can load it.
"""

import multiprocessing
import os
import resource
import signal
import subprocess
import warnings
from functools import partial
from math import ceil
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import stnr

from .held_out import Split, parser
from .peer_models import Fit, Method, peers
from .timing import header, row

ROWS = 1500
BUDGET = 45
RESAMPLES = 50


def _stnr(split: Split, **settings: Any) -> Fit:
    model = stnr.fit(split.training_data, holdout=0, n_jobs=1, progress=False, **settings).model
    rows = slice(split.data.n_train, None)
    return Fit(model.theta, split.predictions(model.scores(split.data.X[rows], 0)))


def _methods(split: Split) -> dict[str, Method]:
    methods: dict[str, Method] = {
        "stnr": partial(_stnr, loss=split.loss),
        "stnr, plain form": partial(_stnr, loss=split.loss, sparsity="entries", shared=False),
    }
    if split.is_labels:
        methods["stnr, logistic"] = partial(_stnr, loss="logistic")
    return methods | peers(split)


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
    resource.setrlimit(resource.RLIMIT_CPU, (ceil(budget) + 1,) * 2)  # R inherits this one
    try:
        fit = method(split)
    except subprocess.CalledProcessError:
        if _cpu_seconds() < budget:
            raise
        sender.send(None)
    else:
        signal.setitimer(signal.ITIMER_PROF, 0)
        sender.send((fit, _cpu_seconds()))


def _cpu_seconds() -> float:
    """Those of this process since it was forked, and of the programs that it ran."""
    return sum(os.times()[:4])


def _compare(split: Split, budget: float, wanted: list[str] | None) -> None:
    """Print a row for each method. Standard errors come from resampling the held-out rows."""
    n = len(split.Y_test)
    resamples, first = np.random.default_rng(0).integers(n, size=(RESAMPLES, n)), None
    for name, method in _methods(split).items():
        if wanted and name not in ["stnr", *wanted]:
            continue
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
    options.add_argument("--method", action="append", help="run only stnr and these")
    args = options.parse_args()
    header("Set", "Method", "Score", "Less stnr's", "Non-zero", "Rank", "Seconds")
    with threadpool_limits(1):
        for name in args.sets:
            _compare(Split.of(name, args.rows, args.seed), args.budget, args.method)


if __name__ == "__main__":
    main()
