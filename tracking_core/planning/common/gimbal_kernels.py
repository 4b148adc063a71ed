"""The gimbal's stops and slew inside kernels, as `platform` has them for arrays."""

import math
from typing import NamedTuple

from tracking_core.common.arrays import Floats, kernel
from tracking_core.planning.common.rig import Rig


class GimbalModel(NamedTuple):
    """A Rig's joints and their limits, in radians."""

    pan: float
    tilt: float
    pan_min: float
    pan_max: float
    tilt_min: float
    tilt_max: float
    endless: bool
    reach: float
    """Greatest turn of a joint in one step."""
    wide: float
    tall: float
    """Tangents of half the image's sides."""


def gimbal_model(rig: Rig, step: float) -> GimbalModel:
    """The `rig`, for steps of so many seconds."""
    limits, (wide, tall) = rig.limits, map(float, rig.half_field)
    stops = limits.pan_min, limits.pan_max, limits.tilt_min, limits.tilt_max
    reach = float(limits.max_rate * step)
    return GimbalModel(
        float(rig.pan), float(rig.tilt), *stops, limits.endless_pan, reach, wide, tall
    )


@kernel
def turns(
    gimbal: GimbalModel, pan: float, tilt: float, x: float, y: float, z: float
) -> tuple[float, float]:
    """The changes of pan and tilt that best face (x, y, z), as `Rig.facing` gives them."""
    bearing = math.atan2(y, x)
    goal = pan + (bearing - pan + math.pi) % math.tau - math.pi
    if not (gimbal.endless or gimbal.pan_min <= goal <= gimbal.pan_max):
        middle = (gimbal.pan_min + gimbal.pan_max) / 2.0
        goal = middle + (bearing - middle + math.pi) % math.tau - math.pi
        goal = min(max(goal, gimbal.pan_min), gimbal.pan_max)
    rise = min(max(math.atan2(z, math.sqrt(x * x + y * y)), gimbal.tilt_min), gimbal.tilt_max)
    return goal - pan, rise - tilt


@kernel
def chase(
    gimbal: GimbalModel,
    mount: Floats,
    paths: Floats,
    ground: Floats,
    offsets: Floats,
    optical: Floats,
) -> None:
    """Follow each target of `ground` (N, S, 2) from each of `paths` (C, S, 4), as fast as may be.

    `mount` (4, 4) is the gimbal's base on the vehicle. It fills `offsets`, from the vehicle to the
    target in the fixed frame, and `optical`, the target in the camera's frame; both (C, N, S, 3).
    """
    for c in range(len(paths)):
        for n in range(len(ground)):
            pan, tilt = gimbal.pan, gimbal.tilt
            for s in range(paths.shape[1]):
                x, y = ground[n, s, 0] - paths[c, s, 0], ground[n, s, 1] - paths[c, s, 1]
                z, cos, sin = -paths[c, s, 2], math.cos(paths[c, s, 3]), math.sin(paths[c, s, 3])
                offsets[c, n, s, 0], offsets[c, n, s, 1], offsets[c, n, s, 2] = x, y, z
                x, y = x * cos + y * sin - mount[0, 3], y * cos - x * sin - mount[1, 3]
                z -= mount[2, 3]
                x, y, z = (
                    x * mount[0, 0] + y * mount[1, 0] + z * mount[2, 0],
                    x * mount[0, 1] + y * mount[1, 1] + z * mount[2, 1],
                    x * mount[0, 2] + y * mount[1, 2] + z * mount[2, 2],
                )
                by_pan, by_tilt = turns(gimbal, pan, tilt, x, y, z)
                pan += min(max(by_pan, -gimbal.reach), gimbal.reach)
                tilt += min(max(by_tilt, -gimbal.reach), gimbal.reach)
                cos, sin = math.cos(pan), math.sin(pan)
                ahead, optical[c, n, s, 0] = x * cos + y * sin, x * sin - y * cos
                cos, sin = math.cos(tilt), math.sin(tilt)
                optical[c, n, s, 1] = ahead * sin - z * cos
                optical[c, n, s, 2] = ahead * cos + z * sin
