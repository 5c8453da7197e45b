"""The theory against experiment."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from stnr.data import make_planted
from stnr.solver import Problem
from stnr.study._bound import (
    AssumptionError,
    guarantee,
    penalty_sum,
    prediction_error,
    require_count,
)
from stnr.study._operators import as_matrix

_RULES = {"paper": False, "sharp": True}


def simulate_concentration(
    G: Any,
    n_targets: int,
    noise: float,
    *,
    confidences: Iterable[float] = (0.5, 0.95),
    draws: int = 500,
    seed: int | None = 0,
) -> pd.DataFrame:
    """Draw the noise W many times, and count how often ``‖GᵀW‖₂ / (nk) ≤ (α + β) / 2``.

    Parameters
    ----------
    G, n_targets, noise
        As in `penalty_sum`.
    confidences : iterable of float
        The probabilities to ask the rule for.
    draws : int
    seed : int or None

    Returns
    -------
    DataFrame
        A row for each "rule" ("paper" or "sharp") and "confidence", with the rule's
        "penalty_sum", the share of draws in which the event "held", and the α + β that was
        "needed" for it to hold in just the promised share.
    """
    G = as_matrix(G, "G", sparse=True)
    require_count(draws, "draws")
    totals = [
        (rule, level, penalty_sum(G, n_targets, noise, confidence=level, sharp=_RULES[rule]))
        for rule, level in product(_RULES, confidences)
    ]
    rng, shape = np.random.default_rng(seed), (G.shape[0], n_targets)
    norms = [np.linalg.norm(G.T @ rng.normal(0, noise, shape), 2) for _ in range(draws)]
    needed = 2 * np.array(norms) / np.prod(shape)
    return pd.DataFrame(
        [
            (rule, level, total, np.mean(needed <= total), np.quantile(needed, level))
            for rule, level, total in totals
        ],
        columns=["rule", "confidence", "penalty_sum", "held", "needed"],
    )


def simulate_error(
    sizes: Iterable[int] = (100, 400, 1600, 6400, 25600),
    *,
    n_features: int = 40,
    n_targets: int = 12,
    rank: int = 2,
    density: float = 0.1,
    noise: float = 0.5,
    confidence: float = 0.95,
    draws: int = 10,
    seed: int | None = 0,
) -> pd.DataFrame:
    """Fit planted data at the theory's penalties, and set the real error beside the bound.

    Parameters
    ----------
    sizes : iterable of int
        The numbers of rows n. Each has one G, and all share one Θ.
    n_features, n_targets, rank, density, noise
        As in `stnr.make_planted`.
    confidence : float
        As in `penalty_sum`.
    draws : int
        How often the noise is drawn for each G.
    seed : int or None

    Returns
    -------
    DataFrame
        A row for each "n" and "rule" ("paper" or "sharp"), with its "alpha", "beta" and "bound",
        the mean and the worst `prediction_error` ("error", "worst"), and the mean error of
        "least_squares". Where G has a null space there is no split and no bound, and all but
        "least_squares" are NaN.
    """
    require_count(draws, "draws")
    design, noises = np.random.SeedSequence(seed).generate_state(2)
    rng, rows = np.random.default_rng(noises), []
    planted: dict[str, Any] = {"rank": rank, "density": density, "noise": noise}
    for n in sizes:
        data = make_planted(n, n_features, n_targets, task="regression", seed=design, **planted)
        G, F = data.X, data.X @ data.true_theta
        problems = [Problem(G, rng.normal(F, noise)) for _ in range(draws)]
        plain = np.mean(_errors(problems, G, F, 0.0, 0.0))
        for rule, sharp in _RULES.items():
            row = {"n": n, "rule": rule, "least_squares": plain}
            try:
                g = guarantee(G, data.true_theta, noise, confidence=confidence, sharp=sharp)
            except AssumptionError:
                rows.append(row)
                continue
            errors = _errors(problems, G, F, g.alpha, g.beta)
            row |= {"alpha": g.alpha, "beta": g.beta, "bound": g.bound}
            rows.append(row | {"error": np.mean(errors), "worst": max(errors)})
    columns = ["n", "rule", "alpha", "beta", "bound", "error", "worst", "least_squares"]
    return pd.DataFrame(rows, columns=columns)


def _errors(
    problems: list[Problem], G: np.ndarray, F: np.ndarray, alpha: float, beta: float
) -> list[float]:
    return [prediction_error(G, problem.solve(alpha, beta).theta, F) for problem in problems]
