from dataclasses import replace

import cv2
import numpy as np
import pytest

from tracking_core.geometry.cameras import distortion as camera_distortion
from tracking_core.geometry.cameras import lens as camera_lens
from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.lens import Lens
from tracking_core.geometry.transforms import OPTICAL, pose_matrix
from tracking_core.inputs import CameraInfo

K = np.array([[140.0, 0.0, 322.0], [0.0, 138.0, 236.0], [0.0, 0.0, 1.0]])
FISHEYE = [-0.02, 0.01, -0.004, 0.0005]


def lens(model, terms):
    return Lens.from_info(CameraInfo(0.0, "eye", 640, 480, K, np.array(terms), model))


def plane(widest):
    """Points on z = 1, from the axis out to `widest` degrees off it."""
    radii = np.tan(np.radians([0.0, 1e-3, *np.linspace(0.1, widest, 60)]))
    turns = np.arange(len(radii))
    return radii[:, None] * np.column_stack([np.cos(turns), np.sin(turns)])


def directions(points):
    rays = np.column_stack([points, np.ones(len(points))])
    return rays / np.linalg.norm(rays, axis=1, keepdims=True)


@pytest.mark.parametrize("model", ["equidistant", "fisheye"])
@pytest.mark.parametrize("terms", [FISHEYE, [0.0] * 4, [0.3, -0.08, 0.0, 0.0]])
def test_a_fisheye_agrees_with_opencv_for_all_rays_in_front(model, terms):
    eye, points = lens(model, terms), plane(89.99)
    pixels = cv2.fisheye.distortPoints(points[None], K, np.array(terms))[0]
    np.testing.assert_allclose(eye.to_pixels(points), pixels, atol=1e-8)
    np.testing.assert_allclose(directions(eye.to_plane(pixels)), directions(points), atol=1e-9)


def test_the_field_of_view_model_follows_its_formula():
    eye, points = lens("fov", [1.1]), plane(89.99)[1:]
    radii = np.hypot(*points.T)[:, None]
    pixels = points / radii * np.arctan(2 * radii * np.tan(0.55)) / 1.1 * (140, 138) + (322, 236)
    np.testing.assert_allclose(eye.to_pixels(points), pixels, atol=1e-8)
    np.testing.assert_allclose(eye.to_plane(pixels), points, rtol=1e-8)
    np.testing.assert_array_equal(eye.to_plane(np.array([[322.0, 236.0]])), [[0.0, 0.0]])
    np.testing.assert_array_equal(lens("fov", [0.0]).to_pixels(np.ones((1, 2))), [[462, 374]])


@pytest.mark.parametrize(("k", "widest"), [(0.2, 89.0), (-0.05, 45.0)])
def test_tsais_model_is_inverted_exactly(k, widest):
    bent = (lens("tsai", [k]).to_pixels(plane(widest)) - (322, 236)) / (140, 138)
    straight = bent * (1 + k * np.square(bent).sum(axis=1, keepdims=True))
    np.testing.assert_allclose(straight, plane(widest), rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize(
    ("model", "terms"),
    [
        ("plumb_bob", []),
        ("plumb_bob", [-0.05, 0.01, 0.002, -0.001]),
        ("equidistant", FISHEYE),
        ("fov", [1.1]),
        ("tsai", [0.2]),
        ("tsai", [-0.02]),
    ],
)
def test_each_model_has_an_inverse(model, terms):
    eye, points = replace(lens(model, terms), affine=(1.1, 0.05, 0.01, 0.9, -0.02)), plane(55.0)
    np.testing.assert_allclose(eye.to_plane(eye.to_pixels(points)), points, atol=1e-9)
    nowhere = np.full((1, 2), np.nan)
    assert np.isnan([eye.to_pixels(nowhere), eye.to_plane(nowhere)]).all()


@pytest.mark.parametrize(
    ("model", "terms"),
    [("equidistant", FISHEYE), ("equidistant", [-0.3]), ("fov", [1.1]), ("tsai", [-0.1])],
)
def test_pixels_beyond_the_lens_have_no_ray(model, terms):
    assert np.isnan(lens(model, terms).to_plane(np.array([[0.0, 0.0], [639.0, 236.0]]))).all()


@pytest.mark.parametrize(("model", "terms"), [("equidistant", [-0.3]), ("tsai", [-0.1])])
def test_rays_beyond_a_fold_have_no_pixel(model, terms):
    assert np.isnan(lens(model, terms).to_pixels(np.array([[3.0, 0.0], [0.0, -90.0]]))).all()


def test_a_circular_fisheye_on_a_ceiling_sees_all_round():
    camera = Camera(lens("equidistant", FISHEYE), pose_matrix(1, 2, 3, 0, np.pi / 2) @ OPTICAL)
    offsets = camera.footprint(50.0) - (1, 2)
    assert np.hypot(*offsets.T).min() > 50.0
    assert len(set(np.arctan2(*offsets.T) // (np.pi / 4))) == 8


def test_any_array_of_points_is_left_alone_and_compiles_nothing_more():
    camera_lens.warm_up()
    eye, frozen = lens("fov", [1.1]), np.ones((3, 2))
    frozen.flags.writeable = False
    for points in (frozen, np.ones((2, 3), int).T, np.ones((3, 2), np.float32), np.ones((0, 2))):
        for name in ("to_pixels", "to_plane"):
            assert len(getattr(eye, name)(points)) == len(points)
            assert (points == 1).all()
            assert len(getattr(camera_distortion, name).signatures) == 1
    with pytest.raises(ValueError, match="shape"):
        eye.to_pixels(np.ones((4, 1)))
