"""What `stnr.fit` is told about the data, checked and gathered in one Dataset."""

from copy import copy
from typing import Any

import numpy as np

from stnr.data import Dataset
from stnr.learning._inputs import (
    checked_covariates,
    checked_groups,
    checked_offset,
    without_unexposed,
)
from stnr.solver._families import Family

FEW_VALUES = 20  # whole numbers that take no more values than this may be classes


def gather(
    given: Any, Y: Any, task: Any, family: Family, *, groups: Any, offset: Any, covariates: Any
) -> Dataset:
    """The user's own Dataset is never changed."""
    if not isinstance(given, Dataset):
        data = _from_arrays(given, Y, task, family, groups)
    elif Y is not None:
        raise ValueError("A Dataset holds its own targets, so Y must be left out.")
    else:
        data = copy(given)
        data.groups = data.groups if groups is None else checked_groups(groups, len(data.Y))
    if offset is not None:
        data.Y, data._offset = without_unexposed(
            data.Y, checked_offset(offset, data.Y.shape), family
        )
        data.reading = {key: value for key, value in data.reading.items() if key != "exposure"}
    elif data._offset is not None and not family.is_for_counts:
        raise ValueError('An exposure is for counts, which need loss="poisson" (--loss poisson).')
    if family.is_for_counts and not np.nan_to_num(data.Y).any():
        raise ValueError("Every count is zero or missing, so there is nothing to fit.")
    if covariates is not None:
        data._covariates = _covariates(covariates, data, getattr(given, "columns", None))
    if len(data._covariates) == data.X.shape[1]:
        raise ValueError("Every column is a covariate, so no feature is left to fit.")
    return data


def _from_arrays(X: Any, Y: Any, task: Any, family: Family, groups: Any) -> Dataset:
    if Y is None:
        raise ValueError(
            "Give a Dataset, or both X and Y. To read a file use stnr.load, and for a named set "
            "stnr.fetch."
        )
    if family.is_for_counts:  # even if none is above 1
        task = task or "regression"
    may_be_classes = task is None and np.ndim(Y) == 1 and np.asarray(Y).dtype.kind in "iu"
    if may_be_classes and family.is_for_labels:
        task = "labels"
    data = Dataset(X, Y, task=task, groups=groups)
    if may_be_classes and data.task == "regression" and len(np.unique(data.Y)) <= FEW_VALUES:
        data.notices.append(
            'Y was fitted as a real number. If it holds classes, give task="labels".'
        )
    return data


def _covariates(covariates: Any, data: Dataset, frame_columns: Any) -> tuple[int, ...]:
    """Their columns in the coded X, where a nominal column has become one for each level."""
    names = data.feature_names if frame_columns is None else list(map(str, frame_columns))
    given = np.atleast_1d(covariates).tolist()
    if not any(isinstance(each, str) for each in given):
        given = [names[j] for j in checked_covariates(given, len(names))]
    coded = []
    for name in given:
        if name in data.text_features:
            raise ValueError(f"covariates names {name!r}, which was read as free text.")
        levels = [f"{name}={level}" for level in data.categories.get(name, ())]
        coded += [each for each in levels if each in data.feature_names] or [name]
    columns = checked_covariates(coded, len(data.feature_names), data.feature_names)
    if any(j in terms for terms in data.text_features.values() for j in columns):
        raise ValueError("A term of a text cannot be a covariate, since terms are chosen by fit.")
    return columns
