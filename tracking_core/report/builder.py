"""Gather a run as it goes by, in bounded memory, and write its report."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Command, Flow, Frame, GroundMap
from tracking_core.geometry.maps.world import World
from tracking_core.inputs import VehicleState
from tracking_core.report import records
from tracking_core.report.ground import GroundMaps, world_data
from tracking_core.report.packing import compact, pack
from tracking_core.report.page import parts
from tracking_core.report.pictures import Pictures
from tracking_core.report.thinning import Peaks, Thinned
from tracking_core.sensing.intake.tf_filter import PIXELS
from tracking_core.settings import Declaration, declarations, flatten

FORMAT_VERSION = 1
MAX_RECORDS = 8000
MAX_NUMBERS = 8_000_000
"""Of the frames: some 30 MB in memory, and half of that on disk."""
MAX_REASON = 300
SCENERY_EVERY = 4
"""Scenery is the bulk of a scan and hardly changes, so most frames go without."""


@dataclass
class _Source:
    index: int
    frames: int = 0
    boxed: bool = False
    timing: Peaks = field(default_factory=lambda: Peaks(512))


class Report:
    """The replay of one run. A long run is thinned evenly, and the page says so."""

    def __init__(
        self, title: str, world: World | None = None, geofence: Floats | None = None
    ) -> None:
        self.title, self._world, self._geofence = title, world or World(), geofence
        self._ground_maps = GroundMaps()
        self._reasons: dict[str, int] = {}
        self._areas: dict[tuple[float, ...], int] = {}
        self._frames = Thinned(MAX_RECORDS, MAX_NUMBERS)
        self._truth = Thinned(MAX_RECORDS, MAX_NUMBERS // 8)
        self._commands = Thinned(MAX_RECORDS, MAX_NUMBERS // 16)
        self._vehicle = Thinned(MAX_RECORDS, MAX_NUMBERS // 16)
        self._pictures = Pictures()
        self._sources: dict[str, _Source] = {}
        self._modes: dict[str, int] = {}
        self._classes: dict[str, int] = {}
        self._count = self._most = 0
        self._last: Frame | None = None
        self._last_is_kept = False

    def add_frame(self, frame: Frame, ms: float = math.nan) -> None:
        """Take the next frame, which took `ms` milliseconds to compute."""
        if frame.source not in self._sources:
            self._sources[frame.source] = _Source(len(self._sources))
        source = self._sources[frame.source]
        turn = self._frames.offer(source.index)
        if turn is not None:
            scenery = turn % (SCENERY_EVERY * self._frames.stride) == 0
            record = records.frame_record(
                frame, self._count, source.index, turn, scenery, self._classes
            )
            self._frames.keep(turn, compact(record))
        self._pictures.add(
            self._count, source.index, frame.picture.pixels if frame.picture else None
        )
        self._last, self._last_is_kept = frame, turn is not None and turn % self._frames.stride == 0
        self._count += 1
        self._most = max(self._most, len(frame.tracks))
        source.frames += 1
        source.boxed |= frame.boxes is not None
        source.timing.add(ms)

    def add_truth(self, stamp: float, ids: ArrayLike, positions: ArrayLike) -> None:
        """Take the true `positions` (N, 2) of the targets `ids` (N,)."""
        if (turn := self._truth.offer()) is not None:
            self._truth.keep(turn, records.truth_record(stamp, ids, positions))

    def add_command(self, command: Command) -> None:
        """Take what the planner decided."""
        if (turn := self._commands.offer()) is not None:
            mode = self._modes.setdefault(command.mode, len(self._modes))
            reason = self._reasons.setdefault(command.reason[:MAX_REASON], len(self._reasons))
            area = -1
            if command.area is not None:
                area = self._areas.setdefault(tuple(np.ravel(command.area)), len(self._areas))
            self._commands.keep(turn, records.command_record(command, mode, reason, area))

    def add_ground_map(self, stamp: float, known: GroundMap) -> None:
        """Take the planner's search or information map."""
        self._ground_maps.add(stamp, known)

    def add_flow(self, stamp: float, flow: Flow) -> None:
        """Take the learned field as it stands."""
        self._ground_maps.add_flow(stamp, flow)

    def add_vehicle(self, state: VehicleState) -> None:
        """Take the pose of the camera's carrier, in the fixed frame."""
        if (turn := self._vehicle.offer()) is not None:
            self._vehicle.keep(turn, records.vehicle_record(state))

    def write(
        self, path: str | Path, summary: Mapping[str, Any], declared: Iterable[Declaration] = ()
    ) -> None:
        """Write the page. `summary` is the content of summary.json; any entry may be missing.

        `declared` describes its settings, which by default are only keepsight's own.
        """
        frames, last = self._frames.records(), self._last
        if last is not None and not self._last_is_kept:
            serial, source = self._count - 1, self._sources[last.source]
            frames.append(
                records.frame_record(
                    last, serial, source.index, source.frames - 1, True, self._classes
                )
            )
        data = {
            "formatVersion": FORMAT_VERSION,
            "summary": {name: value for name, value in summary.items() if name != "settings"},
            "settings": _described(summary.get("settings") or {}, declared or declarations()),
            "fixedFrame": last.fixed_frame if last else summary.get("frame"),
            "pixels": last is not None and last.fixed_frame == PIXELS,
            "sources": [
                {
                    "name": name,
                    "frames": source.frames,
                    "boxed": source.boxed,
                    "peakStride": source.timing.stride,
                    "peaks": source.timing.values().round(3),
                }
                for name, source in self._sources.items()
            ],
            "motionModes": last.tracks.mode_names if last else (),
            "classes": list(self._classes),
            "modes": list(self._modes),
            "reasons": list(self._reasons),
            "areas": list(self._areas),
            "ground": {
                **world_data(self._world),
                **self._ground_maps.data(),
                "geofence": [] if self._geofence is None else self._geofence.ravel(),
            },
            "mostTracks": self._most,
            "stride": self._frames.stride,
            "pictureStride": max(self._pictures.stride, self._frames.stride),
            "pictures": self._pictures.pack({record["head"][0] for record in frames}),
            "series": {
                "frames": pack(frames),
                "truth": pack(self._truth.records()),
                "commands": pack(self._commands.records()),
                "vehicle": pack(self._vehicle.records()),
            },
        }
        # A file name that is not UTF-8 reaches the title as lone surrogates.
        with Path(path).open("w", encoding="utf-8", errors="replace", newline="") as page:
            page.writelines(parts(self.title, data))


def _described(settings: Mapping[str, Any], known: Iterable[Declaration]) -> list[dict[str, Any]]:
    """Each setting with its unit and help."""
    declared = {declaration.name: declaration for declaration in known}
    return [
        {
            "name": name,
            "value": value,
            "unit": declared[name].unit if name in declared else "",
            "help": declared[name].text if name in declared else "",
        }
        for name, value in flatten(settings).items()
    ]
