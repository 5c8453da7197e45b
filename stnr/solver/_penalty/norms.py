"""The penalty α‖Θ‖_* + βΩ(Θ), for a sparsity norm Ω, and the projections on its dual balls."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from .._linalg import norm, singular_values, spectral_norm
from .sparsity import ENTRIES, Sparsity
from .spectral_clip import SpectralClip

# A sweep is a projected gradient step, and stays stable at up to twice its length.
OVERSHOOT = 1.8
# A finer prox saves steps, but each sweep costs several products. More momentum than this
# overshoots within so few sweeps.
_FINE_SWEEPS, _FINE_MOMENTUM = 7, 0.6
# Weights that raise β_max by more than this count as protecting their features.
_PROTECTED = 4


class Split(NamedTuple):
    """A matrix Z as `rest` + A + S, with ‖A‖₂ ≤ α and S in the sparsity norm's dual ball.

    A and S are the paper's αL and βS. `rank` counts the singular values that A cut off, which is
    the rank of `rest` once the split is optimal.
    """

    rest: Array
    A: Array
    S: Array
    rank: int


@dataclass(frozen=True, eq=False)
class Penalty:
    """α‖Θ‖_* + βΩ(Θ). Ω's weights w are h × 1 or h × k, and None means that all are 1.

    "S is within β" means that each of its parts, an entry or a row, is no larger than βw.
    """

    alpha: float
    beta: float
    weights: Array | None = None
    sparsity: Sparsity = ENTRIES
    thresholds: Any = field(init=False)  # βw
    _spread: dict[Any, Array] = field(init=False, default_factory=dict)

    def __post_init__(self) -> None:
        thresholds = self.beta if self.weights is None else self.beta * self.weights
        object.__setattr__(self, "thresholds", thresholds)

    @property
    def has_both(self) -> bool:
        return bool(self.alpha and self.beta)

    def _thresholds_like(self, Z: Array) -> Any:
        """Return them in Z's precision and shape, since numpy broadcasts slowly on short rows."""
        if self.weights is None:
            return self.beta
        shape = self.weights.shape if self.sparsity.ties_targets else Z.shape
        if (key := (shape, Z.dtype)) not in self._spread:
            self._spread[key] = np.broadcast_to(self.thresholds, shape).astype(Z.dtype, order="C")
        return self._spread[key]

    def rows(self, chosen: Array) -> "Penalty":
        return self if self.weights is None else replace(self, weights=self.weights[chosen])

    def columns(self, chosen: Array) -> "Penalty":
        if self.weights is None or self.weights.shape[1] == 1:
            return self
        return replace(self, weights=self.weights.take(chosen, axis=1))

    def limits(self, C: Array) -> tuple[float, float]:
        """Return α_max and β_max, the two dual norms of the negative gradient at zero."""
        return spectral_norm(C), float(self.row_levels(C).max())

    def beta_scale(self, C: Array) -> float:
        """With weights, return the β of which defaults and grids are shares: usually β_max.

        A few small weights protect their features, and raise β_max far past the β that removes all
        the others. Then the scale is what β_max would be if they had the usual weight.
        """
        assert self.weights is not None
        limit = float(self.row_levels(C).max())
        usual = max(float(np.median(self.weights)), min(float(self.weights.max()), 1.0))
        others = float(self.sparsity.row_sizes(C / np.maximum(self.weights, usual)).max())
        return others if limit > _PROTECTED * others else limit

    def row_levels(self, M: Array) -> Array:
        """Return the least β that each row is within."""
        if self.weights is not None and self.weights.shape[1] > 1:
            return self.sparsity.row_sizes(M / self.weights)
        sizes = self.sparsity.row_sizes(M)
        return sizes if self.weights is None else sizes / self.weights[:, 0]

    def column_levels(self, M: Array, error: float = 0.0) -> Array:
        """Return the same for each column, if each entry may be off by `error`.

        Columns that the norm ties together all get the highest level.
        """
        sizes, error = self.sparsity.sizes(M), error * self.sparsity.size_of_ones(M.shape[1])
        if self.weights is None:
            levels = sizes.max(axis=0) + error
        else:
            levels = ((sizes + error) / self.weights).max(axis=0)
        return levels.repeat(M.shape[1]) if self.sparsity.ties_targets else levels

    def live_columns(self, C: Array) -> Array:
        """Tell which columns of Θ may be non-zero, given the negative gradient at zero."""
        if self.sparsity.ties_targets:
            return np.asarray(C.any(axis=0))
        return self.column_levels(C) > self.beta

    def value(self, theta: Array, slack: float = 0.0) -> tuple[float, Array | None]:
        """Return the penalty, and Θ's singular values if it took them.

        The first may come out too high by the share `slack`, which can save most of the work.
        """
        sizes = self.sparsity.sizes(theta) if self.beta else np.zeros(1)
        sparse = self.beta * float((sizes if self.weights is None else self.weights * sizes).sum())
        if not self.alpha:
            return sparse, None
        sigma, error = singular_values(theta, slack)
        return self.alpha * (float(sigma.sum()) + error) + sparse, sigma

    def clip_parts(self, Z: Array) -> Array:
        """Return the nearest S that is within β."""
        return self.sparsity.clip(Z, self._thresholds_like(Z))

    def subgradient(self, theta: Array, Z: Array) -> Array:
        """Return the subgradient of βΩ(Θ) that is nearest to Z."""
        return self.sparsity.subgradient(theta, Z, self._thresholds_like(Z))

    def clip_spectrum(self, Z: Array) -> tuple[Array, int]:
        """Project on the ball ‖A‖₂ ≤ α (theorem 3.1), and count the singular values cut."""
        if not self.alpha:
            return np.zeros_like(Z), min(Z.shape)
        clip = SpectralClip(Z, self.alpha)
        return clip(Z), clip.cut

    def split(self, Z: Array, S: Array) -> Split:
        """Run one sweep of the paper's alternating projection on Z, starting from S."""
        return self._remainder(Z, *self.clip_spectrum(Z - S))

    def split_from(self, Z: Array, A: Array) -> Split:
        """Do the same from an earlier A, which moves less than S does when Z changes."""
        return self.split(Z, self.clip_parts(Z - A))

    def double_split(self, Z: Array, A: Array) -> Split:
        """Sweep, overshoot, and sweep again with the same eigenvectors, for half the price.

        The second A may stick out of its ball a little, until it has stopped moving.
        """
        if not self.has_both:
            return self.split_from(Z, A)
        X = Z - self.clip_parts(Z - A)
        clip = SpectralClip(X, self.alpha)
        A = A + OVERSHOOT * (clip(X) - A)
        return self._remainder(Z, clip(Z - self.clip_parts(Z - A)), clip.cut)

    def fine_split(self, Z: Array, A: Array, enough: float) -> Split:
        """Sweep with momentum until S moves by less than `enough`, or `_FINE_SWEEPS` times."""
        if not self.has_both:
            return self.split_from(Z, A)
        near_Z = self.sparsity.clip_around(Z, self._thresholds_like(Z))
        X = search = near_Z(A)  # this is Z − S
        clip = SpectralClip(search, self.alpha)
        for sweep in range(1, _FINE_SWEEPS + 1):
            X, last = near_Z(clip(search)), X
            moved = norm(search := X - last)
            search *= _FINE_MOMENTUM
            search += X
            if moved <= enough or sweep == _FINE_SWEEPS:
                break
            clip.follow(search)
        return self._remainder(Z, clip(search), clip.cut)

    def _remainder(self, Z: Array, A: Array, rank: int) -> Split:
        rest = Z - A
        S = self.clip_parts(rest)
        rest -= S
        return Split(rest, A, S, rank)
