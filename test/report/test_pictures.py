import base64

import cv2
import numpy as np
import pytest

from tracking_core.report import pictures
from tracking_core.report.pictures import Pictures


def decoded(picture):
    return cv2.imdecode(
        np.frombuffer(base64.b64decode(picture["jpeg"]), np.uint8), cv2.IMREAD_COLOR
    )


@pytest.mark.parametrize(
    ("size", "stored"),
    [
        ((48, 64), (48, 64)),
        ((576, 768), (480, 640)),
        ((1920, 1080), (640, 360)),
        ((1, 3000), (1, 640)),
    ],
)
def test_a_picture_is_shrunk_and_knows_its_true_size(size, stored):
    pixels, kept = np.zeros((*size, 3), np.uint8), Pictures()
    pixels[:, size[1] // 2 :] = (200, 100, 50)
    kept.add(0, 0, pixels)
    (picture,) = kept.pack({0})
    assert (picture["height"], picture["width"]) == size
    assert decoded(picture).shape[:2] == stored
    np.testing.assert_allclose(decoded(picture)[0, [0, -1]], [(0, 0, 0), (200, 100, 50)], atol=6)


def test_cameras_are_thinned_evenly_to_the_budget_and_the_last_picture_stays(monkeypatch):
    monkeypatch.setattr(pictures, "MAX_BYTES", 10_000)
    kept = Pictures()
    for serial in range(150):
        kept.add(serial, serial % 3, np.full((8, 8, 3), serial, np.uint8) if serial % 3 else None)
    packed = kept.pack(range(150))
    serials = [picture["serial"] for picture in packed]
    assert serials == [*(24 * k + camera for k in range(7) for camera in (1, 2)), 149]
    assert [decoded(picture).mean() for picture in packed] == pytest.approx(serials, abs=1)
    assert 5_000 < sum(len(base64.b64decode(picture["jpeg"])) for picture in packed[:-1]) <= 10_000
    assert [picture["serial"] for picture in kept.pack({1, 3, 26})] == [1, 26]


def test_the_quality_falls_until_a_busy_scene_fits():
    noise = np.random.default_rng(0).integers(0, 256, (240, 320, 3), np.uint8)
    kept = Pictures()
    for serial in range(10):
        kept.add(serial, 0, noise)
    sizes = [len(base64.b64decode(picture["jpeg"])) for picture in kept.pack(range(10))]
    assert sizes[0] > pictures.AIMED_BYTES >= sizes[-1] > 0.7 * pictures.AIMED_BYTES
