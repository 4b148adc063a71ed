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
    limb: float
    """Greatest width of an arm or a leg; 0 if targets have none."""
    leg: float
    """The same if this sensor sees legs, and 0 if it sees whole bodies."""

    @classmethod
    def of(cls, radius: float, size_range: float, limbs: bool, low: bool = True) -> "Sizes":
        """Limits for targets within a factor `size_range` of `radius`. A `low` sensor sees legs."""
        limb, largest = LEG * radius if limbs else 0.0, 2.0 * size_range * radius
        if limbs and low:
            return cls(radius, 0.25 * radius, max(largest, STRIDE * radius), limb, limb)
        return cls(radius, radius / size_range, largest, limb, 0.0)
