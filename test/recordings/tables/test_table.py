import itertools

import pytest

from tracking_core.errors import InputError
from tracking_core.recordings.sources import open_recording
from tracking_core.recordings.tables.table import read_columns, read_tracks
from tracking_core.settings import Settings

PLAIN = "t,id,x,y\n0.5,7,1.25,-2\n1,8,3,4e-1\n"
ROWS = [[0.5, 7, 1.25, -2], [1, 8, 3, 0.4]]


def written(folder, text, encoding="utf-8"):
    (folder / "table.csv").write_bytes(text.encode(encoding))
    return folder / "table.csv"


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(tmp_path, encoding):
    assert read_tracks(written(tmp_path, "Café, hall 2\n" + PLAIN, encoding)).tolist() == ROWS


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", ",,\n\n,,,\n"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " , "),
        PLAIN.replace(",", "  "),
        PLAIN.replace("-2", "\u22122").rstrip(),
        "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
        "# " + PLAIN.replace("\n1", "\n# a remark\n1"),
        PLAIN.replace("\n1", "\nt,id,x,y\n1"),
        PLAIN.replace("y\n", "y\ns,-,[m],(m)\n"),
        PLAIN.replace("t,id,x,y", "T (s),ID,X [m],Y [m]"),
        '"t","id","x","y"\n"0,5","7","1,25","-2"\n"1","8.0","3","0,4"\n',
        'y,note,x,id,t\n-2,"a, b\nc",1.25,7,0.5\n0.4,,3,08,1\n',
    ],
)
def test_dialects(tmp_path, text):
    assert read_tracks(written(tmp_path, text)).tolist() == ROWS


@pytest.mark.parametrize("cell", ["1,246.865", "1.246,865", "1\u00a0246,865", "1'246.865"])
def test_thousands_separators_beside_a_decimal_mark(tmp_path, cell):
    assert read_tracks(written(tmp_path, f"t;id;x;y\n0;1;{cell};0\n"))[0, 2] == 1246.865


@pytest.mark.parametrize("cell", ["1\u00a0246\u00a0865", "1 246 865", "1'246'865"])
def test_thousands_separators_that_are_no_decimal_marks(tmp_path, cell):
    assert read_tracks(written(tmp_path, f"t;id;x;y\n0;1;{cell};0,5\n"))[0, 2] == 1246865


def test_detections_in_any_order_are_the_same_looks(tmp_path):
    rows = ["0,1,2,0.5\n", "0,1,-4,0.25\n", "0,-3,9,1\n", "1,0,0,1\n"]
    for order in itertools.permutations(rows):
        with open_recording(
            written(tmp_path, "t,x,y,score\n" + "".join(order)), Settings()
        ) as read:
            looks = [(look.points.tolist(), look.scores.tolist()) for _, look in read.items]
        assert looks == [([[-3, 9], [1, -4], [1, 2]], [1, 0.25, 0.5]), ([[0, 0]], [1])]


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        ("2023-11-14T22:13:20.123456789Z", 1700000000.123456789),
        ("2023-11-14 22:13:20.05", 1700000000.05),
        ("2023-11-14t23:13:20,05+01:00", 1700000000.05),
        ("2023-11-14T16:43:20-0530", 1700000000),
        ("2023-11-15 07:13:20 +09", 1700000000),
        ("2023-11-14 22:13:20 UTC", 1700000000),
        ("20231114T221320.5Z", 1700000000.5),
        ("2023/11/14 22:13", 1699999980),
        ("1970-01-02 1:00", 90000),
        ("1970-01-02", 86400),
        ("1969-12-31T23:59:59.75Z", -0.25),
    ],
)
def test_iso_times_are_seconds_since_1970(tmp_path, cell, seconds):
    assert read_tracks(written(tmp_path, f"t;id;x;y\n{cell};1;0,5;0\n"))[0, 0] == seconds


def test_names_and_long_numbers_stay_distinct_ids(tmp_path):
    ids = ["ann", "1", "9007199254740993", "9007199254740992", "-1", "ann"]
    found = read_tracks(written(tmp_path, "t,id,x,y\n" + "".join(f"0,{i},0,0\n" for i in ids)))
    assert len(set(found[:, 1])) == 5
    assert found[0, 1] == found[5, 1]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("", "is empty"),
        ("0,1,2\n", "has no header"),
        ("t,x,z\n0,1,2\n", "has no column y"),
        ("t,x (mm),y (mm)\n0,1,2\n", "has no column x, y"),
        ("t,x,y\ns,mm,mm\n0,1,2\n", "line 2: t is 's'"),
        ("t,x,y,x\n", "two columns are called x"),
        ("t,x,y\n0,1,2\n1,abc,2\n", "line 3: x is 'abc'"),
        ("t,x,y\n0,nan,2\n", "line 2: x is 'nan'"),
        ("t,x,y\n0,1_0,2\n", "line 2: x is '1_0'"),
        ("t,x,y\n#N/A,1,2\n", "line 2: t is '#N/A'"),
        ("t,x,y\n#DIV/0!,1,2\n", "line 2: t is '#DIV/0!'"),
        ("t,x,y\n0,1.246.865,2\n", "line 2: x is '1.246.865'"),
        ("t,x,y\n0,1\n", "line 2: y is empty"),
        ("t,x,y\n0,1,5,2,5\n", "line 2: 5 values under 3"),
        ("t,x,y\n12:00:01,1,2\n", "line 2: t is '12:00:01'"),
        ('t,x,y\n0,"1,250",2\n', "may mark decimals or thousands"),
        ("t;x;y\n0;1.250;2,5\n", "'2,5' has a comma, and '1.250'"),
        ("t,x,y\n0,1,2\nt,y,x\n1,2,1\n", "line 3: a second, different header"),
        ("t,x,y\n1700000000000,1,2\n", "line 2: .* Give t in seconds"),
        ("t,x,y\n01/02/2024 12:00,1,2\n", "line 2: t is '01/02/2024 12:00'.* ISO time"),
        ("t,x,y\n2023-02-30T12:00:00,1,2\n", "line 2: t is '2023-02-30T12:00:00'"),
        ("t,x,y\n2023-02-03T12:00.5,1,2\n", "line 2: t is '2023-02-03T12:00.5'"),
        ("t,x,y\n2023-02-03T12:00+99,1,2\n", "line 2: t is"),
        ("t,x,y\n0,2023-02-03,2\n", "line 2: x is '2023-02-03'"),
        ("t,x,y\n5,1,2\n2023-02-03,1,2\n", "line 3: .* and '5' in line 2 is seconds"),
        ("t,x,y\n2023-02-03T12:00Z,1,2\n2023-02-03T12:01,1,2\n", "line 3: .* without a zone"),
    ],
)
def test_faults_name_the_line_and_the_value(tmp_path, text, fault):
    with pytest.raises(InputError, match=fault):
        read_columns(written(tmp_path, text), ("t", "x", "y"))
