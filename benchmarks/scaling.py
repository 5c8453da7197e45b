"""Time and memory at ten times the rows, the features and the outputs, and on large real sets."""

import numpy as np
from scipy import sparse
from scipy.special import expit
from threadpoolctl import threadpool_limits

import stnr

from .cases import Case, arrays
from .losses import LossCase
from .timing import best_time, header, peak_megabytes, row

BASE = 2000, 200, 10


def _planted(n: int, h: int, k: int) -> Case:
    data = stnr.make_planted(n, h, k, task="regression")
    alpha_max, beta_max = stnr.penalty_limits(data.X, data.Y, fit_intercept=True)
    return Case("planted", data.X, data.Y, 0.05 * alpha_max, 0.02 * beta_max)


def _many_assays(n: int = 8600, h: int = 1000, k: int = 600) -> LossCase:
    """Sparse binary features, and rare labels of rank 8 of which 70% are missing."""
    rng = np.random.default_rng(0)
    G = sparse.csr_array(rng.random((n, h)) < 0.03, dtype=float)
    theta = (rng.normal(size=(h, 8)) * (rng.random((h, 8)) < 0.2)) @ rng.normal(size=(8, k)) / 4
    Y = np.where(rng.random((n, k)) < 0.7, np.nan, rng.random((n, k)) < expit(G @ theta - 2))
    alpha_max, beta_max = stnr.penalty_limits(G, Y, fit_intercept=True, loss="logistic")
    return LossCase("70% missing, logistic", G, Y, "logistic", 0.15 * alpha_max, 0.01 * beta_max)


def _measure(case: Case | LossCase) -> None:
    (n, h), k, solution = case.G.shape, case.Y.shape[1], case.solve()
    if not solution.converged:
        raise SystemExit(f"{case.name} did not converge")
    cost = f"{1000 * best_time(case.solve):.0f}", f"{peak_megabytes(case.solve):.0f}"
    row(case.name.split("-")[0], f"{n} × {h} → {k}", solution.n_iter, *cost)


def main() -> None:
    header("Data", "Size", "Steps", "Time, ms", "Peak, MB")
    n, h, k = BASE
    with threadpool_limits(1):
        for shape in [BASE, (10 * n, h, k), (n, 10 * h, k), (n, h, 10 * k)]:
            _measure(_planted(*shape))
        for name, alpha, beta in [
            ("cal500", 0.1, 0.05),
            ("bibtex", 0.05, 0.02),
            ("business", 0.05, 0.01),
        ]:
            _measure(Case.of(name, 1, alpha, beta))
            arrays.cache_clear()
        _measure(_many_assays())


if __name__ == "__main__":
    main()
