import cv2
import numpy as np
import pytest

from tracking_core.errors import InputError, KeepsightError
from tracking_core.recordings.sources import open_recording
from tracking_core.settings import Settings, load_settings


def read(path, fps=None, settings=None):
    with open_recording(path, settings or Settings(), fps) as recording:
        return [item for _, item in recording.items], " ".join(recording.notes)


@pytest.fixture
def video(tmp_path):
    path = tmp_path / "clip %d.avi"
    writer = cv2.VideoWriter(str(tmp_path / "c.avi"), cv2.VideoWriter_fourcc(*"MJPG"), 10, (64, 48))
    for index in range(40):
        writer.write(np.random.default_rng(index).integers(256, size=(48, 64, 3), dtype=np.uint8))
    writer.release()
    return (tmp_path / "c.avi").rename(path)


def test_detections_are_grouped_by_time_and_a_bare_time_is_an_empty_look(tmp_path):
    (tmp_path / "d.csv").write_text("t,x,y\n2,5,6\n0,1,2\n1,,\n0,3,4\n")
    looks, _ = read(tmp_path / "d.csv", settings=load_settings(overrides={"input.frame": "map"}))
    found = [(look.stamp, look.frame, look.points.tolist()) for look in looks]
    assert found == [(0, "map", [[1, 2], [3, 4]]), (1, "map", []), (2, "map", [[5, 6]])]


@pytest.mark.parametrize(("fps", "rate"), [(None, 10), (7, 7)])
def test_video_stamps_are_index_over_fps(video, fps, rate):
    images, notes = read(video, fps)
    assert [image.stamp for image in images] == [index / rate for index in range(40)]
    assert f"{rate} frames per second" in notes
    assert "damaged" not in notes


def test_truncated_video_gives_its_start_and_says_so(video):
    video.write_bytes(video.read_bytes()[: video.stat().st_size // 2])
    images, notes = read(video)
    assert 15 <= len(images) <= 21
    assert "of 40 frames" in notes


def test_images_go_in_numeric_order_and_a_bad_one_keeps_its_time(tmp_path):
    for number in (1, 2, 10):
        cv2.imwrite(str(tmp_path / f"f{number}.png"), np.full((4, 4), number, np.uint8))
    (tmp_path / "f3.png").write_text("not a picture")
    (tmp_path / "._f1.png").write_text("a file manager's")
    one, two, bad, ten = read(tmp_path, fps=2)[0]
    assert [(image.stamp, image.pixels[0, 0]) for image in (one, two, ten)] == [
        (0, 1),
        (0.5, 2),
        (1.5, 10),
    ]
    assert isinstance(bad, InputError)
    assert "f3.png" in str(bad)


@pytest.mark.parametrize(
    ("name", "content", "given", "fps", "advice"),
    [
        ("a.csv", "", "b.csv", None, "does not exist"),
        ("a.csv", "t,x,y\n", "a.csv", None, "no rows"),
        ("a.csv", "t,x,y\n0,1,2\n", "a.csv", 5, "Leave out --fps"),
        ("a.mp4", "junk", "a.mp4", None, "cannot be opened as a video"),
        ("a.mp4", "junk", "a.mp4", 0, "--fps cannot be 0"),
        ("a.mp4", "junk", "a.mp4", float("nan"), "--fps cannot be nan"),
        ("a.mp4", "junk", ".", None, "such as .*a.mp4"),
        ("a.mcap", "", "a.mcap", None, "does not start like a bag"),
        ("a.mcap", "junk", ".", None, "no message in it can be read"),
        ("a.png", "", ".", None, "Give their rate with --fps"),
        ("a.png", "", "a.png", None, "Give its folder"),
        ("a.xlsx", "", "a.xlsx", None, "no known kind"),
        ("a.xlsx", "", ".", None, "no bag and no images"),
        ("metadata.yaml", "", ".", None, "Copy the whole bag folder"),
    ],
)
def test_unusable_inputs_say_what_to_change(tmp_path, name, content, given, fps, advice):
    (tmp_path / name).write_text(content)
    with pytest.raises(KeepsightError, match=advice):
        read(tmp_path / given, fps)


@pytest.mark.parametrize("name", ["score", "Confidence"])
def test_detections_may_have_scores(tmp_path, name):
    (tmp_path / "d.csv").write_text(f"t,{name},x,y\n2,0.25,5,6\n0,0.75,1,2\n1,,,\n0,,3,4\n")
    looks, _ = read(tmp_path / "d.csv")
    assert [look.scores.tolist() for look in looks] == [[0.75, 0.5], [], [0.25]]
    assert looks[0].points.tolist() == [[1, 2], [3, 4]]
    (tmp_path / "d.csv").write_text("t,x,y\n0,1,2\n")
    assert read(tmp_path / "d.csv")[0][0].scores is None


def test_a_score_that_is_no_plain_number_does_not_stop_the_reading(tmp_path):
    (tmp_path / "d.csv").write_text("t;x;y;score\n0;1;2;25 %\n0;3;4;0,75\n0;5;6;high\n")
    (look,), notes = read(tmp_path / "d.csv")
    assert look.scores.tolist() == [0.25, 0.75, 0.5]
    assert "without a score (1)" in notes
