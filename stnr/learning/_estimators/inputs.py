"""Checks on what users pass to `fit`."""

from typing import Any

import numpy as np
from sklearn.utils import check_array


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


def is_dask(array: Any) -> bool:
    """Tell a Dask array without importing Dask."""
    return hasattr(array, "dask") and hasattr(array, "chunks")


def is_lazy(array: Any) -> bool:
    """Whether the rows may not fit in memory."""
    return is_dask(array) or isinstance(array, np.memmap)
