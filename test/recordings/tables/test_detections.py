import numpy as np
import pytest

from tracking_core.common.limits import MAX_CLASSES
from tracking_core.recordings.sources import open_recording
from tracking_core.settings import Settings


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "found.csv").write_text(text, encoding)
    with open_recording(tmp_path / "found.csv", Settings()) as recording:
        return [found for _, found in recording.items], " ".join(recording.notes)


def test_each_row_keeps_its_class_and_box_in_any_order_of_rows_and_columns(tmp_path):
    text = "Yaw (rad),frame,Label,width,y,x,t,height (m),length,z\n"
    text += "0.5,9,bus,2.5,0,7,1,3,12,-1\n,8,,,,,0,,,\n-3,9,car,,0,2,1,1.5,4,NA\n"
    (nothing, found), notes = read(tmp_path, text)
    assert (len(nothing.points), found.stamp, found.classes) == (0, 1.0, ["car", "bus"])
    np.testing.assert_equal(found.sizes, [[4, np.nan, 1.5], [12, 2.5, 3]])
    np.testing.assert_equal([found.orientations, found.ground_z], [[-3, 0.5], [np.nan, -1]])
    assert notes == "Reading 2 detections at 2 times."


def test_columns_without_values_give_nothing(tmp_path):
    (found,), _ = read(tmp_path, "t,x,y,class,z,width,yaw\n0,1,2,,,nan,\n")
    assert (found.classes, found.sizes, found.orientations, found.ground_z) == (None,) * 4


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_labels_are_read_as_they_were_typed(tmp_path, encoding):
    labels = ["Fußgänger", "FUSSGÄNGER ", '"van, small"', "'=1", "'t Hof", "007", "#N/A"]
    text = "t,x,y,class\n" + "".join(f"0,{k},0,{label}\n" for k, label in enumerate(labels))
    (found,), _ = read(tmp_path, text, encoding)
    assert found.classes == ["Fußgänger", "Fußgänger", "van, small", "=1", "'t Hof", "007", ""]


@pytest.mark.parametrize("row", ['0,0.5,0,"1,250.25"', "0;0,5;0;1.250,25", "0;0,5;0;1\xa0250,25"])
def test_numbers_may_group_their_thousands(tmp_path, row):
    (found,), _ = read(tmp_path, row[1].join("txyz") + f"\n{row}\n")
    assert found.ground_z == [1250.25]


@pytest.mark.parametrize("cell", ["tall", "1.7 m", "1,250", "inf"])
def test_a_cell_that_is_no_clear_number_is_named_and_its_row_is_tracked(tmp_path, cell):
    (found,), notes = read(tmp_path, f't,x,y,height\n0,0.5,0,2\n0,1.5,0,"{cell}"\n')
    np.testing.assert_equal(found.sizes[:, 2], [2, np.nan])
    assert f"In line 3, height is {cell!r}" in notes


def test_yaws_beyond_a_turn_are_degrees(tmp_path):
    (found,), notes = read(tmp_path, "t,x,y,yaw\n0,0,0,-90\n0,1,0,3\n")
    assert found.orientations == pytest.approx(np.radians([-90, 3]))
    assert "taken as degrees" in notes


def test_a_label_for_each_row_fills_no_memory(tmp_path):
    (found,), _ = read(tmp_path, "t,x,y,class\n" + "".join(f"0,{k},0,n{k}\n" for k in range(999)))
    assert (len(found.points), len(set(found.classes) - {""})) == (999, MAX_CLASSES + 1)
