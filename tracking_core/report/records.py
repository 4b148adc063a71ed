"""What the page keeps of frames, truth, commands and the vehicle. assets/run.js reads these."""

import numpy as np
from numpy.typing import ArrayLike

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Command, Frame, PointKind, Tracks
from tracking_core.inputs import VehicleState
from tracking_core.messages.particles import thinned
from tracking_core.report.thinning import Record

MAX_POINTS = 1500
"""Of one kind in one frame. More would not show at the size of a screen."""
MAX_PATH = 100
MAX_PARTICLES = 40


def frame_record(
    frame: Frame, serial: int, source: int, turn: int, with_scenery: bool, classes: dict[str, int]
) -> Record:
    """Copies of all that is drawn of the run's frame `serial`, which is its source's `turn`.

    `classes` numbers the page's class names, and grows by those that it lacks.
    """
    seen, clusters, tracks = frame.observation, frame.clusters, frame.tracks
    labels = clusters.labels
    if len(labels) != len(seen.points):
        labels = np.full(len(seen.points), -1)
    kind = seen.kind if seen.view.uniform_probability is None else PointKind.DETECTION
    return {
        "stamp": _copy([seen.stamp]),
        "head": _copy([serial, source, turn, kind, *seen.view.origin]),
        "points": _copy(np.column_stack([_fewer(seen.points), _fewer(labels)])),
        "clusters": _copy(_fewer(np.column_stack([clusters.means, _spread(clusters.covariances)]))),
        "footprint": _copy(_fewer(seen.view.footprint())),
        "scenery": _copy(_fewer(seen.scenery) if with_scenery else []),
        "tracks": _track_rows(tracks),
        "particles": _copy(_particles(tracks)),
        "boxes": _copy([] if frame.boxes is None else frame.boxes),
        "headings": _copy([] if tracks.headings is None else tracks.headings[:, 0]),
        "modes": _copy([] if tracks.modes is None else tracks.modes),
        "attributes": _copy(_attributes(tracks, classes)),
        "radii": _copy(tracks.radii),
        "radiiSigma": _copy(tracks.radii_sigma),
    }


def truth_record(stamp: float, ids: ArrayLike, positions: ArrayLike) -> Record:
    """Rows of id, x, y."""
    rows = np.column_stack([np.asarray(ids), np.reshape(positions, (-1, 2))])
    return {"stamp": _copy([stamp]), "targets": _copy(rows)}


def command_record(command: Command, mode: int, reason: int, area: int) -> Record:
    """`mode`, `reason` and `area` are indices into the page's lists of those."""
    utility = np.nan if command.utility is None else command.utility
    target = np.nan if command.target is None else command.target
    return {
        "stamp": _copy([command.stamp]),
        "head": _copy([mode, target, command.pan, command.tilt, command.zoom]),
        "why": _copy([reason, area, utility]),
        "aim": _copy([] if command.aim is None else command.aim[:2]),
        "path": _copy(_fewer(command.path, MAX_PATH)[:, :2]),
    }


def vehicle_record(state: VehicleState) -> Record:
    """x, y, z, yaw and speed."""
    pose = [*state.position, state.yaw, float(np.linalg.norm(state.velocity))]
    return {"stamp": _copy([state.stamp]), "pose": _copy(pose)}


def _track_rows(tracks: Tracks) -> Floats:
    """(N, 11): id, x, y, vx, vy, the three of `_spread`, existence, seen, seconds unseen."""
    unseen = tracks.stamp - tracks.last_seen
    spread = _spread(tracks.covariances)
    return _copy(
        np.column_stack([tracks.ids, tracks.states, spread, tracks.existence, tracks.seen, unseen])
    )


def _attributes(tracks: Tracks, classes: dict[str, int]) -> Floats:
    """(N, 9): likeliest class, its probability, ground's z, height, and the oriented box.

    Empty if no detector gave any of them: the page draws outlines, and not their boxes.
    """
    if tracks.class_probabilities is None and tracks.heights is None:
        return np.empty(0)
    table = np.full((len(tracks), 9), np.nan)
    if tracks.class_probabilities is not None:
        table[:, 0] = [
            classes.setdefault(c, len(classes)) if c else np.nan for c in tracks.labels()
        ]
        table[:, 1] = tracks.class_probabilities.max(axis=1)
    if tracks.heights is not None:
        table[:, 2], table[:, 3] = (
            np.nan if tracks.ground_z is None else tracks.ground_z,
            tracks.heights,
        )
        if tracks.oriented_boxes is not None:
            table[:, 4:] = tracks.oriented_boxes
    return table


def _particles(tracks: Tracks) -> Floats:
    """(N, P, 2): equally likely places of each track, as offsets from its position."""
    if tracks.particles is None or not len(tracks):
        return np.empty(0)
    count = min(tracks.particles.weights.shape[1] - 1, MAX_PARTICLES, MAX_POINTS // len(tracks))
    places = thinned(tracks.particles, max(count, 1)).states[..., :2]
    return np.asarray(places - tracks.states[:, None, :2])


def _spread(covariances: Floats) -> Floats:
    """(N, 3): standard deviations along the major and the minor axis, and the major's angle.

    Unlike variances these are lengths, so they bear the same rounding as positions.
    """
    xx, xy, yy = covariances[:, 0, 0], covariances[:, 0, 1], covariances[:, 1, 1]
    with np.errstate(invalid="ignore"):
        mean, offset = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
        axes = np.sqrt(np.maximum([mean + offset, mean - offset], 0.0))
        return np.column_stack([*axes, np.arctan2(2 * xy, xx - yy) / 2])


def _fewer(rows: np.ndarray, limit: int = MAX_POINTS) -> np.ndarray:
    return rows[:: max(1, -(-len(rows) // limit))]


def _copy(values: ArrayLike) -> Floats:
    return np.array(values, dtype=np.float64)
