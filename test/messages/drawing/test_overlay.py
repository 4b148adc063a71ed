import numpy as np
import pytest
from frame_builder import make_frame

from tracking_core.datatypes import Picture
from tracking_core.messages.drawing.markers import markers
from tracking_core.messages.drawing.overlay import is_debug_image, overlay

GREY = np.full((120, 160, 3), 100, np.uint8)
PLAIN = Picture(GREY, np.zeros((30, 40), bool))


def test_the_foreground_is_tinted_at_the_size_of_the_image_and_on_a_copy():
    mask = np.zeros((30, 40), bool)
    mask[5:10, 20:22] = True
    image = overlay(Picture(GREY, mask), make_frame(count=0).tracks, np.empty((0, 4)))
    np.testing.assert_array_equal((image != 100).any(axis=2), np.kron(mask, np.ones((4, 4))))
    assert image[20, 80].tolist() == [82, 145, 170]
    assert (GREY == 100).all()


def test_boxes_have_the_colours_of_the_markers_and_are_dashed_while_coasting():
    frame = make_frame()
    boxes = np.array([[9.5, 39.5, 49.5, 99.5], [89.5, 39.5, 129.5, 99.5]])
    image = overlay(PLAIN, frame.tracks, boxes)
    lines = next(each for each in markers(frame)["markers"] if each.get("ns") == "velocity")
    seen, coasting = (
        (image == np.rint(255 * colour[2::-1])).all(axis=2) for colour in lines["colors"][::2]
    )
    ring = np.zeros((120, 160), bool)
    ring[40:100, 10:50] = True
    ring[41:99, 11:49] = False
    np.testing.assert_array_equal(seen[40:], ring[40:])
    assert coasting[40:90, 90].mean() == coasting[99, 90:120].mean() == 0.5
    assert (image[25:40, 10:20] != 100).any()
    assert (image[25:40, 90:100] != 100).any()


def test_boxes_out_of_sight_draw_nothing_and_a_vast_one_only_its_id():
    tracks = make_frame().tracks
    away = np.array([[np.nan] * 4, [200.0, 10.0, 1e30, 50.0]])
    np.testing.assert_array_equal(overlay(PLAIN, tracks, away), GREY)
    vast = np.array([[np.nan] * 4, [-1e30, -np.inf, 1e30, np.inf]])
    changed = np.argwhere((overlay(PLAIN, tracks, vast) != 100).any(axis=2))
    assert 0 < changed.max() < 20


@pytest.mark.parametrize("topic", ["debug_image", "/a/debug_image_12", "/debug_image/compressed"])
def test_debug_images_are_known_by_name(topic):
    assert is_debug_image(topic)
    assert not is_debug_image(topic.replace("debug", "no_debug"))
