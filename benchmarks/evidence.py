"""How often the report's claims are true, on simulated data whose truth is known.

python -m benchmarks.evidence [CASE ...] [--draws 40]

Each draw fits pure noise, and then data with three planted patterns, with `stnr.fit`'s defaults.
"""

import argparse
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter
from sklearn.metrics import mean_poisson_deviance, r2_score, roc_auc_score
from threadpoolctl import threadpool_limits

import stnr

from .timing import header, row

FIRST_SEED = 2000  # the method was chosen on lower seeds
FEATURES, TARGETS, RANK, NEW_ROWS = 20, 8, 3, 20_000


class Case(NamedTuple):
    """A kind of study."""

    task: str
    rows: int
    group: int = 1  # rows, which share half of their features' and their noise's variance
    missing: float = 0.0
    heavy: bool = False  # features and noise follow Student's t with 3 degrees of freedom
    memory: float = 0.0  # the correlation of each row's features and noise with the last row's
    rarest: float = 1.6  # the threshold of the rarest label; the commonest's is 1.6 less
    covariates: int = 0  # features that matter even in the noise, and are given as covariates


CASES = {
    "real": Case("real", 120),
    "real, groups": Case("real", 200, group=5),
    "real, 10 groups": Case("real", 200, group=20),
    "real, missing": Case("real", 160, missing=0.3),
    "real, heavy tails": Case("real", 160, heavy=True),
    "real, time order": Case("real", 600, memory=0.7),
    "real, slow drift": Case("real", 300, memory=0.99),
    "real, covariates": Case("real", 120, covariates=2),
    "real, 30 rows": Case("real", 30),
    "labels": Case("labels", 200),
    "labels, groups": Case("labels", 300, group=5),
    "labels, missing": Case("labels", 260, missing=0.3),
    "labels, heavy tails": Case("labels", 260, heavy=True),
    "labels, rare": Case("labels", 400, rarest=3.0),
    "labels, 30 rows": Case("labels", 30),
    "classes": Case("classes", 400),
    "classes, groups": Case("classes", 500, group=5),
    "classes, missing": Case("classes", 500, missing=0.3),
    "classes, heavy tails": Case("classes", 500, heavy=True),
    "counts": Case("counts", 200),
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
        Y = 1.0 * (np.linspace(case.rarest - 1.6, case.rarest, TARGETS) < Y)
    if case.task == "counts":  # the noise makes them overdispersed
        Y = rng.poisson(np.exp(np.linspace(0, 2, TARGETS) + Y / 2))
    return X, np.eye(TARGETS)[Y.argmax(axis=1)] if case.task == "classes" else Y


def true_score(case: Case, model: Any, X: np.ndarray, Y: np.ndarray) -> float:
    scores = model.scores(X)
    if case.task == "classes":
        return np.mean(scores.argmax(axis=1) == Y.argmax(axis=1))
    if case.task == "counts":
        guesses = np.exp(scores), np.tile(Y.mean(axis=0), (len(Y), 1))
        left, whole = (mean_poisson_deviance(Y.ravel(), each.ravel()) for each in guesses)
        return 1 - left / whole
    return (r2_score if case.task == "real" else roc_auc_score)(Y, scores)


def draw(case: Case, seed: int, has_signal: bool) -> tuple[Any, float, float]:
    """The evidence, the final model's score on many new rows, and its gain there over ridge."""
    rng = np.random.default_rng([seed, has_signal, list(CASES.values()).index(case)])
    theta = planted(rng) * has_signal
    covariates = range(FEATURES - case.covariates, FEATURES)
    theta[covariates] = rng.normal(size=(case.covariates, TARGETS))
    X, Y = sample(case, case.rows, theta, rng)
    hidden = rng.random((case.rows, 1 if case.task == "classes" else TARGETS)) < case.missing
    fit = partial(
        stnr.fit,
        X,
        np.where(hidden, np.nan, Y),
        loss="poisson" if case.task == "counts" else "squared",
        groups=np.arange(case.rows) // case.group if case.group > 1 else None,
        covariates=covariates,
        ordered=case.memory > 0,
        seed=seed,
        n_jobs=1,
        progress=False,
    )
    report, new = fit(), sample(case, NEW_ROWS, theta, rng)
    truth = true_score(case, report.model, *new)
    if not has_signal:
        return report.evidence, truth, np.nan
    ridge = fit(alpha=0, beta=0, ridge="cv", holdout=0).model
    return report.evidence, truth, truth - true_score(case, ridge, *new)


def outcomes(case: Case, seed: int) -> dict[str, bool]:
    (null, chance, _), (found, truth, gain) = (draw(case, seed, each) for each in (False, True))
    return {
        "Noise: false claim": null.over_constant.low > 0,
        "Noise: holds the score": null.score.low <= chance <= null.score.high,
        "Beats a constant": found.over_constant.low > 0,
        "Holds the score": found.score.low <= truth <= found.score.high,
        "Holds the gain over ridge": found.over_ridge.low <= gain <= found.over_ridge.high,
        "3 confirmed": found.confirmed_patterns == RANK,
        "More than 3": found.confirmed_patterns > RANK,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help="such as 'labels, groups'")
    parser.add_argument("--draws", type=int, default=40)
    args = parser.parse_args()
    shares: list[Any] = []
    for name in args.cases or CASES:
        draws = [outcomes(CASES[name], FIRST_SEED + number) for number in range(args.draws)]
        if not shares:
            header("Case", "Rows", *draws[0])
        shares.append(np.mean([list(each.values()) for each in draws], axis=0))
        row(name.capitalize(), CASES[name].rows, *(f"{share:.0%}" for share in shares[-1]))
    row("All", "", *(f"{share:.1%}" for share in np.mean(shares, axis=0)))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
