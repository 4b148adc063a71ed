import numpy as np
import pytest

from tracking_core.errors import InputError, OutputError
from tracking_core.recordings.sources import open_recording
from tracking_core.recordings.tables import scores, spool
from tracking_core.recordings.tables import table as tables
from tracking_core.settings import Settings


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(spool, "BLOCK", 7)
    monkeypatch.setattr(spool, "IN_MEMORY", 100)
    monkeypatch.setattr(tables, "BLOCK", 5)


def read(path, rows, header=""):
    np.savetxt(path, rows, "%.17g", ",", header=header, comments="")
    with open_recording(path, Settings()) as recording:
        return [item for _, item in recording.items], recording


def random_rows(width, ordered):
    rng = np.random.default_rng(0)
    times = np.repeat([1, 2, 3, 5, 6, 9], [1, 20, 7, 2, 30, 10])
    rows = np.column_stack([times, rng.uniform(0.1, 1.0, (len(times), width - 1))])
    return rows if ordered else rng.permutation(rows)


@pytest.mark.parametrize("ordered", [True, False])
def test_looks_that_span_blocks_come_whole_and_in_order(tmp_path, ordered):
    rows = random_rows(4, ordered)
    looks, recording = read(tmp_path / "points.csv", rows, "t,x,y,score")
    assert [look.stamp for look in looks] == [1, 2, 3, 5, 6, 9]
    assert (recording.readings, recording.notes) == (6, ["Reading 70 detections at 6 times."])
    for look in looks:
        own = rows[rows[:, 0] == look.stamp]
        found = np.column_stack([look.points, look.scores])
        assert sorted(found.tolist()) == sorted(own[:, 1:].tolist())


@pytest.mark.parametrize("ordered", [True, False])
def test_boxes_that_span_blocks_keep_their_frames(tmp_path, ordered):
    rows = random_rows(7, ordered)
    looks, _ = read(tmp_path / "det.txt", rows)
    assert [len(look.scores) for look in looks] == [1, 20, 7, 0, 2, 30, 0, 0, 10]
    for number, look in enumerate(looks, 1):
        np.testing.assert_array_equal(look.scores, rows[rows[:, 0] == number, 6])


def test_a_fault_in_a_late_block_is_found_before_any_tracking(tmp_path):
    rows = random_rows(7, True)
    rows[41, 0] = 6.5
    with pytest.raises(InputError, match=r"line 42: a frame number of 6\.5"):
        read(tmp_path / "det.txt", rows)


def test_a_missing_temporary_folder_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    with pytest.raises(OutputError, match="TMPDIR"):
        read(tmp_path / "points.csv", random_rows(3, True), "t,x,y")


def test_the_scale_of_scores_is_that_of_the_whole_file(monkeypatch):
    monkeypatch.setattr(scores, "SAMPLE", 500)
    given = np.append(np.linspace(0.0, 80.0, 5000), [-1.0, np.nan])
    scale = scores.confidence_scale(np.array_split(given, 100), len(given), [])
    np.testing.assert_allclose(scale(np.array([0.5, -1.0, np.nan])), [0.005, 0.4, 0.4], rtol=0.02)
