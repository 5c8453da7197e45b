"""The loss's Hessian H = (2/N) GᵀG, in the form whose products are cheapest.

Each form gives `cost`, the multiply-adds in a product with one column; `side`, the size of the
matrix that ADMM would factor; and `build_cost`, the multiply-adds that only ADMM would spend on
forming it. Its `diagonal` gives the size of the terms that its products add up. Products keep the
precision of their argument.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import Array
from .._lazy import lazy
from .._linalg import dot, norm
from .design import Design, SparseDesign
from .factor import MAX_SIDE, Solver, Symmetric


class MatrixHessian:
    """H as an h × h matrix, built on first use."""

    def __init__(self, side: int, build: Callable[[], Array], cancelled: Any = 0.0) -> None:
        self.side, self.cost, self._build = side, side**2, build
        self.build_cost = 0
        self._cancelled = np.broadcast_to(cancelled, side)  # what centring took off the diagonal

    @lazy
    def small(self) -> Symmetric:
        return Symmetric(self._build())

    @lazy
    def diagonal(self) -> Array:
        return self.small.matrix.diagonal() + self._cancelled

    def times(self, theta: Array) -> Array:
        return (self._single if theta.dtype == np.float32 else self.small.matrix) @ theta

    @lazy
    def _single(self) -> Array:
        return self.small.matrix.astype(np.float32)

    def energy(self, theta: Array) -> float:
        """Return ⟨Θ, HΘ⟩."""
        return dot(theta, self.times(theta))

    def block(self, rows: Array) -> Array:
        return self.small.matrix[np.ix_(rows, rows)]

    def restricted(self, rows: Array) -> "MatrixHessian":
        return MatrixHessian(len(rows), lambda: self.block(rows), self._cancelled[rows])

    def solver(self, shift: float, exact: bool) -> Solver:
        return self.small.exact_solver(shift) if exact else self.small.rough_solver(shift)


class ProductHessian:
    """H as the product of `scale`, Gᵀ and G."""

    def __init__(self, design: Design, scale: float) -> None:
        self.design, self.scale = design, scale
        self.side, self.cost = min(design.shape), 2 * design.cost
        self.build_cost = design.square_cost
        self.wide = design.shape[1] > design.shape[0]
        self._whole: tuple[ProductHessian, Array] | None = None

    @lazy
    def small(self) -> Symmetric:
        """The smaller of (2/N) GᵀG and (2/N) GGᵀ."""
        if self._whole:  # whose kernel is known, and whose other columns are the lesser work
            whole, rows = self._whole
            others = whole.design.columns(np.delete(np.arange(whole.design.shape[1]), rows))
            return Symmetric(whole.small.matrix - self.scale * others.kernel())
        matrix = self.design.kernel() if self.wide else self.design.gram()
        matrix *= self.scale
        return Symmetric(matrix)

    @lazy
    def diagonal(self) -> Array:
        return self.scale * self.design.squares

    def times(self, theta: Array) -> Array:
        return self.design.transposed_times(self.scale * self.design.times(theta))

    def energy(self, theta: Array) -> float:
        return self.scale * norm(self.design.times(theta)) ** 2

    def block(self, rows: Array) -> Array:
        X = self.design.block(rows)
        return self.scale * (X.T @ X)

    def restricted(self, rows: Array) -> "ProductHessian":
        part = ProductHessian(self.design.columns(rows), self.scale)
        if part.wide and "small" in vars(self) and 2 * part.cost > self.cost:
            part._whole = self, rows
        return part

    def solver(self, shift: float, exact: bool) -> Solver:
        inner = self.small.exact_solver(shift) if exact else self.small.rough_solver(shift)
        if not self.wide:
            return inner
        G = self.design

        def woodbury(B: Array) -> Array:
            X = G.transposed_times(-self.scale * inner(G.times(B)))
            X += B
            X *= 1 / shift
            return X

        return woodbury


class DiagonalHessian:
    """H in a basis of its own eigenvectors."""

    def __init__(self, values: Array) -> None:
        self.values, self.diagonal = values[:, None], values
        self.side, self.cost = 0, len(values)
        self.build_cost = 0

    def times(self, theta: Array) -> Array:
        return self.values.astype(theta.dtype) * theta

    def energy(self, theta: Array) -> float:
        return dot(theta, self.times(theta))

    def block(self, rows: Array) -> Array:
        return np.diag(self.diagonal[rows])

    def restricted(self, rows: Array) -> "DiagonalHessian":
        return DiagonalHessian(self.values[rows, 0])

    def solver(self, shift: float, exact: bool) -> Solver:
        scale = 1 / (self.values + shift)
        return lambda B: scale.astype(B.dtype) * B


Hessian = MatrixHessian | ProductHessian | DiagonalHessian


def make_hessian(design: Design, scale: float, k: int) -> MatrixHessian | ProductHessian:
    # On many columns a dense product gains twice as much on a sparse one as `cost` allows for.
    # That does not make up for the larger factor of a wide G.
    n, h = design.shape
    factor = 2 if k > 50 and n > h and isinstance(design, SparseDesign) else 1
    if h > MAX_SIDE or h * h > 2 * factor * design.cost:
        return ProductHessian(design, scale)
    return MatrixHessian(
        h,
        lambda: np.multiply(gram := design.gram(), scale, out=gram),
        scale * (design.sums**2).sum(axis=0),
    )
