"""A whole camera from the homography between its image and the ground.

A homography has eight degrees of freedom, and a pose with a focal length has seven. So the
vertical is taken at right angles to the horizon, and the rest goes into `Lens.affine`.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import rq

from tracking_core.common.arrays import Floats
from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.lens import Lens

STRETCH_SIGMA = 0.005
"""By how much a measured homography typically stretches the ground one way more than the other."""
FOCAL_SIGMA = 0.8
"""Spread of the logarithm of focal lengths about the usual one."""


def intrinsics(focal: tuple[float, float], centre: tuple[float, float]) -> Floats:
    """The camera matrix K, (3, 3)."""
    return np.array([[focal[0], 0.0, centre[0]], [0.0, focal[1], centre[1]], [0.0, 0.0, 1.0]])


def likely_focal(homography: Floats, centre: tuple[float, float], usual: float) -> float:
    """The focal length (px) with which `homography`, pixels to ground, is nearest to rigid.

    Rigid means that the ground's axes come out equally long and at right angles (Zhang, 2000).
    From straight above every focal length does that, and the answer is `usual`.
    """
    axes = np.linalg.inv(homography @ intrinsics((1.0, 1.0), centre))[:, :2]
    logs = np.linspace(-2.0, 4.0, 3001)
    scales = np.ones((len(logs), 3, 1))
    scales[:, 2, 0] = usual * np.exp(logs)
    longer, shorter = np.linalg.svd(scales * axes, compute_uv=False).T
    # Heavy tails, lest pixels that are not square be explained by an absurd focal length.
    misfit = 1.5 * np.log1p((np.log(longer / shorter) / STRETCH_SIGMA) ** 2)
    return float(usual * np.exp(logs[np.argmin(misfit + 0.5 * (logs / FOCAL_SIGMA) ** 2)]))


def likely_pinhole(homography: Floats, size: tuple[int, int]) -> Lens:
    """A centred lens with square pixels for `homography`, from pixels to the ground."""
    centre = 0.5 * (size[0] - 1), 0.5 * (size[1] - 1)
    focal = likely_focal(homography, centre, max(size))
    return Lens(*size, (focal, focal), centre)


def camera_from_homography(
    homography: Floats, lens: Lens, ground_pixel: Floats | None = None
) -> Camera:
    """The camera above the ground whose `to_ground` is `homography` (3, 3) of undistorted pixels.

    Its scale and sign are free. `ground_pixel` (2,) says which side of the horizon is the ground.
    """
    to_ground = homography @ intrinsics(lens.focal, lens.centre)
    to_ground = to_ground / np.abs(to_ground[2]).max()
    to_ground *= _ground_side(to_ground[2], lens, ground_pixel)
    x, y, origin = np.linalg.inv(to_ground).T
    up = -to_ground[2] / np.linalg.norm(to_ground[2])
    axes = np.column_stack([x, y, up * np.sqrt(np.linalg.norm(np.cross(x, y)))])
    upper, turn = rq(axes)
    signs = np.sign(np.diag(upper))
    upper = upper * signs / abs(upper[2, 2])
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = turn.T * signs, np.linalg.solve(axes, -origin)
    return Camera(replace(lens, affine=(*upper[0].tolist(), *upper[1, 1:].tolist())), pose)


def _ground_side(horizon: Floats, lens: Lens, ground_pixel: Floats | None) -> float:
    """The sign of `horizon` (3,), a line on z = 1, on the ground's side."""
    if ground_pixel is not None:
        side = lens.to_plane(ground_pixel[None])[0] @ horizon[:2] + horizon[2]
    else:
        sides = lens.rim(2) @ horizon[:2] + horizon[2]
        in_view = sides.min() < 0.0 < sides.max()
        # A fisheye that looks down sees the horizon too, and any way up.
        level = abs(horizon[1]) > max(abs(horizon[0]), abs(horizon[2]))
        side = horizon[1] if in_view and level else horizon[2]
    return -1.0 if side < 0.0 else 1.0
