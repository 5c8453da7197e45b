"""What a solve returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from . import _checks as checks
from ._checks import Array
from ._linalg import column_dots, row_squares, singular_values

HISTORY_FIELDS = (
    "iteration",
    "objective",
    "gap",
    "time",
    "sweeps",
    "primal_residual",
    "dual_residual",
    "rho",
)


class History(dict[str, Array]):
    """Equal-length arrays, read as ``history["gap"]`` or ``history.gap``.

    "sweeps" counts AG's projection sweeps or ADMM1's inner gradient steps, "time" is in seconds
    since the solve began, and a field that does not apply to the solver holds NaN.
    ``pandas.DataFrame(history)`` makes a table of it.
    """

    def __getattr__(self, name: str) -> Array:
        if name not in self:
            raise AttributeError(f"history has no field {name!r}; it has {', '.join(self)}")
        return self[name]


@dataclass(frozen=True, eq=False)
class Solution:
    """A solved problem. Pass it as ``init`` to warm-start a nearby one.

    Attributes
    ----------
    theta : ndarray of shape (h, k)
        The coefficients, with those of covariates in their rows. Zeros are exact.
    intercept : ndarray of shape (k,)
        Zero unless an intercept was fitted.
    objective : float
        The objective at `theta`.
    gap : float
        A proven upper bound on (objective − optimum) / optimum.
    converged : bool
        Whether the stopping rule was met. If not, a `ConvergenceWarning` has said why.
    n_iter : int
        Iterations run; 0 where the answer has a closed form.
    rank : int
        The number of singular values that the trace norm left standing.
    singular_values : ndarray of shape (min(h, k),)
        Those of `theta` without the covariates' rows, descending, and exactly zero past `rank`.
    history : dict of str to ndarray
        "iteration", "objective", "gap", "time", "sweeps", "primal_residual", "dual_residual" and
        "rho". A solver chosen by name records every iteration, "auto" only those it checks.
    alpha, beta, ridge : float
        The penalties.
    solver : str
        The method that took the last step: "ag", "admm1" or "admm2", "admm" or "pg" for those
        that only "auto" uses, "newton" where α = 0, or "direct" for a closed form.
    loss : {"squared", "logistic", "poisson"}
    """

    theta: Array
    intercept: Array
    objective: float
    gap: float
    converged: bool
    n_iter: int
    rank: int
    singular_values: Array
    history: History
    alpha: float
    beta: float
    ridge: float
    solver: str
    loss: str = "squared"
    _dual: Array | None = field(default=None, repr=False)
    _covariates: tuple[int, ...] = field(default=(), repr=False)
    _sparsity: str = field(default="entries", repr=False)
    _has_offset: bool = field(default=False, repr=False)

    @property
    def _penalised(self) -> Array:
        """Θ with zeros in the covariates' rows: what the norms, the rank and the patterns see."""
        return without_rows(self.theta, self._covariates)

    def predict(self, G: Any, offset: Any = None) -> Array:
        """Return the scores GΘ + intercept + offset, of shape (n, k); lazily for a Dask array.

        With the logistic loss they are log-odds, and `scipy.special.expit` makes probabilities.
        With the Poisson loss `numpy.exp` makes expected counts.
        """
        if not sparse.issparse(G) and not checks.is_dask(G):
            G = checks.as_floats(G, "G")
        if G.shape[-1:] != self.theta.shape[:1]:
            raise ValueError(f"G must have {len(self.theta)} columns, but has shape {G.shape}")
        scores = G @ self.theta + self.intercept
        if offset is None:
            return scores
        return scores + (checks.offset(offset, scores.shape) if scores.ndim == 2 else offset)

    def __repr__(self) -> str:
        h, k = self.theta.shape
        status = "converged" if self.converged else "NOT converged"
        return (
            f"<Solution {h} x {k}, alpha={self.alpha:.4g}, beta={self.beta:.4g}: rank {self.rank}, "
            f"{np.count_nonzero(self._penalised)} non-zeros, objective {self.objective:.6g}, "
            f"gap {self.gap:.1e}, {status} after {self.n_iter} iterations of {self.solver}>"
        )


def without_rows(matrix: Array, rows: tuple[int, ...]) -> Array:
    """Return the matrix with these rows set to zero, which is a copy only if there are any."""
    if rows:
        matrix = matrix.copy()
        matrix[list(rows)] = 0
    return matrix


def spectrum(theta: Array, rank: int, known: Array | None, count: int) -> Array:
    """Return Θ's singular values, with zeros for those that are only the solver's remainder."""
    if known is None:
        known = _singular_values(theta) if theta.any() else np.zeros(1)
    sigma, kept = np.zeros(count), known[: max(rank, 1)]
    sigma[: len(kept)] = np.where(kept > 1e-10 * kept[0], kept, 0)
    return sigma


def _singular_values(theta: Array) -> Array:
    """Return them to ten digits. Zero rows and columns would only make that dearer."""
    for axis in (0, 1):
        if not (used := (column_dots(theta, theta) if axis else row_squares(theta)) > 0).all():
            theta = theta.compress(used, axis)
    return singular_values(theta, 1e-10)[0] if theta.size else np.zeros(1)
