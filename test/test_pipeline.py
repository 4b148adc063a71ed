"""Frames, time and bad messages."""

from dataclasses import replace

import numpy as np
import pytest
from compiled import compiled_kernels
from laser_scene import START, Scene, altered, feed, ids, path, pipeline, rows, track

from tracking_core.errors import SettingsError
from tracking_core.geometry.transforms import pose_matrix
from tracking_core.inputs import Cloud, Detections, GimbalState, OccupancyMap, Scan, Transform

WALKER = (path((1, -3, 2), (5, 1, 2.5)),)


def driving(t):
    return 0.5 * t, 0.0, 0.1 * t


def mount(parent, child="laser"):
    return "tf_static", Transform(0.0, parent, child, pose_matrix(1, 0, 0), static=True)


@pytest.mark.parametrize(
    ("links", "settings", "frame"),
    [
        ([], {}, "laser"),
        ([mount("base"), mount("world", "base")], {}, "world"),
        ([mount("odom"), mount("map", "odom")], {}, "odom"),
        ([mount("base"), mount("odom", "elsewhere")], {}, "base"),
        ([mount("odom"), mount("map", "odom")], {"input__frame": "/map"}, "map"),
    ],
)
def test_the_fixed_frame_is_odom_else_the_root_else_the_sensors_own(links, settings, frame):
    frames = track(links + Scene(duration=2).messages(), **settings)
    assert len(frames) == 20
    assert {f.fixed_frame for f in frames} == {frame}


def test_tracks_do_not_depend_on_how_late_tf_comes():
    messages = Scene(WALKER, 5, pose=driving, odometry=driving).messages()
    delayed = sorted(messages, key=lambda item: item[1].stamp + 0.45 * (item[0] == "tf"))
    np.testing.assert_array_equal(rows(track(delayed)), rows(track(messages)))


def test_scans_whose_tf_has_stopped_are_dropped_and_the_link_is_named():
    messages = Scene(WALKER, 5, pose=driving, odometry=driving).messages()
    pipe = pipeline()
    frames = feed(pipe, [(s, m) for s, m in messages if s != "tf" or m.stamp < START + 1.95])
    assert len(frames + pipe.flush()) == 20
    assert pipe.dropped == {"laser": 30}
    assert "'laser' in 'odom'" in pipe.problems["laser"]


def test_a_scanner_with_no_mount_does_not_hold_up_the_others():
    pipe, stray = pipeline(), Scene(duration=3, frame="loose").messages()
    both = sorted(Scene(duration=3).messages() + stray, key=lambda item: item[1].stamp)
    pipe.feed(*mount("odom"))
    for source, scan in both:
        assert len(pipe.feed(source, scan)) == (source == "laser")
    assert "--static-tf" in pipe.problems["loose"]


def test_a_looping_bag_starts_afresh_with_new_ids():
    messages, pipe = Scene(WALKER, 5, pose=driving, odometry=driving).messages(), pipeline()
    first, second = rows(feed(pipe, messages)), rows(feed(pipe, messages))
    assert (set(first[:, 1]), set(second[:, 1])) == ({1}, {2})
    np.testing.assert_allclose(second[:, [0, 2, 3]], first[:, [0, 2, 3]], 0, 1e-6)
    assert any("jumped back" in notice for notice in pipe.notices())


@pytest.mark.parametrize("stamp", [0.0, START + 1e6, np.nan, -np.inf])
def test_one_wrong_stamp_costs_one_scan(stamp):
    messages, pipe = Scene(WALKER, 5).messages(), pipeline()
    messages[30] = "laser", replace(messages[30][1], stamp=stamp)
    frames = feed(pipe, messages)
    assert (len(frames), ids(frames), pipe.dropped) == (49, {1}, {"laser": 1})


def test_equal_and_slightly_late_stamps_are_used_and_later_ones_dropped():
    messages, pipe = Scene(WALKER, 5).messages(), pipeline()
    frames = feed(pipe, [*messages[:30], messages[29], messages[28], messages[24], *messages[30:]])
    assert (len(frames), ids(frames), pipe.dropped) == (52, {1}, {"laser": 1})
    assert (np.diff([frame.tracks.stamp for frame in frames]) >= 0).all()


def test_detections_minutes_apart_are_all_used():
    stamps = [0, 60, 125, 126, 900, 960, 5000]
    messages = [("csv", Detections(t, "odom", np.zeros((1, 2)))) for t in stamps]
    assert [frame.tracks.stamp for frame in track(messages, "points")] == stamps


@pytest.mark.parametrize("background", ["auto", "beam", "grid", "map", "none"])
def test_no_message_breaks_the_pipeline(background):
    rng, pipe = (
        np.random.default_rng(0),
        pipeline(laser__background=background, input__frame="odom"),
    )
    odd = np.array(
        [0.0, -1.0, 1e-9, 1e-3, 0.02, 3.0, 7.0, 1e5, 1e30, -1e30, np.inf, -np.inf, np.nan]
    )

    def values(*shape):
        return np.where(rng.random(shape) < 0.3, rng.choice(odd, shape), rng.uniform(0, 4, shape))

    for k in range(400):
        t, count = 0.05 * k, rng.choice([0, 1, 2, 3, 200])
        first, low, high = values(3)
        pose = pose_matrix(*values(3), *rng.normal(0, 0.3, 3)) if k % 50 == 49 else np.eye(4)
        cells = rng.integers(-1, 60, rng.choice([0, 1, 30], 2))
        for message in (
            Transform(t, "odom", "laser", pose),
            Scan(
                t, "laser", first, 0.01 * values(1)[0], low, 5 * high, values(count), values(1)[0]
            ),
            Cloud(t, "laser", values(count, 3)),
            Detections(t, "laser", values(count % 7, 2)),
            GimbalState(t, *values(3)),
            OccupancyMap(t, "odom", values(1)[0], np.eye(4), cells),
        )[: 6 if k > 200 else 5]:
            for frame in pipe.feed(type(message).__name__, message):
                tracks = frame.tracks
                assert all(
                    np.isfinite(a).all() for a in (tracks.states, tracks.covariances, tracks.radii)
                )
                assert np.isfinite(frame.observation.view.footprint()).all()
            assert not any("keepsight failed" in reason for reason in pipe.problems.values())


def test_warming_up_leaves_nothing_to_compile():
    pipeline().warm_up()
    before = compiled_kernels()
    people = (path((1, -3, 2), (3, 1, 2)), path((1, -3, 2.6), (3, 1, 2.6)))
    for sees, background in (("torso", "auto"), ("legs", "none")):
        messages = Scene(people, 4, sees, pose=driving, odometry=driving).messages()
        single = altered(
            messages, lambda scan: {"ranges": scan.ranges.astype(np.float32), "range_max": 20}
        )
        track(single, laser__background=background)
    track([("csv", Detections(t, "odom", np.ones((3, 2)))) for t in range(4)], "points")
    assert compiled_kernels() == before


def test_a_bad_mount_is_refused_at_start():
    with pytest.raises(SettingsError, match="X Y Z YAW PITCH ROLL"):
        pipeline(input__static_tf="0 0 laser")
