"""Free motion: speed and heading are random walks, so that the velocity's noise is isotropic.

Over a step T each axis gets v += q √T n1 and p += T (old v + new v) / 2 + q √(T³ / 12) n2, for the
noise q and standard normal n1 and n2. That is an exact draw of constant velocity, except that noise
across the heading of a fast target only turns it, as in Skoglar's off-road model (2012).
"""

import numpy as np

from tracking_core.common.arrays import Floats, kernel
from tracking_core.motion.roads.particle import OFF_ROAD, Random, Records, diffuse, draw, shear

HEADED = 3.0
"""A target has a heading once its speed is this many times the noise of a step, or of a second."""


@kernel
def move_off_road(
    clouds: Records, noises: Floats, dt: float, max_sigma: float, random: Random
) -> None:
    """Advance those of the particles `clouds` (H, P) that are off the roads by `dt` seconds.

    `noises` (H, 2) is the change of vx and vy over one second. `max_sigma` is as in Dynamics.
    """
    root, position_root = np.sqrt(dt), np.sqrt(dt**3 / 12.0)
    for h in range(len(clouds)):
        noise = noises[h, 0], noises[h, 1]
        for i in range(clouds.shape[1]):
            p = clouds[h, i]
            if p.road != OFF_ROAD:
                continue
            mean = p.mean
            vx, vy = mean[2], mean[3]
            if max_sigma > 0.0:
                for k in range(2):
                    if p.covariance[k, k] > max_sigma**2:
                        draw(p, k, random.standard_normal())
                for k in range(2):
                    mean[k] += dt * mean[k + 2]
                    shear(p, k, 1.0, k + 2, dt)
                    diffuse(p, k, noise[k] ** 2, dt)
            else:
                mean[2] += noise[0] * root * random.standard_normal()
                mean[3] += noise[1] * root * random.standard_normal()
                speed = np.sqrt(vx * vx + vy * vy)
                if speed > HEADED * max(root, 1.0) * max(noise):
                    # A push from the side only turns it.
                    cosine = (mean[2] * vx + mean[3] * vy) / speed
                    cosine /= np.sqrt(mean[2] ** 2 + mean[3] ** 2)
                    mean[2] *= abs(cosine)
                    mean[3] *= abs(cosine)
                mean[0] += (
                    0.5 * dt * (vx + mean[2]) + noise[0] * position_root * random.standard_normal()
                )
                mean[1] += (
                    0.5 * dt * (vy + mean[3]) + noise[1] * position_root * random.standard_normal()
                )
            for k in range(4):
                p.world[k] = mean[k]
