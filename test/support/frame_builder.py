"""A hand-made Frame, for tests of what is written from one."""

import numpy as np

from tracking_core.datatypes import Clusters, Frame, Observation, PointKind, Tracks


class SquareView:
    origin = np.array([1.0, 2.0, 0.5])

    def detection_probability(self, points, radius=0.0):
        return np.where((np.abs(points) < 10).all(axis=1), 0.75, 0.0)

    def footprint(self):
        return np.array([[-10.0, -10.0], [10.0, -10.0], [10.0, 10.0], [-10.0, 10.0]])


def make_frame(stamp=1.5, count=2, view=None, source="/scan"):
    """Track k, with id 7 + k, is at (k + stamp, 2 k); its radii are 3, 2, 1, 2. Odd ones coast."""
    rows = np.arange(count)
    states = np.column_stack([rows + stamp, 2.0 * rows, np.ones(count), np.zeros(count)])
    covariance = np.diag([0.04, 0.09, 1.0, 2.0])
    covariance[0, 1] = covariance[1, 0] = 0.03
    radii = np.tile([3.0, 2.0, 1.0, 2.0], (count, 1))
    covariances = np.tile(covariance, (count, 1, 1))
    tracks = Tracks(
        stamp, rows + 7, np.full(count, 0.875), states, covariances, radii, radii / 8,
        rows % 2 == 0, stamp - rows % 2, np.array([0.25, 0.25, 0.5]),
    )  # fmt: skip
    points, ones = states[:, :2] + 0.25, np.ones(count)
    seen = Observation(
        stamp, PointKind.INTERIOR, points, ones / 2, ones / 4, ones / 8, view or SquareView(),
        shared_noise=covariances[:, :2, :2],
    )  # fmt: skip
    return Frame(source, "odom", seen, Clusters(rows - 1, points, covariances[:, :2, :2]), tracks)
