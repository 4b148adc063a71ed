"""Targets whose surroundings shape their motion: a current, a pool's walls, and rests."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tracking_core.datatypes import Observation, PointKind
from tracking_core.geometry.maps.world import World
from tracking_core.inputs import Detections
from tracking_core.sensing.detections.points import OpenView
from tracking_core.settings import load_settings
from tracking_core.trackers.choice import choose_tracker

POOL = "0 0 20 0 20 10 0 10"
BIRD = {
    "motion.model": "jump",
    "motion.speed": 0.3,
    "extent.radius": 0.1,
    "detections.sigma": 0.03,
    "jump.modes": ["still 0.005 0.01 4 0.7 0.07", "flight 0.3 0.1 1 0.9 0.07"],
}


def current(places: np.ndarray) -> np.ndarray:
    """Round a racetrack with two bulges, at up to 8 m/s, and gently towards its middle line.

    The thesis shows its own only in a lost figure. This one fills about 400 by 300 m.
    """
    z = places[..., 0] / 130.0 + 1j * places[..., 1] / 90.0
    size, direction = np.abs(z), z / np.maximum(np.abs(z), 1e-9)
    line = 1.0 + 0.2 * np.cos(3.0 * np.angle(z)) * np.tanh(size) ** 2
    flow = direction * np.tanh(2.0 * size) * (8j - 4.0 * np.tanh(2.0 * (size - line)))
    return np.stack([flow.real, flow.imag * 90.0 / 130.0], axis=-1)


def drifters(count: int, steps: int, jitter: float, rng: np.random.Generator) -> np.ndarray:
    """Places (steps, count, 2), a second apart. `jitter` is in m/√s."""
    places = [rng.uniform((-200.0, -150.0), (200.0, 150.0), (count, 2))]
    for _ in range(steps - 1):
        now = places[-1]
        places.append(now + current(now + 0.5 * current(now)) + rng.normal(0.0, jitter, now.shape))
    return np.array(places)


def swimmer(seed: int, frames: int) -> np.ndarray:
    """Places (frames, 2) at 25 Hz round the POOL, by a rule that owes nothing to the tracker's.

    It steers for a point 2 m ahead on a lap that keeps 0.8 to 2 m from the walls.
    """
    rng = np.random.default_rng(seed)
    gap, speed, sense = rng.uniform(0.8, 2.0), rng.uniform(1.6, 2.4), rng.choice([-1, 1])
    corners = np.array([0, 20, 20 + 10j, 10j, 0]) + gap * np.array(
        [1 + 1j, 1j - 1, -1 - 1j, 1 - 1j, 1 + 1j]
    )
    along = np.append(0.0, np.abs(np.diff(corners)).cumsum())
    lap = np.interp(np.arange(0.0, along[-1], 0.05), along, corners)[::sense]
    start = rng.integers(len(lap))
    place, course, found = lap[start], np.angle(lap[(start + 20) % len(lap)] - lap[start]), []
    for _ in range(frames):
        goal = lap[(np.abs(lap - place).argmin() + 40) % len(lap)]
        error = np.angle((goal - place) * np.exp(-1j * course))
        course += 0.04 * np.clip(speed * np.sin(error), -2.0, 2.0) + rng.normal(0.0, 0.01)
        place += 0.04 * speed * np.exp(1j * course)
        found.append((place.real, place.imag))
    return np.array(found)


@dataclass(frozen=True)
class Glare(OpenView):
    """A camera that sees all but a disc."""

    middle: np.ndarray
    reach: float

    def detection_probability(self, points: np.ndarray, radius: float = 0.0) -> np.ndarray:
        return self.probability * (np.hypot(*(points - self.middle).T) > self.reach)


def occlusion(overrides: Mapping[str, Any], seed: int) -> tuple[bool, float]:
    """Whether the swimmer keeps its id through glare that hides it for at least 100 frames.

    Also the error of the motion model's prediction in the last of them.
    """
    truth, rng = swimmer(seed, 350), np.random.default_rng([seed, 1])
    view = Glare(np.zeros(3), 0.9, truth[200], np.hypot(*(truth[150:250] - truth[200]).T).max())
    s = load_settings("people", {"extent.model": "point", "bounded.walls": POOL, **overrides})
    tracker, ids = choose_tracker(s, World(), print), set()
    for k, place in enumerate(truth[:, None]):
        points = rng.normal(place, 0.1)[rng.random(1) < view.detection_probability(place)]
        ones = np.ones(len(points))
        seen = Observation(k / 25.0, PointKind.DETECTION, points, ones, 0.1 * ones, ones, view)
        tracks = tracker.update(seen)[1]
        ids.update(tracks.ids.tolist())
        if k == 149:
            blind = copy.deepcopy(tracker)
    error = np.hypot(*(blind.predict(249 / 25.0).states[:, :2] - truth[249]).T).min(initial=np.inf)
    return len(ids) == len(tracks) == 1, error


def bird(seed: int, frames: int = 600) -> tuple[list[Detections], np.ndarray]:
    """At 6 Hz, it sits for some seconds and then hops for about one. Also when it is in flight.

    Each detection's score is its blur: about 0.9 in flight and 0.7 at rest, with an error of 0.07.
    """
    rng, place, velocity, flying = np.random.default_rng(seed), np.zeros(2), np.zeros(2), False
    readings, flights = [], []
    for k in range(frames):
        if rng.random() < 1.0 / 6.0 / (1.0 if flying else 4.0):
            flying = not flying
            velocity = rng.normal(0.0, 0.2, 2) * flying
        velocity = velocity + rng.normal(0.0, 0.04, 2) * flying
        place, blur = place + velocity / 6.0, rng.normal(0.7 + 0.2 * flying, 0.07, 1)
        readings.append(Detections(k / 6.0, "map", rng.normal(place, 0.03, (1, 2)), blur))
        flights.append(flying)
    return readings, np.array(flights)
