"""From a bag to the run folder and the page: odd names, and coordinates as large as UTM's."""

import bag_builder as bags
import numpy as np
import pytest
from report_page import BLUE, drawn, keep_only, seek, text

from tracking_core.cli.main import main
from tracking_core.messages.clouds import cloud_points
from tracking_core.recordings.bags.reader import Bag

UTM = np.array([512_345.678, 6_712_345.678])


def run(folder, bag, origin, frame="laser"):
    mount = f"{origin[0]} {origin[1]} 0 0 0 0 odom {frame}"
    assert main(["track", str(bag), "--out", str(folder), "--static-tf", mount]) == 0
    return folder


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("utm")
    bag = bags.write_bag(folder / "walk", list(bags.walk())[:45])
    return run(folder / "near", bag, (0, 0)), run(folder / "far", bag, UTM)


def last(folder, name):
    with Bag(folder / "run.mcap") as bag:
        *_, record = bag.records([topic for topic in bag.topics if topic.name == name])
        return bag.deserialize(record)


def test_tables_and_messages_keep_millimetres(runs):
    near, far = (np.loadtxt(folder / "tracks.csv", delimiter=",", skiprows=1) for folder in runs)
    far[:, 2:4] -= UTM
    assert len(near) > 15
    np.testing.assert_allclose(far, near, atol=2e-4)

    near, far = (cloud_points(last(folder, "/foreground"))[:, :2] for folder in runs)
    assert len(near) > 5
    np.testing.assert_allclose(far - UTM, near, atol=1e-3)

    near, far = (last(folder, "/clusters").means.reshape(-1, 2) for folder in runs)
    np.testing.assert_allclose(far - UTM, near, atol=1e-3)


def test_markers_keep_millimetres_in_a_viewer_that_draws_their_points_in_float32(runs):
    def vertices(folder):
        return np.vstack([
            np.float32([(point.x, point.y) for point in marker.points])
            + np.array([marker.pose.position.x, marker.pose.position.y])
            for marker in last(folder, "/markers").markers
            if marker.ns in ("outline", "velocity", "view")
        ])  # fmt: skip

    near, far = map(vertices, runs)
    np.testing.assert_allclose(far - UTM, near, atol=1e-3)


def test_the_page_draws_the_same_far_from_the_origin(runs, show):
    found = []
    for folder in runs:
        page = show(folder / "report.html")
        seek(page, 4)
        keep_only(page, "Seen tracks")
        centre, width = drawn(page, BLUE)
        found.append([*centre, width])
    assert found[0][2] > 5
    np.testing.assert_allclose(*found, atol=1.0)


def test_names_in_a_bag_stay_text_and_enter_no_table(tmp_path, show):
    topic, frame = '/</script><img src=x onerror="alert(1)">', "=cmd|<svg/onload=alert(2)>,x"
    messages = [*list(bags.walk(topic, frame))[:30], (topic, (bags.SCAN, b"junk"))]
    bag = bags.write_bag(tmp_path / "@<b onmouseover=alert(3)>&amp;", messages)
    assert main(["track", str(bag), "--out", str(tmp_path / "run")]) == 0
    page = show(tmp_path / "run/report.html")
    assert all(name in text(page, "body") for name in (topic, frame, bag.name))
    assert page.locator("img, [onload], [onmouseover]").count() == 0
    assert np.loadtxt(tmp_path / "run/tracks.csv", delimiter=",", skiprows=1).shape[1] == 15
