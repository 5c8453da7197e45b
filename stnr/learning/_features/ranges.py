"""Values far outside the range of the training rows: holding them in, and naming them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from stnr.learning._features.columns import by_value, shifted, stored

# Both are in widths of the training range, beyond its end. A tighter clip would bend ordinary
# extrapolation, and a nearer warning would come for any skewed feature.
CLIPPED, FAR = 0.5, 2.0
_SHOWN = 3


class FarValue(NamedTuple):
    """A row's value that lies furthest outside the training range, from `low` to `high`."""

    widths: float
    row: int
    feature: str
    value: float
    low: float
    high: float


def clip(X: Any, ends: np.ndarray, widths: float, columns: np.ndarray) -> Any:
    """Hold the marked `columns` within so many `widths` beyond their `ends`. X is overwritten."""
    with np.errstate(over="ignore"):
        margin = np.where(columns, widths * (ends[1] - ends[0]), np.inf)
        low, high = ends[0] - margin, ends[1] + margin
    np.clip(stored(X), by_value(X, low), by_value(X, high), out=stored(X))
    if not sparse.issparse(X) or not (zeros := np.clip(0, low, high)).any():
        return X
    # The zeros that are not stored are outside too.
    present = X.copy()
    present.data = by_value(X, zeros)
    return X + shifted(-present, -zeros)


def far_values(model: Any, X: Any) -> list[FarValue]:
    """One for each row that has a far value in a feature that the `Model` uses."""
    scaler, dictionary = model.preprocessor["scaler"], model.preprocessor["dictionary"]
    if (ends := scaler._ends) is None:  # from a release that did not keep them
        return []
    used = model.theta.any(axis=1) if dictionary._is_linear else model.theta.any()
    X = scaler._filled(X)
    judged = used & scaler._measurements & (ends[1] > ends[0])
    excess = sparse.coo_array(X - clip(X.copy(), ends, FAR, judged))
    excess.eliminate_zeros()
    with np.errstate(over="ignore"):
        widths = FAR + np.abs(excess.data) / (ends[1] - ends[0])[excess.col]
    order = np.argsort(-widths, kind="stable")
    furthest = order[np.unique(excess.row[order], return_index=True)[1]]
    return [
        FarValue(float(width), int(i), model.feature_names[j], X[i, j], *ends[:, j])
        for width, i, j in zip(*(a[furthest] for a in (widths, *excess.coords)), strict=True)
    ]


def describe(far: list[FarValue], row_name: Callable[[int], str], clipped: bool) -> list[str]:
    """A notice that names the furthest of these values, or none."""
    if not far:
        return []
    named = "; ".join(
        f"{row_name(each.row)} has {each.feature} = {each.value:.4g} "
        f"(trained on {each.low:.4g} to {each.high:.4g})"
        for each in sorted(far, key=lambda each: -each.widths)[:_SHOWN]
    )
    more = f"; and {len(far) - _SHOWN:,} more rows" if len(far) > _SHOWN else ""
    advice = (
        "Such values were held near that range."
        if clipped
        else 'Such predictions may be wild. Check the values, or fit with scaling="clipped" '
        "(--scale clipped)."
    )
    return [f"Far outside the training data: {named}{more}. {advice}"]


def far_notices(model: Any, X: Any) -> list[str]:
    """What to tell someone who predicts the rows X with a `Model`. Rows count from 1."""
    clipped = model.preprocessor["scaler"]._clips
    return describe(far_values(model, X), lambda row: f"row {row + 1}", clipped)
