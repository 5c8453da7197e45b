"""Checks on what users pass to `fit`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_array
from sklearn.utils.validation import validate_data

from stnr.solver import _checks
from stnr.solver._checks import is_dask
from stnr.solver._families import Family, get_family

# A memory map of more values than this, 128 MiB as floats, is read a block at a time.
LARGE_MAP = 2**24
# How many values of a memory map to read at once.
BLOCK = 2**21


def validated(estimator: Any, X: Any, **options: Any) -> Any:
    """X as floats, dense or CSR, after scikit-learn has recorded or compared its columns' names."""
    # scikit-learn 1.6 finds no names in a polars 2 frame, and would match its columns by position.
    if hasattr(X, "columns") and hasattr(X, "to_numpy") and not isinstance(X, pd.DataFrame):
        X = pd.DataFrame(X.to_numpy(), columns=list(X.columns), copy=False)
    return validate_data(estimator, X, accept_sparse="csr", dtype=np.float64, **options)


def checked_weights(sample_weight: Any, n: int) -> np.ndarray | None:
    """One non-negative weight for each row, or None for equal weights."""
    if sample_weight is None:
        return None
    if np.isscalar(sample_weight):
        sample_weight = np.full(n, sample_weight)
    weights = check_array(
        sample_weight, ensure_2d=False, dtype=np.float64, input_name="sample_weight"
    )
    if weights.shape != (n,):
        raise ValueError(f"sample_weight has shape {weights.shape}; expected {(n,)}.")
    if weights.min() < 0:
        raise ValueError(f"sample_weight must not be negative, but contains {weights.min():g}.")
    if not weights.any():
        raise ValueError("sample_weight is zero for every row; some weight must be positive.")
    return weights


def checked_targets(y: Any, name: str = "y") -> np.ndarray:
    """Real targets as a dense array of one or two dimensions, in which NaN is a missing value."""
    if sparse.issparse(y):
        y = y.toarray()
    y = check_array(
        y, ensure_2d=False, dtype=np.float64, ensure_all_finite="allow-nan", input_name=name
    )
    if np.isnan(y).all():
        raise ValueError(f"Input {name} contains NaN alone: no target is known.")
    return y


def checked_groups(groups: Any, n: int) -> np.ndarray | None:
    """One group for each row. Names that cannot be sorted, such as mixed types, are numbered."""
    if groups is None:
        return None
    groups = np.asarray(groups)
    if groups.shape not in [(n,), (n, 1)]:
        raise ValueError(f"groups has shape {groups.shape}; expected {(n,)}, one for each row.")
    groups = groups.ravel()
    if (missing := pd.isna(groups)).any():
        raise ValueError(f"groups has no value in row {missing.argmax()}; every row needs a group.")
    if groups.dtype == object and len(set(map(type, groups))) > 1:
        return pd.factorize(groups)[0]
    return groups


def family_for(loss: Any, *, labels: bool) -> Family:
    """The family of this name, if it suits labels, or else numbers."""
    family = get_family(loss)
    if family.is_for_counts if labels else family.is_for_labels:
        found = "labels" if labels else "real numbers"
        raise ValueError(
            f"The {family.name} loss is for {family.targets}, and these targets are {found}."
        )
    return family


def checked_flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def checked_offset(offset: Any, shape: tuple[int, ...]) -> Any:
    """The offset of n × k scores, as one column or k. It may hold −∞, the logarithm of zero."""
    if is_dask(offset):
        return _checks.offset(offset, shape)
    offset = _checks.offset(np.full(shape[0], offset) if np.ndim(offset) == 0 else offset, shape)
    if (bad := ~(offset < np.inf)).any():
        raise ValueError(
            f"offset is {offset[bad][0]} in row {bad.any(axis=1).argmax()}. For counts it is the "
            "logarithm of an exposure, which must be known and not negative."
        )
    return offset


def without_unexposed(Y: np.ndarray, offset: np.ndarray, family: Family) -> tuple[Any, Any]:
    """Y and a finite offset. A count of 0 from no exposure says nothing, so it becomes missing."""
    unexposed = np.isinf(offset)
    if not unexposed.any():
        return Y, offset
    impossible = unexposed & ~np.isnan(Y) & (family.open_sides(Y) >= 0)
    if impossible.any():
        raise ValueError(
            f"Row {impossible.any(axis=1).argmax()} has a target of {Y[impossible][0]:g} at an "
            "offset of -inf. That is an exposure of zero, which can only give a count of 0."
        )
    return np.where(unexposed, np.nan, Y), np.where(unexposed, 0.0, offset)


def checked_covariates(covariates: Any, h: int, names: Any = None) -> tuple[int, ...]:
    """The covariates' columns, from their indexes, their names or a mask."""
    given = np.atleast_1d([] if covariates is None else covariates).tolist()
    if any(isinstance(each, str) for each in given):
        if names is None:
            raise ValueError("covariates holds names, but X has none: give column indexes.")
        places = {name: j for j, name in enumerate(names)}
        if unknown := [each for each in given if each not in places]:
            raise ValueError(f"covariates names {unknown[0]!r}, which is not a column of X.")
        given = [places[each] for each in given]
    _checks.require_whole_mask(given, h)
    columns = _checks.column_indexes(given)
    if columns and columns[-1] >= h:
        raise ValueError(f"covariates lists column {columns[-1]}, but X has only {h}, from 0.")
    return columns


def checked_l1_weights(l1_weights: Any, h: int, k: int) -> np.ndarray | None:
    """Turn weights laid out like `coef_` into the solver's layout, which is that of Θ."""
    if l1_weights is None:
        return None
    weights = np.asarray(l1_weights, dtype=float)
    if weights.shape not in [(h,), (k, h)]:
        raise ValueError(
            f"l1_weights has shape {weights.shape}; expected {(h,)}, one for each feature, "
            f"or {(k, h)}, one for each entry of coef_."
        )
    return weights.T


def column_names(y: Any) -> np.ndarray | None:
    """The names of a DataFrame's columns or of a Series, if they are all strings."""
    if is_dask(y):  # its name is that of a task
        return None
    names = list(y.columns) if hasattr(y, "columns") else [getattr(y, "name", None)]
    named = all(isinstance(name, str) and name for name in names)
    return np.array(names, dtype=object) if named else None


def row_blocks(X: Any) -> Iterator[np.ndarray]:
    step = max(BLOCK // X.shape[1], 1)
    return (np.asarray(X[row : row + step]) for row in range(0, len(X), step))


def product(X: Any, W: np.ndarray) -> Any:
    """X @ W, without the copy in double precision that numpy would make of a memory map."""
    if isinstance(X, np.memmap):
        return np.concatenate([block @ W for block in row_blocks(X)])
    return X @ W


def is_lazy(array: Any) -> bool:
    """Whether the rows may not fit in memory. A small memory map is an array like any other."""
    return is_dask(array) or (isinstance(array, np.memmap) and array.size > LARGE_MAP)
