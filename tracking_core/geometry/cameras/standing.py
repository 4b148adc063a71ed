"""The silhouettes of targets that stand on the ground below a camera, and the way back."""

import numpy as np

from tracking_core.common.arrays import Floats, kernel
from tracking_core.geometry.cameras.camera import MIN_SLOPE, Camera
from tracking_core.geometry.cameras.silhouettes import ANGLE, LENGTH, WIDTH, X, Y


def standing(
    camera: Camera, places: Floats, radius: float, height: float
) -> tuple[Floats, Floats, Floats]:
    """How `camera` shows upright cylinders at `places` (N, 2), or NaN.

    Returns silhouettes (N, 5), the derivative (N, 2, 2) of their feet's pixels by their places,
    and the fraction (N,) of each half length that lies between centre and feet.
    """
    pose, places = np.ascontiguousarray(camera.pose), np.ascontiguousarray(places, float)
    return _silhouettes(camera.lens.to_pixels(_probes(places, pose, radius, height)), radius)


def on_ground(camera: Camera, pixels: Floats) -> Floats:
    """As Camera.to_ground, and several times quicker for a few `pixels` (N, 2)."""
    return _cast(camera.lens.to_plane(pixels), np.ascontiguousarray(camera.pose))


@kernel
def _probes(places: Floats, pose: Floats, radius: float, height: float) -> Floats:
    """On the plane z = 1, (4 N, 2): each foot, head, and the ground a radius along x and y."""
    plane, local = np.full((4 * len(places), 2), np.nan), np.empty(3)
    for k in range(len(plane)):
        x = places[k // 4, 0] + radius * (k % 4 == 2) - pose[0, 3]
        y = places[k // 4, 1] + radius * (k % 4 == 3) - pose[1, 3]
        z = height * (k % 4 == 1) - pose[2, 3]
        for i in range(3):
            local[i] = x * pose[0, i] + y * pose[1, i] + z * pose[2, i]
        if local[2] > MIN_SLOPE * (abs(local[0]) + abs(local[1])):
            plane[k, 0], plane[k, 1] = local[0] / local[2], local[1] / local[2]
    return plane


@kernel
def _silhouettes(pixels: Floats, radius: float) -> tuple[Floats, Floats, Floats]:
    count = len(pixels) // 4
    silhouettes, slopes, fractions = np.empty((count, 5)), np.empty((count, 2, 2)), np.empty(count)
    for n in range(count):
        foot, head, disc, silhouette = pixels[4 * n], pixels[4 * n + 1], slopes[n], silhouettes[n]
        for i in range(2):
            for j in range(2):
                disc[i, j] = (pixels[4 * n + 2 + j, i] - foot[i]) / radius
        dx, dy = foot[0] - head[0], foot[1] - head[1]
        silhouette[X], silhouette[Y] = foot[0] - 0.5 * dx, foot[1] - 0.5 * dy
        silhouette[ANGLE] = np.arctan2(dy + 1e-6, dx)
        c, s, half = np.cos(silhouette[ANGLE]), np.sin(silhouette[ANGLE]), 0.5 * np.hypot(dx, dy)
        along = np.hypot(c * disc[0, 0] + s * disc[1, 0], c * disc[0, 1] + s * disc[1, 1])
        across = np.hypot(c * disc[1, 0] - s * disc[0, 0], c * disc[1, 1] - s * disc[0, 1])
        silhouette[LENGTH], silhouette[WIDTH] = half + radius * along, radius * across
        fractions[n] = half / silhouette[LENGTH]
        if np.isnan(fractions[n]):
            silhouette[:] = np.nan
    return silhouettes, slopes, fractions


@kernel
def _cast(plane: Floats, pose: Floats) -> Floats:
    places = np.full((len(plane), 2), np.nan)
    for n in range(len(plane)):
        down = -(pose[2, 0] * plane[n, 0] + pose[2, 1] * plane[n, 1] + pose[2, 2])
        for i in range(2 * (down > MIN_SLOPE)):
            ray = pose[i, 0] * plane[n, 0] + pose[i, 1] * plane[n, 1] + pose[i, 2]
            places[n, i] = pose[i, 3] + pose[2, 3] * ray / down
    return places
