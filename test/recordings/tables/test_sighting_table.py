import pytest

from tracking_core.errors import InputError
from tracking_core.recordings.tables.sighting_table import read_sightings

HEADER = "x,y,t_min,t_max,id,sigma\n"


def read(folder, text, encoding="utf-8"):
    path = folder / "vus à l'étang.csv"
    path.write_bytes(text.encode(encoding))
    return read_sightings(path)


def test_every_column(tmp_path):
    table = read(tmp_path, f"Pond\n{HEADER}1.5,-2,10,12.5,7,0.3\n\n3,4,5,5,2,1\n")
    assert table.places.tolist() == [[1.5, -2], [3, 4]]
    assert table.windows.tolist() == [[10, 12.5], [5, 5]]
    assert (table.ids.tolist(), table.ids.dtype.kind) == ([7, 2], "i")
    assert (table.sigmas.tolist(), table.lines.tolist()) == ([0.3, 1], [3, 5])


@pytest.mark.parametrize("text", ["x,y,t_min,t_max\n1,2,3,4\n", HEADER + "1,2,3,4,,\n"])
def test_id_and_sigma_may_be_left_out(tmp_path, text):
    table = read(tmp_path, text)
    assert (table.ids, table.sigmas, table.windows.tolist()) == (None, None, [[3, 4]])


def test_a_spreadsheets_export(tmp_path):
    text = "Sigma (m);T max;T-Min;Y;X\r\n0,5;2023-11-14 22:13:30;2023-11-14 22:13:20,25;2;1,5\r\n"
    table = read(tmp_path, text, "utf-16")
    assert table.windows.tolist() == [[1700000000.25, 1700000010]]
    assert (table.places.tolist(), table.sigmas.tolist(), table.ids) == ([[1.5, 2]], [0.5], None)


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("1,2,4,3,1,1", "t_min is later than t_max"),
        ("1,2,3,4,1,0", "sigma is not above 0"),
        ("1,2,3,4,1,-1", "sigma is not above 0"),
        ("1,2,3,4,1,wide", "sigma is 'wide'"),
        ("1,2,3,4,1,", "sigma is empty"),
        ("1,2,3,4,,1", "id is empty"),
        ("1,2,3,4,fox,1", "id is not a whole number"),
        ("1,2,3,4,1.5,1", "id is not a whole number"),
        ("1,2,3,1700000000000,1,1", "t_max is '1700000000000'. Give t_max in seconds"),
    ],
)
def test_faults_name_the_line(tmp_path, row, fault):
    with pytest.raises(InputError, match=f"line 4: {fault}"):
        read(tmp_path, f"{HEADER}0,0,0,1,1,1\n\n{row}\n")


@pytest.mark.parametrize(
    ("text", "fault"), [(HEADER, "no rows"), ("x,y,t\n1,2,3\n", "no column t_min, t_max")]
)
def test_a_table_without_sightings_is_refused(tmp_path, text, fault):
    with pytest.raises(InputError, match=fault):
        read(tmp_path, text)
