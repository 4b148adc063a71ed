"""The page in headless Chromium, judged by what a user could see: its text and its pixels."""

import dataclasses
import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect
from report_page import (
    BLUE,
    ORANGE,
    drawn,
    keep_only,
    numbers,
    picture,
    pixels_per_unit,
    seek,
    settle,
    text,
)
from report_scene import flight_run, make_frame, scanner_run

from tracking_core.cli.main import main
from tracking_core.metrics.scoring import score
from tracking_core.report import builder
from tracking_core.report.builder import Report
from tracking_core.settings import Settings


@pytest.mark.parametrize(
    ("offset", "pixels"),
    [((0, 0), False), ((500_000, 9_000_000.25), False), ((6, 4), True)],
    ids=["metres", "UTM", "pixels"],
)
def test_tracks_are_drawn_where_they_are(show, offset, pixels):
    page = show(scanner_run(offset=offset, pixels=pixels))
    keep_only(page, "Seen tracks")
    seek(page, 2)
    (first, width), (second, _) = drawn(page, BLUE), drawn(page, ORANGE)
    scale = pixels_per_unit(page)
    assert (second - first) / scale == pytest.approx([7, -4 if pixels else 4], abs=0.04)
    assert width / scale == pytest.approx(0.6, abs=0.05)
    assert text(page, "#scale").endswith("px" if pixels else "m")

    page.mouse.move(*second)
    assert numbers(page, "#pointer") == pytest.approx(np.add(offset, (4, -2)), abs=0.03, rel=0)
    assert text(page, "#track-name") == "Track 8"
    facts = [*np.add(offset, (4, -2)), 0.05, 0.5, 0.6, 0.6, 0.99, 1, 10]
    assert numbers(page, "#track-facts") == pytest.approx(facts, abs=1e-6, rel=0)


def test_the_controls_move_the_playhead(show):
    page = show(scanner_run())
    assert "2 tracks" in text(page, "#status")
    pictures = set()
    for action, time in [
        (lambda: page.keyboard.press("Home"), 0),
        (lambda: page.click("#forward"), 0.1),
        (lambda: page.keyboard.press("Shift+ArrowRight"), 1.1),
        (lambda: page.keyboard.press("ArrowLeft"), 1),
        (lambda: page.keyboard.press("End"), 10),
        (lambda: page.click("#back"), 9.9),
        (lambda: seek(page, 4.5), 4.5),
    ]:
        action()
        assert numbers(page, "#clock") == [time, 10]
        assert picture(page) not in pictures
        pictures.add(picture(page))


def test_it_plays_pauses_and_stops_at_the_end(show):
    page = show(scanner_run())
    page.keyboard.press("Home")
    page.select_option("#speed", "0.5")
    page.click("#play")
    expect(page.locator("#clock")).not_to_contain_text("0.00 s /", timeout=30_000)
    page.keyboard.press(" ")
    paused = text(page, "#clock")
    page.wait_for_timeout(400)
    assert text(page, "#clock") == paused
    assert numbers(page, "#clock")[0] < 10
    for _ in range(6):
        page.keyboard.press("]")
    assert page.input_value("#speed") == "64"
    page.keyboard.press(" ")
    expect(page.locator("#clock")).to_have_text("10.00 s / 10.00 s", timeout=30_000)
    assert page.get_attribute("#play", "aria-label") == "Play"


def test_pan_zoom_and_fit(show):
    page = show(scanner_run())
    keep_only(page, "Seen tracks")
    seek(page, 4)
    fitted, (place, width) = picture(page), drawn(page, BLUE)
    page.mouse.move(*place)
    page.mouse.down()
    page.mouse.move(*(place + np.array([60, 40])))
    page.mouse.up()
    moved, _ = drawn(page, BLUE)
    assert moved - place == pytest.approx([60, 40], abs=1.5)
    page.mouse.wheel(0, -200)
    settle(page)
    zoomed, larger = drawn(page, BLUE)
    assert zoomed == pytest.approx(moved, abs=2)
    assert larger > 1.4 * width
    page.click("#fit")
    assert picture(page) == fitted


def test_a_chosen_track_is_kept_and_followed(show):
    page = show(scanner_run())
    keep_only(page, "Seen tracks")
    seek(page, 3)
    page.mouse.click(*drawn(page, ORANGE)[0])
    page.check("#follow")
    seek(page, 7)
    assert text(page, "#track-name") == "Track 8"
    assert text(page, "#track-state") == "coasting for 1.0 s"
    assert "1 coasting" in text(page, "#status")
    assert drawn(page, ORANGE)[1] == -np.inf, "a coasting track is not drawn as seen"
    seek(page, 9)
    box = page.locator("#scene").bounding_box()
    middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    assert drawn(page, ORANGE)[0] == pytest.approx(middle, abs=1.5)
    seek(page, 0.5)
    assert text(page, "#track-state") == "not yet born"
    page.keyboard.press("Escape")
    assert text(page, "#track-name") == "Track 7"


def test_the_map_rides_with_a_travelling_scanner(show):
    report = Report("drive")
    for step in range(50):
        report.add_frame(make_frame(2, offset=(4.0 * step, 0)))
    page = show(report)
    keep_only(page, "Seen tracks")
    page.click("#zoom-out")
    place, width = drawn(page, BLUE)
    page.keyboard.press("End")
    assert drawn(page, BLUE)[0] == pytest.approx(place, abs=1)
    assert width > 15, "fitted to the scanner's surroundings, not to its 200 m"
    page.mouse.move(*place)
    assert numbers(page, "#pointer") == pytest.approx([4 * 49 - 3, 2], abs=0.05)


def test_every_layer_draws_something(show):
    page = show(flight_run())
    seek(page, 7)
    assert "track 7 · pan 90°, tilt \N{MINUS SIGN}45° · 20 m up" in text(page, "#status")
    names = page.locator("#layers label").all_inner_texts()
    assert {"Truth", "Vehicle", "Planned path", "Aim point", "Footprints"} <= set(names)
    pictures = set()
    for layers in [[], *([name] for name in names)]:
        keep_only(page, *layers)
        pictures.add(picture(page))
    assert len(pictures) == len(names) + 1


def test_charts_and_the_playhead_are_tied(show):
    page = show(flight_run())
    timeline = page.locator("#chart-timeline canvas")
    timeline.click(position={"x": timeline.bounding_box()["width"] / 2, "y": 30})
    assert numbers(page, "#clock")[0] == pytest.approx(5, abs=0.3)
    assert text(page, "#chart-speed .reading") == "track 8: 0.50 m/s"
    assert text(page, "#chart-uncertainty .reading") == "track 8: 0.050 m"
    before = page.locator("#chart-count .playhead").bounding_box()["x"]
    seek(page, 0.55)
    assert text(page, "#chart-count .reading") == "1 track, 1 true"
    assert text(page, "#chart-timing .reading") == "camera: 3.00 ms"
    assert page.locator("#chart-count .playhead").bounding_box()["x"] < before - 100


def test_the_summary_is_shown(show):
    truth = np.array([[t, 1, 0, 0] for t in range(4)], float)
    summary = {
        "tracks": 2,
        "dropped": {"scan": 3, "rear": 4},
        "problems": {"rear": "No transform."},
        "notices": ["Tracking in odom."],
        "ms_per_frame": {"median": np.float32(2.5), "p99": np.nan},
        "score": score(truth, truth[:3], 0.5).as_dict(),
        "settings": Settings().model_dump(),
    }
    page = show(scanner_run(), summary)
    figures = ["2", "2", "0.750", "0.857", "0.18 m", "2.5 ms", "7"]
    assert page.locator("#figures dd").all_inner_texts() == figures
    assert text(page, "#inputs tr:last-child").split("\t")[::3] == ["rear", "4"]
    assert "No transform." in text(page, "#inputs")
    assert "Tracking in odom." in text(page, "#notices")
    page.click("#settings summary")
    assert "input.wait\t1 s\tLongest wait" in text(page, "#settings")
    assert page.is_hidden("#thinned")


def test_a_simulated_run_shows_what_its_folder_holds(show, tmp_path):
    folder = tmp_path / "run"
    assert (
        main(["simulate", "demo", "--seed", "0", "--set", "duration=2", "--out", str(folder)]) == 0
    )
    summary = json.loads((folder / "summary.json").read_text())
    rows = np.loadtxt(folder / "tracks.csv", delimiter=",", skiprows=1, usecols=range(4))
    page = show(folder / "report.html")
    assert text(page, "#subtitle").startswith(f"{summary['frames']} frames")
    assert numbers(page, "#score tr:first-child")[0] == round(summary["score"]["mota"], 3)
    assert {"Truth", "Vehicle", "Scenery"} <= set(page.locator("#layers label").all_inner_texts())
    page.keyboard.press("End")
    expect(page.locator("#video-status")).to_have_text(re.compile(r"Frame \d+$"), timeout=30_000)
    last = rows[rows[:, 1] == numbers(page, "#track-name")[0]][-1]
    assert numbers(page, "#track-facts")[:2] == pytest.approx(last[2:], abs=0.006)


def test_names_stay_text(show):
    name = "</script></title><!--<script><img src=x onerror=alert(1)>$data \\ \"'&amp;"
    report = scanner_run(name, source=name, fixed_frame=name)
    summary = {
        "dropped": {name: 1, "__proto__": 2},
        "problems": {name: name},
        "notices": [name, "not UTF-8: \udcff"],
        "settings": {"input": {"frame": name, "topics": [name]}},
    }
    page = show(report, summary)
    page.click("#settings summary")
    for selector in ("h1", "#subtitle", "#inputs", "#notices", "#settings"):
        assert name in text(page, selector)
    assert page.title().startswith(name)
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 2)


def test_a_run_without_tracks_says_so(show):
    page = show(scanner_run(tracked=False))
    assert "No track" in text(page, "#empty")
    before = picture(page)
    for key in ("n", "End"):
        page.keyboard.press(key)
    assert picture(page) != before


@pytest.mark.parametrize(("frames", "words"), [(0, "no frames"), (1, "0.00 s / 0.00 s")])
def test_the_shortest_runs(show, frames, words):
    report = Report("short")
    for _ in range(frames):
        report.add_frame(make_frame(0))
    assert words in text(show(report), "body")


def test_the_clock_runs_on_through_jumps_and_bad_numbers(show):
    report = Report("restart")
    for time in [-1.7e9, *np.arange(50, 60) / 10, *np.arange(10) / 10]:
        frame = make_frame(max(time, 0))
        frame.tracks.covariances[0] = frame.observation.points[0] = np.nan
        frame.tracks.states[1:] = frame.observation.scenery[0] = np.inf
        observation = dataclasses.replace(frame.observation, stamp=1.7e9 + time)
        report.add_frame(dataclasses.replace(frame, observation=observation))
    page = show(report)
    assert numbers(page, "#clock")[1] == 2
    assert "jump 2 times" in text(page, "#notices")
    assert drawn(page, BLUE)[1] > 0


def test_a_thinned_run_says_so_and_keeps_its_end(show, monkeypatch):
    monkeypatch.setattr(builder, "MAX_RECORDS", 20)
    page = show(scanner_run())
    assert "1 in 8 frames" in text(page, "#thinned")
    page.keyboard.press("End")
    assert text(page, "#status").startswith("Frame 101 ")


def test_it_fits_a_phone_in_the_dark(show):
    page = show(flight_run(), {"settings": Settings().model_dump()}, width=360, scheme="dark")
    page.click("#settings summary")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("#scene").bounding_box()["width"] > 320
    assert drawn(page, BLUE)[1] == -np.inf
    page.click("#theme")
    assert drawn(page, BLUE)[1] > 0


def test_a_pinch_zooms(show):
    page = show(scanner_run())
    settle(page)
    before, device = pixels_per_unit(page), page.context.new_cdp_session(page)
    for kind, spread in [("touchStart", [-50, 50]), ("touchMove", [-100, 100]), ("touchEnd", [])]:
        fingers = [{"x": 400 + x, "y": 400, "id": k} for k, x in enumerate(spread)]
        device.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    assert pixels_per_unit(page) == pytest.approx(2 * before, rel=0.02)
