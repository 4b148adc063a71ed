from dataclasses import replace

import cv2
import numpy as np
import pytest
from frame_builder import make_frame

from tracking_core.extent.boxes import outline_boxes

ANGLES = np.linspace(0.0, 2.0 * np.pi, 32, endpoint=False)


def outlined(radii, velocity=(1.0, 0.0)):
    tracks = make_frame(count=1).tracks
    return replace(tracks, states=np.array([[5.0, -3.0, *velocity]]), radii=np.array([radii]))


def rectangle(length, width, yaw):
    along, across = np.abs([np.cos(ANGLES - yaw), np.sin(ANGLES - yaw)]) + 1e-12
    return np.minimum(0.5 * length / along, 0.5 * width / across)


@pytest.mark.parametrize("yaw", [0.0, 0.3, 1.4, -1.0])
def test_a_rectangle_is_its_own_box_and_points_the_way_it_goes(yaw):
    ahead = np.array([np.cos(yaw), np.sin(yaw)])
    radii = rectangle(4.0, 1.8, yaw)
    assert outline_boxes(outlined(radii, ahead))[0] == pytest.approx([5, -3, 4.0, 1.8, yaw])
    back = outline_boxes(outlined(radii, -ahead))[0, 4]
    assert [np.cos(back), np.sin(back)] == pytest.approx(-ahead)


@pytest.mark.parametrize("seed", range(5))
def test_a_convex_outline_off_its_centre_has_opencvs_least_box(seed):
    eccentricity, axis = np.random.default_rng(seed).uniform([0.3, 0.0], [0.8, 6.0])
    tracks = outlined(1.0 / (1.0 + eccentricity * np.cos(ANGLES - axis)))  # From a focus.
    centre, sides, _ = cv2.minAreaRect(tracks.outlines()[0].astype(np.float32))
    assert outline_boxes(tracks)[0, :4] == pytest.approx([*centre, *sorted(sides)[::-1]], abs=1e-4)


def test_a_heading_turns_the_box_though_the_body_is_wider_than_long():
    tracks = replace(outlined(rectangle(0.3, 0.6, 2.0)), headings=np.array([[2.0, 0.1]]))
    assert outline_boxes(tracks)[0] == pytest.approx([5, -3, 0.3, 0.6, 2.0])


def test_a_point_has_no_box():
    assert outline_boxes(outlined([])) is None
    assert np.isnan(outline_boxes(outlined(np.zeros(32)))).all()
