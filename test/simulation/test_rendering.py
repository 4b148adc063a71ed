import cv2
import numpy as np
import pytest

from tracking_core.geometry.transforms import OPTICAL, invert, pose_matrix
from tracking_core.simulation.ground import SKY
from tracking_core.simulation.rendering import Renderer, people
from tracking_core.simulation.scene import Scene

NOBODY = people(np.empty((0, 2)), np.empty(0), np.empty(0))
POSE = pose_matrix(0.0, 0.0, 6.0, yaw=0.1, pitch=0.45) @ OPTICAL


def renderer(noise=0.0, **scene):
    return Renderer(Scene(camera={"noise": noise}, **scene), np.random.default_rng(0))


def person(x, y):
    return people(np.array([[x, y]]), np.zeros(1), np.zeros(1))


def project(points, pose, matrix):
    inverse = invert(pose)
    turn = cv2.Rodrigues(inverse[:3, :3])[0]
    return cv2.projectPoints(np.array(points, float), turn, inverse[:3, 3], matrix, None)[0][:, 0]


def changed(camera, solids, zoom=1.0):
    return (camera.render(POSE, zoom, solids) != camera.render(POSE, zoom, NOBODY)).any(axis=2)


@pytest.mark.parametrize("zoom", [1.0, 2.5])
def test_a_person_stands_where_opencv_projects_them(zoom):
    camera = renderer()
    rows, columns = np.nonzero(changed(camera, person(11.0, 1.1), zoom))
    marks = [[10.94, 1.1, 0.0], [11.1, 1.1, 1.72], [11.0, 1.34, 1.48], [11.0, 0.86, 1.48]]
    feet, head, left, right = project(marks, POSE, Scene().camera.intrinsics(zoom))
    found = rows.max(), rows.min(), columns.min(), columns.max()
    assert found == pytest.approx((feet[1], head[1], left[0], right[0]), abs=1.0)


def test_the_ground_stays_put_when_the_camera_moves():
    camera, moved = renderer(), pose_matrix(1.0, 3.0, 7.0, yaw=-0.2, pitch=0.55) @ OPTICAL
    ground = np.random.default_rng(1).uniform([9, -1, 0], [14, 3, 0], (500, 3))
    greys = []
    for pose in (POSE, moved):
        u, v = project(ground, pose, Scene().camera.intrinsics(1.0)).astype(np.float32).T
        greys.append(cv2.remap(camera.render(pose, 1.0, NOBODY), u, v, cv2.INTER_LINEAR)[..., 1])
    assert greys[0].std() > 5.0
    assert (greys[0].astype(float) - greys[1]).std() < 1.0


@pytest.mark.parametrize("obstacle", [{"pillars": [[10, 0, 0.6]]}, {"walls": [[10, -9, 10, 9]]}])
def test_structures_hide_only_the_people_behind_them(obstacle):
    camera = renderer(height=4.0, **obstacle)
    assert not changed(camera, person(11.5, 0.0)).any()
    in_front = changed(camera, person(9.0, 0.0)).sum()
    assert in_front == pytest.approx(changed(renderer(), person(9.0, 0.0)).sum(), rel=0.03)


def test_the_sky_is_above_the_horizon_and_nothing_behind_is_drawn():
    image = renderer().render(pose_matrix(0, 0, 1.0) @ OPTICAL, 1.0, person(-3.0, 0.0))
    assert (image[:120] == SKY).all()
    assert not (image[120:] == SKY).all(axis=2).any()


def test_noise_has_its_size_and_is_new_in_each_image():
    camera = renderer(noise=3.0)
    first, second = (camera.render(POSE, 1.0, NOBODY).astype(float) for _ in range(2))
    assert (first - second).std() / np.sqrt(2) == pytest.approx(3.0, rel=0.02)
