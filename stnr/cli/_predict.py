"""Predict the rows of a data file with a saved model, and write them as CSV.

Columns are matched by name, and targets in the file are ignored. There is one row of output for
each row of the file, in the same order.
"""

import argparse
import sys

from stnr._files import replacing

from ._common import add_table_options, check_output, table_options, tell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="a model from stnr fit --out")
    add("file", metavar="FILE", help="the rows to predict")
    instead = parser.add_mutually_exclusive_group().add_argument
    instead("--scores", action="store_true", help="write scores instead of labels or classes")
    instead("--probabilities", action="store_true", help="for a model fitted with --loss logistic")
    add("-o", "--out", metavar="CSV", help="default: standard output")
    add("-q", "--quiet", action="store_true", help="no notes")
    add_table_options(parser.add_argument_group("data"))


def run(args: argparse.Namespace) -> int:
    from stnr.learning import load_model
    from stnr.learning._models.predictions import predictions_csv

    check_output(args.out, args.model, args.file)
    kind = "predict_proba" if args.probabilities else "scores" if args.scores else "predict"
    text, notices = predictions_csv(load_model(args.model), args.file, kind, **table_options(args))
    tell([] if args.quiet else notices)
    if args.out:
        with replacing(args.out) as stream:
            stream.write(text)
    else:
        sys.stdout.buffer.write(text)
        sys.stdout.buffer.flush()
    return 0
