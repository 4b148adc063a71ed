"""The running quantile, the top-hat, the colour gate and the mask."""

import cv2
import numpy as np
import pytest
from camera_scene import texture
from scipy import ndimage
from scipy.stats import norm
from shapely import Polygon, contains_xy

from tracking_core.errors import InputError, SettingsError
from tracking_core.sensing.camera.background.quantile import QuantileBackground
from tracking_core.sensing.camera.background.segmenter import watched_pixels
from tracking_core.sensing.camera.background.single_image import ColourGate, TopHat, without_targets
from tracking_core.sensing.camera.detection.blobs import MIN_AREA, find_blobs
from tracking_core.sensing.camera.settings import CameraSettings
from tracking_core.settings import load_settings

SHAPE = (96, 128)
NOWHERE = np.zeros(SHAPE, bool)
ROWS, COLUMNS = np.indices(SHAPE)


def disc(x, y, radius=4):
    return np.hypot(COLUMNS - x, ROWS - y) <= radius


def coloured(grey, sigma=1.5):
    noise = np.random.default_rng(0).normal(0.0, sigma, SHAPE)
    return np.clip(grey + noise, 0, 255).astype(np.uint8)[:, :, None].repeat(3, axis=2)


@pytest.mark.parametrize("quantile", [0.2, 0.5, 0.9])
def test_the_running_quantile_settles_on_the_true_one(quantile):
    model = QuantileBackground((16, 16), CameraSettings(quantile=quantile))
    random = np.random.default_rng(0)
    for _ in range(600):
        pixels = np.rint(random.normal(120.0, 10.0, (16, 16, 3))).astype(np.uint8)
        model.apply(pixels, 0.1, NOWHERE[:16, :16].copy())
    assert model.levels.mean() == pytest.approx(norm.ppf(quantile, 120.0, 10.0), abs=0.7)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_tophat_finds_small_things_on_a_slope_and_no_broad_one(sign):
    ground = 60.0 + COLUMNS + 30.0 * sign * (ROWS > 70)
    pixels = coloured(ground + 60.0 * sign * (disc(30, 30) | disc(90, 45)))
    blobs = find_blobs(TopHat(CameraSettings(tophat_size=15), 1).apply(pixels, 0.1, NOWHERE).mask)
    centres = [blobs.of(b).mean(axis=0) for b in range(len(blobs.boxes))]
    np.testing.assert_allclose(centres, [(30, 30), (90, 45)], atol=0.5)


def test_the_tophat_finds_nothing_in_noise():
    found = TopHat(CameraSettings(), 1).apply(coloured(100.0, 6.0), 0.1, NOWHERE)
    assert not found.mask.any()


def test_the_colour_gate_is_a_box_in_yuv():
    gate, passed = ColourGate(CameraSettings(colour="40 160 100 130 125 160")), []
    for blue, green, red in np.random.default_rng(0).integers(20, 160, (300, 3)):
        y = 0.299 * red + 0.587 * green + 0.114 * blue
        yuv = np.array([y, 128 + 0.492 * (blue - y), 128 + 0.877 * (red - y)])
        margin = min((yuv - (40, 100, 125)).min(), ((160, 130, 160) - yuv).min())
        if abs(margin) > 1.5:
            pixels = np.full((8, 8, 3), (blue, green, red), np.uint8)
            passed.append(gate.apply(pixels, 0.1, NOWHERE).mask.all())
            assert passed[-1] == (margin > 0)
    assert 10 < sum(passed) < len(passed) - 10


def test_stark_targets_are_painted_out_of_a_plain_scene_only():
    targets = disc(30, 30) | disc(90, 45)
    empty, _ = without_targets(coloured(200.0 - 150.0 * targets))
    assert np.abs(empty - 200.0).max() < 10
    assert without_targets(coloured(texture(0, SHAPE, 40.0) - 100.0 * targets)) is None


def test_blobs_are_scipys_connected_regions():
    mask = cv2.blur(np.random.default_rng(0).random(SHAPE), (2, 2)) > 0.62
    labels, _ = ndimage.label(mask, np.ones((3, 3)))
    sizes, blobs = np.bincount(labels.ravel())[1:], find_blobs(mask)
    assert blobs.areas.tolist() == sizes[sizes >= MIN_AREA].tolist()
    assert all(np.ptp(labels[tuple(blobs.of(b).T[::-1])]) == 0 for b in range(len(blobs.boxes)))


def test_a_mask_with_a_hole_is_shapelys_polygon():
    outer, hole = [(5, 5), (120, 20), (60, 90)], [(50, 30), (70, 30), (70, 50), (50, 50)]
    texts = tuple(" ".join(map(str, np.ravel(ring))) for ring in (outer, hole))
    watched, polygon = watched_pixels(texts, SHAPE, np.ones(2)), Polygon(outer, [hole])
    assert watched[contains_xy(polygon.buffer(-1), COLUMNS, ROWS)].all()
    assert not watched[~contains_xy(polygon.buffer(1), COLUMNS, ROWS)].any()


@pytest.mark.parametrize("given", ["0 0 9 0 9 9", [0, 0, 9, 0, 9, 9], [[0, 0], [9, 0], [9, 9]]])
def test_a_mask_may_be_written_in_any_usual_way(given):
    mask = load_settings("people", {"camera.mask": given}).camera.mask
    assert watched_pixels(mask, SHAPE, np.ones(2)).sum() == 55


def test_bad_masks_and_colours_say_what_to_write():
    with pytest.raises(SettingsError, match="three or more corners"):
        load_settings("people", {"camera.mask": "0 0 9 9"})
    with pytest.raises(SettingsError, match="lower first"):
        load_settings("people", {"camera.colour": "9 1 0 255 0 255"})
    with pytest.raises(InputError, match="in pixels"):
        watched_pixels(("0.1 0.1 0.9 0.1 0.9 0.9",), SHAPE, np.ones(2))
