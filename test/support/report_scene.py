"""A made-up run whose every position is known, for testing the report without a tracker."""

from dataclasses import dataclass

import numpy as np

from tracking_core.datatypes import Clusters, Command, Frame, Observation, PointKind, Tracks
from tracking_core.inputs import VehicleState
from tracking_core.report.builder import Report

EPOCH = 1.7e9
ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
CIRCLE = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])


@dataclass
class FixedView:
    origin: np.ndarray
    boundary: np.ndarray

    def footprint(self):
        return self.boundary


def walkers(time):
    """Track 7 walks along y = 2 at 1 m/s; track 8 comes the other way along y = -2 from 1 s on."""
    states = np.array([[time - 5, 2, 1, 0], [5 - time / 2, -2, -0.5, 0]])
    count = 2 if time >= 1 else 1
    return np.array([7, 8][:count]), states[:count]


def make_frame(time, source="scan", offset=(0, 0), pixels=False, tracked=True, fixed_frame="odom"):
    """Track 8 coasts from 6 s to 8 s."""
    ids, states = walkers(time)
    states[:, :2] += offset
    seen = (ids == 7) | (not 6 < time < 8)
    points = (states[seen, None, :2] + 0.3 * CIRCLE[:6]).reshape(-1, 2)
    wall = np.column_stack([np.linspace(-6, 6, 100), np.full(100, 4.0)]) + offset
    camera = source == "camera"
    view = FixedView(
        np.append(np.add(offset, (-4, -4) if camera else (0, -4)), 1.0),
        states[0, :2] + 1.5 * CIRCLE[2::4] if camera else 6 * CIRCLE[2::4] + offset,
    )
    if pixels:
        view = FixedView(
            np.array([5.5, 3.5, 0]), np.array([[0, 0], [12, 0], [12, 8], [0, 8]]) - 0.5
        )
        fixed_frame = "pixels"
    kind = PointKind.INTERIOR if camera else PointKind.CONTOUR
    ones = np.ones(len(points))
    observation = Observation(
        EPOCH + time, kind, points, ones, 0.02 * ones, 0.05 * ones, view, scenery=wall
    )
    clusters = Clusters(
        np.repeat(np.arange(seen.sum()), 6),
        states[seen, :2],
        np.tile(0.01 * np.eye(2), (seen.sum(), 1, 1)),
    )
    tracks = Tracks(
        EPOCH + time,
        ids,
        np.full(len(ids), 0.99),
        states,
        np.tile(np.diag([0.03, 0.04, 1, 1]) ** 2, (len(ids), 1, 1)),
        np.full((len(ids), 16), 0.3),
        np.tile(0.06 - 0.05 * np.sin(ANGLES), (len(ids), 1)),
        seen,
        EPOCH + np.where(seen, time, 6.0),
    )
    tracks = tracks if tracked else Tracks.empty(EPOCH + time)
    return Frame(source, fixed_frame, observation, clusters, tracks)


def scanner_run(title="walk", **options):
    """10 s at 10 Hz."""
    report = Report(title)
    for step in range(101):
        report.add_frame(make_frame(step / 10, **options), 2.0)
    return report


def flight_run():
    """The same, with a flying camera between the scans, and truth."""
    report = Report("flight")
    for step in range(201):
        time = step / 20
        ids, states = walkers(time)
        report.add_frame(make_frame(time, "camera" if step % 2 else "scan"), 2.0 + step % 2)
        report.add_truth(EPOCH + time, ids, states[:, :2] + 0.1)
        position, velocity = np.array([time - 5, -3.5, 20]), np.array([1.0, 0, 0])
        path = np.array([[*(position + k * velocity), 0] for k in range(3)])
        aim = np.append(states[0, :2], 0)
        report.add_vehicle(VehicleState(EPOCH + time, "odom", position, 0.0, velocity))
        report.add_command(
            Command(EPOCH + time, np.pi / 2, -np.pi / 4, 1.0, velocity, 0.0, "track", 7, aim, path)
        )
    return report
