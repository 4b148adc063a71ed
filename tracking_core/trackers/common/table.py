"""All tracks, tentative and confirmed, as columns of arrays."""

from dataclasses import dataclass

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, indices
from tracking_core.geometry.transforms import mapped
from tracking_core.motion.constant_velocity import KINEMATIC


@dataclass
class TrackTable:
    """N tracks in the order of their birth."""

    serials: Ints
    """Rising numbers that name tracks inside the tracker."""
    ids: Ints
    """What users see; 0 until the track is confirmed."""
    means: Floats
    """(N, D): x, y, vx, vy, then the outline's coefficients."""
    covariances: Floats
    existence: Floats
    scores: Floats
    """(N, 2): the track score, and its suspect part."""
    birthplaces: Floats
    first_seen: Floats
    """Stamp of its birth, and later of its confirmation."""
    last_seen: Floats
    last_clear: Floats
    """Stamp of the latest detection that was more than faint."""
    last_velocities: Floats
    """(N, 2): velocity when last seen."""
    missed: Bools
    """Whether the latest sensor that had a say failed to detect it."""
    predecessors: Floats
    """(N, 5): each one's re-identification candidate, a lost track that it may continue. Its
    serial; the odds, by position alone, of that against a new target; and the velocity (2) that it
    would have, with its variance."""
    watched: Floats
    """Seconds since its latest detection in which a sensor looked at it; inf if not counted."""
    scales: Floats
    """(N, 2): a metre of motion along x and y, over the usual. It differs from 1 only in pixels."""

    @classmethod
    def born(
        cls, serials: Ints, means: Floats, covariances: Floats, existence: Floats, stamp: float
    ) -> "TrackTable":
        """Tentative tracks first seen at `stamp`."""
        count, stamps = len(serials), np.full(len(serials), stamp, float)
        return cls(
            serials,
            np.zeros(count, np.int64),
            means,
            covariances,
            existence,
            scores=np.zeros((count, 2)),
            birthplaces=means[:, :2].copy(),
            first_seen=stamps,
            last_seen=stamps.copy(),
            last_clear=stamps.copy(),
            last_velocities=np.zeros((count, 2)),
            missed=np.zeros(count, bool),
            predecessors=np.zeros((count, 5)),
            watched=np.full(count, np.inf),
            scales=np.ones((count, 2)),
        )

    @classmethod
    def empty(cls, size: int) -> "TrackTable":
        """No tracks, with states of this size."""
        means, covariances = np.empty((0, size)), np.empty((0, size, size))
        return cls.born(np.empty(0, np.int64), means, covariances, np.empty(0), 0.0)

    def __len__(self) -> int:
        return len(self.serials)

    def keep(self, kept: Bools) -> None:
        """Drop all other tracks."""
        if len(rows := indices(kept)) < len(kept):
            self.take(rows)

    def take(self, rows: Ints) -> None:
        """Keep these `rows`, which may repeat, in this order."""
        columns = vars(self)
        columns.update({name: column.take(rows, 0) for name, column in columns.items()})

    def rows(self, rows: Ints) -> "TrackTable":
        """A copy of these `rows`."""
        return TrackTable(*(column.take(rows, 0) for column in vars(self).values()))

    def kinematics(self, rows: Ints | Bools) -> tuple[Floats, Floats]:
        """Copies of the means (K, 4) and the covariances (K, 4, 4) of x, y, vx and vy."""
        return self.means[rows, :KINEMATIC], self.covariances[rows, :KINEMATIC, :KINEMATIC]

    def extend(self, other: "TrackTable") -> None:
        """Add younger tracks."""
        columns, more = vars(self), vars(other)
        columns.update({name: np.concatenate((old, more[name])) for name, old in columns.items()})

    def warp(self, homography: Floats) -> None:
        """Carry the tracks into the coordinates that `homography` (3, 3) leads to."""
        self.birthplaces = np.nan_to_num(mapped(homography, self.birthplaces), nan=-1e6)
        places = np.nan_to_num(mapped(homography, self.means[:, :2]), nan=-1e6)
        depths = np.maximum(self.means[:, :2] @ homography[2, :2] + homography[2, 2], 0.1)
        slopes = (homography[:2, :2] - places[:, :, None] * homography[2, :2]) / depths[
            :, None, None
        ]
        change = np.tile(np.eye(self.means.shape[1]), (len(self), 1, 1))
        change[:, :2, :2] = change[:, 2:KINEMATIC, 2:KINEMATIC] = np.clip(slopes, -2.0, 2.0)
        self.means = np.einsum("nij,nj->ni", change, self.means)
        self.means[:, :2] = places
        self.covariances = change @ self.covariances @ change.transpose(0, 2, 1)

    def position_variances(self) -> Floats:
        """Expected squared error of each position, (N,)."""
        return self.covariances[:, 0, 0] + self.covariances[:, 1, 1]
