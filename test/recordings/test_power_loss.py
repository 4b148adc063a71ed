"""Bags whose recorder lost its power: the file ends early, or its end is zeros."""

import bag_builder as bags
import numpy as np
import pytest

from tracking_core.inputs import Scan
from tracking_core.recordings.sources import open_recording
from tracking_core.settings import Settings

COUNT, BEAMS = 100, 2000
RANGES = np.random.default_rng(0).uniform(1, 9, (COUNT, BEAMS)).round(2).astype(np.float32)


def read(path):
    """The numbers of the scans, each of which must be as it was recorded, and the notes."""
    with open_recording(path, Settings()) as recording:
        scans = [item for _, item in recording.items if isinstance(item, Scan)]
    for scan in scans:
        assert np.array_equal(scan.ranges, RANGES[int(scan.stamp) - 1])
    return [int(scan.stamp) - 1 for scan in scans], " ".join(recording.notes)


def record(path, kind, compression=None, numbers=range(COUNT)):
    messages = [("/scan", bags.scan(k + 1, RANGES[k])) for k in numbers]
    return bags.storage(bags.write_bag(path, messages, kind, compression))


@pytest.mark.parametrize("zeros", [False, True], ids=["cut", "zeros"])
@pytest.mark.parametrize(("kind", "compression"), bags.CONTAINERS)
def test_the_start_is_read_unaltered_with_a_warning(tmp_path, kind, compression, zeros):
    file = record(tmp_path / "b", kind, compression)
    whole = file.read_bytes()
    for share in np.random.default_rng(1).uniform(0.3, 0.95, 6):
        end = int(share * len(whole))
        file.write_bytes(whole[:end] + bytes((len(whole) - end + 5000) * zeros))
        found, notes = read(tmp_path / "b")
        assert found == list(range(len(found)))
        assert len(found) >= COUNT * share - 20  # A zstd block holds 16 scans.
        assert "cut short or damaged" in notes
        (file.parent / "metadata.yaml").unlink(missing_ok=True)
