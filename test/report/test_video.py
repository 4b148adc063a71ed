"""The video in headless Chromium. Each picture has a green patch under the box of track 7."""

from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect
from report_page import BLUE, ORANGE, drawn, keep_only, numbers, pixels_per_unit, seek, settle, text
from report_scene import FixedView, make_frame

from tracking_core.datatypes import Picture
from tracking_core.report import pictures
from tracking_core.report.builder import Report

GREEN, RED = (0, 200, 0), (200, 0, 0)
NAME = "</option></select><img src=x onerror=alert(1)>"


def filmed(step, source="front", pixels=False, colour=GREEN, blank=False, pan=0.0):
    """800 by 400, so stored smaller. Track 7's box is 80 wide, and goes 20 right at each step."""
    frame = make_frame(step / 4, pixels=pixels)
    boxes = np.array([[40 + 20 * step, 80, 120 + 20 * step, 200], [600, 240, 660, 360]]) - 0.5
    boxes = boxes[: len(frame.tracks)]
    image = np.full((400, 800, 3), 128, np.uint8)
    image[80:200, 40 + 20 * step : 120 + 20 * step] = colour[::-1]
    picture = None if blank else Picture(image, np.zeros((4, 8), bool))
    if pixels:
        frame.tracks.states[:, :2] = (boxes[:, :2] + boxes[:, 2:]) / 2
    view = frame.observation.view
    turned = FixedView(view.origin, view.boundary + pan * step)
    observation = replace(frame.observation, view=turned)
    return replace(frame, source=source, observation=observation, boxes=boxes, picture=picture)


def film(**options):
    report = Report("film")
    for step in range(30):
        report.add_frame(filmed(step, **options))
    return report


def wait_for_frame(page, status, number):
    expect(page.locator(status)).to_contain_text(f"Frame {number}", timeout=30_000)


def assert_box_on_patch(page, canvas, colour=GREEN):
    (box, width), (patch, patch_width) = drawn(page, BLUE, canvas), drawn(page, colour, canvas)
    assert box == pytest.approx(patch, abs=2)
    assert patch_width < width < 1.3 * patch_width
    return box


def test_in_pixels_the_video_lies_under_the_boxes(show):
    page = show(film(pixels=True))
    assert page.is_hidden("#video")
    keep_only(page, "Video", "Boxes")
    seek(page, 2.5)
    wait_for_frame(page, "#status", 11)
    page.mouse.move(*assert_box_on_patch(page, "#scene"))
    assert numbers(page, "#pointer") == pytest.approx([279.5, 139.5], abs=1.5)
    assert_box_on_patch(page, "#closeup")
    page.mouse.click(*(drawn(page, ORANGE)[0] + [0, 50 * pixels_per_unit(page)]))
    page.mouse.move(0, 0)
    assert text(page, "#track-name") == "Track 8"


def test_thinned_pictures_keep_their_own_boxes(show, monkeypatch):
    monkeypatch.setattr(pictures, "MAX_PICTURES", 10)
    page = show(film(pixels=True))
    assert "1 in 4 of the video's images" in text(page, "#thinned")
    keep_only(page, "Video", "Boxes")
    for act, number in [
        (lambda: seek(page, 2.75), 9),
        (lambda: page.click("#forward"), 13),
        (lambda: page.keyboard.press("End"), 30),
        (lambda: page.click("#back"), 29),
    ]:
        act()
        wait_for_frame(page, "#status", number)
        assert numbers(page, "#clock")[0] == (number - 1) / 4
        assert_box_on_patch(page, "#scene")
    keep_only(page, "Boxes")
    page.click("#back")
    wait_for_frame(page, "#status", 28)
    assert drawn(page, GREEN)[1] == -np.inf


def test_on_the_ground_a_panel_shows_the_chosen_camera_and_shares_the_selection(show):
    report = Report("two cameras")
    for step in range(30):
        report.add_frame(make_frame(step / 4))
        if step <= 12:
            report.add_frame(filmed(step))
        if step >= 4:
            report.add_frame(filmed(step, NAME, colour=RED))
    page = show(report)
    assert page.locator("#camera option").all_inner_texts() == ["front", NAME]
    keep_only(page, "Video", "Seen tracks")
    seek(page, 5)
    expect(page.locator("#video-status")).to_have_text("Frame 34 · 2.0 s earlier", timeout=30_000)
    assert_box_on_patch(page, "#video")

    page.select_option("#camera", index=1)
    wait_for_frame(page, "#video-status", 51)
    assert_box_on_patch(page, "#video", RED)
    place, thin = drawn(page, ORANGE, "#video")
    page.mouse.click(*place)
    page.mouse.move(0, 0)
    assert text(page, "#track-name") == "Track 8"
    assert drawn(page, ORANGE, "#video")[1] > thin
    page.mouse.click(*drawn(page, BLUE)[0])
    assert drawn(page, ORANGE, "#video")[1] == thin

    seek(page, 7)
    wait_for_frame(page, "#video-status", 67)
    assert drawn(page, ORANGE, "#video")[1] == -np.inf, "a coasting track is not drawn as seen"
    keep_only(page, "Video", "Coasting")
    assert drawn(page, ORANGE, "#video")[1] > 0
    seek(page, 0)
    expect(page.locator("#video-status")).to_have_text("No image yet", timeout=30_000)
    keep_only(page)
    settle(page)
    assert page.is_hidden("#video")


@pytest.mark.parametrize(("pan", "trail"), [(0.0, True), (1.0, False)])
def test_a_detectors_boxes_need_no_pictures_and_have_trails_unless_the_camera_turns(
    show, pan, trail
):
    page = show(film(blank=True, pan=pan))
    seek(page, 5)
    assert text(page, "#video-status") == "Frame 21 · boxes only"
    keep_only(page, "Video", "Seen tracks")
    (first, width), (second, _) = drawn(page, BLUE, "#video"), drawn(page, ORANGE, "#video")
    assert (second - first) / (width - 2) * 80 == pytest.approx([150, 160], rel=0.05)
    keep_only(page, "Video", "Ids")
    tab, tab_width = drawn(page, BLUE, "#video")
    assert tab[0] - tab_width / 2 == pytest.approx(first[0] - width / 2, abs=2)
    keep_only(page, "Video", "Trails")
    assert (drawn(page, BLUE, "#video")[1] > 0) == trail
