"""The loss's Hessian (2/N) GᵀG, as a matrix where that is cheaper and as two products otherwise."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .checks import Array
from .design import Design

# The largest side that is factored: 288 MB a matrix, and about four of them while it runs.
MAX_FACTOR_SIDE = 6000


class Eigen:
    """H = V diag(w) Vᵀ, so that a shift by any ρ is free."""

    def __init__(self, H: Array) -> None:
        w, self.V = np.linalg.eigh(H)
        self.w = np.maximum(w, 0)

    def shifted_solver(self, shift: float) -> Callable[[Array], Array]:
        V, scale = self.V, 1 / (self.w + shift)[:, None]
        return lambda B: V @ (scale * (V.T @ B))


class Woodbury:
    """The same for a wide G, from the n × n matrix GGᵀ."""

    def __init__(self, design: Design, scale: float) -> None:
        self.design, self.scale = design, scale
        self.kernel = Eigen(scale * design.kernel())

    def shifted_solver(self, shift: float) -> Callable[[Array], Array]:
        G, inner = self.design, self.kernel.shifted_solver(shift)
        return lambda B: (B - G.transposed_times(self.scale * inner(G.times(B)))) / shift


def _require_factorable(side: int) -> None:
    if side > MAX_FACTOR_SIDE:
        raise ValueError(
            f"ADMM2 would have to factor a {side} × {side} matrix, and the limit is "
            f'{MAX_FACTOR_SIDE} × {MAX_FACTOR_SIDE}; use solver="auto" or "ag"'
        )


class GramHessian:
    """H as an h × h matrix."""

    def __init__(self, H: Array) -> None:
        self.H = H
        self.side = len(H)
        self.diagonal = H.diagonal()

    def times(self, theta: Array) -> Array:
        return self.H @ theta

    def restricted(self, rows: Array) -> "GramHessian":
        return GramHessian(self.H[np.ix_(rows, rows)])

    @cached_property
    def factor(self) -> Eigen:
        _require_factorable(self.side)
        return Eigen(self.H)


class DesignHessian:
    """H as the product of `scale`, Gᵀ and G."""

    def __init__(self, design: Design, scale: float) -> None:
        self.design, self.scale = design, scale
        self.side = min(design.shape)

    def times(self, theta: Array) -> Array:
        return self.design.transposed_times(self.scale * self.design.times(theta))

    def restricted(self, rows: Array) -> "Hessian":
        return make_hessian(self.design.columns(rows), self.scale)

    @cached_property
    def diagonal(self) -> Array:
        return self.scale * self.design.squared_lengths()

    @cached_property
    def factor(self) -> Eigen | Woodbury:
        _require_factorable(self.side)
        n, h = self.design.shape
        return (
            Woodbury(self.design, self.scale) if h > n else Eigen(self.scale * self.design.gram())
        )


Hessian = GramHessian | DesignHessian


def make_hessian(design: Design, scale: float) -> Hessian:
    """Choose the form with the cheaper product: h² entries against two passes over G."""
    if design.shape[1] ** 2 > 2 * design.stored:
        return DesignHessian(design, scale)
    H = design.gram()
    H *= scale
    return GramHessian(H)
