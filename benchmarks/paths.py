"""A 10 × 10 path against 100 cold solves at the same tolerance."""

from itertools import product

import numpy as np
from threadpoolctl import threadpool_limits

import stnr

from .cases import arrays
from .timing import best_times, header, peak_megabytes, row


def _compare(name: str, step: int) -> None:
    G, Y = arrays(name, step)
    alphas, betas = np.outer(
        stnr.penalty_limits(G, Y, fit_intercept=True), np.geomspace(1, 0.01, 10)
    )

    def path() -> int:
        return stnr.solve_path(G, Y, alphas, betas, fit_intercept=True).n_iter.sum()

    def cold() -> int:
        return sum(
            stnr.solve(G, Y, *point, fit_intercept=True).n_iter for point in product(alphas, betas)
        )

    steps = f"{cold()} → {path()}"
    slow, fast = best_times([cold, path], rounds=2 if name == "arts" else 5)
    memory = f"{peak_megabytes(path):.0f} / {100 * 8 * G.shape[1] * Y.shape[1] / 1e6:.0f}"
    row(
        f"{name}, {G.shape[0]} rows",
        steps,
        f"{slow:.2f}",
        f"{fast:.2f}",
        f"{slow / fast:.1f}×",
        memory,
    )


def main() -> None:
    header("Data", "Steps", "Cold, s", "Path, s", "Speed-up", "Peak / 100 dense Θ, MB")
    with threadpool_limits(1):
        for name, step in [("scene", 1), ("scene", 10), ("arts", 10)]:
            _compare(name, step)


if __name__ == "__main__":
    main()
