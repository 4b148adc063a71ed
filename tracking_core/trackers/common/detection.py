"""The probability of detection, P_D, of tracks and of particles, as a sensor's View gives it."""

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, kernel, lean_kernel
from tracking_core.datatypes import PointKind
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.correction import Form
from tracking_core.trackers.common.hidden import HiddenTracks
from tracking_core.trackers.common.table import TrackTable

PLAIN = 0.5
"""Least probability of detection at a place where something was detected."""
MISS_MEMORY = 0.07
"""Seconds for which whatever made a sensor miss a target lasts. Misses within it count as one."""
CAMERA_MISS_MEMORY = 0.3
"""Likewise for a camera, whose misses come from pose and contrast, which change slowly."""
FADED = 0.2
"""Misses lower a hidden track's existence no further: dark clothes give no returns for seconds."""
PROBES = 1.5 * np.array([[0.0, 0.0], [1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0]])
"""Where the View is asked about a track, in standard deviations."""


def detectability(scan: ClusteredMeasurements) -> Floats:
    """P_D (M,) of a target at the place of each cluster."""
    view, places = scan.observation.view, scan.measured.positions
    if not len(places):
        return np.empty(0)
    return np.maximum(view.detection_probability(places, scan.sizes.radius), PLAIN)


def cloud_probabilities(
    table: TrackTable, hidden: HiddenTracks, scan: ClusteredMeasurements, interval: float
) -> tuple[Floats, Floats]:
    """Chance that this Observation detects each track, (N,), and each particle, (H, PARTICLES)."""
    tracks, particles = probabilities_at(table, hidden.particles, scan, interval)
    if len(hidden):
        _average(tracks, particles, hidden.weights, hidden.rows(table), table.existence)
    return tracks, particles


@lean_kernel
def _average(
    tracks: Floats, particles: Floats, weights: Floats, rows: Ints, existence: Floats
) -> None:
    """Give each hidden track the mean chance of its particles, which is none once it has faded."""
    for h in range(len(rows)):
        total, faded = 0.0, existence[rows[h]] < FADED
        for p in range(particles.shape[1]):
            particles[h, p] = 0.0 if faded else particles[h, p]
            total += particles[h, p] * weights[h, p]
        tracks[rows[h]] = total


def probed(table: TrackTable) -> Floats:
    """The PROBES of each track, (N, 5, 2)."""
    places = _places(table.means, table.covariances, np.empty((0, 0, KINEMATIC)))
    return places.reshape(len(table), len(PROBES), 2)


@kernel
def _places(means: Floats, covariances: Floats, clouds: Floats) -> Floats:
    """The PROBES of all tracks, and then the positions of all particles."""
    count, size, _ = clouds.shape
    probes = len(means) * len(PROBES)
    places = np.empty((probes + count * size, 2))
    for i in range(2):
        for n in range(len(means)):
            sigma = np.sqrt(covariances[n, i, i])
            for k in range(len(PROBES)):
                places[n * len(PROBES) + k, i] = means[n, i] + PROBES[k, i] * sigma
        for h in range(count):
            for p in range(size):
                places[probes + h * size + p, i] = clouds[h, p, i]
    return places


def probabilities_at(
    table: TrackTable, clouds: Floats, scan: ClusteredMeasurements, interval: float
) -> tuple[Floats, Floats]:
    """Chance of detection of each track by its moments, (N,), and of particles `clouds` (H, P, 4).

    The particles are of tracks that were missed before.
    """
    if not len(table):
        return np.empty(0), np.empty(clouds.shape[:2])
    places = _places(table.means, table.covariances, np.ascontiguousarray(clouds, float))
    radius = scan.sizes.radius
    if scan.form == Form.CONTOUR:
        radius = float(table.existence.dot(table.means[:, KINEMATIC]) / table.existence.sum())
    chances = np.minimum(scan.observation.view.detection_probability(places, radius), 0.999)
    memory = CAMERA_MISS_MEMORY if scan.observation.cues else MISS_MEMORY
    repeat = 1.0 if scan.observation.kind == PointKind.DETECTION else min(interval / memory, 1.0)
    tracks = _repeated(chances, table.missed, float(repeat))
    return tracks, chances[len(table) * len(PROBES) :].reshape(clouds.shape[:2])


@kernel
def _repeated(chances: Floats, missed: Bools, repeat: float) -> Floats:
    """Each track's mean over its probes. A miss after a miss counts only `repeat` times.

    The particles' `chances`, which follow those of the probes, are changed in place.
    """
    tracks = np.zeros(len(missed))
    for n in range(len(tracks)):
        for k in range(len(PROBES)):
            tracks[n] += chances[n * len(PROBES) + k]
        tracks[n] /= len(PROBES)
        if missed[n] and repeat != 1.0:
            tracks[n] = 1.0 - (1.0 - tracks[n]) ** repeat
    for k in range(len(tracks) * len(PROBES), len(chances)):
        if chances[k] != 0.0 and repeat != 1.0:
            chances[k] = 1.0 - (1.0 - chances[k]) ** repeat
    return tracks
