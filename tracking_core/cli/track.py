"""`keepsight track`."""

from argparse import Namespace
from pathlib import Path
from time import perf_counter

from tracking_core.cli.console import Progress, print_summary
from tracking_core.cli.running import finish, tell, warm_up
from tracking_core.datatypes import Frame
from tracking_core.errors import InputError
from tracking_core.inputs import SensorReading
from tracking_core.pipeline import Pipeline
from tracking_core.recordings.recording import Recording
from tracking_core.recordings.runs.folder import BAG_SETTINGS, RunFolder
from tracking_core.recordings.sources import open_recording
from tracking_core.settings import Settings, load_settings, parse_overrides


def run(arguments: Namespace) -> None:
    """Track a recording into a run folder."""
    source: Path = arguments.input
    own = source / BAG_SETTINGS
    adopted = arguments.config is None and own.is_file()
    settings = _settings(own if adopted else arguments.config, arguments)
    pipeline = Pipeline(settings)
    pipeline.keep_pictures = report = not arguments.no_report
    with open_recording(source, settings, arguments.fps) as recording:
        if adopted:
            recording.notes.append(f"Using the settings in {own}. --config overrides them.")
        title = "/".join(source.resolve().parts[-2:])
        folder = RunFolder(
            arguments.out, settings, report, title=title, source=source, fps=recording.fps
        )
        with Progress(recording.readings, "frames") as progress, folder:
            _track(recording, pipeline, folder, progress)
    print_summary(folder.summary, folder.path)


def _settings(config: str | Path | None, arguments: Namespace) -> Settings:
    overrides = parse_overrides(arguments.set)
    flags = {"input.topics": arguments.topic, "input.frame": arguments.frame}
    overrides |= {name: value for name, value in flags.items() if value is not None}
    if arguments.calibration is not None:
        overrides["camera.calibration"] = str(arguments.calibration)
    config = "people" if config is None else config
    settings = load_settings(config, overrides)
    if not arguments.static_tf:
        return settings
    mounts = [*settings.input.static_tf, *arguments.static_tf]
    return load_settings(config, overrides | {"input.static_tf": mounts})


def _track(recording: Recording, pipeline: Pipeline, folder: RunFolder, progress: Progress) -> None:
    told = len(recording.notes)
    tell(recording.notes, folder, progress)
    warm_up(pipeline, progress, cameras=False)
    busy, cameras = 0.0, False
    for source, item in recording.items:
        reading = item if isinstance(item, SensorReading) else None
        if reading and not cameras and (cameras := reading.optical or bool(reading.relayed_from)):
            warm_up(pipeline, progress)
        if isinstance(item, InputError):
            pipeline.reject(source, str(item))
        else:
            start = perf_counter()
            frames = pipeline.feed(source, item)
            busy = _record(frames, busy + perf_counter() - start, folder)
        if reading:
            progress.advance()
        tell([*recording.notes[told:], *pipeline.notices()], folder, progress)
        told = len(recording.notes)
    start = perf_counter()
    frames = pipeline.flush()
    _record(frames, busy + perf_counter() - start, folder)
    tell([*recording.notes[told:], *pipeline.notices()], folder, progress)
    finish(pipeline, folder, progress)


def _record(frames: list[Frame], busy: float, folder: RunFolder) -> float:
    """Share the seconds spent among the frames; with none, return them to carry over."""
    for frame in frames:
        folder.add_frame(frame, 1e3 * busy / len(frames))
    return 0.0 if frames else busy
