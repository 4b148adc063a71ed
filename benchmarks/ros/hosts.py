"""A sensor read on another host against the same sensor read by the tracker: tracks and bytes."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import cv2
import numpy as np

from benchmarks.accuracy.laser_data import DATA, Run, have_data, track
from tracking_core.datatypes import Frame
from tracking_core.errors import InputError
from tracking_core.inputs import Boxes, Image, Message, Reading, RemoteObservation
from tracking_core.messages import encode, frame_messages
from tracking_core.messages.decode import decode, decode_tracks
from tracking_core.messages.wire import type_names as names
from tracking_core.messages.wire.cdr import serialize
from tracking_core.messages.wire.definitions import typestore
from tracking_core.metrics.scoring import score
from tracking_core.pipeline import Pipeline
from tracking_core.recordings.sources import open_recording
from tracking_core.settings import Settings, load_settings
from tracking_core.simulation.loop import run_loop
from tracking_core.simulation.scenario import load_scenario
from tracking_core.trackers.feedback import Feedback

Items = list[tuple[str, Message]]
BAGS = (
    "synthetic/waist/bag",
    "synthetic/crowd/bag",
    "synthetic/robot/bag",
    "laser/passers_by/example2",
    "laser/wheelchair/general_tracking_moving_1.bag",
)
PETS = "video/pets09"


@dataclass
class Relayed:
    frames: list[Frame] = field(default_factory=list)
    observations: list[int] = field(default_factory=list)
    tracks: list[int] = field(default_factory=list)
    """Sizes in bytes, as are `observations`."""


def relay(items: Items, settings: Settings, lag: int) -> Relayed:
    """Through the bytes of both messages. The tracks come back `lag` readings later."""
    feedback = Feedback(settings.motion.noise, settings.extent.radius)
    near, far, result = Pipeline(settings, feedback), Pipeline(settings), Relayed()
    read, under_way = typestore().deserialize_cdr, deque()

    def sensed() -> Iterator[Frame]:
        for source, message in items:
            yield from near.feed(source, message)
        yield from near.flush()

    for seen in sensed():
        observation = seen.observation
        remote = RemoteObservation(
            observation.stamp, "", seen.source, seen.fixed_frame, observation, seen.steered
        )
        data = serialize(*encode.encode(remote, settings))
        result.observations.append(len(data))
        (message,) = decode(names.OBSERVATION, read(data, names.OBSERVATION), settings)
        for frame in far.feed("observations", message):
            result.frames.append(frame)
            under_way.append(serialize(names.TRACK_ARRAY, frame_messages.brief_tracks(frame)))
            result.tracks.append(len(under_way[-1]))
        while len(under_way) >= lag:
            feedback.adopt(decode_tracks(read(under_way.popleft(), names.TRACK_ARRAY)))
    assert not far.dropped, far.problems
    return result


def raw_size(readings: list[Reading], settings: Settings) -> str:
    first = readings[len(readings) // 2]
    if isinstance(first, Boxes):
        sizes = [len(serialize(names.BOXES, encode.plain_boxes(each))) for each in readings]
        return f"{np.mean(sizes):,.0f}"
    size = f"{len(serialize(*encode.encode(first, settings))):,}"
    if isinstance(first, Image):
        jpeg = cv2.imencode(".jpg", first.pixels, [cv2.IMWRITE_JPEG_QUALITY, 80])[1]
        size += f" (JPEG {len(jpeg):,})"
    return size


def compare(name: str, items: Items, settings: Settings, cutoff: float = 0.5) -> None:
    local = track(items, settings)
    frame = {"frame": local.frames[0].fixed_frame}
    settings = settings.model_copy(update={"input": settings.input.model_copy(update=frame)})
    runs = [relay(items, settings, lag) for lag in (1, 4)]
    scores = [score(local.rows, Run(run.frames, 0.0).rows, cutoff) for run in runs]
    cells = [
        name,
        raw_size([item for _, item in items if isinstance(item, Reading)], settings),
        f"{np.mean(runs[0].observations):,.0f}",
        f"{np.mean(runs[0].tracks):,.0f}",
        *(f"{s.mota:.3f}, {s.idf1:.3f}, {1e3 * s.mean_error:.1f} mm" for s in scores),
    ]
    print(f"| {' | '.join(cells)} |", flush=True)


def recorded(name: str, settings: Settings, fps: float | None = None, most: int = 10**9) -> Items:
    with open_recording(DATA / name, settings, fps) as recording:
        items: Iterable = (item for _, item in zip(range(most), recording.items, strict=False))
        return [item for item in items if not isinstance(item[1], InputError)]


def simulated(name: str, cutoff: float, overrides: dict[str, object]) -> None:
    scenario = load_scenario(name, overrides)
    items = [message for step in run_loop(scenario) for message in step.messages]
    compare(f"`{name}`, its gimbal camera", items, scenario.settings, cutoff)


def main() -> None:
    print("| Sensor | Raw | Observation | Tracks back | One reading late | Four late |")
    print("|---|---|---|---|---|---|")
    if have_data():
        for name in BAGS:
            compare(name, recorded(name, load_settings()), load_settings())
        calibration = next((DATA / PETS).glob("*.xml"))
        settings = load_settings("people", {"camera.calibration": str(calibration)})
        video = next(path for path in (DATA / PETS).iterdir() if path.suffix in (".mp4", ".avi"))
        compare(PETS, recorded(str(video), settings, 7.0, 300), settings, 1.0)
    simulated("courtyard", 0.5, {"duration": 20.0, "scene.scanner.enabled": False})
    simulated("search", 5.0, {"duration": 60.0})


if __name__ == "__main__":
    main()
