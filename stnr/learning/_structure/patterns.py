"""Θ as a sum of rank-one layers, each a weighting of the features times one of the targets."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import polar, qr

from stnr._console import for_console
from stnr.learning._metrics.rank import count_patterns
from stnr.learning._structure.coefficients import Names, named_coefficients

# Weights and strengths that agree to this many decimals are equal, so rounding cannot order them.
_DECIMALS = 9
# A weight below this share of its pattern's largest is not named among the leading ones.
_LEADING_SHARE = 0.1
_ROTATION_STEPS = 500


@dataclass(frozen=True, eq=False, repr=False)
class Patterns:
    """The layers of Θ, strongest first and numbered from 1. Get them from `patterns`.

    Layer i is ``strengths[i] * outer(features[i], targets[i])``. A feature raises a target where
    their weights have the same sign, and lowers it where they differ.

    Attributes
    ----------
    strengths : Series
        The Frobenius norm of each layer. Without rotation these are Θ's singular values.
    shares : Series
        Each layer's part of the sum of Θ's squared entries, from 0 to 1.
    features : DataFrame of shape (h, number of patterns)
        The features' weights. Each column has length 1.
    targets : DataFrame of shape (k, number of patterns)
        The targets' weights. Each column has length 1, and its largest weight is positive.
    rotated : bool
    """

    strengths: pd.Series
    shares: pd.Series
    features: pd.DataFrame
    targets: pd.DataFrame
    rotated: bool

    def layer(self, pattern: int) -> pd.DataFrame:
        """One pattern's part of Θ, with a row for each feature and a column for each target."""
        self._require(pattern)
        values = self.strengths[pattern] * np.outer(self.features[pattern], self.targets[pattern])
        return pd.DataFrame(values, index=self.features.index, columns=self.targets.index)

    def leading(self, pattern: int, top: int = 5) -> tuple[pd.Series, pd.Series]:
        """The weights of one pattern's `top` features and targets, largest magnitude first.

        Weights below a tenth of the largest are left out.
        """
        self._require(pattern)
        if not isinstance(top, Integral) or top < 1:
            raise ValueError(f"top must be a positive integer; got {top!r}.")
        return _largest(self.features[pattern], top), _largest(self.targets[pattern], top)

    def summary(self, top: int = 5) -> pd.DataFrame:
        """A row for each pattern: its strength, its share, and its leading names with signs."""
        names = [[_signed(side) for side in self.leading(i, top)] for i in self.strengths.index]
        table = pd.DataFrame(names, index=self.strengths.index, columns=["features", "targets"])
        return pd.concat([self.strengths, self.shares, table], axis=1)

    def _require(self, pattern: int) -> None:
        if pattern not in self.strengths.index:
            known = f"they are numbered from 1 to {len(self)}" if len(self) else "Θ is 0"
            raise ValueError(f"There is no pattern {pattern!r}: {known}.")

    def __len__(self) -> int:
        return len(self.strengths)

    def __repr__(self) -> str:
        lines = [
            f"Pattern {i}: strength {strength:.3g}, {share:.0%} of the squared coefficients\n"
            f"  features  {features}\n  targets   {targets}"
            for i, strength, share, features, targets in self.summary().itertuples()
        ]
        return for_console("\n".join(lines)) or "No patterns: every coefficient is 0."

    def _repr_html_(self) -> str:
        formats = {"strength": "{:.3g}".format, "share": "{:.0%}".format}
        return self.summary().to_html(formatters=formats) if len(self) else repr(self)


def patterns(
    result: Any,
    n_patterns: int | None = None,
    *,
    rotate: bool = False,
    feature_names: Names = None,
    target_names: Names = None,
) -> Patterns:
    """Write Θ as a few rank-one layers, each with a strength, features and targets.

    The layers add up to the closest matrix to Θ of that rank, with or without rotation.

    Parameters
    ----------
    result : fitted estimator, Pipeline, Solution, Model, Report, or matrix of shape (h, k)
    n_patterns : int, optional
        The most layers to give. By default, one for each strong singular value: one that is at
        least a quarter of the largest.
    rotate : bool, default=False
        An SVD mixes patterns that are about equally strong. This turns them by varimax, so that
        each target belongs to as few as possible.
    feature_names, target_names : sequence of str, optional
        The names of Θ's rows and columns, in place of those that `result` knows.

    Returns
    -------
    Patterns

    Examples
    --------
    >>> import numpy as np
    >>> patterns(np.array([[0.0, 0.0, 1.0], [-4.0, 3.0, 0.0]]), 2)
    Pattern 1: strength 5, 96% of the squared coefficients
      features  -x2
      targets   +y1, -y2
    Pattern 2: strength 1, 4% of the squared coefficients
      features  +x1
      targets   +y3
    """
    if n_patterns is not None and (not isinstance(n_patterns, Integral) or n_patterns < 1):
        raise ValueError(f"n_patterns must be a positive integer; got {n_patterns!r}.")
    theta, features, targets = named_coefficients(result, feature_names, target_names)
    V = _target_weights(theta, n_patterns or count_patterns(theta).strong)
    V = _signed_and_ordered(theta, _varimax(V) if rotate else V)
    # With orthonormal V, the layers Θvvᵀ add up to ΘVVᵀ, however V is turned.
    strengths = np.linalg.norm(theta @ V, axis=0)
    index = pd.RangeIndex(1, len(strengths) + 1, name="pattern")
    return Patterns(
        pd.Series(strengths, index, name="strength"),
        pd.Series((strengths / np.linalg.norm(theta)) ** 2, index, name="share"),
        pd.DataFrame(theta @ V / strengths, pd.Index(features, name="feature"), index),
        pd.DataFrame(V, pd.Index(targets, name="target"), index),
        bool(rotate),
    )


def _target_weights(theta: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` right singular vectors, as columns. A target that Θ ignores has exactly 0."""
    if not theta.any():
        return np.zeros((theta.shape[1], 0))
    rows, columns = theta.any(axis=1), theta.any(axis=0)
    _, sigma, Vt = np.linalg.svd(theta[rows][:, columns], full_matrices=False)
    count = min(count, int(np.sum(sigma > 1e-10 * sigma[0])))
    V = np.zeros((theta.shape[1], count))
    V[columns] = Vt[:count].T
    return V


def _varimax(V: np.ndarray) -> np.ndarray:
    """Turn orthonormal columns to maximise the sum of their entries' fourth powers (Kaiser, 1958).

    The start aims one column at each of the most distinct targets, found by pivoted QR. So it
    does not depend on how the SVD mixed the columns, and is exact if the groups do not overlap.
    """
    if V.shape[1] < 2:
        return V
    distinct = qr(V.T, mode="r", pivoting=True)[1][: V.shape[1]]
    turned = V @ polar(V[distinct].T)[0]
    for _ in range(_ROTATION_STEPS):
        last, turned = turned, V @ polar(V.T @ turned**3)[0]
        if np.abs(turned - last).max() < 1e-10:
            break
    return turned


def _signed_and_ordered(theta: np.ndarray, V: np.ndarray) -> np.ndarray:
    """Make each column's largest weight positive, and put the strongest layer first."""
    if not V.size:
        return V
    top = np.abs(V).round(_DECIMALS).argmax(axis=0)
    strengths = np.linalg.norm(theta @ V, axis=0)
    order = np.lexsort((top, -(strengths / strengths.max()).round(_DECIMALS)))
    return (V * np.sign(V[top, np.arange(len(top))]))[:, order] + 0.0  # adding 0 turns -0 into 0


def _largest(weights: pd.Series, top: int) -> pd.Series:
    size = np.abs(weights.to_numpy()).round(_DECIMALS)
    order = np.argsort(-size, kind="stable")[:top]
    return weights.iloc[order[size[order] >= _LEADING_SHARE * size.max()]]


def _signed(weights: pd.Series) -> str:
    return ", ".join(f"{'+' if weight > 0 else '-'}{name}" for name, weight in weights.items())
