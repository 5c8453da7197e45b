"""What the user should know about a fit, beyond its figures."""

from collections.abc import Iterator
from functools import partial
from warnings import WarningMessage

import numpy as np

from stnr._words import listing
from stnr.learning._estimators.notices import EmptyLabelWarning, UnevenTargetsWarning
from stnr.learning._estimators.target_scale import HARMFUL, deviations, uneven_pair
from stnr.learning._features import ranges
from stnr.learning._metrics.base import known_means
from stnr.learning._pipeline.facts import Findings
from stnr.learning._pipeline.parts import beyond_offset, measured_rows
from stnr.learning._pipeline.turns import feature_theta
from stnr.learning._pipeline.verdict import row_name

_REWORDED = (EmptyLabelWarning, UnevenTargetsWarning)
# Counts are skewed to the right. Without a zero among them, only a long tail tells them from marks
# or ages.
_SKEWED, _LONG_TAILED = 0.3, 1.5
_SHOW_A_RANGE = 10  # rows; beside fewer, an ordinary value can seem far


def collect(found: Findings, caught: list[WarningMessage], is_scale_given: bool) -> list[str]:
    """The data's notices, the estimators' warnings, and what else calls for a word."""
    warned = [str(each.message) for each in caught if not issubclass(each.category, _REWORDED)]
    checks = (
        *(_unused_rows, _shared_groups, _neighbours, _far_rows),
        *(_counts, _empty_targets, _ridge_alone),
    )
    own = [notice for check in checks for notice in check(found)]
    own += [] if is_scale_given else _uneven_targets(found)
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
        if len(turn.training.rows) >= _SHOW_A_RANGE
        for each in ranges.far_values(turn.model, turn.training.data.X[turn.rows])
    ]
    clipped = found.training.preprocessor["scaler"]._clips
    return ranges.describe(far, partial(row_name, n_train=found.training.data.n_train), clipped)


def _neighbours(found: Findings) -> Iterator[str]:
    if found.alike is not None:
        yield (
            f"Neighbouring rows are alike: the targets' correlation from one to the next is "
            f"{found.alike:.2f}. If the rows are in time order, give ordered=True (--ordered); if "
            "several are of one subject, give groups. A random split of such rows flatters a model."
        )


def _counts(found: Findings) -> Iterator[str]:
    training = found.training
    Y = training.data.Y[training.rows]
    values = Y[~np.isnan(Y)]
    is_whole = (values >= 0).all() and (values == np.round(values)).all()
    if training.task != "regression" or training.are_counts or not is_whole:
        return
    spreads = deviations(Y)
    Y, spreads = Y[:, spreads > 0], spreads[spreads > 0]
    means = known_means(Y, None)
    standard = (Y - means) / spreads
    skews = known_means(standard * standard**2, None)
    # A Poisson count's variance is its mean, and a real count's is more.
    like_counts = (spreads**2 > means / 2) & (
        skews > np.where((Y == 0).any(0), _SKEWED, _LONG_TAILED)
    )
    if like_counts.sum() > len(like_counts) / 2:
        yield (
            'The targets look like counts. If they are, loss="poisson" (--loss poisson) may fit '
            "them much better, and never predicts a negative count."
        )


def _uneven_targets(found: Findings) -> Iterator[str]:
    training = found.training
    if training.task != "regression" or training.scaled_targets:
        return
    Y = beyond_offset(training.data, training.rows)
    if pair := uneven_pair(Y, None, HARMFUL):
        least, most = (training.data.target_names[j] for j in pair)
        ratio = np.divide(*deviations(Y)[list(pair[::-1])])
        yield (
            f"The targets are on different scales: {most} varies {ratio:.2g} times as much as "
            f"{least}, and one penalty for all shrinks the small ones away. Give "
            "scale_targets=True (--scale-targets) to treat them alike."
        )


def _empty_targets(found: Findings) -> Iterator[str]:
    model, estimator, theta = found.model, found.estimator, feature_theta(found.model)
    names, varies = np.array(model.target_names), deviations(found.training.Y) > 0
    if not varies.all():
        yield (
            f"Nothing can be learnt of {listing(names[~varies].tolist())}: fewer than two "
            "different values are known."
        )
    empty = varies & ~theta.any(axis=0)
    if empty.any() and not theta.any() and not found.options.cross_validates:
        yield (
            "These penalties make every coefficient zero. Stay well below alpha "
            f"{estimator.alpha_max_:.3g} and beta {estimator.beta_max_:.3g}, "
            "or leave them out to cross-validate."
        )
    elif empty.any():
        advice = " A smaller beta keeps more." if model.beta and theta.any() else ""
        yield (
            f"No coefficient is left for {empty.sum():,} of {len(names):,} targets, so no feature "
            f"moves their scores: {listing(names[empty].tolist())}.{advice}"
        )


def _ridge_alone(found: Findings) -> Iterator[str]:
    model, options, theta = found.model, found.options, found.model._penalised_theta
    searched = options.alpha is None and options.beta is None
    if searched and model.ridge and not (model.alpha or model.beta) and theta.any():
        yield (
            "Cross-validation chose ridge alone, so the model is neither sparse nor of low rank. "
            "For a smaller one, set ridge to 0."
        )
