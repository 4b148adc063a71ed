"""Next best target: which track to look at (P. Skoglar's thesis, Linköping 2012, chapter 3).

Track j, of position covariance P_j, is ranked by reward per second of service:

    R_j / T_j,    R_j = 1 - exp(-alpha tr P_j),    alpha = ln 2 / planner.tolerance²
"""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.settings import PlannerSettings


def soft_count(covariances: Floats, tolerance: float) -> float:
    """How many targets are tracked, the sum of exp(-alpha tr P) over `covariances` (N, 2, 2).

    It trusts the tracker, so a false or overconfident track counts in full. It is no score.
    """
    return float(len(covariances) - rewards(covariances, tolerance).sum())


def rewards(covariances: Floats, tolerance: float) -> Floats:
    """Gain (N,) from looking at each track, 1 - exp(-alpha tr P): 1/2 where tr P = tolerance².

    The thesis prints exp(-alpha tr P) in one place, which would favour the track just seen.
    """
    return np.asarray(1.0 - 0.5 ** (np.trace(covariances, axis1=1, axis2=2) / tolerance**2))


def priorities(
    settings: PlannerSettings, rig: Rig, speed: float, positions: Floats, covariances: Floats
) -> Floats:
    """Reward per second of service, (N,), for tracks at `positions` (N, 2).

    Service is the slew or the flight into range, whichever is longer, then one dwell, and one more
    for each camera footprint in the track's one-sigma ellipse. At `speed` 0 the reward is scaled
    by the detection probability, so a track that a mast cannot see gets none.
    """
    offsets = rig.ground_offsets(positions)
    distances = np.linalg.norm(offsets, axis=1)
    pan, tilt = rig.facing(offsets)
    travel = rig.slew_time(pan, tilt)
    gain = rewards(covariances, settings.tolerance)
    lens, height = rig.lens, max(abs(rig.position[2]), rig.target_radius)
    if speed > 0.0:
        reach = max(rig.reach, height)
        travel = np.maximum(travel, (distances - reach) / speed)
        distances = np.minimum(distances, reach)
    else:
        gain = gain * rig.detection_probability(offsets, pan, tilt)
    solid_angle = lens.width * lens.height / (lens.focal[0] * lens.focal[1])
    footprints = solid_angle * np.maximum(distances, height) ** 3 / height
    ellipses = np.pi * np.sqrt(np.abs(np.linalg.det(covariances)))
    return np.asarray(gain / (travel + settings.dwell * (1.0 + ellipses / footprints)))
