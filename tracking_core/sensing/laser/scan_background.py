"""Picks the background that suits a scanner's situation, and weighs its returns against it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tracking_core.clustering.sizes import Sizes
from tracking_core.common.arrays import Bools, Floats, Ints, indices
from tracking_core.datatypes import DOUBTFUL, SUSTAINING, Tracks
from tracking_core.errors import InputError
from tracking_core.sensing.laser.beam_background import BeamBackground
from tracking_core.sensing.laser.beam_model import GATE, BeamModel
from tracking_core.sensing.laser.ego_motion import EgoMotionDetector
from tracking_core.sensing.laser.grid_background import GridBackground
from tracking_core.sensing.laser.map_background import MapBackground
from tracking_core.sensing.laser.scan_model import BumpDetector, tally
from tracking_core.sensing.laser.scan_shapes import (
    SHAPE_WEIGHT,
    Parts,
    by_parts,
    by_shape,
    find_parts,
    leg_pairs,
)
from tracking_core.sensing.laser.settings import LaserSettings
from tracking_core.sensing.laser.sweep import Sweep
from tracking_core.sensing.laser.update_mask import MOVED, OPEN, TRACKED, UpdateMask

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


class Weighing(NamedTuple):
    """What the background made of one sweep. All arrays are (B,)."""

    sweep: Sweep
    weights: Floats
    """Probability of foreground."""
    ranges: Floats
    """The sweep's, with dropouts made unknown."""
    evidence: Floats
    """The probability that the model alone gave, by which it learns."""
    unexplored: Bools
    """Returns from space that was never seen free, whose `evidence` is only a prior."""
    lost: bool = False
    """Whether the sweep showed the model to be misplaced."""


class ScanBackground:
    """What one scanner has learned of its surroundings. Each sweep: advance, weigh, learn."""

    def __init__(self, settings: LaserSettings, sizes: Sizes, tell: Callable[[str], None]) -> None:
        self._settings, self._sizes, self._tell = settings, sizes, tell
        self._update_mask = UpdateMask(settings.absorb_after)
        self._bump_detector = BumpDetector()
        self._ego_motion = EgoMotionDetector()
        self._start: Sweep | None = None
        self._rested: Weighing | None = None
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

    def advance(
        self, sweep: Sweep, predicted: Tracks, twist: Floats, dt: float, placed: PlacedMap | None
    ) -> None:
        """Follow the scanner and the tracks to `sweep`, which is `dt` seconds after the last.

        `twist` is the scanner's vx, vy and yaw rate.
        """
        settings, self._twist, self._dt, self._placed = self._settings, twist, dt, placed
        self._model = BeamModel(
            settings.sigma, settings.occlusion, settings.random, sweep.range_max
        )
        self._choose(sweep, placed is not None)
        if self._kind == "map" and placed is None:
            raise InputError(
                "laser.background is map, but no OccupancyGrid linked to the fixed frame has come. "
                "Publish the map and its transform, or set laser.background=auto."
            )
        if self._kind == "none":
            self._cover: Ints = np.full(len(sweep.ranges), OPEN)
        else:
            self._cover = self._update_mask.cover(sweep.points, predicted, self._sizes.radius)
        if self._kind == "grid":
            self._grid = self._grid or self._first_grid(sweep)
            self._grid.advance(twist, dt)
        elif self._kind == "beam" or (self._kind, settings.background) == ("none", "auto"):
            self._check_for_bump(sweep)

    def weigh(self, sweep: Sweep) -> Weighing:
        """The foreground of the sweep that it has advanced to."""
        if self._kind == "beam":
            return self._by_beams(sweep)
        parts, known = find_parts(sweep, self._settings.sigma), np.zeros(len(sweep.ranges), bool)
        if self._kind == "grid":
            return self._by_grid(sweep, parts)
        if self._kind == "map" and self._placed is not None:
            weights = self._placed[0].weigh(sweep, self._placed[1], self._cover, self._model)
            weights = by_parts(weights, known, parts, self._sizes)
        else:
            weights = by_shape(len(sweep.ranges), parts, self._sizes)
        return Weighing(sweep, weights, sweep.ranges, weights, known)

    def learn(self, found: Weighing) -> None:
        """Take in the sweep that was just weighed."""
        sweep, cover, dt = found.sweep, self._cover, self._dt
        if self._kind == "map" and self._placed is not None:
            self._placed[0].learn(sweep, self._placed[1], cover)
        elif self._kind == "grid" and self._grid is not None:
            self._grid = self._empty_grid(sweep, self._twist, dt) if found.lost else self._grid
            self._grid.learn(sweep, cover, found.evidence, dt)
        elif self._beams is not None:
            evidence, unexplored = found.evidence, found.unexplored
            if self._kind == "beam":
                self._rested = found
            else:  # Only to notice when the scanner comes to rest.
                evidence, unexplored, _ = self._beams.weigh(sweep, cover, self._model)
            self._beams.learn(sweep, cover, evidence, unexplored, self._settings.sigma, dt)

    def _choose(self, sweep: Sweep, mapped: bool) -> None:
        kind: str = self._settings.background
        if kind == "auto":
            start = self._start = self._start or sweep
            self._moved = self._moved or (
                _differs(sweep.origin, start.origin, STILL_DISTANCE)
                or _differs(sweep.axes, start.axes, STILL_ANGLE)
            )
            unplaced = "none" if self._ego_motion.moving else "beam"
            kind = "map" if mapped else "grid" if self._moved else unplaced
            if kind != self._kind:
                self._tell(f"{REASONS[kind]}, so laser.background is {kind}.")
        self._kind = kind

    def _check_for_bump(self, sweep: Sweep) -> None:
        beams, model = self._beams, self._model
        if beams is not None:
            outline = beams.outline()
            counts = tally(sweep.ranges, outline.take(beams.directions(sweep)), GATE * model.sigma)
            if self._bump_detector.bumped(sweep, beams, outline, counts, model):
                if self._ego_motion.bump(sweep.stamp):
                    self._tell("has been moved, so its background is learned afresh.")
                beams = None
            else:
                self._ego_motion.scan(sweep.stamp, counts[1], counts[0], len(sweep.ranges))
        self._beams = beams or BeamBackground(sweep.first, sweep.step)

    def _by_beams(self, sweep: Sweep) -> Weighing:
        assert self._beams is not None
        evidence, unexplored, ranges = self._beams.weigh(sweep, self._cover, self._model)
        weights, unsure = evidence.copy(), indices(unexplored)
        if len(unsure) >= 3:
            parts = find_parts(sweep, self._settings.sigma)
            weights[unsure] = by_parts(evidence, unexplored, parts, self._sizes)[unsure]
        else:
            weights[unsure] = 0.0
        return Weighing(sweep, weights, ranges, evidence, unexplored)

    def _empty_grid(self, sweep: Sweep, twist: Floats, dt: float) -> GridBackground:
        grid = GridBackground(self._settings.cell, sweep.range_max)
        grid.advance(twist, dt)
        return grid

    def _first_grid(self, sweep: Sweep) -> GridBackground:
        """An empty grid, or one that knows what the scanner saw before it set off."""
        grid, rested = GridBackground(self._settings.cell, sweep.range_max), self._rested
        if rested is not None:
            self._rested = None
            duration = min(rested.sweep.stamp - (self._start or rested.sweep).stamp, 1.0)
            cover = np.where(rested.weights > DOUBTFUL, MOVED, OPEN)
            grid.advance(np.zeros(3), duration)
            grid.learn(rested.sweep, cover, rested.weights, duration)
        return grid

    def _by_grid(self, sweep: Sweep, parts: Parts) -> Weighing:
        assert self._grid is not None
        cover, sizes = self._cover, self._sizes
        weights, unexplored = self._grid.weigh(sweep, cover)
        walls = parts.beams[(parts.lengths > 2.5 * sizes.largest)[parts.labels]]
        lost = (weights[walls] > 0.8).sum() > LOST_SHARE * len(parts.beams)
        if lost:
            weights, unexplored = self._empty_grid(sweep, self._twist, self._dt).weigh(sweep, cover)
        evidence = by_parts(weights, unexplored, parts, sizes)
        weights = np.minimum(evidence, GRID_WEIGHT)
        if self._settings.find_standing:
            limbs = parts.beams[(parts.lengths < 2.0 * sizes.limb)[parts.labels]]
            held = limbs[cover[limbs] >= TRACKED]
            weights[held] = np.maximum(weights[held], SUSTAINING)
            weights[parts.beams[leg_pairs(parts, sizes)[parts.labels]]] = SHAPE_WEIGHT
        return Weighing(sweep, weights, sweep.ranges, evidence, unexplored, lost)


def _differs(first: Floats, second: Floats, limit: float) -> bool:
    return max(map(abs, (first - second).ravel().tolist())) > limit
