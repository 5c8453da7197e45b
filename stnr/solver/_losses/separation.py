"""Entries that the covariates alone can fit perfectly, but only with infinite coefficients.

Such are a species' counts in a habitat where it was never found. Whatever Θ is, their loss can be
made as small as one likes without changing any other score. So they leave the problem, and the
answer is afterwards moved along that direction until their scores are `CERTAIN`.
"""

from typing import NamedTuple, Self

import numpy as np

from .._checks import Array
from .._families import CERTAIN, Family
from .entries import Entries
from .free_part import Covariates

# A score past this may be on its way to infinity. The null space of the other rows then decides.
_SUSPECT = 20.0


class Separation(NamedTuple):
    """The separated entries, the side to which each one's score must go, and the way there."""

    entries: Entries
    sides: Array
    offset: Array | float
    part: Covariates
    direction: Array

    @classmethod
    def find(
        cls, entries: Entries, family: Family, sides: Array, offset: Array | None, basis: Array
    ) -> tuple[Self | None, Array]:
        """Return the separation if there is one, and a mask of its entries."""
        zero = np.zeros((basis.shape[1], len(entries.counts)))

        def stand_in(scores: Array) -> tuple[Array, Array]:
            """A loss that falls for ever along the same directions, whatever the size of Y."""
            falling = np.exp(np.minimum(-sides * scores, 100.0))
            return np.where(sides, sides * falling, -scores), falling

        def part(chosen: Array) -> Covariates:
            return Covariates(entries.where(chosen), family, basis, zero)

        whole = part(np.ones(len(sides), bool))
        far = whole.fit(stand_in, np.zeros(len(sides)), zero, accuracy=0.01).free
        found = sides * whole.scores(far) > _SUSPECT
        while found.any():
            direction = (part(~found).unseen @ far.T[:, :, None])[:, :, 0].T
            if (moved := sides * whole.scores(direction) > 1)[found].all():
                shift = 0.0 if offset is None else offset[found]
                return cls(entries.where(found), sides[found], shift, part(found), direction), found
            found &= moved
        return None, found

    def push(self, theta: Array, free: Array) -> Array:
        """Return what to add to the free part's coefficients, to move them just far enough."""
        scores = self.entries.scores(theta) + self.offset + self.part.scores(free)
        needed = (CERTAIN - self.sides * scores) / (self.sides * self.part.scores(self.direction))
        return np.maximum(self.entries.maxima(needed), 0) * self.direction
