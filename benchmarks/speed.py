"""A cold solve to a certified 1e-6 against copt, pyproximal and cvxpy."""

import argparse
from math import inf
from statistics import geometric_mean

from threadpoolctl import threadpool_limits

from . import peers
from .cases import SPEED, Case
from .timing import best_time, header, row


def _milliseconds(seconds: float | None) -> str:
    if seconds is None:
        return ""
    return (
        f"> {1000 * peers.PATIENCE:.0f}"
        if seconds == inf
        else f"{1000 * seconds:.{int(seconds < 0.1)}f}"
    )


def _compare(case: Case, only_copt: bool) -> tuple[float, float]:
    """Print one row, and return the speed-up and what default threading does to our time."""
    threaded = best_time(case.solve)
    with threadpool_limits(1):
        target = case.score(case.solve(tol=1e-9).theta) * (1 + 1e-6)
        solution = case.solve()
        if not solution.converged or case.score(solution.theta) > target:
            raise SystemExit(f"stnr missed the optimum of {case.name}")
        ours, small = best_time(case.solve), case.G.shape[0] < 300
        theirs = [
            peers.time_copt(case, target),
            None if only_copt else peers.time_pyproximal(case, target),
            peers.time_cvxpy(case, target) if small and not only_copt else None,
        ]
    speedup = min(peers.PATIENCE, *filter(None, theirs)) / ours
    times = map(_milliseconds, [ours, *theirs])
    row(case.name, solution.n_iter, *times, f"{speedup:.1f}×", f"{threaded / ours:.2f}")
    return speedup, threaded / ours


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sets", nargs="*", help="data sets to run (default: all; yeast needs no download)"
    )
    parser.add_argument("--only-copt", action="store_true", help="leave out the slower peers")
    parser.add_argument("--other", action="store_true", help="use other rows, α × 0.6 and β × 1.5")
    args = parser.parse_args()
    chosen = [spec for spec in SPEED if spec[0] in args.sets or not args.sets]
    if not chosen:
        parser.error(f"choose from {', '.join(sorted({spec[0] for spec in SPEED}))}")
    cases = [
        Case.of(name, max(step - 2, 2), 0.6 * a, 1.5 * b, first=1)
        if args.other
        else Case.of(name, step, a, b)
        for name, step, a, b in chosen
    ]
    header("Case", "Steps", "stnr, ms", "copt", "pyproximal", "cvxpy", "Speed-up", "Threaded")
    speedups, threading = zip(*(_compare(case, args.only_copt) for case in cases), strict=True)
    print(f"\nSpeed-up: geometric mean {geometric_mean(speedups):.1f}×, worst {min(speedups):.1f}×")
    print(f"Default threads / one thread: geometric mean {geometric_mean(threading):.2f}")


if __name__ == "__main__":
    main()
