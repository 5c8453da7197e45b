"""Anderson acceleration of a fixed-point iteration x ← g(x)."""

from math import inf

import numpy as np
from scipy.linalg import lapack

from .._checks import Array

# A longer memory proposes better, but each step passes over all of it.
_MEMORY = 5
# More damping makes proposals safer, and shorter.
_DAMPING = 1e-3


class Anderson:
    """Propose the combination of the last few g(x) whose residuals g(x) − x cancel best.

    A proposal that doubles the residual is dropped for the plain step that it replaced. The
    history holds differences, for which single precision is plenty if they are large.
    """

    def __init__(self, size: int, dtype: type) -> None:
        self._dg: Array = np.empty((_MEMORY, size), dtype)
        self._dr = np.empty_like(self._dg)
        self._g = self._r = np.empty(0)
        self._products = np.zeros((_MEMORY, _MEMORY))
        self._reset()

    def _reset(self) -> None:
        self._count, self._size = -1, inf

    def next(self, x: Array, g: Array) -> Array:
        r = (g - x).ravel()
        size = float(r.dot(r))
        if self._count > 0 and size > 4 * self._size:
            self._reset()
            return self._g
        self._count += 1
        if self._count:
            j = (self._count - 1) % _MEMORY
            np.subtract(g.ravel(), self._g.ravel(), out=self._dg[j])
            np.subtract(r, self._r, out=self._dr[j])
        self._g, self._r, self._size = g, r, size
        if not self._count:
            return g
        m = min(self._count, _MEMORY)
        dr, products = self._dr[:m], self._products
        products[j, :m] = products[:m, j] = dr.dot(dr[j])
        # Where the residual hardly changes, an undamped proposal would leap far too far.
        products[j, j] += 1e-5 * products[j, j] + _DAMPING * size
        _, weights, failed = lapack.dposv(products[:m, :m], dr.dot(r.astype(dr.dtype, copy=False)))
        if failed:
            self._reset()
            return g
        return g - weights.astype(dr.dtype, copy=False).dot(self._dg[:m]).reshape(g.shape)
