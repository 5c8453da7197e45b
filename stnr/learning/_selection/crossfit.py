"""Scores for each row from fits that did not see it."""

from typing import Any

import numpy as np

from stnr.learning._selection.rows import FOLD_TOL, Rows


def out_of_fold_scores(
    G: Any,
    Y: Any,
    alpha: float,
    beta: float,
    *,
    ridge: float = 0.0,
    task: str = "labels",
    cv: Any = 5,
    random_state: Any = 0,
    groups: Any = None,
    sample_weight: Any = None,
    loss: str = "squared",
    l1_weights: Any = None,
    offset: Any = None,
    covariates: Any = None,
    sparsity: str = "entries",
    shared: bool = False,
) -> np.ndarray:
    """Score each row with a fit, with an intercept, on the other folds.

    The arguments are those of `PenaltySearch`. The result has shape (n, k), includes the offset,
    and is what `choose_thresholds` should be given. A row with no known target or no weight
    gets NaN.
    """
    data = Rows.checked(
        G,
        Y,
        sample_weight=sample_weight,
        groups=groups,
        loss=loss,
        l1_weights=l1_weights,
        offset=offset,
        covariates=covariates,
        sparsity=sparsity,
        shared=shared,
    )
    folds = data.folds(cv, stratify=task == "labels", random_state=random_state)
    return data.out_of_fold(folds, alpha, beta, ridge=ridge, tol=FOLD_TOL)
