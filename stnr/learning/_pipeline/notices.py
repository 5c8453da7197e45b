"""What the user should know about a fit, beyond its figures."""

from collections.abc import Iterator
from warnings import WarningMessage

import numpy as np
from scipy import sparse

from stnr.learning._estimators.notices import EmptyLabelWarning, UnevenTargetsWarning
from stnr.learning._estimators.target_scale import deviations
from stnr.learning._pipeline.facts import Findings
from stnr.learning._pipeline.parts import measured_rows

# The first is reworded here, and the second is about a choice that the user made on purpose.
_REPLACED = (EmptyLabelWarning, UnevenTargetsWarning)
# A scaled feature is near 1, so a held-out value past this cannot be like the training rows'.
FAR_OUTSIDE = 1e6
NAMES_SHOWN = 5


def collect(found: Findings, caught: list[WarningMessage]) -> list[str]:
    """The data's notices, the estimators' warnings, and what else calls for a word."""
    warned = [str(each.message) for each in caught if not issubclass(each.category, _REPLACED)]
    own = [*_unused_rows(found), *_shared_groups(found), *_outliers(found), *_empty_targets(found)]
    return list(dict.fromkeys([*found.training.data.notices, *warned, *own, *_ridge_alone(found)]))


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


def _outliers(found: Findings) -> Iterator[str]:
    held = found.held_out
    if held is None or (scaler := held.training.preprocessor["scaler"]).method_ == "none":
        return
    data = held.training.data
    largest = abs(scaler.transform(data.X[held.rows])).max(axis=0)
    largest = largest.toarray().ravel() if sparse.issparse(largest) else largest
    if names := [data.feature_names[j] for j in np.flatnonzero(largest > FAR_OUTSIDE)]:
        yield (
            f"Some held-out values of {_listing(names)} are over a million times the training "
            "rows' spread, and may spoil the metrics. Check them, or take logarithms."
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
