"""A fixed scanner, from scans to tracks."""

import numpy as np
import pytest
from laser_scene import OPEN_ROOM, START, Scene, altered, feed, ids, path, pipeline, rows, track

from tracking_core.errors import InputError, OutputError
from tracking_core.geometry.transforms import pose_matrix
from tracking_core.inputs import Cloud, Transform

WALKERS = (path((1, -5, 2), (8, 4, 2.5)), path((1.5, 3, -4), (8, -3, -1)))
SEES = pytest.mark.parametrize("sees", ["torso", "legs"])


@SEES
def test_each_walker_is_one_track_at_its_centre(sees):
    scene = Scene(WALKERS, sees=sees)
    frames = track(scene.messages())
    result = scene.score(frames)
    assert ids(frames) == {1, 2}
    assert result.mota > 0.93
    assert result.mean_error < 0.05


def test_an_empty_room_gives_no_foreground():
    frames = track(Scene(duration=5).messages())
    assert sum(frame.observation.weights.sum() for frame in frames[10:]) < 1.0


def test_flickering_beams_and_depth_edges_start_no_track():
    rng = np.random.default_rng(1)

    def flicker(scan):
        ranges = scan.ranges.copy()
        ranges[100:130][rng.random(30) < 0.7] = np.inf  # A dark wall.
        if rng.random() < 0.3:  # A thin pole.
            ranges[300:302] = 3.0
        edges = np.flatnonzero(np.abs(np.diff(scan.ranges)) > 0.5)
        ranges[edges] += rng.random(len(edges)) * np.diff(scan.ranges)[edges]
        return {"ranges": ranges}

    assert ids(track(altered(Scene(duration=20).messages(), flicker))) == set()


@SEES
@pytest.mark.parametrize("goal", [(2, 4), (6.4, 0), (0.8, 0)], ids=["across", "away", "towards"])
def test_someone_in_the_first_scan_is_tracked_once_walking(sees, goal):
    scene = Scene((path((0, 3, 0), (2, 3, 0), (5, *goal), (6, *goal)),), 6, sees)
    frames = track(scene.messages())
    assert ids(frames) == {1}
    assert scene.score(frames, after=3.5).mota == 1.0


@SEES
def test_someone_who_stands_for_minutes_keeps_the_track(sees):
    person = path((1, -3, 3), (5, 2, 2), (245, 2, 2), (249, 5, -1))
    scene = Scene((person,), 249, sees, rate=4, beams=540)
    frames = track(scene.messages())
    assert ids(frames) == {1}
    assert scene.score(frames, after=3).mota == 1.0


@SEES
def test_someone_who_steps_into_view_and_sways_there_keeps_the_track(sees):
    def person(t):
        return np.array([4 + 0.1 * np.sin(1.3 * t), 2 + 0.08 * np.sin(0.9 * t)]) if t > 2 else None

    scene = Scene((person,), 60, sees, rate=5)
    frames = track(scene.messages())
    assert ids(frames) == {1}
    assert scene.score(frames, after=3).mota == 1.0


def test_someone_who_comes_in_where_another_went_out_gets_a_new_id():
    leaving, coming = path((1, -2, 3), (4, 2, 3)), path((6.5, 2, 3), (9, -1, 3))
    assert ids(track(Scene((leaving, coming), 9).messages())) == {1, 2}


def test_someone_who_sets_off_beside_a_wall_just_learned_has_a_body_of_their_own():
    scene = Scene((path((1, 1.5, -4.5), (5, 1.5, -0.5)),), 5, beams=360)
    frames = track(scene.messages())
    assert scene.score(frames).mean_error < 0.06
    assert max(frame.tracks.radii.max(initial=0) for frame in frames) < 0.35


def test_a_parked_object_joins_the_background_after_the_set_time():
    scene = Scene((path((1, -3, 3), (5, 2, 2), (60, 2, 2)),), 60, rate=5, beams=360)
    frames = track(scene.messages(), laser__absorb_after=15)
    assert 19 < rows(frames)[-1, 0] - START < 50
    assert ids(frames) == {1}
    assert len(frames[-1].observation.points) == 0


@SEES
def test_a_track_coasts_behind_a_wall_and_keeps_its_id(sees):
    walls = np.vstack([OPEN_ROOM, [2, -0.5, 2, 0.5]])
    scene = Scene((path((1, 4, -4), (8, 4, 3)),), sees=sees, walls=walls)
    frames = track(scene.messages())
    assert ids(frames) == {1}
    assert sum(len(f.tracks) and not f.tracks.seen[0] for f in frames) >= 12
    assert scene.score(frames, after=2).mota > 0.75


def test_someone_who_stops_in_a_shadow_is_kept_in_that_shadow():
    walls = np.vstack([OPEN_ROOM, [2, -0.3, 2, 0.3]])
    person = path((1, 4, -3), (4, 4, 0), (8, 4, 0), (11, 4, -3))
    frames = track(Scene((person,), 11, walls=walls).messages(), tracker__max_error=3)
    assert ids(frames) == {1}
    assert max(abs(f.tracks.states[0, 1]) for f in frames[45:80]) < 0.6


def test_a_target_that_vanishes_in_plain_view_is_dropped_within_a_second():
    frames = track(Scene((path((1, -3, 2), (4, 1, 2)),)).messages())
    assert 4.0 <= rows(frames)[-1, 0] - START < 5.0
    assert frames[30].tracks.count_distribution[1] > 0.95


@SEES
def test_people_who_meet_and_part_keep_their_ids(sees):
    first = path((1, -3, 4), (4, 0, 3), (6, 0, 3), (9, -3, 2))
    second = path((1, 3.5, 2), (4, 0.58, 3), (6, 0.58, 3), (9, 3.5, 4))
    scene = Scene((first, second), 9, sees)
    frames = track(scene.messages())
    assert ids(frames) == {1, 2}
    assert scene.score(frames, after=2).idf1 == 1.0


@pytest.mark.parametrize(
    "shift", [(0, 0, 0.015), (0.05, 0, 0), (0.1, -0.2, 0.1), (0, 0, 1.0), (1.0, 0.5, -2.0)]
)
def test_a_bumped_scanner_relearns_and_makes_no_ghosts(shift):
    scene = Scene((path((6, -5, 2), (10, 0, 2)),), 10, pose=lambda t: shift if t > 4 else (0, 0, 0))
    pipe = pipeline()
    frames = feed(pipe, scene.messages())
    assert sum("has been moved" in notice for notice in pipe.notices()) == 1
    assert ids(frames) == {1}
    assert scene.score(frames).mota > 0.9


def test_someone_leaving_from_right_before_the_scanner_is_no_bump():
    pipe = pipeline()
    feed(pipe, Scene((path((0, 0.4, 0), (3, 0.4, 0), (6, 2, 4)),)).messages())
    assert not any("moved" in notice for notice in pipe.notices())


def test_a_crowd_that_is_there_from_the_first_scan_is_no_bump():
    angles = np.linspace(0, 2 * np.pi, 18, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    pipe = pipeline()
    feed(pipe, Scene([path((0, *(2 * u)), (4, *(4 * u))) for u in ring], 4, rate=20).messages())
    assert not any("moved" in notice for notice in pipe.notices())


def _no_return_as(value):
    return lambda scan: {"ranges": np.where(np.isinf(scan.ranges), value, scan.ranges)}


def _reversed(scan):
    last = scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1)
    return {
        "ranges": scan.ranges[::-1],
        "angle_min": last,
        "angle_increment": -scan.angle_increment,
    }


def _halved_now_and_then(scan):
    if round(scan.stamp * 10) % 3:
        return {}
    return {"ranges": scan.ranges[::2], "angle_increment": 2 * scan.angle_increment}


def _specks(scan):
    ranges, rng = scan.ranges.copy(), np.random.default_rng(int(scan.stamp * 10))
    ranges[rng.integers(len(ranges), size=9)] = [np.nan, 0.0, -np.inf] * 3
    return {"ranges": ranges}


QUIRKS = {
    "zero": (_no_return_as(0.0), 1e-9),
    "nan": (_no_return_as(np.nan), 1e-9),
    "at the maximum": (_no_return_as(20.0), 1e-9),
    "over the maximum": (_no_return_as(65.5), 1e-9),
    "error code": (_no_return_as(0.007), 1e-9),
    "negative increment": (_reversed, 1e-6),
    "angles from zero": (lambda scan: {"angle_min": scan.angle_min + 2 * np.pi}, 1e-6),
    "float32": (lambda scan: {"ranges": scan.ranges.astype(np.float32)}, 1e-4),
    "wrong time increment": (lambda scan: {"time_increment": 3.0}, 1e-9),
    "changing beam count": (_halved_now_and_then, 0.05),
    "specks": (_specks, 0.05),
}


@pytest.fixture(scope="module")
def clean():
    messages = Scene(WALKERS, walls=OPEN_ROOM, field=1.5 * np.pi).messages()
    return messages, rows(track(messages))


def assert_same(found, expected, tolerance):
    """A quirk that loses beams may also move a track's first or last frame by one or two.

    It also alters the particles of the track that leaves the field of view after 6 s.
    """
    if tolerance > 1e-3:
        keys = [{(t, name) for t, name, *_ in table} for table in (found, expected)]
        assert len(keys[0] ^ keys[1]) <= 3
        found, expected = (
            np.array([row for row in table if tuple(row[:2]) in keys[0] & keys[1]])
            for table in (found, expected)
        )
        found, expected = (table[table[:, 0] < START + 6] for table in (found, expected))
    np.testing.assert_allclose(found, expected, 0, tolerance)


@pytest.mark.parametrize("quirk", QUIRKS)
def test_a_quirk_gives_the_tracks_of_the_clean_scan(clean, quirk):
    change, tolerance = QUIRKS[quirk]
    assert_same(rows(track(altered(clean[0], change))), clean[1], tolerance)


def test_an_upside_down_mount_gives_the_same_tracks(clean):
    def flipped(scan):
        return {"ranges": scan.ranges[::-1], "angle_min": -_reversed(scan)["angle_min"]}

    mount = f"0 0 0.3 0 0 {np.pi} odom laser"
    frames = track(altered(clean[0], flipped), input__static_tf=mount)
    np.testing.assert_allclose(rows(frames), clean[1], 0, 1e-6)


@pytest.mark.parametrize("blank", [np.empty(0), np.full(720, np.nan), np.zeros(720)])
def test_tracks_coast_through_scans_that_say_nothing(blank):
    scene = Scene(WALKERS)
    change = lambda scan: {"ranges": blank} if 4 < scan.stamp - START < 4.9 else {}  # noqa: E731
    frames = track(altered(scene.messages(), change))
    assert ids(frames) == {1, 2}
    assert scene.score(frames, after=2).mota == 1.0


def test_a_cloud_is_cut_to_its_band(clean):
    messages = [("tf", Transform(0.0, "odom", "laser", pose_matrix(0, 0, 0.8), static=True))]
    for _, scan in clean[0]:
        angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
        rays = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(len(angles))])
        ring = np.where(np.isinf(scan.ranges), np.nan, scan.ranges)[:, None] * rays
        points = np.vstack(
            [ring, ring + np.array([0, 0, 0.3]), 1.5 * rays - [0, 0, 0.8], rays + 1.5]
        )
        messages.append(("cloud", Cloud(scan.stamp, "laser", points)))
    # A cloud does not say where its field ends, which matters as a target enters it.
    assert_same(rows(track(messages)), clean[1], 0.1)


def test_two_scanners_hand_one_track_over():
    person = (path((1, 4, 3), (5, 0, 3), (9, -4, 2)),)
    front = Scene(person, 9, field=np.pi, frame="front", pose=lambda t: (0.3, 0, 0))
    rear = Scene(person, 9, "legs", field=np.pi, frame="rear", pose=lambda t: (-0.3, 0, np.pi))
    rear.delay = 0.04
    messages = sorted(front.messages() + rear.messages(), key=lambda item: item[1].stamp)
    mounts = ["0.3 0 1 0 0 0 odom front", f"-0.3 0 0.2 {np.pi} 0 0 odom rear"]
    frames = track(messages, input__static_tf=mounts)
    assert ids(frames) == {1}
    table = rows(frames)
    assert len(table) > 150
    assert max(np.hypot(*(person[0](min(t - START, 9)) - (x, y))) for t, _, x, y in table) < 0.5


def test_a_saved_background_finds_someone_who_never_moves(tmp_path):
    learner = pipeline()
    feed(learner, Scene(duration=3).messages())
    learner.save_background(tmp_path / "room.npz")
    scene = Scene((path((0, 3, 1), (9, 3, 1)),), 3, seed=1)
    assert ids(track(scene.messages())) == set()
    frames = track(scene.messages(), laser__background_file=str(tmp_path / "room.npz"))
    assert scene.score(frames, after=0.3).mota == 1.0


def test_relearning_keeps_a_walker_and_absorbs_new_furniture():
    walker, box = path((1, -5, 2), (12, 5, 2)), path((2, -2, -2), (12, -2, -2))
    messages, pipe = Scene((walker, box), 12).messages(), pipeline()
    assert ids(feed(pipe, messages[:50])) == {1, 2}
    pipe.relearn_background()
    frames = feed(pipe, messages[50:])
    assert all(1 in frame.tracks.ids for frame in frames)
    assert ids(frames[30:]) == {1}


def test_saving_replaces_only_a_background_and_loading_checks_the_file(tmp_path):
    pipe = pipeline()
    with pytest.raises(InputError, match="No scanner has learned"):
        pipe.save_background(tmp_path / "room.npz")
    feed(pipe, Scene(duration=2).messages())
    (tmp_path / "thesis.txt").write_text("years of work")
    with pytest.raises(OutputError, match="another name"):
        pipe.save_background(tmp_path / "thesis.txt")
    assert (tmp_path / "thesis.txt").read_text() == "years of work"
    for _ in range(2):
        pipe.save_background(tmp_path / "room.npz")
    whole = (tmp_path / "room.npz").read_bytes()
    (tmp_path / "cut.npz").write_bytes(whole[: len(whole) // 2])
    arrays = dict(np.load(tmp_path / "room.npz"))
    np.savez(tmp_path / "short.npz", **{**arrays, "0_silence": arrays["0_silence"][:5]})
    for name in ("cut.npz", "short.npz", "thesis.txt", "absent.npz"):
        with pytest.raises(InputError, match=name):
            pipe.load_background(tmp_path / name)
