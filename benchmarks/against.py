"""This checkout against another commit's: CPU time and held-out scores, taken in turns."""

import argparse
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any, NamedTuple

import numpy as np
from sklearn.linear_model import RidgeCV
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from . import checkout
from .cases import SPEED, Case
from .checkout import Checkout
from .held_out import Split
from .search import LABELS, ROWS
from .timing import header, row

# The named sets whose search is slow enough to matter.
SETS = ("cal500", "medical", "enron", "arts", "health", "business", "bibtex", "tox21", "school")
# Rows, features, targets and the share of targets missing, of shapes that public files lack.
GENERATED = {
    "dense": (1813, 3456, 20, 0.0),
    "dense, missing": (1813, 3456, 20, 0.14),
    "few rows": (64, 3116, 10, 0.0),
}
# A search counts toward the mean if the other commit takes at least this many seconds.
SLOW = 1.0
# Short jobs take this many turns on each side, since the machine's speed drifts.
TURNS = 3
# A walk of the explorer's sliders at a weak β, as shares of α's and β's limits.
WALK = [(0.2, 0.015), (0.17, 0.015), (0.17, 0.012), (0.21, 0.012), (0.21, 0.0095), (0.16, 0.0095)]
RIDGES = np.logspace(-2, 4, 14)  # on RidgeCV's scale
PARTS = ("search", "ridge", "solve", "slider")


class Study(NamedTuple):
    """The arguments of a Dataset to train on, other rows, and how to score their predictions."""

    name: str
    fields: dict[str, Any]
    X_test: Any
    score: Callable[[np.ndarray], float]


def _of_arrays(name: str, arrays: dict[str, Any], seed: int) -> Study:
    """Train on three quarters, by time or by group; on a fifth if each target has its own rows."""
    X, Y, has_tasks = arrays["X"], arrays["Y"], "task" in arrays
    groups = None if has_tasks else arrays.get("groups")
    train = np.arange(len(Y)) < int(0.75 * len(Y))
    if not arrays.get("ordered"):
        units = np.arange(len(Y)) if groups is None else groups
        shuffled = np.random.default_rng(seed).permutation(np.unique(units))
        train = np.isin(units, shuffled[: int(len(shuffled) * (0.2 if has_tasks else 0.75))])

    def score(predicted: np.ndarray) -> float:
        """The share of the training mean's squared error that is explained, in points."""
        guesses = predicted.reshape(Y[~train].shape), np.nanmean(Y[train], axis=0)
        error, base = (np.nansum((Y[~train] - guess) ** 2, axis=0) for guess in guesses)
        return 100 * (1 - error.sum() / base.sum() if has_tasks else np.mean(1 - error / base))

    fields = {"X": X[train], "Y": Y[train], "task": "regression"}
    return Study(
        name, fields | {"groups": None if groups is None else groups[train]}, X[~train], score
    )


def _generated(n: int, h: int, k: int, missing: float) -> dict[str, Any]:
    """Features with a few strong common factors, and targets that follow those and some others."""
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(n, 60)) / np.sqrt(np.arange(1, 61))
    X = factors @ rng.normal(size=(60, h)) / 2 + rng.normal(size=(n, h))
    Y = factors[:, :30] @ rng.normal(size=(30, 6)) @ rng.normal(size=(6, k))
    Y += 0.4 * X[:, :40] @ (rng.normal(size=(40, k)) * (rng.random((40, k)) < 0.2))
    Y = Y / Y.std(axis=0) + rng.normal(size=(n, k))
    return {"X": X, "Y": np.where(rng.random((n, k)) < missing, np.nan, Y)}


def _named(name: str, seed: int) -> Study:
    split = Split.of(name, ROWS, seed, LABELS)
    data, n = split.data, split.data.n_train
    fields = {"X": data.X[:n], "Y": data.Y[:n], "task": data.task}
    return Study(name, fields | {"text_features": data.text_features}, data.X[n:], split.score)


def _studies(args: argparse.Namespace, named: bool) -> Iterator[Study]:
    def wanted(name: str) -> bool:
        return name in args.only or not args.only

    for file in sorted(args.studies.glob("*.npz")) if args.studies else ():
        if wanted(file.stem):
            yield _of_arrays(file.stem, dict(np.load(file)), args.seed)
    for name in filter(wanted, GENERATED):
        yield _of_arrays(name, _generated(*GENERATED[name]), args.seed)
    for name in filter(wanted, SETS if named else ()):
        yield _named(name, args.seed)


def _searches(both: list[Checkout], args: argparse.Namespace) -> None:
    header("Search", "Shape", "Other, s", "This, s", "Speed-up", "Other's score", "This less other")
    ratios, gains = [], []
    for study in _studies(args, named=True):
        runs = (one.run(checkout.search, study.fields, study.X_test) for one in both)
        (old, before), (new, after) = ((time, study.score(scores)) for time, scores in runs)
        (n, h), k = study.fields["X"].shape, study.fields["Y"].shape[1]
        times = f"{old:.2f}", f"{new:.2f}", f"{old / new:.1f}×"
        row(study.name, f"{n} × {h} → {k}", *times, f"{before:.1f}", f"{after - before:+.2f}")
        ratios += [old / new] * (old >= SLOW)
        gains.append(after - before)
    if ratios:
        print(f"\nThe {len(ratios)} searches of {SLOW:g} s or more: {_summary(ratios)}")
    print(f"Change of score: median {np.median(gains):+.2f}, mean {fmean(gains):+.2f}")


def _ridges(both: list[Checkout], args: argparse.Namespace) -> None:
    header("Ridge alone", "RidgeCV on 5 folds, ms", "Other", "This", "This, all 14 values")
    for study in _studies(args, named=False):
        G, Y = np.nan_to_num(StandardScaler().fit_transform(study.fields["X"])), study.fields["Y"]
        fold = slice(len(Y) * 4 // 5)  # RidgeCV takes no missing target, so those are filled in
        peer = partial(RidgeCV(RIDGES).fit, G[fold], np.nan_to_num(Y[fold]))
        with threadpool_limits(1):
            times = [5 * checkout.timed(peer)[0]]
        times += [one.run(checkout.ridge, G, Y, 14, "adaptive") for one in both]
        times.append(both[1].run(checkout.ridge, G, Y, RIDGES / Y[fold].size, "grid"))
        row(study.name, *(f"{1000 * time:.0f}" for time in times))


def _compare(both: list[Checkout], title: str, job: Any, *arguments: Any) -> float:
    old, new = np.min([[one.run(job, *arguments) for one in both] for _ in range(TURNS)], axis=0)
    row(title, f"{1000 * old:.1f}", f"{1000 * new:.1f}", f"{old / new:.2f}×")
    return float(old / new)


def _solves(both: list[Checkout], _: argparse.Namespace) -> None:
    header("One solve", "Other, ms", "This, ms", "Speed-up")
    cases = (Case.of(*spec) for spec in SPEED)
    ratios = [_compare(both, c.name, checkout.solve, c.G, c.Y, c.alpha, c.beta) for c in cases]
    print(f"\n{_summary(ratios)}")


def _sliders(both: list[Checkout], _: argparse.Namespace) -> None:
    header("Arts at a weak β", "Other, ms", "This, ms", "Speed-up")
    training = Split.of("arts", ROWS, 0).training
    G, Y, (alpha, beta) = training.G, training.Y, training.problem().limits * np.array(WALK[-1])
    _compare(both, "A slider's move", checkout.slider, G, Y, WALK)
    for solver in ("ag", "admm2"):
        _compare(both, f"The curve of {solver}", checkout.solve, G, Y, alpha, beta, solver)


def _summary(ratios: list[float]) -> str:
    spread = f"from {min(ratios):.2f} to {max(ratios):.2f}"
    return f"{geometric_mean(ratios):.2f}× as a geometric mean, {spread}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="a checkout of the other commit")
    parser.add_argument(
        "studies",
        type=Path,
        nargs="?",
        help="a folder of .npz files with X and real Y, and perhaps groups, ordered or task",
    )
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS, help="(default: all)")
    parser.add_argument("--only", nargs="+", default=(), help="the studies and sets to search")
    parser.add_argument("--seed", type=int, default=0, help="seeds the splits (default: 0)")
    args = parser.parse_args()
    here = Path(__file__).resolve().parents[1]
    with closing(Checkout(args.other)) as other, closing(Checkout(here)) as this:
        for part, run in zip(PARTS, (_searches, _ridges, _solves, _sliders), strict=True):
            if part in args.parts:
                run([other, this], args)


if __name__ == "__main__":
    main()
