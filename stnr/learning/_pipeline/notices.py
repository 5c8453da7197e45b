"""What the user should know about a fit, beyond its figures."""

from collections.abc import Iterator
from functools import partial
from warnings import WarningMessage

import numpy as np

from stnr.learning._estimators.notices import EmptyLabelWarning
from stnr.learning._estimators.target_scale import deviations
from stnr.learning._features import ranges
from stnr.learning._pipeline.facts import Findings
from stnr.learning._pipeline.parts import measured_rows
from stnr.learning._pipeline.verdict import row_name

NAMES_SHOWN = 5


def collect(found: Findings, caught: list[WarningMessage]) -> list[str]:
    """The data's notices, the estimators' warnings, and what else calls for a word."""
    # That of empty labels is reworded here.
    warned = [str(each.message) for each in caught if each.category is not EmptyLabelWarning]
    checks = (_unused_rows, _shared_groups, _neighbours, _far_rows, _empty_targets, _ridge_alone)
    own = [notice for check in checks for notice in check(found)]
    return list(dict.fromkeys([*found.training.data.notices, *warned, *own]))


def _unused_rows(found: Findings) -> Iterator[str]:
    data = found.training.data
    if unused := len(data.Y) - len(measured_rows(data)):
        yield f"Left out {unused:,} of {len(data.Y):,} rows because they have no known target."


def _shared_groups(found: Findings) -> Iterator[str]:
    groups, held = found.training.data.groups, found.held_out
    if groups is None or held is None:
        return
    if shared := len(np.intersect1d(groups[held.training.rows], groups[held.rows])):
        yield (
            f"The training and test halves share {shared:,} of their groups, so the metrics may "
            "be better than on new groups."
        )


def _far_rows(found: Findings) -> list[str]:
    turns = found.weighing.turns if found.weighing else []
    far = [
        each._replace(row=int(turn.rows[each.row]))
        for turn in turns
        for each in ranges.far_values(turn.model, turn.training.data.X[turn.rows])
    ]
    clipped = found.training.preprocessor["scaler"]._clips
    return ranges.describe(far, partial(row_name, n_train=found.training.data.n_train), clipped)


def _neighbours(found: Findings) -> Iterator[str]:
    if found.alike is not None:
        yield (
            f"Neighbouring rows are alike: the targets' correlation from one to the next is "
            f"{found.alike:.2f}. If the rows are in time order, give ordered=True (--ordered); if "
            "several are of one subject, give groups. A random split of them flatters the model."
        )


def _empty_targets(found: Findings) -> Iterator[str]:
    model, estimator = found.model, found.estimator
    names, varies = np.array(model.target_names), deviations(found.training.Y) > 0
    if not varies.all():
        yield (
            f"Nothing can be learnt of {_listing(names[~varies].tolist())}: fewer than two "
            "different values are known."
        )
    empty = varies & ~model.theta.any(axis=0)
    if empty.any() and not model.theta.any() and not found.options.cross_validates:
        yield (
            "These penalties make every coefficient zero. Stay well below alpha "
            f"{estimator.alpha_max_:.3g} and beta {estimator.beta_max_:.3g}, "
            "or leave them out to cross-validate."
        )
    elif empty.any():
        advice = " A smaller beta keeps more." if model.beta and model.theta.any() else ""
        yield (
            f"No coefficient is left for {empty.sum():,} of {len(names):,} targets, which score "
            f"the same in every row: {_listing(names[empty].tolist())}.{advice}"
        )


def _ridge_alone(found: Findings) -> Iterator[str]:
    model, options = found.model, found.options
    searched = options.alpha is None and options.beta is None
    if searched and model.ridge and not (model.alpha or model.beta) and model.theta.any():
        yield (
            "Cross-validation chose ridge alone, so the model is neither sparse nor of low rank. "
            "For a smaller one, set ridge to 0."
        )


def _listing(names: list[str]) -> str:
    more = len(names) - NAMES_SHOWN
    return ", ".join(names[:NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")
