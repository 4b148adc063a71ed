import cv2
import numpy as np
from camera_scene import texture

from tracking_core.sensing.camera.background.registration import follow, register

SHAPE = (150, 200)
CORNERS = np.array([[0, 0, 1], [199, 0, 1], [0, 149, 1], [199, 149, 1.0]]).T


def noisy(grey, seed):
    return (grey + np.random.default_rng(seed).normal(0.0, 2.0, SHAPE)).astype(np.uint8)


def test_a_shift_and_turn_are_found_despite_a_target_and_a_change_of_brightness():
    ground, truth = texture(shape=SHAPE), cv2.getRotationMatrix2D((100, 75), 1.0, 1.01)
    truth[:, 2] += 7.3, -4.6
    image = cv2.warpAffine(ground, truth, SHAPE[::-1], borderMode=cv2.BORDER_REFLECT) + 20.0
    image[50:100, 80:110] = 20.0
    found = register(noisy(ground, 0), noisy(image, 1), np.ones(SHAPE, bool))
    np.testing.assert_allclose(found[:2] @ CORNERS, truth @ CORNERS, atol=0.5)


def test_a_large_step_in_perspective_is_followed():
    truth = np.array([[1.03, 0.02, -22.0], [-0.01, 1.02, 14.0], [1e-4, -1e-4, 1.0]])
    ground = texture(shape=SHAPE)
    image = cv2.warpPerspective(ground, truth, SHAPE[::-1], borderMode=cv2.BORDER_REFLECT)
    found, wanted = follow(noisy(ground, 0), noisy(image, 1)) @ CORNERS, truth @ CORNERS
    np.testing.assert_allclose(found[:2] / found[2], wanted[:2] / wanted[2], atol=1.0)


def test_without_common_texture_nothing_is_corrected():
    first, second = noisy(texture(0, SHAPE), 0), noisy(texture(1, SHAPE), 1)
    flat, everywhere = np.full(SHAPE, 90, np.uint8), np.ones(SHAPE, bool)
    for images in [
        (first, second, everywhere),
        (flat, flat, everywhere),
        (first, first, ~everywhere),
    ]:
        assert register(*images) is None
