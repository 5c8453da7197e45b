"""The adaptive search against the whole grid: CPU seconds of a whole fit, and held-out score."""

import warnings
from time import process_time
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import stnr
from stnr.learning._selection.grids import RIDGES

from .held_out import Split, parser
from .timing import header, row

ROWS = 750
# Bibtex keeps only this many of its labels. With all 159 its whole grid takes many minutes.
LABELS = 55
# Fits quicker than this are repeated, and the quickest counts.
SHORT = 1.0


class Run(NamedTuple):
    seconds: float
    fits: int
    score: float
    penalties: dict[str, float]


def _run(split: Split, **settings: Any) -> Run:
    training = split.training
    if split.is_labels:
        model: Any = stnr.SparseTraceNormClassifierCV(**settings)
    else:
        model = stnr.SparseTraceNormRegressorCV(scale_targets=training.scaled_targets, **settings)
    times: list[float] = []
    while sum(times) < SHORT and len(times) < 3:
        started = process_time()
        model.fit(training.G, training.Y * training.units)
        times.append(process_time() - started)
    splits = [values for name, values in model.cv_results_.items() if name.startswith("split")]
    score = split.score(training.scores(model, split.G_test))
    return Run(min(times), int(np.isfinite(splits).sum()), score, model.best_params_)


def main() -> None:
    options = parser(__doc__, ROWS)
    options.add_argument(
        "--ridge",
        action="store_true",
        help=f"search ridge too: 5 values on the whole grid, and {RIDGES} adaptively",
    )
    args = options.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    header(
        *("Set", "Training rows", "Grid, s", "Adaptive, s", "Speed-up", "Fits"),
        *("Grid's score", "Adaptive's less grid's", "Same point"),
    )
    ratios = []
    for name in args.sets:
        split = Split.of(name, args.rows, args.seed, LABELS)
        with threadpool_limits(1):
            grid = _run(split, search="grid", ridges=5 if args.ridge else None)
            adaptive = _run(split, search="adaptive", ridges=RIDGES if args.ridge else None)
        ratios.append(grid.seconds / adaptive.seconds)
        row(
            *(name, len(split.training.Y), f"{grid.seconds:.2f}", f"{adaptive.seconds:.2f}"),
            *(f"{ratios[-1]:.1f}×", f"{adaptive.fits} of {grid.fits}", f"{grid.score:.1f}"),
            f"{adaptive.score - grid.score:+.2f}",
            "yes" if adaptive.penalties == grid.penalties else "no",
        )
    print(f"\nGeometric mean of the speed-ups: {np.exp(np.log(ratios).mean()):.1f}×")


if __name__ == "__main__":
    main()
