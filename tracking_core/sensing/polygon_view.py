"""The View that a run folder keeps: the boundary of the watched ground."""

from dataclasses import dataclass

import numpy as np

from tracking_core.common.arrays import Floats, fresh, kernel
from tracking_core.datatypes import View
from tracking_core.sensing.laser.view import ENOUGH, FRONT

RAYS = 5


@dataclass(frozen=True)
class PolygonView(View):
    """A target inside the boundary, `offsets` (V, 2) from `origin`, is detected with `probability`.

    A scanner's boundary has `shadows`, those of the targets themselves too.
    """

    origin: Floats
    offsets: Floats
    probability: float
    shadows: bool

    def detection_probability(self, points: Floats, radius: float = 0.0) -> Floats:
        """Chance, (N,), that a target of this radius at each of `points` (N, 2) is detected."""
        places = fresh(points - self.origin[:2])
        shares = _inside(places, fresh(self.offsets), float(radius * self.shadows))
        return np.asarray(self.probability * np.minimum(shares / ENOUGH, 1.0) ** 2)

    def footprint(self) -> Floats:
        """The boundary, (V, 2)."""
        return np.asarray(self.origin[:2] + self.offsets)


@kernel
def _inside(places: Floats, corners: Floats, radius: float) -> Floats:
    """The share of each target's width that the sensor reaches."""
    shares = np.zeros(len(places))
    for n in range(len(places)):
        lean = radius / max(np.hypot(places[n, 0], places[n, 1]), FRONT * radius, 1e-12)
        for ray in range(RAYS):
            along, across = 1.0 - FRONT * lean, lean * (2.0 * (ray + 0.5) / RAYS - 1.0)
            x = along * places[n, 0] - across * places[n, 1]
            y = along * places[n, 1] + across * places[n, 0]
            inside = False
            for v in range(len(corners)):
                ax, ay, bx, by = corners[v - 1, 0], corners[v - 1, 1], corners[v, 0], corners[v, 1]
                if (ay > y) != (by > y) and x < ax + (y - ay) * (bx - ax) / (by - ay):
                    inside = not inside
            shares[n] += inside / RAYS
    return shares
