"""A cold solve to a certified 1e-6 against copt, pyproximal and cvxpy."""

import argparse
import warnings
from math import inf
from statistics import geometric_mean

import numpy as np
from threadpoolctl import threadpool_limits

from . import peers
from .cases import SPEED, Case
from .timing import best_time, best_times, header, row


def _milliseconds(seconds: float | None) -> str:
    if seconds is None:
        return ""
    return (
        f"> {1000 * peers.PATIENCE:.0f}"
        if seconds == inf
        else f"{1000 * seconds:.{int(seconds < 0.1)}f}"
    )


def _time_peers(case: Case, target: float, only_copt: bool) -> list[peers.Timed | None]:
    (n, h), all_peers = case.G.shape, not only_copt
    return [
        peers.time_copt(case, target, gram=False),
        peers.time_copt(case, target, gram=True) if n > h else None,
        peers.time_pyproximal(case, target, gram=n > h) if all_peers else None,
        peers.time_cvxpy(case, target) if all_peers and n < 300 else None,
    ]


def _compare(case: Case, only_copt: bool) -> tuple[float, float, float]:
    """Print a row. Return the speed-ups over copt and the fastest peer, and threading's effect."""
    threaded = best_time(case.solve)
    with threadpool_limits(1):
        single, solution = best_time(case.solve), case.solve()
        target = case.score(case.solve(tol=1e-9).theta) * (1 + 1e-6)
        if not solution.converged or case.score(solution.theta) > target:
            raise SystemExit(f"stnr missed the optimum of {case.name}")
        timed = _time_peers(case, target, only_copt)
        seconds = [peer and peer.seconds for peer in timed]
        fastest = int(np.argmin([value or inf for value in seconds]))
        ours = single
        if (peer := timed[fastest]) and peer.again:
            ours, seconds[fastest] = best_times([case.solve, peer.again])
    over_copt, over_all = (min(seconds[i] or inf, peers.PATIENCE) / ours for i in (0, fastest))
    times = map(_milliseconds, [ours, *seconds])
    row(case.name, solution.n_iter, *times, f"{over_all:.1f}×", f"{threaded / single:.2f}")
    return over_copt, over_all, threaded / single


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
    warnings.simplefilter("ignore")  # the peers warn when they are cut short
    peer_names = "copt", "copt + Gram", "pyproximal", "cvxpy"
    header("Case", "Steps", "stnr, ms", *peer_names, "Speed-up", "Threaded")
    ratios = zip(*[_compare(case, args.only_copt) for case in cases], strict=True)
    print()
    titles = "Speed-up over copt", "Speed-up over the fastest peer", "Time with default threads"
    for title, values in zip(titles, ratios, strict=True):
        spread = f"from {min(values):.2f} to {max(values):.2f}"
        print(f"{title}: {geometric_mean(values):.2f}× as a geometric mean, {spread}")


if __name__ == "__main__":
    main()
