import cv2
import numpy as np
import pytest

from tracking_core.errors import InputError
from tracking_core.inputs import Boxes, Image
from tracking_core.recordings.sources import open_recording
from tracking_core.settings import Settings

ROWS = "4,-1,11,21,30.5,40,0.5,-1,-1,-1\n2,-1,1,1,2,3,0.25,-1,-1,-1\n4,-1,5,6,1,1,1,-1,-1,-1\n"
BOXES = [[], [[-0.5, -0.5, 1.5, 2.5]], [], [[9.5, 19.5, 40, 59.5], [3.5, 4.5, 4.5, 5.5]]]


def read(path, fps=None):
    with open_recording(path, Settings(), fps) as recording:
        return [item for _, item in recording.items], " ".join(recording.notes), recording.fps


def written(path, text, encoding="utf-8"):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize("name", ["det.txt", "MOT17-02.csv"])
def test_every_frame_is_a_look_and_pixels_count_from_one(tmp_path, name):
    looks, notes, fps = read(written(tmp_path / name, ROWS))
    assert [(look.stamp, look.frame) for look in looks] == [(k / 25, "camera") for k in range(4)]
    assert [look.boxes.tolist() for look in looks] == BOXES
    assert looks[0].boxes.shape == (0, 4)
    assert [look.scores.tolist() for look in looks] == [[], [0.25], [], [0.5, 1]]
    assert fps == 25
    assert "25 per second by default" in notes


@pytest.mark.parametrize(
    "text",
    [
        ROWS.replace(",", " "),
        ROWS.replace(",", ", ").replace("\n", "\r\n"),
        ROWS.replace(",", ";").replace(".", ","),
        "Hall 2\n\nframe,id,bb_left,bb_top,bb_width,bb_height,conf,x,y,z\n" + ROWS,
        "4,-1,11,21,30.5,40\n2,-1,1,1,2,3\n4.0,-1,5,6,1,1\n",
        ROWS + "3,-1,5,5,0,9,0.3,-1,-1,-1\n",
        ROWS.replace("4,-1", "3,-1").replace("2,-1", "1,-1") + "0,-1,1,1,0,0,1\n",
    ],
)
def test_dialects(tmp_path, text):
    looks, _, _ = read(written(tmp_path / "det.txt", text, "utf-16"))
    assert [look.boxes.tolist() for look in looks] == BOXES


@pytest.mark.parametrize(
    "top",
    [
        "Hall 2\n\n",
        "Frame,Id,Bb Left,Bb Top,Bb Width,Bb Height,Conf,x,y,z\n",
        "frame,id,x,y,w,h,conf,,,\n-,,px,px,px,px,-,,,\n",
    ],
)
def test_boxes_under_any_name_may_have_a_title_or_a_header(tmp_path, top):
    looks, _, _ = read(written(tmp_path / "hall.csv", top + ROWS))
    assert [look.boxes.tolist() for look in looks] == BOXES


@pytest.mark.parametrize("name", ["det.txt", "hall.csv"])
def test_a_header_may_put_the_columns_in_another_order(tmp_path, name):
    rows = ["frame,id,left,top,width,height,conf,x,y,z", "-,,px,px,px,px,-,,,", *ROWS.split()]
    text = "".join(",".join(row.split(",")[::-1]) + "\n" for row in rows)
    looks, _, _ = read(written(tmp_path / name, text))
    assert [look.boxes.tolist() for look in looks] == BOXES
    assert looks[3].scores.tolist() == [0.5, 1]


def test_a_sequence_gives_its_boxes_else_its_pictures_at_its_own_rate(tmp_path):
    boxes = written(tmp_path / "det" / "det.txt", ROWS)
    written(tmp_path / "seqinfo.ini", "[Sequence]\nname=50%\nframeRate = 7\nseqLength=6\n")
    for path in (tmp_path, boxes.parent, boxes):
        looks, _, fps = read(path)
        assert (fps, [look.stamp for look in looks]) == (7, [k / 7 for k in range(6)])
    assert read(tmp_path, 10)[0][1].stamp == 0.1
    (tmp_path / "img1").mkdir()
    cv2.imwrite(str(tmp_path / "img1" / "000001.jpg"), np.zeros((8, 8), np.uint8))
    looks, notes, _ = read(tmp_path)
    assert isinstance(looks[0], Boxes)
    assert f"give {tmp_path / 'img1'}" in notes
    boxes.unlink()
    for path in (tmp_path, tmp_path / "img1"):
        looks, _, fps = read(path)
        assert (fps, type(looks[0])) == (7, Image)


@pytest.mark.parametrize(
    ("given", "expected", "note"),
    [
        ([20, 95], [0.2, 0.95], "percentages"),
        ([-np.log(3), 0, np.log(9)], [0.25, 0.5, 0.9], "log-odds"),
        ([0.2, -1, 0.4], [0.2, 0.3, 0.4], "median"),
        ([-1, -1], None, "not used"),
        ([1, 1], None, "not used"),
        ([12, 140], None, "not used"),
    ],
)
def test_scores_on_other_scales(tmp_path, given, expected, note):
    text = "".join(f"1,-1,1,1,2,2,{score}\n" for score in given)
    (look,), notes, _ = read(written(tmp_path / "det.txt", text))
    assert look.scores == (expected and pytest.approx(expected))
    assert note in notes


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("", "no rows of numbers"),
        ("1,-1,x,1,2,2\n" + ROWS, "line 1: left is 'x'"),
        ("NaN -1 1 1 2 2\n" + ROWS.replace(",", " "), "line 1: frame is 'NaN'"),
        (ROWS + "5,-1,1,1,2\n", "line 4: height is empty"),
        (ROWS + "0.5,-1,1,1,2,2\n", "frame number of 0.5"),
        (ROWS + "1700000000,-1,1,1,2,2\n", "frame number of 1700000000"),
        ("1,-1,-1,-1,-1,-1,1,3,4,0\n", "no box with a size"),
        ("frame,id,x1,y1,x2,y2\n" + ROWS, "'x2' stands where width belongs"),
    ],
)
def test_faults_say_what_to_change(tmp_path, text, fault):
    with pytest.raises(InputError, match=fault):
        read(written(tmp_path / "det.txt", text))


def test_a_wrong_rate_is_named_unless_the_option_overrides_it(tmp_path):
    written(tmp_path / "det.txt", ROWS)
    written(tmp_path / "seqinfo.ini", "[Sequence]\nframeRate=fast\n")
    with pytest.raises(InputError, match="frameRate as 'fast'"):
        read(tmp_path)
    assert read(tmp_path, 5)[2] == 5


def test_a_table_with_a_header_is_never_taken_for_boxes(tmp_path):
    (look,), _, _ = read(written(tmp_path / "det.txt", "t,x,y,a,b,c\n1,2,3,4,5,6\n"))
    assert look.points.tolist() == [[2, 3]]
    with pytest.raises(InputError, match="no column t"):
        read(written(tmp_path / "a.csv", "time,x,y,a,b,c\n1,2,3,4,5,6\n"))
