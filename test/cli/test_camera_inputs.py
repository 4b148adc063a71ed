import json

import bag_builder as bags
import numpy as np
import pytest

from tracking_core.cli.main import main


def last_row(source, out, *options):
    assert main(["track", str(source), "--out", str(out), "--no-report", *options]) == 0
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["tracks"], summary["dropped"]) == (1, 0)
    return np.loadtxt(out / "tracks.csv", delimiter=",", skiprows=1)[-1]


@pytest.fixture
def boxes(tmp_path):
    rows = [f"{n},-1,{100 + 2 * n},51,30,80,0.95\n" for n in range(1, 41) if n != 20]
    (tmp_path / "det.txt").write_text("".join(rows))
    return tmp_path / "det.txt"


def test_boxes_come_back_in_mot_txt_where_they_were_given(boxes, tmp_path):
    assert last_row(boxes, tmp_path / "run", "--fps", "10")[0] == 3.9
    last = np.loadtxt(tmp_path / "run/mot.txt", delimiter=",")[-1]
    assert last[[0, 2, 3, 4, 5]] == pytest.approx([40, 180, 51, 30, 80], abs=0.3)


def test_a_warm_target_is_tracked_in_a_thermal_bag(tmp_path):
    random, messages = np.random.default_rng(0), []
    rows, columns = np.mgrid[:96, :128]
    for step in range(50):
        counts = random.normal(7500, 8, (96, 128))
        if step >= 20:
            body = np.hypot((columns - 2 * step + 14) / 6, (rows - 45) / 15) < 1
            counts[body] += 150  # Under one step of the high byte.
        data = counts.astype("<u2").view(np.uint8).ravel()
        shape = {"height": 96, "width": 128, "step": 256, "encoding": "mono16", "data": data}
        messages.append(("/thermal/image_raw", bags.image(step / 10, **shape)))
    row = last_row(bags.write_bag(tmp_path / "b", messages), tmp_path / "run")
    assert row[2:4] == pytest.approx([84, 45], abs=2)
