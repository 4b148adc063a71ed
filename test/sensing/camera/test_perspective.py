"""Silhouettes against projected cylinders, and sizes learned without a calibration."""

import numpy as np
import pytest
from camera_scene import camera_info, optical_pose

from tracking_core.clustering.blob_split import describe, split
from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.lens import Lens
from tracking_core.geometry.cameras.silhouettes import ANGLE, LENGTH, axes
from tracking_core.geometry.cameras.standing import on_ground, standing
from tracking_core.sensing.camera.detection.blobs import find_blobs
from tracking_core.sensing.camera.detection.size_map import SizeMap

LENSES = [camera_info(), camera_info(180.0, (0.05, -0.01, 0.0, 0.0), "equidistant")]


@pytest.mark.parametrize("info", LENSES)
def test_a_silhouette_spans_the_projected_cylinder_and_its_slope_is_the_derivative(info):
    camera = Camera(Lens.from_info(info), optical_pose(0.0, 0.0, 6.0, 0.1, 0.55))
    places = np.array([[9.0, 1.0], [14.0, -2.0], [7.0, 2.5]])
    silhouettes, slopes, _ = standing(camera, places, 0.25, 1.7)
    turns = np.linspace(0.0, 2 * np.pi, 90)
    for place, silhouette, axis, slope in zip(
        places, silhouettes, axes(silhouettes), slopes, strict=True
    ):
        ring = place + 0.25 * np.column_stack([np.cos(turns), np.sin(turns)])
        rims = np.vstack([np.column_stack([ring, np.full(90, z)]) for z in (0.0, 1.7)])
        local = (rims - camera.position) @ camera.pose[:3, :3]
        along = (camera.lens.to_pixels(local[:, :2] / local[:, 2:]) - silhouette[:2]) @ axis
        np.testing.assert_allclose([-along.min(), along.max()], silhouette[LENGTH], rtol=0.05)
        steps = camera.project(place + 1e-4 * np.eye(2)) - camera.project(place[None])
        np.testing.assert_allclose(slope, steps.T / 1e-4, atol=0.03 * np.abs(slope).max())
    np.testing.assert_allclose(on_ground(camera, camera.project(places)), places, atol=1e-6)


def test_the_sky_and_what_is_behind_the_camera_give_nan():
    camera = Camera(Lens.from_info(LENSES[0]), optical_pose(0.0, 0.0, 2.0, 0.0, 0.0))
    assert np.isnan(on_ground(camera, np.array([[100.0, 10.0]]))).all()
    assert np.isnan(standing(camera, np.array([[-5.0, 0.0]]), 0.25, 1.7)[0]).all()


def test_size_is_learned_by_row_despite_specks_and_pairs():
    sizes, random = SizeMap((240, 320), True), np.random.default_rng(0)
    for step in range(150):
        mask, row = np.zeros((240, 320), bool), int(random.uniform(50, 190))
        half = round(0.15 * row + 3)
        mask[row - half : row + half, 50 : 50 + (half if step % 5 == 0 else half // 2)] = True
        mask[row : row + 7, 200:203] = True
        sizes.learn(find_blobs(mask))
    assert sizes.upright
    np.testing.assert_allclose(sizes.at(np.array([60.0, 180.0])), [12.0, 30.0], rtol=0.1)


def ellipse(x, y, length, width, angle):
    rows, columns = np.indices((80, 80))
    turned = (columns - x + 1j * (rows - y)) * np.exp(-1j * angle)
    return np.hypot(turned.real / length, turned.imag / width) <= 1.0


def test_the_moments_of_an_ellipse_give_it_back():
    blobs = find_blobs(ellipse(40.0, 35.0, 20.0, 6.0, 0.6))
    np.testing.assert_allclose(describe(*blobs[:2])[0], [[40, 35, 20, 6, 0.6]], rtol=0.03)


def test_two_shapes_that_cross_are_split_where_they_lie():
    truth = np.array([[36.0, 40.0, 18.0, 4.0, 0.2], [46.0, 42.0, 18.0, 4.0, 1.3]])
    pixels = find_blobs(ellipse(*truth[0]) | ellipse(*truth[1])).pixels
    silhouettes, _ = split(pixels, truth + np.array([[3, -2, 0, 0, 0.2], [-2, 3, 0, 0, -0.2]]))
    np.testing.assert_allclose(silhouettes[:, :2], truth[:, :2], atol=2.0)
    np.testing.assert_allclose(silhouettes[:, ANGLE], truth[:, ANGLE], atol=0.1)
