"""How well the views so far fix each point of the ground (P. Skoglar's thesis, 2012, paper F).

update   Y' = Y + PD (I - n n') / (sigma r)²,  as `bearing_information`
age      Y' = inverse(inverse(Y) + explore.ageing dt I)
    or   Y' = Y0 + exp(-dt / explore.memory) (Y - Y0),  for the prior Y0
"""

from dataclasses import dataclass

import numpy as np

from tracking_core.common.arrays import Floats, Ints
from tracking_core.datatypes import View
from tracking_core.planning.common.information import bearing_information, position_errors
from tracking_core.planning.explore.settings import ExploreSettings

FLAT = 0.1
"""Error of the ground's height, m, that is assumed for a camera that cannot triangulate."""
BEST_CONDITION = 1e4
"""No one image counts as surer than the prior's error over this, so that inverses stay sound."""


@dataclass(frozen=True)
class GroundPoints:
    """The G points that one plan counts. They stay the same throughout, so its cost is smooth."""

    points: Floats
    """(G, 2)."""
    information: Floats
    """(G, 3, 3)."""
    weights: Floats
    """(G,): of each point's cost."""
    areas: Floats
    """(G,): the ground that each stands for, m²."""
    criterion: str
    accuracy: float

    def only(self, rows: Ints) -> "GroundPoints":
        """These of its points."""
        arrays = self.points, self.information, self.weights, self.areas
        points, information, weights, areas = (array[rows] for array in arrays)
        return GroundPoints(points, information, weights, areas, self.criterion, self.accuracy)


class InformationMap:
    """An information matrix, `information` (G, 3, 3) in 1/m², for each of `points` (G, 2)."""

    def __init__(
        self, points: Floats, spacing: float, settings: ExploreSettings, moves: bool = True
    ) -> None:
        self.points, self._spacing, self._settings = points, spacing, settings
        height = settings.prior_height or (settings.prior if moves else FLAT)
        self._prior = np.diag(np.array([settings.prior, settings.prior, height]) ** -2.0)
        self.information = np.tile(self._prior, (len(points), 1, 1))
        self.errors = position_errors(self.information)
        """sqrt(tr P) of each point, (G,), in metres."""

    def update(self, view: View, sigma: float) -> None:
        """Add one image, whose bearings err by `sigma` radians, where it really showed ground."""
        outline = view.footprint()
        if not len(outline):
            return
        # The outline is a polygon through a few points of edges that may bulge.
        (left, low), (right, high) = outline.min(axis=0), outline.max(axis=0)
        x, y = self.points.T
        near = np.flatnonzero(
            (np.abs(x - (left + right) / 2.0) < 0.6 * (right - left))
            & (np.abs(y - (low + high) / 2.0) < 0.6 * (high - low))
        )
        if len(near):
            points = self.points[near]
            probabilities = np.nan_to_num(view.detection_probability(points))
            offsets = np.column_stack([points, np.zeros(len(near))]) - view.origin
            most = (BEST_CONDITION * sigma) ** 2 * self._prior.diagonal().min()
            probabilities = np.minimum(probabilities, most * np.square(offsets).sum(axis=1))
            self.information[near] += bearing_information(offsets, sigma, probabilities)
            self.errors[near] = position_errors(self.information[near])

    def age(self, time: float) -> None:
        """Let `time` seconds pass. The thesis prints an inverse in the form with a memory."""
        settings = self._settings
        if settings.memory:
            kept = np.exp(-time / settings.memory)
            self.information = self._prior + kept * (self.information - self._prior)
        elif settings.ageing:
            # Inverting twice would lose a point that is sharp across one ray and unknown along it.
            growth = min(settings.ageing * time, 1e6)
            scales = np.eye(3) + growth * self.information
            self.information = np.linalg.solve(scales, self.information)
        self.errors = position_errors(self.information)

    def needs(self) -> Floats:
        """Weights (G,): near 1 for a point that lacks the accuracy, and falling fast beyond it."""
        return np.asarray(1.0 / (1.0 + (self._settings.accuracy / self.errors) ** 4))

    def sample(self, importance: Floats, count: int, rng: np.random.Generator) -> GroundPoints:
        """About `count` points, drawn by need times `importance` (G,), weighted to stand for all.

        None is drawn without importance. If the rest are few enough, each keeps its own weight.
        """
        needs = self.needs()
        odds = needs * importance
        probabilities = (odds > 0.0).astype(float)
        if probabilities.sum() > count:
            scale = count / odds.sum()
            for _ in range(3):  # What the certain ones cannot take goes to the others.
                scale *= count / np.minimum(scale * odds, 1.0).sum()
            probabilities = np.minimum(scale * odds, 1.0)
        marks = np.floor(np.cumsum(probabilities) + rng.random())
        drawn = np.flatnonzero((np.diff(marks, prepend=0.0) > 0.0) & (probabilities > 0.0))
        fractions = 1.0 / probabilities[drawn]
        return GroundPoints(
            self.points[drawn],
            self.information[drawn],
            needs[drawn] * fractions,
            self._spacing**2 * needs[drawn] * fractions,
            self._settings.criterion,
            self._settings.accuracy,
        )
