"""Fit a model to a data file, and report how well it predicts and what it uses.

Penalties that are not given are chosen by cross-validation.
"""

import argparse
import json
import math
import sys
from collections.abc import Callable
from typing import Any

from ._common import add_data_options, check_output, data_options, is_named_set, tell

_SAME_AS_IN_FIT = (
    *("loss", "alpha", "beta", "ridge", "refine", "scale_targets", "dictionary", "threshold"),
    *("tol", "folds", "scoring", "stability", "seed", "ordered", "sparsity", "shared"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a data file, or a set's name such as yeast")
    add_data_options(parser.add_argument_group("data"))
    _add_model_options(parser.add_argument_group("model").add_argument)
    _add_preparation_options(parser.add_argument_group("preparation").add_argument)
    _add_validation_options(parser.add_argument_group("validation").add_argument)
    add = parser.add_argument_group("output").add_argument
    add("-o", "--out", metavar="MODEL", help="save the model, for stnr predict")
    add("--json", action="store_true", help="print the report as JSON")
    add("--top", type=_number(int, 0), default=3, metavar="N", help="features per target (3)")
    add("-q", "--quiet", action="store_true", help="no notes and no progress bar")


def _add_model_options(add: Callable[..., Any]) -> None:
    add(
        "--loss",
        type=_loss,
        default="squared",
        help="squared (the default); logistic, for probabilities of labels; poisson, for counts",
    )
    add("--alpha", type=_number(float, 0), help="weight of the trace norm, which lowers the rank")
    add("--beta", type=_number(float, 0), help="weight of the l1 norm, which zeroes entries")
    add(
        "--ridge",
        type=_ridge,
        help="weight of the ridge term, or cv (default: cv, or 0 with --alpha or --beta)",
    )
    add(
        "--sparsity",
        choices=["entries", "features"],
        help="whether beta removes single coefficients or whole features (default: chosen)",
    )
    add(
        "--shared",
        action=argparse.BooleanOptionalAction,
        help="fit what all targets have in common first (default: chosen)",
    )
    add(
        "--refine",
        action="store_true",
        help="reweight the penalties, to find fewer and truer patterns and features (not convex)",
    )
    add(
        "--threshold",
        choices=["prevalence", "tuned", "midpoint", "macro_f1", "micro_f1"],
        help="how scores become labels (default: prevalence, or the best score among classes)",
    )
    add("--tol", type=_number(float, 0), default=1e-6, help="the final duality gap (1e-6)")


def _add_preparation_options(add: Callable[..., Any]) -> None:
    add(
        "--scale",
        choices=["auto", "standard", "maxabs", "tfidf", "none", "clipped"],
        default="auto",
        help="how to scale the features (default: auto); clipped also holds in far new values",
    )
    add(
        "--scale-targets",
        action=argparse.BooleanOptionalAction,
        help="fit real targets at unit variance (default: if their deviations differ fourfold)",
    )
    add(
        "--dictionary",
        default="linear",
        metavar="BASIS",
        help="linear (the default), polynomial, spline, rbf, or several joined by +",
    )


def _add_validation_options(add: Callable[..., Any]) -> None:
    add("--test", metavar="FILE", help="rows to measure on, which the model never sees")
    add(
        "--holdout",
        type=_number(float, 0, 1),
        metavar="SHARE",
        help="without --test, measure on this share of the rows, then refit on all (0.25)",
    )
    add("--ordered", action="store_true", help="rows are in time order: train on earlier ones only")
    add("--folds", type=_number(int, 2), default=5, metavar="N", help="default: 5")
    add("--scoring", help="such as macro_auc, macro_f1, mse or r2")
    add(
        "--one-se",
        action=argparse.BooleanOptionalAction,
        help="take the smallest model within a standard error (default: with --refine)",
    )
    add("--stability", action="store_true", help="mark features whose sign holds on random halves")
    add("--seed", type=_number(int, 0, 2**32), default=0, help="seeds splits and RBF centres (0)")
    add("--jobs", type=_number(int, 1), metavar="N", help="default: every core for large data")


def run(args: argparse.Namespace) -> int:
    from stnr.learning import fit
    from stnr.learning._pipeline.report_text import as_text

    if args.test and args.holdout is not None:
        raise ValueError("give --test or --holdout, not both")
    check_output(args.out, args.file, args.test, args.xml, args.targets_from)
    data = _read(args)
    tell([] if args.quiet else data.notices)  # now, since they may be a reason to interrupt
    report = fit(data, **_fit_options(args))
    tell([] if args.quiet else [each for each in report.notices if each not in data.notices])
    if args.out:
        report.model.save(args.out)
    facts = report.to_dict(args.top) | {"saved": args.out}
    print(json.dumps(facts, indent=2, allow_nan=False) if args.json else as_text(facts))
    return 0


def _fit_options(args: argparse.Namespace) -> dict[str, Any]:
    options = {name: getattr(args, name) for name in _SAME_AS_IN_FIT}
    options |= {} if args.holdout is None else {"holdout": args.holdout}
    options |= {} if args.one_se is None else {"rule": "one_se" if args.one_se else "best"}
    progress = sys.stderr.isatty() and not args.quiet
    return options | {"scaling": args.scale, "n_jobs": args.jobs, "progress": progress}


def _read(args: argparse.Namespace) -> Any:
    from stnr.data import fetch, load

    options = data_options(args) | {"test": args.test}
    return fetch(args.file) if is_named_set(args.file, options) else load(args.file, **options)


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


def _loss(text: str) -> str:
    from stnr.solver._families import FAMILIES

    if text not in FAMILIES:
        raise argparse.ArgumentTypeError(f"expected one of {', '.join(FAMILIES)}: {text!r}")
    return text


def _ridge(text: str) -> float | str:
    return text if text == "cv" else _number(float, 0)(text)
