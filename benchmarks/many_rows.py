"""Up to ten million rows × 200 features → 20 outputs, made by chunk on a local Dask cluster."""

import resource
import sys
from time import perf_counter

import dask.array as da
import numpy as np
from distributed import Client

import stnr

from .timing import header, row

FEATURES, OUTPUTS, CHUNK = 200, 20, 50_000


def _peak_megabytes() -> float:
    """Return the most memory that this process has held so far."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def _measure(client: Client, n: int, theta: np.ndarray) -> None:
    rng = da.random.default_rng(0)
    G = rng.standard_normal((n, FEATURES), chunks=(CHUNK, -1))
    Y = G.map_blocks(np.matmul, theta, chunks=(G.chunks[0], OUTPUTS), dtype=float)
    Y += rng.standard_normal((n, OUTPUTS), chunks=(CHUNK, -1))
    started = perf_counter()
    problem = stnr.Problem(G, Y, fit_intercept=True)
    solution = problem.solve(0.01 * problem.limits[0], 0.005 * problem.limits[1])
    seconds = perf_counter() - started
    peaks = max(client.run(_peak_megabytes).values()), _peak_megabytes()
    row(
        f"{n:,}",
        f"{seconds:.1f}",
        f"{seconds / n * 1e6:.2f}",
        *(f"{peak:.0f}" for peak in peaks),
        f"{solution.gap:.0e}",
    )


def main() -> None:
    theta = np.asarray(stnr.make_planted(10, FEATURES, OUTPUTS, task="regression").true_theta)
    header("Rows", "Time, s", "Per million, s", "Worker peak, MB", "Client peak, MB", "Gap")
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:
        for n in (1_000_000, 3_000_000, 10_000_000):
            _measure(client, n, theta)


if __name__ == "__main__":
    main()
