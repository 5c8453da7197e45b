"""How often the report's claims are true, on simulated data whose truth is known.

python -m benchmarks.evidence [CASE ...] [--draws 40]

Each draw fits pure noise, and then data with three planted patterns, with `stnr.fit`'s defaults.
"""

import argparse
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter
from sklearn.metrics import r2_score, roc_auc_score
from threadpoolctl import threadpool_limits

import stnr

from .timing import header, row

FIRST_SEED = 1000  # the method's constants were chosen on seeds below 100
FEATURES, TARGETS, RANK, NEW_ROWS = 20, 8, 3, 20_000


class Case(NamedTuple):
    """A kind of study."""

    task: str
    rows: int
    group: int = 1  # rows, which share half of their features' and their noise's variance
    missing: float = 0.0
    heavy: bool = False  # features and noise follow Student's t with 3 degrees of freedom
    memory: float = 0.0  # the correlation of each row's features and noise with the last row's


CASES = {
    "real": Case("real", 120),
    "real, groups": Case("real", 200, group=5),
    "real, missing": Case("real", 160, missing=0.3),
    "real, heavy tails": Case("real", 160, heavy=True),
    "real, time order": Case("real", 600, memory=0.7),
    "real, 30 rows": Case("real", 30),
    "labels": Case("labels", 200),
    "labels, groups": Case("labels", 300, group=5),
    "labels, missing": Case("labels", 260, missing=0.3),
    "labels, heavy tails": Case("labels", 260, heavy=True),
    "labels, 30 rows": Case("labels", 30),
    "classes": Case("classes", 400),
    "classes, groups": Case("classes", 500, group=5),
    "classes, missing": Case("classes", 500, missing=0.3),
    "classes, heavy tails": Case("classes", 500, heavy=True),
}


def planted(rng: np.random.Generator) -> np.ndarray:
    """A Θ of three patterns on half of the features, which explains about 60% of the variance."""
    left = np.linalg.qr(rng.normal(size=(FEATURES // 2, RANK)))[0]
    # The targets' weights sum to 0, since raising every class alike would change nothing.
    right = np.linalg.qr(np.c_[np.ones(TARGETS), rng.normal(size=(TARGETS, RANK))])[0][:, 1:]
    theta = left * [2.4, 2.0, 1.6] @ right.T
    return np.vstack([theta, np.zeros_like(theta)])


def variates(case: Case, n: int, width: int, rng: np.random.Generator) -> np.ndarray:
    """Columns of unit variance, related from row to row as the case says."""
    values = rng.standard_t(3, (n, width)) / 3**0.5 if case.heavy else rng.normal(size=(n, width))
    if case.group > 1:
        values = (values + rng.normal(size=(n, width))[np.arange(n) // case.group]) / 2**0.5
    return lfilter([np.sqrt(1 - case.memory**2)], [1, -case.memory], values, axis=0)


def sample(case: Case, n: int, theta: np.ndarray, rng: np.random.Generator) -> tuple[Any, Any]:
    """X and Y. The targets' noise is correlated, so they have structure even where Θ is 0."""
    X, noise = variates(case, n, FEATURES, rng), variates(case, n, TARGETS + 1, rng)
    Y = X @ theta + 0.75**0.5 * noise[:, 1:] + 0.5 * noise[:, :1]
    if case.task == "labels":  # from common to rare
        Y = 1.0 * (np.linspace(0, 1.6, TARGETS) < Y)
    return X, np.eye(TARGETS)[Y.argmax(axis=1)] if case.task == "classes" else Y


def true_score(case: Case, model: Any, X: np.ndarray, Y: np.ndarray) -> float:
    scores = model.scores(X)
    if case.task == "classes":
        return np.mean(scores.argmax(axis=1) == Y.argmax(axis=1))
    return (r2_score if case.task == "real" else roc_auc_score)(Y, scores)


def draw(case: Case, seed: int, has_signal: bool) -> tuple[Any, float]:
    """A report, and its final model's score on many new rows."""
    rng = np.random.default_rng([seed, has_signal, list(CASES.values()).index(case)])
    theta = planted(rng) * has_signal
    X, Y = sample(case, case.rows, theta, rng)
    hidden = rng.random((case.rows, 1 if case.task == "classes" else TARGETS)) < case.missing
    groups = np.arange(case.rows) // case.group if case.group > 1 else None
    options = {"groups": groups, "ordered": case.memory > 0, "n_jobs": 1, "progress": False}
    report = stnr.fit(X, np.where(hidden, np.nan, Y), seed=seed, **options)
    return report, true_score(case, report.model, *sample(case, NEW_ROWS, theta, rng))


def outcomes(case: Case, seed: int) -> list[bool]:
    (noise, chance), (signal, truth) = (draw(case, seed, each) for each in (False, True))
    null, found = noise.evidence, signal.evidence
    return [
        null.over_constant.low > 0,
        null.score.low <= chance <= null.score.high,
        found.over_constant.low > 0,
        found.score.low <= truth <= found.score.high,
        found.confirmed_patterns == RANK,
        found.confirmed_patterns > RANK,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help="such as 'labels, groups'")
    parser.add_argument("--draws", type=int, default=40)
    args = parser.parse_args()
    header(
        *("Case", "Rows", "Noise: false claim", "Noise: score held", "Planted: beats a constant"),
        *("Planted: score held", "Exactly 3 confirmed", "More than 3"),
    )
    shares = []
    for name in args.cases or CASES:
        seeds = range(FIRST_SEED, FIRST_SEED + args.draws)
        shares.append(np.mean([outcomes(CASES[name], seed) for seed in seeds], axis=0))
        row(name.capitalize(), CASES[name].rows, *(f"{share:.0%}" for share in shares[-1]))
    row("All", "", *(f"{share:.1%}" for share in np.mean(shares, axis=0)))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
