"""What refining and stability selection recover on planted data, and what refining costs on real.

python -m benchmarks.structure [planted] [stability] [real] [--seeds 10]

Each part takes a few minutes on one core.
"""

import argparse
import warnings
from collections.abc import Iterator
from time import process_time
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import stnr
from stnr.learning import GridWarning, stability
from stnr.learning._estimators.notices import EmptyLabelWarning
from stnr.learning._metrics.rank import count_patterns
from stnr.learning._structure.recovery import recovery
from stnr.learning._structure.stability import STABLE

from .timing import header, row

FIRST_SEED = 100  # the method's constants were chosen on seeds below 10
REAL = {"cellcycle": "r2"} | dict.fromkeys(("emotions", "yeast", "scene", "medical"), "macro_auc")
REAL_SPLITS = 3


class Case(NamedTuple):
    """Planted data, and ways to make it harder than `make_planted`'s."""

    shape: tuple[int, int, int]
    rank: int
    loss: str | None = None  # for labels
    noise: float = 0.5
    missing: float = 0.0
    correlation: float = 0.0  # of neighbouring features
    weakest: float = 1.0  # the last pattern's strength, as a share of the first's

    def __str__(self) -> str:
        notes = [
            "{} × {} → {}, rank {}".format(*self.shape, self.rank),
            self.loss and f"labels, {self.loss}",
            self.noise != 0.5 and f"noise {self.noise:g}",
            self.missing and f"{self.missing:.0%} missing",
            self.correlation and f"correlation {self.correlation:g}",
            self.weakest < 1 and f"weakest pattern {self.weakest:.0%}",
        ]
        return ", ".join(str(note) for note in notes if note)

    def draw(self, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """X, Y and the true Θ."""
        rng, (n, h, k) = np.random.default_rng([seed, 1]), self.shape
        settings: dict[str, Any] = {"rank": self.rank, "noise": self.noise, "seed": seed}
        data = stnr.make_planted(n, h, k, task="regression", **settings)
        X, theta = data.X, np.array(data.true_theta)
        if self.loss == "squared":
            data = stnr.make_planted(n, h, k, **settings)
            X, Y, theta = data.X, data.Y, np.array(data.true_theta)
        elif self.loss == "logistic":
            theta /= self.noise
            Y = X @ theta + rng.logistic(size=(n, k)) > 1
        else:
            distance = np.abs(np.subtract.outer(np.arange(h), np.arange(h)))
            X = X @ np.linalg.cholesky(self.correlation**distance).T
            theta *= np.geomspace(1, self.weakest, self.rank)[np.arange(k) * self.rank // k]
            Y = X @ theta + self.noise * rng.standard_normal((n, k))
        return X, np.where(rng.random((n, k)) < self.missing, np.nan, Y), theta

    def estimator(self) -> Any:
        if self.loss:
            return stnr.SparseTraceNormClassifierCV(search="adaptive", loss=self.loss)
        return stnr.SparseTraceNormRegressorCV(search="adaptive")


CASES = [
    Case((200, 150, 24), 3),
    Case((120, 40, 8), 1),
    Case((250, 90, 16), 2, noise=1),
    Case((500, 120, 40), 8),
    Case((180, 300, 20), 4),
    Case((300, 100, 18), 3, missing=0.4),
    Case((500, 100, 20), 4, "squared"),
    Case((600, 80, 15), 3, "logistic", missing=0.2),
    Case((300, 100, 18), 3, correlation=0.7),
    Case((300, 100, 18), 3, weakest=0.25),
]


def _draws(case: Case, seeds: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    return (case.draw(seed) for seed in range(FIRST_SEED, FIRST_SEED + seeds))


def planted(seeds: int) -> None:
    header("Planted data", "Rank", "True rank", "Real", "Found", "Error", "Less error")
    for case in CASES:
        found: list[list[Any]] = []
        for X, Y, truth in _draws(case, seeds):
            for options in ({}, {"refine": True, "rule": "one_se"}):
                fit = case.estimator().set_params(**options).fit(X, Y)
                shown = recovery(truth, fit.coef_.T)
                figures = (shown[name] for name in ("right", "found", "error"))
                found.append([fit.rank_, fit.rank_ == case.rank, *figures])
        tuned, refined = np.reshape(found, (seeds, 2, -1)).mean(axis=0)
        row(
            case,
            f"{tuned[0]:.1f} → {refined[0]:.1f}",
            f"{refined[1]:.0%}",
            f"{tuned[2]:.0%} → {refined[2]:.0%}",
            f"{refined[3]:.0%}",
            f"{tuned[4]:.2f} → {refined[4]:.2f}",
            f"{1 - refined[4] / tuned[4]:.0%}",
        )


def stable(seeds: int) -> None:
    header("Planted data", "Stable that are real", "Real that are stable", "Stable in noise")
    for case in CASES:
        found: list[list[Any]] = []
        estimator = case.estimator()
        for X, Y, truth in _draws(case, max(seeds // 2, 1)):
            shown = recovery(truth, stability(estimator, X, Y).T >= STABLE)
            noise = np.random.default_rng(0).permutation(Y)
            passed = np.mean(stability(estimator, X, noise) >= STABLE)
            found.append([shown["right"], shown["found"], passed])
        right, kept, passed = np.mean(found, axis=0)
        row(case, f"{right:.0%}", f"{kept:.0%}", f"{passed:.2%}")


def real(_seeds: int) -> None:
    header("Data", "Fit", "Held-out score", "Non-zero", "Strong", "Faint", "CPU, s")
    fits: dict[str, dict[str, Any]] = {
        "tuned": {},
        "refined, best": {"refine": True, "rule": "best"},
        "refined, one_se": {"refine": True, "rule": "one_se"},
    }
    for name, metric in REAL.items():
        for label, options in fits.items():
            runs = [_run(name, metric, seed, options) for seed in range(REAL_SPLITS)]
            score, density, strong, faint, seconds = np.mean(runs, axis=0)
            counts = (f"{value:.1f}" for value in (strong, faint, seconds))
            row(name, label, f"{100 * score:.1f}", f"{density:.1%}", *counts)


def _run(name: str, metric: str, seed: int, options: dict[str, Any]) -> list[float]:
    data, started = stnr.fetch(name), process_time()
    report = stnr.fit(data, seed=seed, n_jobs=1, **options)
    theta = report.model.theta
    density = np.count_nonzero(theta) / theta.size
    return [report.metrics[metric], density, *count_patterns(theta), process_time() - started]


def main() -> None:
    parts = {"planted": planted, "stability": stable, "real": real}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--seeds", type=int, default=10, help="planted draws of each case")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown part: {', '.join(sorted(unknown))}")
    for expected in (GridWarning, EmptyLabelWarning):  # on pure noise
        warnings.simplefilter("ignore", expected)
    with threadpool_limits(1):
        for name in arguments.parts or parts:
            parts[name](arguments.seeds)


if __name__ == "__main__":
    main()
