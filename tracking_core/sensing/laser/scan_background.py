"""Picks the background that suits a scanner's situation, and weighs its returns against it."""

from collections.abc import Callable

import numpy as np

from tracking_core.clustering.sizes import Sizes
from tracking_core.common.arrays import Floats, Ints, indices
from tracking_core.datatypes import DOUBTFUL, SUSTAINING, Tracks
from tracking_core.errors import InputError
from tracking_core.sensing.camera.background.update_mask import MOVED, OPEN, TRACKED, UpdateMask
from tracking_core.sensing.laser.beam_background import BeamBackground
from tracking_core.sensing.laser.beam_model import BeamModel
from tracking_core.sensing.laser.ego_motion import EgoMotionDetector
from tracking_core.sensing.laser.grid_background import GridBackground
from tracking_core.sensing.laser.map_background import MapBackground
from tracking_core.sensing.laser.scan_model import BumpDetector, tally
from tracking_core.sensing.laser.scan_shapes import (
    SHAPE_WEIGHT,
    by_parts,
    by_shape,
    find_parts,
    leg_pairs,
)
from tracking_core.sensing.laser.settings import LaserSettings
from tracking_core.sensing.laser.sweep import Sweep, beam_angles

STILL_DISTANCE, STILL_ANGLE = 0.03, 0.008
"""A scanner whose pose stays within these metres and radians is fixed."""
LOST_SHARE = 0.3
"""If walls in free space make up this share of the returns, the odometry has jumped."""
GRID_WEIGHT = 0.65
"""Most that free space alone gives: a scan plane that tilts on the move meets things it missed."""
REASONS = {
    "beam": "stands still",
    "grid": "moves",
    "map": "is localised in a map",
    "none": "moves, but tf does not say how",
}

PlacedMap = tuple[MapBackground, Floats]
"""A map, and the pose (4, 4) of the fixed frame in the map's frame."""


class ScanBackground:
    """What one scanner has learned of its surroundings."""

    def __init__(self, settings: LaserSettings, sizes: Sizes, tell: Callable[[str], None]) -> None:
        self._settings, self._sizes, self._tell = settings, sizes, tell
        self._shelter = UpdateMask(settings.absorb_after)
        self._bump_detector = BumpDetector()
        self._restlessness = EgoMotionDetector()
        self._start: Sweep | None = None
        self._rested: tuple[Sweep, Floats, float] | None = None
        self._moved = False
        self._kind = ""
        self._beams: BeamBackground | None = None
        self._grid: GridBackground | None = None

    @property
    def learned(self) -> BeamBackground | GridBackground | None:
        """The model in use, if it is one that learns."""
        return {"beam": self._beams, "grid": self._grid}.get(self._kind)

    def restore(self, learned: BeamBackground | GridBackground) -> None:
        """Carry on from a saved model."""
        if isinstance(learned, BeamBackground):
            self._beams = learned
        else:
            self._grid, self._moved = learned, True

    def relearn(self) -> None:
        """Forget the surroundings. Targets that have moved keep their tracks."""
        self._beams = self._grid = self._rested = None

    def weigh(
        self, sweep: Sweep, predicted: Tracks, twist: Floats, dt: float, placed: PlacedMap | None
    ) -> tuple[Floats, Floats]:
        """Foreground weights (B,), and the sweep's ranges with dropouts made unknown."""
        settings = self._settings
        model = BeamModel(settings.sigma, settings.occlusion, settings.random, sweep.range_max)
        self._choose(sweep, placed is not None)
        if self._kind == "none":
            if settings.background == "auto":  # Only to notice when it comes to rest.
                self._by_beams(sweep, np.full(len(sweep.ranges), OPEN), model, dt)
            parts = find_parts(sweep, settings.sigma)
            return by_shape(len(sweep.ranges), parts, self._sizes), sweep.ranges
        cover = self._shelter.cover(sweep.points, predicted, self._sizes.radius)
        if self._kind == "beam":
            weights, ranges = self._by_beams(sweep, cover, model, dt)
            doubtful = indices(weights == DOUBTFUL)
            if len(doubtful) >= 3:
                judged = by_parts(weights, find_parts(sweep, settings.sigma), self._sizes)
                weights[doubtful] = judged[doubtful]
            else:
                weights[doubtful] = 0.0
            self._rested = sweep, weights, min(sweep.stamp - (self._start or sweep).stamp, 1.0)
            return weights, ranges
        if self._kind == "grid":
            return self._by_grid(sweep, cover, twist, dt), sweep.ranges
        if placed is None:
            raise InputError(
                "laser.background is map, but no OccupancyGrid linked to the fixed frame has come. "
                "Publish the map and its transform, or set laser.background=auto."
            )
        weights = placed[0].weigh(sweep, placed[1], cover, model)
        return by_parts(weights, find_parts(sweep, settings.sigma), self._sizes), sweep.ranges

    def _choose(self, sweep: Sweep, mapped: bool) -> None:
        kind: str = self._settings.background
        if kind == "auto":
            start = self._start = self._start or sweep
            self._moved = self._moved or (
                _differs(sweep.origin, start.origin, STILL_DISTANCE)
                or _differs(sweep.axes, start.axes, STILL_ANGLE)
            )
            unplaced = "none" if self._restlessness.moving else "beam"
            kind = "map" if mapped else "grid" if self._moved else unplaced
            if kind != self._kind:
                self._tell(f"{REASONS[kind]}, so laser.background is {kind}.")
        if self._kind == "none" != kind:  # Furniture only seemed to move while the scanner did.
            self._shelter = UpdateMask(self._settings.absorb_after)
        self._kind = kind

    def _by_beams(
        self, sweep: Sweep, cover: Ints, model: BeamModel, dt: float
    ) -> tuple[Floats, Floats]:
        beams = self._beams
        if beams is not None:
            outline = beams.outline()
            angles = beam_angles(sweep.first, sweep.step, len(sweep.ranges))
            expected = outline.take(beams.directions(sweep))
            if self._bump_detector.bumped(
                sweep.ranges, angles, expected, outline, beams.first, beams.step, model
            ):
                if self._restlessness.bump(sweep.stamp):
                    self._tell("has been moved, so its background is learned afresh.")
                beams = None
            else:
                returns, met, _ = tally(sweep.ranges, expected, 3.5 * model.sigma)
                self._restlessness.scan(sweep.stamp, met, returns, len(expected))
        self._beams = beams = beams or BeamBackground(sweep.first, sweep.step)
        return beams.weigh(sweep, cover, model, dt)

    def _first_grid(self, sweep: Sweep) -> GridBackground:
        """An empty grid, or one that knows what the scanner saw before it set off."""
        grid = GridBackground(self._settings.cell, sweep.range_max)
        if self._rested is not None:
            (rested, weights, duration), self._rested = self._rested, None
            nobody = np.where(weights > DOUBTFUL, MOVED, OPEN)
            grid.weigh(rested, nobody, np.zeros(3), duration)
            grid.learn(rested, nobody, weights, duration)
        return grid

    def _by_grid(self, sweep: Sweep, cover: Ints, twist: Floats, dt: float) -> Floats:
        settings = self._settings
        parts = find_parts(sweep, settings.sigma)
        grid = self._grid or self._first_grid(sweep)
        weights = grid.weigh(sweep, cover, twist, dt)
        walls = parts.beams[(parts.lengths > 2.5 * self._sizes.largest)[parts.labels]]
        if (weights[walls] > 0.8).sum() > LOST_SHARE * len(parts.beams):
            grid = GridBackground(settings.cell, sweep.range_max)
            weights = grid.weigh(sweep, cover, twist, dt)
        weights = by_parts(weights, parts, self._sizes)
        grid.learn(sweep, cover, weights, dt)
        self._grid = grid
        weights = np.minimum(weights, GRID_WEIGHT)
        if settings.find_standing:
            limbs = parts.beams[(parts.lengths < 2.0 * self._sizes.limb)[parts.labels]]
            held = limbs[cover[limbs] >= TRACKED]
            weights[held] = np.maximum(weights[held], SUSTAINING)
            weights[parts.beams[leg_pairs(parts, self._sizes)[parts.labels]]] = SHAPE_WEIGHT
        return weights


def _differs(first: Floats, second: Floats, limit: float) -> bool:
    return max(map(abs, (first - second).ravel().tolist())) > limit
