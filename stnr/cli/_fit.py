"""Fit a model to a data file, and report how well it predicts and what it uses.

Penalties that are not given are chosen by cross-validation.
"""

import argparse
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ._common import add_data_options, check_output, data_options, tell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a data file, or a set's name such as yeast")
    add_data_options(parser.add_argument_group("data"))
    _add_model_options(parser.add_argument_group("model").add_argument)
    _add_validation_options(parser.add_argument_group("validation").add_argument)
    add = parser.add_argument_group("output").add_argument
    add("-o", "--out", metavar="MODEL", help="save the model, for stnr predict")
    add("--json", action="store_true", help="print the report as JSON")
    add("--top", type=_number(int, 0), default=3, metavar="N", help="features per target (3)")
    add("-q", "--quiet", action="store_true", help="no notes and no progress bar")


def _add_model_options(add: Callable[..., Any]) -> None:
    add("--alpha", type=_number(float, 0), help="weight of the trace norm, which lowers the rank")
    add("--beta", type=_number(float, 0), help="weight of the l1 norm, which zeroes entries")
    add("--ridge", type=_ridge, default=0.0, help="weight of the ridge term, or cv (default: 0)")
    add(
        "--scale",
        choices=["auto", "standard", "maxabs", "tfidf", "none"],
        default="auto",
        help="how to scale the features (default: auto)",
    )
    add(
        "--scale-targets",
        action=argparse.BooleanOptionalAction,
        help="fit real targets at unit variance (default: if their deviations differ tenfold)",
    )
    add(
        "--dictionary",
        default="linear",
        metavar="BASIS",
        help="linear (the default), polynomial, spline, rbf, or several joined by +",
    )
    add(
        "--threshold",
        choices=["prevalence", "tuned", "midpoint"],
        help="how scores become labels (default: prevalence, or the best score among classes)",
    )
    add("--tol", type=_number(float, 0), default=1e-6, help="the final duality gap (1e-6)")


def _add_validation_options(add: Callable[..., Any]) -> None:
    add("--test", metavar="FILE", help="rows to measure on, which the model never sees")
    add(
        "--holdout",
        type=_number(float, 0, 1),
        metavar="SHARE",
        help="without --test, measure on this share of the rows, then refit on all (0.25)",
    )
    add("--folds", type=_number(int, 2), default=5, metavar="N", help="default: 5")
    add("--scoring", help="such as macro_auc, macro_f1, mse or r2")
    add("--one-se", action="store_true", help="take the smallest model within a standard error")
    add("--seed", type=_number(int, 0, 2**32), default=0, help="seeds splits and RBF centres (0)")
    add("--jobs", type=_number(int, 1), metavar="N", help="default: every core for large data")


def run(args: argparse.Namespace) -> int:
    from ._report import as_text, make_report
    from ._training import train

    if args.test and args.holdout is not None:
        raise ValueError("give --test or --holdout, not both")
    check_output(args.out, args.file, args.test, args.xml)
    data = _read(args).drop_missing_targets()
    tell([] if args.quiet else data.notices)
    outcome = train(data, args)
    tell([] if args.quiet else outcome.notices)
    if args.out:
        outcome.model.save(args.out)
    report = make_report(data, outcome, args)
    print(json.dumps(report, indent=2, allow_nan=False) if args.json else as_text(report))
    return 0


def _read(args: argparse.Namespace) -> Any:
    from stnr.data import catalogue, fetch, load

    options = data_options(args) | {"test": args.test}
    if Path(args.file).is_file() or args.file not in catalogue():
        return load(args.file, **options)
    if given := [name for name, value in options.items() if value is not None]:
        raise ValueError(f"--{given[0]} is for files, and {args.file} is a named set")
    return fetch(args.file)


def _number(kind: type, low: float, below: float = math.inf) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            if low <= (value := kind(text)) < below:
                return value
        except ValueError:
            pass
        wanted = "a whole number" if kind is int else "a number"
        limit = "" if below == math.inf else f" and below {below}"
        raise argparse.ArgumentTypeError(f"expected {wanted} of at least {low}{limit}: {text!r}")

    return parse


def _ridge(text: str) -> float | None:
    return None if text == "cv" else _number(float, 0)(text)
