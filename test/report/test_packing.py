import base64
import zlib

import numpy as np

from tracking_core.report.packing import RESOLUTIONS, compact, pack


def unpacked(text):
    planes = np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8)
    return planes.reshape(8, -1).T.copy().view("<f8").ravel()


def test_compact_records_unpack_to_their_rounded_numbers_near_and_far(monkeypatch):
    monkeypatch.setattr("tracking_core.report.packing.BATCH", 1050)
    rng = np.random.default_rng(0)
    fields = [rng.normal(0.0, 5.0, (50, 2)) for _ in range(150)]
    fields[3], fields[70][4, 0], fields[71] = fields[3] + 5e6, np.nan, np.empty((0, 2))
    fields[9] *= 1e3
    records = [compact({"scenery": values}) for values in fields]
    assert records[0]["scenery"].nbytes == fields[0].nbytes / 4
    column, step = pack(records)["scenery"], RESOLUTIONS["scenery"]
    np.testing.assert_array_equal(unpacked(column["sizes"]), [values.size for values in fields])
    expected = np.round(np.concatenate(fields).ravel() / step) * step
    np.testing.assert_array_equal(unpacked(column["values"]), expected)
