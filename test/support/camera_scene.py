"""A small ray-cast scene for camera tests: upright cylinders on textured ground."""

from itertools import cycle

import cv2
import numpy as np

from tracking_core.datatypes import Tracks
from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.lens import Lens
from tracking_core.geometry.transforms import OPTICAL, pose_matrix
from tracking_core.inputs import CameraInfo, Image

WIDTH, HEIGHT = 200, 150
RADIUS = 0.25


def texture(seed=0, shape=(512, 512), contrast=18.0):
    field = np.random.default_rng(seed).normal(size=shape).astype(np.float32)
    field = cv2.GaussianBlur(field, (0, 0), 1.5) + 3.0 * cv2.GaussianBlur(field, (0, 0), 6.0)
    return 130.0 + contrast * field / field.std()


GROUND = texture()


def camera_info(focal=220.0, distortion=(0.0,) * 5, model="plumb_bob"):
    matrix = np.array([[focal, 0, (WIDTH - 1) / 2], [0, focal, (HEIGHT - 1) / 2], [0, 0, 1.0]])
    return CameraInfo(0.0, "eye", WIDTH, HEIGHT, matrix, np.array(distortion), model)


def optical_pose(x, y, z, pan, dip):
    return pose_matrix(x, y, z, pan, dip) @ OPTICAL


def render(stamp, info, pose, targets, random, height=1.7, shades=((30, 40, 150),)):
    """Later targets are drawn over earlier ones."""
    camera = Camera(Lens.from_info(info), pose)
    grid = np.stack(np.meshgrid(np.arange(WIDTH), np.arange(HEIGHT)), axis=-1).reshape(-1, 2)
    rays, eye = camera.rays(grid), camera.position
    ground = np.nan_to_num(camera.meet_ground(rays)).reshape(HEIGHT, WIDTH, 2)
    texels = np.clip(ground * 8.0 + 256.0, 0, 511).astype(np.float32)
    grey = cv2.remap(GROUND, texels, None, cv2.INTER_LINEAR).ravel()
    grey[rays[:, 2] > -0.02] = 200.0
    colour = np.repeat(grey[:, None], 3, axis=1)
    down = np.maximum(-rays[:, 2], 1e-9)
    for target, shade in zip(targets, cycle(shades), strict=False):
        nearest = rays[:, :2] @ (target - eye[:2]) / (np.square(rays[:, :2]).sum(axis=1) + 1e-12)
        reach = np.clip(nearest, max(eye[2] - height, 0.0) / down, eye[2] / down)
        reach = np.minimum(
            reach, np.where(rays[:, 2] > 0, (height - eye[2]) / abs(rays[:, 2]), 1e9)
        )
        gaps = np.hypot(*(eye[:2] + reach[:, None] * rays[:, :2] - target).T)
        colour[(gaps < RADIUS) & (reach > 0)] = shade
    noisy = colour + 2.5 * random.standard_normal(colour.shape, np.float32)
    return Image(stamp, "eye", np.clip(noisy, 0, 255).astype(np.uint8).reshape(HEIGHT, WIDTH, 3))


def tracks_at(places, radius=RADIUS, sigma=0.1):
    count = len(places)
    states = np.column_stack([np.reshape(places, (count, 2)), np.zeros((count, 2))])
    covariances = np.tile(sigma**2 * np.eye(4), (count, 1, 1))
    radii, ones = np.full((count, 8), radius), np.ones(count)
    return Tracks(
        0.0, 1 + np.arange(count), ones, states, covariances, radii, 0 * radii, ones > 0, ones
    )
