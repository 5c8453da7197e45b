"""Turn what users pass into float arrays and numbers, or say what is wrong with it."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[Any]

NO_WEIGHT = "sample_weight is zero for every row; some weight must be positive"
# The solvers form products of up to six values, which must not overflow.
_LARGEST = 1e40


def is_dask(array: Any) -> bool:
    return hasattr(array, "dask") and hasattr(array, "map_blocks")


def as_floats(values: Any, name: str) -> Array:
    """Return `values` as float64, without a copy where they already are."""
    if sparse.issparse(values):
        values = values.toarray()
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries; fill or drop them first")
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers, but {error}") from None


def require_finite(array: Array, name: str, first_row: int = 0) -> None:
    """Name the first value in `array` that is NaN, infinite, or too large to be squared."""
    if not _is_usable(array):
        row, *rest = place = np.argwhere(~(np.abs(array) <= _LARGEST))[0].tolist()
        raise _unusable(name, array[tuple(place)], [first_row + row, *rest])


def _is_usable(array: Array) -> bool:
    flat = array.ravel(order="K")
    if np.vdot(flat, flat) <= _LARGEST**2:  # one quick pass settles nearly every case
        return True
    return bool(array.min(initial=0) >= -_LARGEST and array.max(initial=0) <= _LARGEST)


def _unusable(name: str, value: float, place: list[int]) -> ValueError:
    if np.isfinite(value):
        return ValueError(f"{name} contains {value:g} at {place}; rescale it to below {_LARGEST:g}")
    kind = "NaN" if np.isnan(value) else "infinity"
    return ValueError(f"{name} contains {kind}, first at {place}; values must be finite")


def require_matrix(shape: tuple[int, ...], name: str) -> None:
    if len(shape) != 2:
        raise ValueError(f"{name} must be 2-D, but has shape {shape}")
    if 0 in shape:
        raise ValueError(f"{name} is empty: its shape is {shape}")


def matrix(values: Any, name: str) -> Array:
    """Return a finite, dense, non-empty matrix."""
    array = as_floats(values, name)
    require_matrix(array.shape, name)
    require_finite(array, name)
    return array


def columns(values: Any, name: str) -> Array:
    """Return a `matrix`, reading a vector as one column."""
    array = as_floats(values, name)
    return matrix(array[:, None] if array.ndim == 1 else array, name)


def targets(Y: Any) -> tuple[Array, Array | None]:
    """Return Y as a matrix, and which of its entries are known, or None if all are."""
    Y = as_floats(Y, "Y")
    Y = Y[:, None] if Y.ndim == 1 else Y
    require_matrix(Y.shape, "Y")
    known = Y == Y  # NaN marks a missing target
    if known.all():
        require_finite(Y, "Y")
        return Y, None
    if not _is_usable(Y[known]):
        require_finite(np.where(known, Y, 0), "Y")
    return Y, known


def l1_weights(values: Any, shape: tuple[int, int], ignored: tuple[int, ...]) -> Array | None:
    """Return a copy of the sparsity norm's weights, as a column or in Θ's shape."""
    if values is None:
        return None
    array = np.array(as_floats(values, "l1_weights"), order="C")
    if array.shape not in (shape[:1], (shape[0], 1), shape):
        raise ValueError(
            f"l1_weights must have shape {shape[:1]}, one for each feature, or {shape}, one for "
            f"each entry of Θ, but has shape {array.shape}"
        )
    array[list(ignored)] = 1
    require_finite(array, "l1_weights")
    if array.min() < 1 / _LARGEST:
        raise ValueError(
            f"l1_weights must be positive, but contains {array.min():g}; to leave a feature "
            "unpenalised, list it in covariates"
        )
    return array.reshape(shape[0], -1)


def column_indexes(covariates: Any) -> tuple[int, ...]:
    """Return the covariates' columns, given as indexes or as a mask, once each and ascending."""
    if covariates is None:
        return ()
    array = np.atleast_1d(covariates)
    if array.dtype == bool and array.ndim == 1:
        array = np.flatnonzero(array)
    if array.size and (array.ndim != 1 or array.dtype.kind not in "iu" or array.min() < 0):
        given = f"has shape {array.shape}" if array.ndim > 1 else f"is {covariates!r}"
        raise ValueError(f"covariates must list columns of G by their index from 0, but {given}")
    return tuple(np.unique(array).tolist())


def require_whole_mask(covariates: Any, h: int) -> None:
    mask = np.atleast_1d([] if covariates is None else covariates)
    if mask.dtype == bool and mask.size != h:
        raise ValueError(f"covariates is a mask of {mask.size} columns, but there are {h}")


def columns_within(covariates: tuple[int, ...], h: int) -> list[int]:
    if covariates and max(covariates) >= h:
        raise ValueError(f"covariates names column {max(covariates)}, but G's last is {h - 1}")
    return list(covariates)


def target_weights(values: Any, k: int) -> Array | None:
    """Return one positive weight for each target, or None if they are all equal."""
    if values is None:
        return None
    array = non_negative_floats(values, "target_weights")
    if array.shape != (k,) or not array.all():
        raise ValueError(f"target_weights must be {k} positive numbers, one for each target")
    return None if array.min() == array.max() else array


def offset(values: Any, shape: tuple[int, ...]) -> Any:
    """Return the offset for scores of this shape, as one column or with one for each target."""
    array = values if is_dask(values) else as_floats(values, "offset")
    if array.shape not in (shape[:1], (shape[0], 1), shape):
        raise ValueError(
            f"offset must have shape {shape[:1]}, one for each row, or {shape}, one for each "
            f"entry of Y, but has shape {array.shape}"
        )
    return array[:, None] if array.ndim == 1 else array


def features(G: Any) -> Any:
    """Return G as a finite float matrix, in CSR form if it is sparse."""
    if not sparse.issparse(G):
        return matrix(G, "G")
    require_matrix(G.shape, "G")
    if G.dtype.kind == "c":
        raise ValueError(f"G must be an array of real numbers, but its type is {G.dtype}")
    G = sparse.csr_array(G, dtype=np.float64)
    if not _is_usable(G.data):
        first = int(np.argmin(np.abs(G.data) <= _LARGEST))
        row = int(np.searchsorted(G.indptr, first, side="right")) - 1
        raise _unusable("G", G.data[first], [row, int(G.indices[first])])
    return G


def require_same_rows(G: Any, Y: Any) -> None:
    if G.shape[0] != Y.shape[0]:
        raise ValueError(
            f"G and Y need the same number of rows, but their shapes are {G.shape} and {Y.shape}"
        )


def require_one_per_row(shape: tuple[int, ...], n: int) -> None:
    if shape != (n,):
        raise ValueError(f"sample_weight must have shape ({n},), but has shape {shape}")


def non_negative_floats(values: Any, name: str, first_row: int = 0) -> Array:
    array = as_floats(values, name)
    require_finite(array, name, first_row)
    if array.min(initial=0) < 0:
        raise ValueError(f"{name} must be non-negative, but contains {array.min():g}")
    return array


def weights(sample_weight: Any, n: int) -> Array | None:
    """Return one non-negative weight per row, with a mean of 1, or None for equal weights."""
    if sample_weight is None:
        return None
    w = non_negative_floats(
        np.full(n, sample_weight) if np.isscalar(sample_weight) else sample_weight, "sample_weight"
    )
    require_one_per_row(w.shape, n)
    if not w.any():
        raise ValueError(NO_WEIGHT)
    w = w / w.max()
    return w / w.mean()


def non_negative(value: Any, name: str) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, Real) or not 0 <= float(value) < np.inf:
        raise ValueError(f"{name} must be a finite, non-negative number, but is {value!r}")
    return float(value)


def count(value: Any, name: str) -> int:
    if not isinstance(value, Integral) or int(value) < 1:
        raise ValueError(f"{name} must be a positive integer, but is {value!r}")
    return int(value)


def grid(values: Any, name: str) -> Array:
    """Return a copy of a non-empty list of penalties."""
    array = np.array(as_floats(values, name), ndmin=1)
    if array.ndim != 1 or not array.size:
        raise ValueError(f"{name} must be a non-empty 1-D list, but has shape {array.shape}")
    return non_negative_floats(array, name)


def require_callable(callback: Any) -> None:
    if callback is not None and not callable(callback):
        raise ValueError(f"callback must be a function, but is {callback!r}")
