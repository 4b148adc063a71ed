"""A Frame's tracks, clusters and foreground as the fields of ROS messages."""

import math
from dataclasses import replace

import cv2
import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Frame, Tracks, View
from tracking_core.messages.encode import (
    FLOAT32,
    INT32,
    Fields,
    cloud,
    header,
    nanoseconds,
    time,
    vector,
)
from tracking_core.messages.particles import ROAD_MODES, thinned
from tracking_core.messages.wire.cdr import Rows

VIEW_PROBES = 8
FOOTPRINT_TOLERANCE = 0.005
"""As a fraction of the footprint's reach: 5 cm for a scanner that sees 10 m."""
SENT_PARTICLES = 10_000
"""Of all tracks in one message, which then has 360 kB."""
PARTICLE_STEP = 2.0**-10
"""Particles are rounded to this, so that a bag can compress them."""


def track_array(frame: Frame, most_particles: int | None = None) -> Fields:
    """keepsight/TrackArray. Each track has `most_particles`, or its share of SENT_PARTICLES."""
    fields = tracks_alone(frame.tracks, frame.fixed_frame, frame.observation.scale, most_particles)
    return fields | {"views": [_view(frame)]}


def tracks_alone(
    tracks: Tracks, fixed_frame: str, scale: float, most_particles: int | None = None
) -> Fields:
    """The same with no view."""
    columns = track_columns(tracks)
    if tracks.particles is not None and len(tracks):
        few = thinned(tracks.particles, most_particles or max(SENT_PARTICLES // len(tracks), 16))
        columns["particles"] = np.rint(few.states / PARTICLE_STEP) * PARTICLE_STEP
        columns["particle_weights"] = few.weights
        columns["mode_probabilities"] = np.column_stack([few.on_road, 1.0 - few.on_road])
    return {
        "header": header(tracks.stamp, fixed_frame),
        "tracks": Rows(len(tracks), columns),
        "mode_names": tracks.mode_names if tracks.particles is None else ROAD_MODES,
        "count_distribution": tracks.count_distribution,
        "scale": float(scale),
    }


def brief_tracks(frame: Frame) -> Fields:
    """keepsight/TrackArray with only what a sensor needs: no particles, and discs for outlines."""
    tracks = frame.tracks
    if tracks.radii.size:
        radii, sigmas = (each.max(axis=1)[:, None] for each in (tracks.radii, tracks.radii_sigma))
        tracks = replace(tracks, radii=radii, radii_sigma=sigmas)
    return {
        "header": header(tracks.stamp, frame.fixed_frame),
        "tracks": Rows(len(tracks), track_columns(tracks) | {"mode_probabilities": ()}),
        "scale": float(frame.observation.scale),
    }


def exact_stamps(frame: Frame) -> Fields | None:
    """The stamps of the Observation and of the Tracks, if ROS time cannot hold them as they are."""
    stamps = frame.observation.stamp, frame.tracks.stamp
    if all(nanoseconds(stamp) / 10**9 == stamp for stamp in stamps):
        return None
    return {"data": stamps}


def clusters(frame: Frame) -> Fields:
    """keepsight/Clusters."""
    return {
        "header": header(frame.observation.stamp, frame.fixed_frame),
        "point_kind": int(frame.observation.kind),
        "means": frame.clusters.means,
        "covariances": frame.clusters.covariances,
    }


def foreground(frame: Frame) -> Fields:
    """sensor_msgs/PointCloud2 of the Observation's points, with all that it says of each."""
    seen = frame.observation
    columns = {"x": seen.points[:, 0], "y": seen.points[:, 1], "z": 0.0}
    columns |= {"weight": seen.weights, "noise": seen.noise, "spacing": seen.spacing}
    if (shared := seen.shared_noise) is not None:
        columns |= {
            f"shared_{'xy'[i]}{'xy'[j]}": shared[:, i, j] for i, j in ((0, 0), (0, 1), (1, 1))
        }
    if seen.cut is not None:
        columns["cut"] = seen.cut
    if cues := seen.cues:
        scales = cues.scales[cues.labels]
        columns |= {"odds": cues.odds[cues.labels], "pace_x": scales[:, 0], "pace_y": scales[:, 1]}
        columns["coloured"] = cues.coloured
    table = np.empty((len(seen.points), len(columns) + 1), "<f4")
    for index, values in enumerate(columns.values()):
        table[:, index] = values
    table.view("<i4")[:, -1] = frame.clusters.labels
    kinds = {**dict.fromkeys(columns, FLOAT32), "cluster": INT32}
    return cloud(seen.stamp, frame.fixed_frame, table, kinds, seen.points)


def footprint(view: View) -> Floats:
    """The view's boundary, (V, 2), as offsets from its origin, without a vertex for each beam."""
    offsets = (view.footprint().reshape(-1, 2) - view.origin[:2]).astype(np.float32)
    if len(offsets) < 4 or not math.isfinite(reach := float(np.abs(offsets).max())):
        return offsets
    simple = cv2.approxPolyDP(offsets, FOOTPRINT_TOLERANCE * reach, closed=True)
    return np.asarray(simple, np.float32).reshape(-1, 2)


def track_columns(tracks: Tracks) -> Fields:
    """The fields of keepsight/Track but the particles, each with a row for each track."""
    x, y, vx, vy = tracks.states.T
    heading, heading_sigma = (math.nan,) * 2 if tracks.headings is None else tracks.headings.T
    stamps = np.array([nanoseconds(stamp) for stamp in tracks.last_seen.tolist()], np.int64)
    return {
        "id": tracks.ids,
        "existence": tracks.existence,
        "position": {"x": x, "y": y},
        "velocity": {"x": vx, "y": vy},
        "covariance": tracks.covariances,
        "seen": tracks.seen,
        "last_seen": {"sec": stamps // 10**9, "nanosec": stamps % 10**9},
        "radii": tracks.radii,
        "radii_sigma": tracks.radii_sigma,
        "heading": heading,
        "heading_sigma": heading_sigma,
        "mode_probabilities": () if tracks.modes is None else tracks.modes,
    }


def _view(frame: Frame) -> Fields:
    view = frame.observation.view
    origin, boundary = view.origin, footprint(view)
    probes = np.zeros((1, 2))
    if len(boundary):
        # A scanner's footprint is star-shaped about its origin; a camera's is convex.
        corners = boundary[:: max(len(boundary) // VIEW_PROBES, 1)]
        probes = np.concatenate([corners, corners + corners.sum(axis=0) / len(corners)]) / 2.0
    return {
        "source": frame.source,
        "stamp": time(frame.observation.stamp),
        "origin": vector(origin),
        "footprint": boundary,
        "detection_probability": float(view.detection_probability(origin[:2] + probes).max()),
    }
