"""The run folder: everything that one run of the tracker leaves behind."""

import json
import math
import os
import shutil
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict
from functools import wraps
from pathlib import Path
from typing import Any, TextIO, TypeVar, cast

import numpy as np
import yaml

from tracking_core.common.arrays import Floats, Ints
from tracking_core.common.declarations import declarations_of
from tracking_core.datatypes import Command, Flow, Frame, GroundMap, Tracks
from tracking_core.errors import OutputError
from tracking_core.geometry.areas import Area
from tracking_core.geometry.maps.loading import load_world
from tracking_core.inputs import Message, Transform, VehicleState
from tracking_core.messages import encode, frame_messages, motion_messages, objects
from tracking_core.messages.drawing.map_markers import world_markers
from tracking_core.messages.drawing.markers import markers
from tracking_core.messages.planner_messages import MAP_TOPICS, ground_map
from tracking_core.messages.wire import type_names as names
from tracking_core.metrics.scoring import score
from tracking_core.recordings.bags.writer import BagWriter
from tracking_core.recordings.runs import rows
from tracking_core.recordings.runs.staging import (
    BACKGROUND,
    FIELD,
    FORMAT_REVISION,
    FORMAT_VERSION,
    SIGHTINGS,
    SUMMARY,
    Staging,
    mot_file,
    owned_files,
)
from tracking_core.recordings.runs.track_writer import TrackWriter
from tracking_core.recordings.tables.table import read_tracks
from tracking_core.report.builder import Report
from tracking_core.sensing.intake.tf_filter import PIXELS
from tracking_core.settings import FORMAT_VERSION as SETTINGS_VERSION
from tracking_core.settings import Settings, chosen_plugins
from tracking_core.version import VERSION

BAG_SETTINGS = "keepsight.yaml"
"""In a simulated bag: the settings with which it replays to the same tracks."""
MARKER_PERIOD = 0.199
"""Seconds. Markers are only for the eye, and cost more than all else that is written."""
MAX_NOTICES = 200
KEPT_PARTICLES = 32
"""Of each track in run.mcap."""
MAP_PERIOD = 4.999
"""Seconds between the planner's maps in run.mcap."""

Method = TypeVar("Method", bound=Callable[..., Any])


def _writes(method: Method) -> Method:
    """Turn a failure of the disk into advice. It is final, since the files then have holes."""

    @wraps(method)
    def guarded(self: "RunFolder", *arguments: Any, **options: Any) -> Any:
        if self._fault:
            raise OutputError(self._fault)
        try:
            return method(self, *arguments, **options)
        except OSError as error:
            self._fault = (
                f"Cannot write {self.path}: {error.strerror or error}. Nothing in it was changed. "
                "Free some space, check the permissions, or give --out another folder."
            )
            raise OutputError(self._fault) from None

    return cast(Method, guarded)


class RunFolder:
    """Writes one run as it goes. A context manager: `path` changes only if the block succeeds.

    Given truth, it scores the tracks at `cutoff` metres. `source` is the input, which must not be
    replaced. `fps` numbers the frames by their stamps. `refined` names the method that made the
    tracks in hindsight. `summary` is filled when the block ends.
    """

    def __init__(
        self,
        path: Path,
        settings: Settings,
        report: bool = True,
        *,
        title: str = "",
        cutoff: float = 1.0,
        source: Path | None = None,
        fps: float | None = None,
        refined: str = "",
    ) -> None:
        self.path = Path(path)
        self._fault: str = ""
        self.summary: dict[str, Any] = {}
        self._settings, self._cutoff, self._source, self._fps = settings, cutoff, source, fps
        self._refined = refined
        self._title = title or self.path.name
        self._world, fence = load_world(settings.map), settings.vehicle.geofence
        geofence = Area.parse(fence).corners if fence else None
        self._report = Report(self._title, self._world, geofence) if report else None
        self._tables: dict[str, TextIO] = {}
        self._track_writers: dict[str, TrackWriter] = {}
        self._stamps, self._numbers, self._smoothed = array("d"), array("q"), 0
        """Of each frame, and how many of them have been smoothed."""
        self._bags: dict[str, BagWriter] = {}
        self._mounts: dict[str, Transform] = {}
        self._frames: Counter[str] = Counter()
        self._mot_files: dict[str, str] = {}
        self._ids: set[int] = set()
        self._ms = array("f")
        self._fixed_frame: str | None = None
        self._stamp, self._scale = 0.0, 1.0
        self._drawn = self._mapped = -math.inf
        self._notices: list[str] = []
        self._dropped: dict[str, int] = {}
        self._problems: dict[str, str] = {}

    @_writes
    def __enter__(self) -> "RunFolder":
        certain = ["tracks.csv", "run.mcap", *(["report.html"] if self._report else [])]
        self._staging = Staging(self.path, certain, self._source)
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if failure is None:
                self._finish()
        finally:
            releases = [table.close for table in self._open_tables()]
            for release in releases + [bag.abort for bag in self._bags.values()]:
                with suppress(OSError):
                    release()
            self._staging.discard()

    @property
    def frames(self) -> int:
        """How many have been added."""
        return len(self._ms)

    @_writes
    def add_frame(self, frame: Frame, ms: float, number: int | None = None) -> None:
        """Record a frame, and the milliseconds that sensing and tracking took for it.

        Without a rate, its `number` is by default its count from 1.
        """
        tracks, bag = frame.tracks, self._bag("run")
        if not self.frames and self._settings.map.file and frame.fixed_frame != PIXELS:
            drawn = world_markers(self._world, frame.fixed_frame)
            bag.write("/map_markers", names.MARKER_ARRAY, tracks.stamp, drawn, latched=True)
        self._frames[frame.source] += 1
        self._ids.update(tracks.ids.tolist())
        self._ms.append(ms)
        self._fixed_frame = frame.fixed_frame
        self._stamps.append(tracks.stamp)
        self._numbers.append(self._number(frame, number or self.frames))
        self._add_tracks("tracks.csv", tracks, self._numbers[-1])
        self._stamp, self._scale = tracks.stamp, frame.observation.scale
        if frame.boxes is not None:
            self._add_boxes(frame, frame.boxes)
        if stamps := frame_messages.exact_stamps(frame):
            bag.write("/exact_stamps", names.NUMBERS, tracks.stamp, stamps)
        bag.write("/foreground", names.POINT_CLOUD, tracks.stamp, frame_messages.foreground(frame))
        bag.write("/clusters", names.CLUSTERS, tracks.stamp, frame_messages.clusters(frame))
        if attributes := objects.detection_attributes(frame):
            bag.write("/detection_attributes", names.ATTRIBUTES, tracks.stamp, attributes)
        if objects.adds_to_outlines(tracks):  # Else they would take time, to say nothing new.
            bag.write("/objects", names.OBJECT_ARRAY, tracks.stamp, objects.object_array(frame))
        message = frame_messages.track_array(frame, KEPT_PARTICLES)
        bag.write("/tracks", names.TRACK_ARRAY, tracks.stamp, message)
        if abs(tracks.stamp - self._drawn) >= MARKER_PERIOD:
            self._drawn = tracks.stamp
            bag.write("/markers", names.MARKER_ARRAY, tracks.stamp, markers(frame))
        if self._report:
            self._report.add_frame(frame, ms)
        self.add_smoothed(frame.smoothed)
        if tracks.mode_names:
            self._table("switches.csv").writelines(map(rows.switch_row, frame.switches))
        for switch in frame.switches:
            message = motion_messages.mode_switch(switch, frame.fixed_frame)
            bag.write(f"/{motion_messages.SWITCHES}", names.MODE_SWITCH, tracks.stamp, message)
        if frame.flow:
            self._add_flow(frame.flow)

    @_writes
    def add_smoothed(self, smoothed: Iterable[Tracks]) -> None:
        """Record smoothed tracks, which are of frames that were added before."""
        for tracks in smoothed:
            with suppress(ValueError):  # They come in order, but a restart leaves some out.
                self._smoothed = self._stamps.index(tracks.stamp, self._smoothed) + 1
            self._add_tracks("smoothed.csv", tracks, self._numbers[self._smoothed - 1])
            message = frame_messages.tracks_alone(tracks, str(self._fixed_frame), self._scale)
            self._bag("run").write(
                f"/{motion_messages.SMOOTHED}", names.TRACK_ARRAY, tracks.stamp, message
            )

    @_writes
    def add_field(self, flow: Flow, save: Callable[[Path], None]) -> None:
        """Keep the field as it ends, which `save` writes to the path it is given."""
        self._add_flow(flow)
        save(self._staging.path / FIELD)

    @_writes
    def add_truth(self, stamp: float, ids: Ints, positions: Floats) -> None:
        """Record where the targets, `ids` (N,), truly are: `positions` (N, 2)."""
        self._table("truth.csv").write(rows.truth_rows(stamp, ids, positions))
        if self._report:
            self._report.add_truth(stamp, ids, positions)

    @_writes
    def add_sighting(self, line: int, track: int, stamp: float, sigma: float) -> None:
        """Record when the sighting in this `line` of its file was probably made, and of whom."""
        self._table(SIGHTINGS).write(rows.sighting_row(line, track, stamp, sigma))

    @_writes
    def add_command(self, command: Command) -> None:
        """Record a command of the planner."""
        self._table("commands.csv").write(rows.command_row(command))
        if self._report:
            self._report.add_command(command)
        if command.ground_map is not None:
            self.add_ground_map(command.stamp, command.ground_map)

    @_writes
    def add_ground_map(self, stamp: float, known: GroundMap) -> None:
        """Record the planner's search or information map."""
        if self._fixed_frame and abs(stamp - self._mapped) >= MAP_PERIOD:
            self._mapped, cloud = stamp, ground_map(known, stamp, self._fixed_frame)
            self._bag("run").write(f"/{MAP_TOPICS[known.kind]}", names.POINT_CLOUD, stamp, cloud)
        if self._report:
            self._report.add_ground_map(stamp, known)

    def add_vehicle(self, state: VehicleState) -> None:
        """Show the vehicle in the report."""
        if self._report:
            self._report.add_vehicle(state)

    @_writes
    def add_message(self, topic: str, message: Message) -> None:
        """Record sensor data in the folder's bag."""
        type_name, fields = encode.encode(message, self._settings)
        latched = False
        if isinstance(message, Transform) and message.static:
            # A late subscriber hears only the last latched message, so each holds every mount.
            self._mounts[message.child] = message
            fields, latched = encode.transforms(list(self._mounts.values())), True
        self._bag("bag").write(f"/{topic.lstrip('/')}", type_name, message.stamp, fields, latched)

    def add_background(self, save: Callable[[Path], None]) -> None:
        """Keep what the scanners have learned, which `save` writes to the path it is given."""
        save(self._staging.path / BACKGROUND)

    def add_notice(self, notice: str) -> None:
        """Keep something that the user was told, for the summary and the report."""
        if len(self._notices) < MAX_NOTICES:
            self._notices.append(notice)

    def set_dropped(self, dropped: Mapping[str, int], problems: Mapping[str, str]) -> None:
        """Record how many messages of each source were dropped, and the latest reason."""
        self._dropped, self._problems = dict(dropped), dict(problems)

    def _number(self, frame: Frame, count: int) -> int:
        return round(frame.observation.stamp * self._fps) + 1 if self._fps else count

    def _add_tracks(self, name: str, tracks: Tracks, number: int) -> None:
        if name not in self._track_writers:
            self._track_writers[name] = TrackWriter(self._staging.path / name, tracks)
        self._track_writers[name].add(tracks, number)

    def _open_tables(self) -> list[TextIO | TrackWriter]:
        return [*self._tables.values(), *self._track_writers.values()]

    def _add_flow(self, flow: Flow) -> None:
        stamp, frame, bag = self._stamp, str(self._fixed_frame), self._bag("run")
        cloud = motion_messages.flow_map(flow, stamp, frame)
        bag.write(f"/{motion_messages.FLOW_MAP}", names.POINT_CLOUD, stamp, cloud)
        if self._report:
            self._report.add_flow(stamp, flow)

    def _add_boxes(self, frame: Frame, boxes: Floats) -> None:
        name = self._mot_files.setdefault(frame.source, mot_file(len(self._mot_files) + 1))
        number = self._number(frame, self._frames[frame.source])
        on_ground = frame.fixed_frame != PIXELS
        self._table(name).write(rows.mot_rows(number, frame.tracks, boxes, on_ground))

    def _table(self, name: str) -> TextIO:
        if name not in self._tables:
            self._tables[name] = (self._staging.path / name).open("w", encoding="utf-8", newline="")
            self._tables[name].write(rows.HEADERS.get(name, ""))
        return self._tables[name]

    def _bag(self, name: str) -> BagWriter:
        if name not in self._bags:
            self._bags[name] = BagWriter(self._staging.path / name, FORMAT_VERSION)
        return self._bags[name]

    @_writes
    def _finish(self) -> None:
        folder = self._staging.path
        self._add_tracks("tracks.csv", Tracks.empty(0.0), 0)
        self._bag("run")
        if "truth.csv" in self._tables and not self._refined:
            self._table("commands.csv")
        for table in self._open_tables():
            table.close()
        for bag in self._bags.values():
            bag.close()
        (folder / "run/run.mcap").rename(folder / "run.mcap")
        (folder / "run/metadata.yaml").unlink()  # An MCAP file holds its own copy.
        (folder / "run").rmdir()
        self._keep_loaded(BACKGROUND, self._settings.laser.background_file)
        self._keep_loaded(FIELD, self._settings.field.file)
        summary = self._summarise()
        if "bag" in self._bags:
            tree = {"format_version": SETTINGS_VERSION, **summary["settings"]}
            (folder / "bag" / BAG_SETTINGS).write_text(
                yaml.safe_dump(tree, sort_keys=False), "utf-8"
            )
        if self._report:
            self._report.write(folder / "report.html", summary, declarations_of(self._settings))
        summary["files"] = sorted([*self._staging.files(), SUMMARY])
        (folder / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n", "utf-8")
        self._staging.commit()
        self.summary = summary

    def _keep_loaded(self, name: str, source: str) -> None:
        """A run that learned none must not delete the background or field that it started from."""
        old, new = self.path / name, self._staging.path / name
        loaded = os.path.realpath(source) == os.path.realpath(old)
        if loaded and not new.exists() and name in owned_files(self.path):
            shutil.copyfile(old, new)

    def _summarise(self) -> dict[str, Any]:
        median, p99 = np.percentile(self._ms or [0.0], [50, 99]).tolist()
        summary = {
            "format_version": FORMAT_VERSION,
            "format_revision": FORMAT_REVISION,
            "keepsight": VERSION,
            "input": self._title,
            "frames": self.frames,
            "tracks": len(self._ids),
            "frame": self._fixed_frame,
            "dropped": sum(self._dropped.values()),
            "ms_per_frame": {"median": round(median, 3), "p99": round(p99, 3)},
            "sources": {
                source: {"frames": self._frames[source], "dropped": self._dropped.get(source, 0)}
                for source in sorted({*self._frames, *self._dropped})
            },
            "mot_files": self._mot_files,
            "problems": self._problems,
            "notices": self._notices,
        }
        if self._refined:
            summary["refined"] = self._refined
        if plugins := chosen_plugins(self._settings):
            summary["plugins"] = [asdict(plugin) for plugin in plugins]
        folder = self._staging.path
        if "truth.csv" in self._tables and len(truth := read_tracks(folder / "truth.csv")):
            tracks = read_tracks(folder / "tracks.csv")
            summary["score"] = score(truth, tracks, self._cutoff).as_dict()
        return summary | {"settings": self._settings.model_dump(mode="json")}
