"""The default settings on public recordings."""

import numpy as np
import pytest
from laser_scene import ids, pipeline, rows

from tracking_core.metrics.scoring import score
from tracking_core.recordings.sources import open_recording
from tracking_core.recordings.tables.table import read_tracks


def run(path, config="people", limit=np.inf, **settings):
    pipe, frames = pipeline(config, **settings), []
    with open_recording(path, pipe.settings) as recording:
        for source, message in recording.items:
            frames += pipe.feed(source, message)
            if len(frames) >= limit:
                break
    return frames + pipe.flush()


def test_the_passers_by_are_counted(data):
    found = [len(ids(run(data / f"laser/passers_by/example{n}"))) for n in (1, 2, 5, 7)]
    assert np.abs(np.subtract(found, [1, 3, 2, 5])).sum() <= 1


def test_a_flickering_office_gives_only_the_thing_that_moves(data):
    table = rows(run(data / "laser/office/neg.bag"))
    assert np.hypot(table[:, 2] - 2.0, table[:, 3] + 4.5).max(initial=0.0) < 1.2


@pytest.mark.parametrize(
    ("scene", "mota", "idf1"),
    [("waist", 0.97, 0.93), ("legs", 0.95, 0.88), ("crowd", 0.96, 0.88), ("robot", 0.93, 0.85)],
)
def test_synthetic_scenes(data, scene, mota, idf1):
    folder = data / "synthetic" / scene
    result = score(read_tracks(folder / "truth.csv"), rows(run(folder / "bag")), 0.5)
    assert result.mota >= mota
    assert result.idf1 >= idf1
    assert result.switches <= 8
    assert result.mean_error < 0.045


def test_a_hundred_point_targets(data):
    folder = data / "synthetic/points100"
    result = score(
        read_tracks(folder / "truth.csv"), rows(run(folder / "detections.csv", "points")), 5.0
    )
    assert result.mota > 0.95
    assert result.idf1 > 0.955


def test_two_scanners_see_one_person(data):
    mounts = [
        "0.23565 -0.0005 0.06795 0 0 0 robot front_scanner",
        "-0.23832 0.00542 0.09888 3.14159 0 0 robot rear_scanner",
    ]
    assert ids(run(data / "laser/two_scanners/scans_demo.bag", input__static_tf=mounts)) == {1}


def test_following_someone_outdoors_with_no_odometry(data):
    bag = data / "laser/following/person_following_outdoor_1.bag"
    frames, labels = (
        run(bag, limit=1200, laser__background="none"),
        read_tracks(bag.parent / "truth.csv"),
    )
    result = score(labels[labels[:, 0] <= frames[-1].tracks.stamp], rows(frames), 0.75)
    assert result.missed < 20
    assert result.switches == 0
    assert result.mean_error < 0.09


@pytest.mark.parametrize("kind", ["lmb", "mht", "mixture_particle", "pda"])
def test_other_kinds_do_not_take_each_passer_by_for_the_one_who_just_left(data, kind):
    assert len(ids(run(data / "laser/passers_by/example7", tracker__kind=kind))) in (4, 5)


@pytest.mark.parametrize(
    ("kind", "model"), [("two_level", "singer"), ("lmb", "imm"), ("mht", "turn"), ("pda", "ca")]
)
def test_gaussian_filters_track_people_with_other_motion_models(data, kind, model):
    folder = data / "synthetic/waist"
    frames = run(folder / "bag", limit=500, tracker__kind=kind, motion__model=model)
    truth = read_tracks(folder / "truth.csv")
    assert score(truth[truth[:, 0] <= frames[-1].tracks.stamp], rows(frames), 0.5).mota > 0.9
