"""Trackers of any kind, fed with Observations directly."""

import numpy as np

from tracking_core.datatypes import Observation, PointKind
from tracking_core.geometry.maps.world import World
from tracking_core.motion.constant_velocity import transition
from tracking_core.sensing.detections.points import OpenView
from tracking_core.settings import load_settings
from tracking_core.trackers.choice import choose_tracker
from tracking_core.trackers.common.table import TrackTable


def tracker(kind, preset="points", **overrides):
    """Settings are written as group__name."""
    values = {name.replace("__", "."): value for name, value in overrides.items()}
    s = load_settings(preset, {"tracker.kind": kind, **values})
    return choose_tracker(s, World(), print)


def seen(stamp, points, probability=0.9, kind=PointKind.DETECTION, size=1.0, weights=1.0):
    points = np.array(points, float).reshape(-1, 2)
    ones, view = np.ones(len(points)), OpenView(np.zeros(3), probability)
    return Observation(stamp, kind, points, weights * ones, size * ones, size * ones, view)


def blob(stamp, points, weights=1.0):
    return seen(stamp, points, kind=PointKind.INTERIOR, size=0.02, weights=weights)


def filling(axes, turn=0.0, spacing=0.02):
    """A grid of points within an ellipse about the origin."""
    grid = spacing * (np.indices((101, 101)).reshape(2, -1).T - 50)
    inside = grid[np.square(grid / axes).sum(axis=1) <= 1.0]
    return inside @ np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])


def table_at(places, variance, existence):
    """Confirmed, standing tracks of radius 1."""
    count = len(places)
    means = np.column_stack([places, np.zeros((count, 2)), np.ones(count)])
    covariances = np.tile(variance * np.eye(5), (count, 1, 1))
    table = TrackTable.born(np.arange(count), means, covariances, np.array(existence, float), 0.0)
    table.ids += 1 + np.arange(count)
    return table


def kalman(stamps, positions, noise=0.3):
    """The last mean and covariance of a filter with unit noise, and each step's log density."""
    mean, covariance, logs = np.array([*positions[0], 0, 0]), np.diag([1, 1, 12.5, 12.5]), []
    for dt, z in zip(np.diff(stamps), positions[1:], strict=True):
        motion, spread = transition(dt, noise)
        mean, covariance = motion @ mean, motion @ covariance @ motion.T + spread
        total, error = covariance[:2, :2] + np.eye(2), z - mean[:2]
        square = error @ np.linalg.solve(total, error)
        logs.append(-0.5 * (square + np.linalg.slogdet(2 * np.pi * total)[1]))
        gain = covariance[:, :2] @ np.linalg.inv(total)
        mean, covariance = mean + gain @ error, covariance - gain @ covariance[:2]
    return mean, covariance, logs
