"""Scripted scenes for a scanner: people on given paths in a room, with truth."""

from dataclasses import dataclass, replace

import numpy as np

from tracking_core.geometry.transforms import invert, pose_matrix
from tracking_core.inputs import Scan, Transform
from tracking_core.metrics.scoring import score
from tracking_core.pipeline import Pipeline
from tracking_core.settings import load_settings
from tracking_core.simulation import raycast

START = 1.7e9
ROOM = np.array([[-7, -5, 7, -5], [7, -5, 7, 5], [7, 5, -7, 5], [-7, 5, -7, -5]], float)
OPEN_ROOM = ROOM[:3]
PILLARS = raycast.circles(np.array([[4.5, 3.5, 0.25], [-4.0, -3.5, 0.2]]))


def path(*waypoints):
    """Position at any time along (t, x, y) waypoints; None before the first and after the last."""
    times, xs, ys = np.array(waypoints, float).T

    def at(t):
        if times[0] <= t <= times[-1]:
            return np.array([np.interp(t, times, xs), np.interp(t, times, ys)])
        return None

    return at


@dataclass
class Scene:
    people: tuple = ()
    duration: float = 8.0
    sees: str = "torso"
    walls: np.ndarray = None
    furniture: np.ndarray = None
    pose: object = lambda t: (0.0, 0.0, 0.0)
    """The scanner's true x, y and yaw."""
    odometry: object = None
    """What tf says of them, if anything."""
    rate: float = 10.0
    beams: int = 720
    field: float = 2 * np.pi
    sweep_time: float = 0.0
    frame: str = "laser"
    delay: float = 0.0
    seed: int = 0

    def times(self):
        return self.delay + np.arange(round(self.duration * self.rate)) / self.rate

    def bodies(self, t):
        shapes = [PILLARS if self.furniture is None else self.furniture]
        for person in self.people:
            here = person(t)
            if here is not None:
                before = person(t - 0.05)
                step = np.zeros(2) if before is None else (here - before) / 0.05
                heading = np.array([np.arctan2(step[1], step[0]) if step.any() else 0.7])
                swing = np.array([0.25 * min(np.hypot(*step), 1.0) * np.sin(5.5 * t)])
                legs = raycast.legs(here[None], heading, swing)
                shapes.append(legs if self.sees == "legs" else raycast.torsos(here[None], heading))
        return np.vstack(shapes)

    def scan(self, t, rng):
        step, first = self.field / self.beams, -self.field / 2
        walls, bodies = ROOM if self.walls is None else self.walls, self.bodies(t)
        ranges = []
        for beams in np.array_split(np.arange(self.beams), 24 if self.sweep_time else 1):
            x, y, yaw = self.pose(t + self.sweep_time * beams.mean() / self.beams)
            ranges.append(raycast.cast(np.array([x, y]), yaw + first + step * beams, walls, bodies))
        ranges = np.concatenate(ranges) + rng.normal(0.0, 0.012, self.beams)
        tick = self.sweep_time / self.beams
        return Scan(START + t, self.frame, first, step, 0.05, 20.0, ranges, tick)

    def messages(self):
        rng, messages = np.random.default_rng(self.seed), []
        for t in self.times():
            if self.odometry is not None:
                x, y, yaw = self.odometry(t)
                link = Transform(START + t, "odom", self.frame, pose_matrix(x, y, 0.4, yaw))
                messages.append(("tf", link))
            messages.append((self.frame, self.scan(t, rng)))
        return messages

    def truth(self):
        """Rows t, id, x, y in the frame in which the tracks should be."""
        table = []
        for t in self.times():
            poses = self.pose(t), (self.odometry or (lambda _: (0, 0, 0)))(t)
            true, believed = (pose_matrix(x, y, 0.0, yaw) for x, y, yaw in poses)
            for name, person in enumerate(self.people):
                if person(t) is not None:
                    place = believed @ invert(true) @ [*person(t), 0.0, 1.0]
                    table.append((START + t, name, *place[:2]))
        return np.array(table)

    def score(self, frames, after=0.0):
        truth = self.truth()
        return score(truth[truth[:, 0] >= START + after], rows(frames), 0.5)


def pipeline(config="people", **settings):
    """Settings are written as group__name."""
    return Pipeline(load_settings(config, {k.replace("__", "."): v for k, v in settings.items()}))


def feed(pipe, messages):
    return [frame for source, message in messages for frame in pipe.feed(source, message)]


def track(messages, config="people", **settings):
    pipe = pipeline(config, **settings)
    frames = feed(pipe, messages) + pipe.flush()
    assert pipe.problems == {}
    return frames


def rows(frames):
    table = [
        (frame.tracks.stamp, name, *state[:2])
        for frame in frames
        for name, state in zip(frame.tracks.ids, frame.tracks.states, strict=True)
    ]
    return np.array(table).reshape(-1, 4)


def ids(frames):
    return set(rows(frames)[:, 1].astype(int))


def altered(messages, change):
    """`messages` with `change(scan)`, a dict of fields, applied to each scan."""
    return [(s, replace(m, **change(m)) if isinstance(m, Scan) else m) for s, m in messages]
