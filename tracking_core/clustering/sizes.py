"""How large one target can be."""

from typing import NamedTuple

STRIDE = 4.0
"""Greatest span of two legs, in typical radii."""
LEG = 1.1
"""Greatest width of one leg, in typical radii."""


class Sizes(NamedTuple):
    """Lengths in the units of the points."""

    radius: float
    smallest: float
    """Least width of a whole target, or of a leg."""
    largest: float
    """Greatest span."""
    leg: float
    """Greatest width of one leg; 0 if this sensor sees whole bodies."""

    @classmethod
    def of(cls, radius: float, size_range: float, legs: bool) -> "Sizes":
        """Limits for targets within a factor `size_range` of `radius`."""
        if legs:
            return cls(radius, 0.25 * radius, max(2.0 * size_range, STRIDE) * radius, LEG * radius)
        return cls(radius, radius / size_range, 2.0 * size_range * radius, 0.0)
