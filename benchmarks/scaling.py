"""Time and memory at ten times the rows, the features and the outputs, and on large real sets."""

from threadpoolctl import threadpool_limits

import stnr

from .cases import Case, arrays
from .timing import best_time, header, peak_megabytes, row

BASE = 2000, 200, 10


def _planted(n: int, h: int, k: int) -> Case:
    data = stnr.make_planted(n, h, k, task="regression")
    alpha_max, beta_max = stnr.penalty_limits(data.X, data.Y, fit_intercept=True)
    return Case("planted", data.X, data.Y, 0.05 * alpha_max, 0.02 * beta_max)


def _measure(case: Case) -> None:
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


if __name__ == "__main__":
    main()
