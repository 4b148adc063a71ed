"""Where to aim, and how far to zoom, to keep one track in the image."""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.localize.belief import Belief
from tracking_core.planning.localize.flight import USABLE_FIELD
from tracking_core.planning.strategy import Mission, Target

SAMPLES = 48
WHOLE = 0.9
"""Fraction of the particles that a view of the estimate must hold, for no other aim to be tried."""
GLANCE = 0.5
"""Seconds on a view, against which the time to slew there is weighed."""
SIGMAS = 3.0
ZOOM_STEP = 1.3
"""The zoom changes only by this factor or more, since each change disturbs a background."""


def aim_point(belief: Belief, rig: Rig, ahead: float) -> Floats:
    """The ground (2,) to look at, `ahead` seconds from now.

    It is the estimate, unless the particles overflow that view or are hidden. Then it is where most
    of them can be seen soonest: either the target is found there, or the tracker rules them out.
    """
    estimate = belief.target.position + ahead * belief.target.velocity
    if belief.particles is None:
        return np.asarray(estimate)
    ground = np.vstack([estimate, belief.samples(SAMPLES).ground(np.array([ahead]))[:, 0]])
    offsets = rig.ground_offsets(ground)
    pan, tilt = rig.facing(offsets)
    probabilities = rig.detection_probability(offsets[1:], pan[:, None], tilt[:, None])
    probabilities = probabilities * rig.clear(rig.position, ground[1:])
    if np.mean(probabilities[0] > 0.0) >= WHOLE or not probabilities.any():
        return np.asarray(estimate)
    slews = rig.slew_time(pan, tilt)
    return np.asarray(ground[(probabilities.sum(axis=1) / (GLANCE + slews)).argmax()])


def zoom_for(target: Target, widest: Rig, mission: Mission, detail: float, present: float) -> float:
    """The zoom that makes the target `detail` pixels wide, or the most that still surely holds it.

    `widest` is the rig at zoom 1, and `present` the zoom that was last asked for.
    """
    distance = max(float(np.linalg.norm(widest.position - [*target.position, 0.0])), 1e-3)
    uncertainty = SIGMAS * float(np.sqrt(np.linalg.eigvalsh(target.covariance)[-1]))
    swerve = float(np.hypot(*target.velocity)) * (mission.period + mission.gimbal.delay)
    size = max(mission.target_radius, mission.target_height / 2.0)
    needed = (uncertainty + swerve + size) / distance + SIGMAS * mission.camera.pointing_sigma
    holding = USABLE_FIELD * min(widest.half_field) / needed
    detailed = detail * distance / (2.0 * mission.target_radius * widest.lens.focal[0])
    zoom = min(max(min(holding, detailed), 1.0), mission.gimbal.max_zoom)
    return present if 1.0 / ZOOM_STEP < zoom / present < ZOOM_STEP else zoom
