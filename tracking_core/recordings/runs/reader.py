"""A run folder read back, as the Frames that were written to it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from tracking_core.common.arrays import Bools, Floats
from tracking_core.common.registry import InstalledPlugin, listed
from tracking_core.datatypes import Clusters, Cues, Frame, Observation, PointKind, View
from tracking_core.errors import InputError, SettingsError
from tracking_core.extent.boxes import outline_boxes
from tracking_core.messages.clouds import REMAINDERS, cloud_table
from tracking_core.messages.decode import decode_tracks, seconds
from tracking_core.messages.objects import decode_attributes, with_attributes
from tracking_core.messages.wire import type_names as names
from tracking_core.messages.wire.serialised import deserialize
from tracking_core.recordings.bags.salvage import mcap_records
from tracking_core.recordings.runs.staging import FORMAT_VERSION, MOT_FILES, SUMMARY, read_summary
from tracking_core.sensing.detections.points import OpenView
from tracking_core.sensing.polygon_view import PolygonView
from tracking_core.settings import Settings, flatten, installed_plugins, validate

TOPICS = {
    "/exact_stamps": names.NUMBERS,
    "/foreground": names.POINT_CLOUD,
    "/clusters": names.CLUSTERS,
    "/detection_attributes": names.ATTRIBUTES,
    "/objects": names.OBJECT_ARRAY,
    "/tracks": names.TRACK_ARRAY,
}
"""In the order in which a frame's messages are written."""
BESIDE = 0.1
"""Metres. The stored boundary of a view is too rough to ask about anything nearer to a return."""


@dataclass(frozen=True)
class StoredRun:
    """A run folder, by what its summary.json says."""

    path: Path
    title: str
    count: int
    """Of frames."""
    settings: dict[str, Any]
    mot_files: dict[str, str]
    cutoff: float | None
    """At which it was scored."""
    plugins: tuple[InstalledPlugin, ...] = ()
    """Those that it chose, as they were installed then."""

    @classmethod
    def open(cls, path: Path) -> "StoredRun":
        """Raises InputError if `path` is no whole run folder."""
        advice = "Give the folder that 'keepsight track' or 'simulate' wrote."
        for name in (SUMMARY, "run.mcap"):
            if not (path / name).is_file():
                raise InputError(f"{path} is not a run folder: it has no {name}. {advice}")
        try:
            summary = read_summary(path)
            if summary["format_version"] != FORMAT_VERSION:
                raise InputError(f"{path} is from a later keepsight. Upgrade to read it.")
            boxed = dict(summary.get("mot_files", {}))
            boxed = {source: name for source, name in boxed.items() if MOT_FILES.fullmatch(name)}
            cutoff = float(summary["score"]["cutoff"]) if "score" in summary else None
            title, count = str(summary["input"]), int(summary["frames"])
            plugins = tuple(
                InstalledPlugin(*(str(plugin[key.name]) for key in fields(InstalledPlugin)))
                for plugin in summary.get("plugins", ())
            )
            return cls(path, title, count, dict(summary["settings"]), boxed, cutoff, plugins)
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError(f"{path / SUMMARY} is not as keepsight wrote it. {advice}") from None

    def settings_with(self, changes: Mapping[str, Any]) -> Settings:
        """Its settings, with dotted `changes`. Raises SettingsError if a plug-in is gone."""
        values = flatten(self.settings) | dict(changes)
        chosen = [each for each in self.plugins if each.name in listed(values.get(each.setting))]
        installed = {(each.setting, each.name, each.package) for each in installed_plugins()}
        for plugin in chosen:
            if (plugin.setting, plugin.name, plugin.package) not in installed:
                raise SettingsError(
                    f"{self.path} was made with {plugin}, which is not installed. Install "
                    f"{plugin.package}, or choose another with --set {plugin.setting}=NAME."
                )
        unused = {each.name for each in self.plugins} - {each.name for each in chosen}
        unused -= Settings.model_fields.keys()
        kept = {name: group for name, group in self.settings.items() if name not in unused}
        return validate(Settings, flatten(kept) | dict(changes))

    def frames(self) -> Iterator[Frame]:
        """Without scenery, pictures, particles, boxes and the clusters' owners."""
        damaged = InputError(
            f"{self.path / 'run.mcap'} is damaged or cut short. Copy it again, or track again."
        )
        count, latest = 0, {}
        # As written: a reader that sorts by time may reorder messages of one stamp.
        for topic, type_name, data in mcap_records(self.path / "run.mcap", {}, lambda _: None):
            if TOPICS.get(topic) != type_name:
                continue
            try:
                latest[topic] = deserialize(data, type_name)
                frame = _frame(latest) if topic == "/tracks" else None
            except (InputError, KeyError, ValueError, IndexError):
                raise damaged from None
            if frame:
                count, latest = count + 1, {}
                yield frame
        if count != self.count:
            raise damaged


def _frame(messages: dict[str, Any]) -> Frame:
    held, found = messages["/tracks"], messages["/clusters"]
    tracks, stamp = decode_tracks(held), seconds(found.header.stamp)
    updated = tracks.seen & (tracks.last_seen >= stamp)
    if "/exact_stamps" in messages:
        stamp, latest = map(float, messages["/exact_stamps"].data)
        tracks = replace(tracks, stamp=latest)
    last_seen = np.where(updated, stamp, np.minimum(tracks.last_seen, np.nextafter(stamp, -np.inf)))
    tracks = replace(tracks, last_seen=last_seen, particles=None)
    if "/objects" in messages:
        tracks = with_attributes(tracks, messages["/objects"])
    else:
        tracks = replace(tracks, oriented_boxes=outline_boxes(tracks))

    kind, table = PointKind(found.point_kind), cloud_table(messages["/foreground"])
    means = np.array(found.means).reshape(-1, 2)
    clusters = Clusters(table["cluster"], means, np.array(found.covariances).reshape(-1, 2, 2))
    own = clusters.labels >= 0
    used = np.bincount(clusters.labels[own], minlength=len(means)) > 0
    if not used.all() or len(used) > len(means):
        labels = np.where(own, used.cumsum()[clusters.labels] - 1, -1)
        clusters = Clusters(labels, means[used], clusters.covariances[used])
    points = _columns(table, "x", "y")
    if REMAINDERS["x"] in table:
        points = points.astype(float) + _columns(table, *REMAINDERS.values())
    observation = Observation(
        stamp,
        kind,
        points,
        table["weight"],
        table["noise"],
        table["spacing"],
        _view(held.views[0], kind),
        scale=float(held.scale),
        cut=table["cut"] > 0.0 if "cut" in table else None,
    )
    if kind == PointKind.CONTOUR and observation.cut is None:
        observation = replace(observation, cut=_guessed_cuts(observation))
    if "shared_xx" in table:
        shared = _columns(table, "shared_xx", "shared_xy", "shared_xy", "shared_yy")
        observation = replace(observation, shared_noise=shared.reshape(-1, 2, 2))
    if "odds" in table:
        odds, paces = np.ones(len(clusters.means)), np.ones_like(clusters.means)
        odds[clusters.labels[own]] = table["odds"][own]
        paces[clusters.labels[own]] = _columns(table, "pace_x", "pace_y")[own]
        cues = Cues(clusters.labels.astype(np.int64), odds, paces, coloured=table["coloured"].any())
        observation = replace(observation, cues=cues)
    if "/detection_attributes" in messages:
        attributes = decode_attributes(messages["/detection_attributes"])
        kept = used if observation.cues else np.ones(len(points), bool)
        observation = replace(observation, attributes=attributes.take(kept))
    return Frame(held.views[0].source, held.header.frame_id, observation, clusters, tracks)


def _guessed_cuts(seen: Observation) -> Bools:
    """For a run that kept none: the returns beside a nearer one, or beside a shadow."""
    rays = seen.points - seen.view.origin[:2]
    ranges, cut = np.hypot(*rays.T), np.zeros(len(rays), bool)
    beams, bearings = seen.spacing / ranges, np.arctan2(rays[:, 1], rays[:, 0])
    across = rays[:, ::-1] * (-1.0, 1.0) / ranges[:, None]
    for side in (-1, 1):
        beside = np.abs(np.roll(bearings, -side) - bearings) < 1.5 * beams
        nearer = np.roll(ranges, -side) < ranges - 4.0 * seen.noise - 2.5 * seen.spacing
        probes = seen.points + side * BESIDE * across - BESIDE * rays / ranges[:, None]
        cut |= np.where(beside, nearer, seen.view.detection_probability(probes) == 0.0)
    return cut


def _columns(table: dict[str, Any], *fields: str) -> Floats:
    return np.array([table[name] for name in fields]).T


def _view(message: Any, kind: PointKind) -> View:
    origin = np.array([message.origin.x, message.origin.y, message.origin.z])
    offsets, chance = np.array(message.footprint).reshape(-1, 2), message.detection_probability
    if not len(offsets):
        return OpenView(origin, chance)
    return PolygonView(origin, offsets, chance, kind == PointKind.CONTOUR)
