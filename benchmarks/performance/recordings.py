"""What reading a bag and writing a run folder cost beside tracking.

Needs the recordings in KEEPSIGHT_DATA (default ../shared/data). Times are CPU time of one process.
"""

import tempfile
from pathlib import Path
from time import process_time

import numpy as np

from benchmarks.accuracy.laser_data import DATA, have_data
from tracking_core.errors import InputError
from tracking_core.inputs import Cloud, Message
from tracking_core.messages.decode import decode
from tracking_core.messages.encode import encode
from tracking_core.messages.wire.cdr import serialize
from tracking_core.messages.wire.definitions import typestore
from tracking_core.pipeline import Pipeline
from tracking_core.recordings.runs.folder import RunFolder
from tracking_core.recordings.sources import open_recording
from tracking_core.settings import Settings
from tracking_core.trackers.attributes import AttributeEstimator

BAG = DATA / "synthetic/waist/bag"


def read() -> list[tuple[str, Message]]:
    with open_recording(BAG, Settings()) as recording:
        return [
            (topic, item) for topic, item in recording.items if not isinstance(item, InputError)
        ]


def costs(scratch: Path) -> None:
    pipeline = Pipeline()
    pipeline.warm_up()
    read()  # The first read builds the message classes.
    start = process_time()
    messages = read()
    seconds = {"reading the bag": process_time() - start}
    start = process_time()
    frames = [frame for topic, message in messages for frame in pipeline.feed(topic, message)]
    seconds["sensing and tracking"] = process_time() - start
    estimator, start = AttributeEstimator(print), process_time()
    for frame in frames:
        estimator.update(frame.observation, frame.clusters, frame.tracks)
    seconds["of that, the outlines' boxes"] = process_time() - start
    for name, report in (("writing, with --no-report", False), ("writing, with the report", True)):
        start = process_time()
        with RunFolder(scratch / "run", Settings(), report) as run:
            for frame in frames:
                run.add_frame(frame, 0.0)
        seconds[name] = process_time() - start
    for name, spent in seconds.items():
        print(f"{name:28}{1e3 * spent / len(frames):6.2f} ms per scan")
    print(f"{'run.mcap':28}{(scratch / 'run/run.mcap').stat().st_size / 1e6:6.1f} MB per minute")


def cloud_cost() -> None:
    points = np.random.default_rng(0).normal(0.0, 5.0, (128 * 1024, 3))
    points[::7] = np.nan
    type_name, fields = encode(Cloud(0.0, "lidar", points), settings := Settings())
    data = serialize(type_name, fields)
    start = process_time()
    for _ in range(200):
        decode(type_name, typestore().deserialize_cdr(data, type_name), settings)
    print(f"decoding {len(points)} points: {1e3 * (process_time() - start) / 200:.1f} ms")


if __name__ == "__main__" and have_data():
    with tempfile.TemporaryDirectory() as folder:
        costs(Path(folder))
    cloud_cost()
