"""Checks on what users pass to `fit`."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_array

# A memory map of more values than this, 128 MiB as floats, is read a block at a time.
LARGE_MAP = 2**24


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


def is_dask(array: Any) -> bool:
    """Tell a Dask array without importing Dask."""
    return hasattr(array, "dask") and hasattr(array, "chunks")


def is_lazy(array: Any) -> bool:
    """Whether the rows may not fit in memory. A small memory map is an array like any other."""
    return is_dask(array) or (isinstance(array, np.memmap) and array.size > LARGE_MAP)
