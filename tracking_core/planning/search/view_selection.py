"""Which view to take next: the one with the most expected reward per second.

    rate = sum_k w_k r_k (1 - (1 - PD_k)^TRIALS) / max(dwell, travel + glance)

Sample k has the weight w_k, and the reward r_k: 1 for an undetected target, and `revisit_reward`
for a track. P. Skoglar's thesis (Linköping, 2012, paper D) ranks jobs so, with one for each track
and one for the search. Here a job is a view, and earns for all that is in it.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tracking_core.common.arrays import Floats, Ints
from tracking_core.common.resampling import resample
from tracking_core.datatypes import GroundMap
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.search.track_samples import TargetSamples
from tracking_core.planning.strategy import Budget
from tracking_core.sensing.camera.view import FULL_WIDTH, MIN_WIDTH, PEAK_PROBABILITY

SAFE_FIELD = 0.75
"""Fraction of the image's sides that counts in full. Beyond it, errors of aim matter."""
SPARE_WIDTH = 1.25
"""A target is to be this much wider than it must be, as it may be seen end on."""
REVISIT_FLOOR = 0.25
"""Fraction of its reward that a view of a track earns while the track is in no danger."""
TYPICAL_SLEW = 0.4
"""Seconds."""
TRIALS = 2
"""Independent trials of detection in one view."""
SEARCH_SAMPLES = 300
SEARCH_STARTS = 20
CLOUD_STARTS = 4
PAIRED = 6
SHIFTS = np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]], float)
"""Steps of a refinement: across the image, up it, and in zoom."""


def revisit_reward(reward: float) -> float:
    """What a view of a track is worth, where finding a target is worth 1.

    A find pays for as long as the target is then kept, and so does the rescue of a track that is
    nearly lost. Sharpening a good track pays only until the next view, which could do it as well.
    """
    return reward * (REVISIT_FLOOR + (1.0 - REVISIT_FLOOR) * reward**2)


@dataclass(frozen=True)
class CandidateView:
    """One view, and what is expected of it."""

    aim: Floats
    """(2,): the ground in the middle of the image."""
    zoom: float
    travel: float
    """Seconds until the camera is there."""
    gains: Floats
    """(1 + N,): expected reward from the search, and from each cloud."""
    probabilities: Floats
    """(1 + N,): expected number of finds, and the probability of detecting each cloud's target."""
    velocity: Floats
    """(2,): of the samples that it is after."""
    narrowest: float
    """The greatest zoom that keeps those in view."""


class ViewSelector:
    """Weighs views against the clouds and the search map, for a camera at one place.

    `rig` has its widest lens, and the camera is now at `zoom`. A view lasts `dwell` seconds with
    the way there, and at least `glance` after it. Its carrier flies at `velocity` (3,).
    """

    def __init__(
        self,
        rig: Rig,
        zoom: float,
        times: tuple[float, float],
        clouds: list[TargetSamples],
        undetected: GroundMap | None,
        shared: bool = True,
        velocity: Floats | None = None,
    ) -> None:
        self._rig, self._zoom, self._clouds, self._shared = rig, zoom, clouds, shared
        self._dwell, self._glance = times
        soon = TYPICAL_SLEW + rig.limits.delay
        self._origin = rig.position + (
            0.0 if velocity is None else (soon + self._glance) * velocity
        )
        """Where the camera will be by the time that it looks."""
        points, weights = self._search_samples(undetected)
        counts = [len(points), *(len(cloud.points) for cloud in clouds)]
        self._velocities = np.vstack([np.zeros_like(points), *(c.velocities for c in clouds)])
        self._points = np.vstack([points, *(cloud.points for cloud in clouds)])
        self._owners: Ints = np.arange(len(counts)).repeat(counts)
        self._weights = np.concatenate([weights, *(cloud.weights for cloud in clouds)])
        later = (self._points + soon * self._velocities)[len(points) :]
        self._weights[len(points) :] *= rig.clear(self._origin, later)
        self._rewards = np.array(
            [1.0, *(max(revisit_reward(cloud.reward), 1e-6) for cloud in clouds)]
        )
        self._by_owner = (self._owners[:, None] == np.arange(len(counts))) * self._weights[:, None]
        self._offsets = rig.ground_offsets(self._points)

    def best(
        self, budget: Budget, present: Floats | None, hysteresis: float
    ) -> CandidateView | None:
        """The best view, or None if none shows anything. It must beat the `present` aim (2,)."""
        aims = self._starts()
        if present is not None:
            aims = np.vstack([present, aims])
        if not len(aims) or self._rig.position[2] <= 0.0:
            return None
        zooms = least_zoom(self._rig, aims)
        rates = self.rates(aims, zooms)
        rates[0] *= 1.0 + (hysteresis if present is not None else 0.0)
        step = 0.6
        while rates.max() > 0.0 and budget.allows():
            top = np.argsort(-rates, kind="stable")[:2]
            more_aims, more_zooms = self._shifted(aims[top], zooms[top], step)
            more = self.rates(more_aims, more_zooms)
            step *= 1.0 if more.max() > rates.max() else 0.5
            aims, zooms = np.vstack([aims, more_aims]), np.append(zooms, more_zooms)
            rates = np.append(rates, more)
        best = int(rates.argmax())
        return self.evaluate(aims[best], float(zooms[best])) if rates[best] > 0.0 else None

    def evaluate(self, aim: Floats, zoom: float) -> CandidateView:
        """What to expect of the view of `aim` (2,) at `zoom`."""
        found, travel, off_centre = self._weigh(aim[None], np.array([zoom]))
        probabilities = found[0] @ self._by_owner
        gains = probabilities * self._rewards
        sought = found[0] * self._weights * (self._owners == gains.argmax())
        velocity = sought @ self._velocities / max(sought.sum(), 1e-300)
        values = found[0] * self._weights * self._rewards[self._owners]
        order = np.argsort(off_centre[0])
        edge = off_centre[0, order[resample(values[order], 25)[-1]]]
        narrowest = SAFE_FIELD**2 / max(float(edge), 1e-6)
        return CandidateView(aim, zoom, float(travel[0]), gains, probabilities, velocity, narrowest)

    def rates(self, aims: Floats, zooms: Floats) -> Floats:
        """Expected reward per second (C,) of the views of `aims` (C, 2) at `zooms` (C,)."""
        found, travel, _ = self._weigh(aims, zooms)
        gains = found @ self._by_owner * self._rewards
        gain = gains.sum(axis=1) if self._shared else gains.max(axis=1)
        return np.asarray(gain / np.maximum(self._dwell, travel + self._glance))

    def _weigh(self, aims: Floats, zooms: Floats) -> tuple[Floats, Floats, Floats]:
        """Three arrays for the views of `aims` (C, 2) at `zooms` (C,).

        The probability (C, K) of finding each sample if nothing hides it; the seconds (C,) of
        travel; and how far (C, K) each sample is off centre, where the widest image ends at 1.
        """
        rig, limits = self._rig, self._rig.limits
        pan, tilt = rig.facing(rig.ground_offsets(aims))
        slew = rig.slew_time(pan, tilt)
        # Zooming in is waited for. Zooming out goes on while the camera looks.
        travel = np.maximum(slew, np.log(zooms / self._zoom) / np.log(limits.zoom_rate))
        middle = np.minimum(np.maximum(self._dwell, travel + self._glance) - self._glance / 2, 30.0)
        zooms = np.maximum(zooms, self._zoom / limits.zoom_rate**middle)[:, None]
        cos, sin, level, rise = np.cos(pan), np.sin(pan), np.cos(tilt), np.sin(tilt)
        wide, tall = rig.half_field
        ahead = [level * cos, level * sin, rise]
        left = [-sin / wide, cos / wide, np.zeros(len(pan))]
        up = [-rise * cos / tall, -rise * sin / tall, level / tall]
        depth, across, above = np.transpose([ahead, left, up], (0, 2, 1)) @ self._offsets.T
        depth = np.maximum(depth, 1e-9)
        off_centre = (np.maximum(np.abs(across), np.abs(above)) + 1e-6) / depth
        inside = np.clip((1.0 - zooms * off_centre) / (1.0 - SAFE_FIELD), 0.0, 1.0)
        probabilities = PEAK_PROBABILITY * resolved(SPARE_WIDTH * depth / (rig.reach * zooms))
        # A slight pull to the middle settles ties between views that all hold the same things.
        inside *= 1.0 - 0.05 * zooms * off_centre
        return inside * (1.0 - (1.0 - probabilities) ** TRIALS), travel + limits.delay, off_centre

    def _starts(self) -> Floats:
        """Aims (C, 2) all over the problem, since the reward is flat where nothing is in view."""
        means = [cloud.weights @ cloud.points / cloud.weights.sum() for cloud in self._clouds]
        starts = [np.reshape(means, (-1, 2))]
        urgent = np.argsort(-self._rewards[1:], kind="stable")[:PAIRED]
        if self._shared:
            starts += [(means[a] + means[b])[None] / 2.0 for a, b in combinations(urgent, 2)]
        for owner in (0, *(1 + urgent)):
            weights = self._by_owner[:, owner]
            if weights.any():
                drawn = resample(weights, CLOUD_STARTS if owner else SEARCH_STARTS)
                starts.append(self._points[drawn])
        searched = np.flatnonzero(self._owners == 0)
        if len(searched):  # The next stretch of a sweep costs the least time.
            sight = self._rig.view().camera.pose[:3, 2] @ self._rig.base[:3, :3]
            offsets = self._offsets[searched]
            order = np.argsort(-(offsets @ sight) / np.linalg.norm(offsets, axis=1))
            starts.append(self._points[searched[order[1:60:6]]])
        return np.vstack(starts)

    def _shifted(self, aims: Floats, zooms: Floats, step: float) -> tuple[Floats, Floats]:
        """The neighbours of each view, `step` half images away."""
        rig = self._rig
        away = aims - rig.position[:2]
        distances = np.hypot(np.linalg.norm(away, axis=1), rig.position[2])
        outward = np.exp(1j * np.arctan2(away[:, 1], away[:, 0]))[:, None]
        wide, tall = np.multiply.outer(rig.half_field, step * distances / zooms)[..., None]
        stretch = np.minimum(distances / rig.position[2], 5.0)[:, None]
        moves = outward * (1j * SHIFTS[:, 0] * wide + SHIFTS[:, 1] * tall * stretch)
        moved = aims[:, None] + np.stack([moves.real, moves.imag], axis=-1)
        zooms = np.clip(zooms[:, None] * np.exp(SHIFTS[:, 2] * step / 2), 1.0, rig.limits.max_zoom)
        return moved.reshape(-1, 2), zooms.ravel()

    def _search_samples(self, undetected: GroundMap | None) -> tuple[Floats, Floats]:
        """A few places (K, 2) that stand for all of the map that can be seen, and their weights."""
        rig = self._rig
        if undetected is not None:
            farthest = rig.reach * rig.limits.max_zoom * FULL_WIDTH / MIN_WIDTH
            near = np.square(undetected.points - rig.position[:2]).sum(axis=1) < farthest**2
            points, weights = undetected.points[near], undetected.values[near]
            if weights.sum() > 0.0:
                drawn, counts = np.unique(resample(weights, SEARCH_SAMPLES), return_counts=True)
                clear = rig.clear(self._origin, points[drawn])
                return points[drawn[clear]], counts[clear] * weights.sum() / SEARCH_SAMPLES
        return np.empty((0, 2)), np.empty(0)


def least_zoom(rig: Rig, aims: Floats) -> Floats:
    """The widest zoom (C,) that shows a target at each of `aims` (C, 2) large enough."""
    distances = np.hypot(np.linalg.norm(aims - rig.position[:2], axis=1), rig.position[2])
    return np.asarray(np.clip(SPARE_WIDTH * distances / rig.reach, 1.0, rig.limits.max_zoom))


def resolved(depths: Floats) -> Floats:
    """The fraction of the detection probability left at `depths`, in units of a Rig's reach."""
    return np.asarray(np.clip((FULL_WIDTH / depths - MIN_WIDTH) / (FULL_WIDTH - MIN_WIDTH), 0, 1))
