"""A RemoteObservation as a keepsight/Observation, and back."""

from dataclasses import replace
from typing import Any

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.common.limits import MAX_IMAGE_SIDE
from tracking_core.datatypes import Cues, Observation, PointKind, View
from tracking_core.errors import InputError
from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.lens import MODELS, Lens
from tracking_core.geometry.cameras.silhouettes import LENGTH, WIDTH
from tracking_core.inputs import RemoteObservation
from tracking_core.messages.packed import TINY, deflate, inflate, malformed, number, numbers
from tracking_core.messages.scan_foreground import scan_fields, scan_observation
from tracking_core.sensing.camera.perspective import SAMPLES, GroundPerspective, TargetSize
from tracking_core.sensing.camera.view import CameraView, Sight
from tracking_core.sensing.detections.points import OpenView

MAX_CLUSTERS = 10_000
MAX_NAME = 256
HUGE = 1e30
IN_PIXELS = (
    "Observations in pixels cannot be fused on another host. Give the camera CameraInfo and tf, "
    "or camera.calibration; or run a tracker beside it."
)


def observation_fields(remote: RemoteObservation) -> dict[str, Any]:
    """All fields but the header. Raises InputError for a camera that is not placed."""
    seen = remote.observation
    view = seen.view
    fields: dict[str, Any] = {
        "source": remote.source,
        "sensor_frame": remote.frame,
        "origin": dict(zip("xyz", view.origin.tolist(), strict=True)),
    }
    if view.beams is not None:
        return fields | {"scan": [scan_fields(seen, view.beams)]}
    if view.uniform_probability is not None:
        if seen.kind != PointKind.DETECTION:
            raise InputError("Such points have no background. Send them straight to the tracker.")
        fields["detection_probability"] = view.uniform_probability
    elif view.camera is not None and view.sight is not None:
        fields["camera"] = [_camera_fields(view.camera, view.sight) | {"on_gimbal": remote.steered}]
    else:
        raise InputError(IN_PIXELS)
    return fields | {"sightings": [_detection_fields(seen)]}


def remote_observation(message: Any, stamp: float, fixed_frame: str) -> RemoteObservation:
    """What a message with this header holds. Raises InputError if it is malformed."""
    if not all(0 < len(name) <= MAX_NAME for name in (fixed_frame, message.source)):
        raise malformed(f"`frame_id` and `source` need 1 to {MAX_NAME} characters")
    parts = len(message.scan), len(message.sightings), len(message.camera)
    if parts not in ((1, 0, 0), (0, 1, 0), (0, 1, 1)):
        raise malformed("it needs a `scan`, or else `sightings` with at most one `camera`")
    origin = np.array([number(message.origin, axis) for axis in "xyz"])
    steered = False
    if message.scan:
        seen = scan_observation(message.scan[0], stamp, origin)
    elif message.camera:
        view, steered = _camera_view(message.camera[0], origin), bool(message.camera[0].on_gimbal)
        seen = _detected(message.sightings[0], stamp, PointKind.INTERIOR, view)
    else:
        anywhere = OpenView(origin, number(message, "detection_probability", 0.0, 1.0))
        seen = _detected(message.sightings[0], stamp, PointKind.DETECTION, anywhere)
    frame = message.sensor_frame.lstrip("/")
    return RemoteObservation(stamp, frame, message.source, fixed_frame, seen, steered)


def _points_each(kind: PointKind) -> int:
    return SAMPLES if kind == PointKind.INTERIOR else 1


def _detection_fields(seen: Observation) -> dict[str, Any]:
    each = _points_each(seen.kind)
    fields: dict[str, Any] = {
        "points": seen.points - seen.view.origin[:2],
        "weights": seen.weights[::each],
        "noise": seen.noise[::each],
        "spacing": seen.spacing[::each],
    }
    if seen.shared_noise is not None:
        fields["shared_noise"] = seen.shared_noise[::each]
    if cues := seen.cues:
        fields |= {"odds": cues.odds, "ids": cues.ids, "affinity": cues.affinity}
    return fields


def _detected(message: Any, stamp: float, kind: PointKind, view: View) -> Observation:
    count, each = len(message.weights), _points_each(kind)
    if max(count, len(message.ids)) > MAX_CLUSTERS:
        raise malformed(f"it has over {MAX_CLUSTERS} detections or ids")
    seen = Observation(
        stamp,
        kind,
        view.origin[:2] + numbers(message, "points", (count * each, 2)),
        numbers(message, "weights", (count,), 0.5, 1.0).repeat(each),
        numbers(message, "noise", (count,), TINY).repeat(each),
        numbers(message, "spacing", (count,), TINY).repeat(each),
        view,
    )
    if kind == PointKind.INTERIOR:
        seen = replace(seen, shared_noise=_covariances(message, count).repeat(each, axis=0))
    elif not len(message.odds):
        return seen
    ids = np.array(message.ids, np.uint64).astype(np.int64)
    if (np.diff(ids, prepend=0) <= 0).any():
        raise malformed("`ids` do not rise from 1")
    odds = numbers(message, "odds", (count,), TINY, HUGE)
    affinity = numbers(message, "affinity", (len(ids), count), 0.0)
    labels, scales = np.arange(count).repeat(each), np.ones((count, 2))
    return replace(seen, cues=Cues(labels, odds, scales, ids, affinity))


def _covariances(message: Any, count: int) -> Floats:
    matrices = numbers(message, "shared_noise", (count, 2, 2), -HUGE, HUGE)
    xx, xy, yx, yy = matrices.reshape(count, 4).T
    if not ((xx >= 0.0) & (yy >= 0.0) & (np.maximum(xy**2, yx**2) <= 1.000001 * xx * yy)).all():
        raise malformed("`shared_noise` is no covariance")
    return matrices


def _camera_fields(camera: Camera, sight: Sight) -> dict[str, Any]:
    lens, targets = camera.lens, sight.perspective.targets
    return {
        "rotation": camera.pose[:3, :3],
        "width": lens.width,
        "height": lens.height,
        "focal": lens.focal,
        "centre": lens.centre,
        "model": lens.model,
        "distortion": lens.distortion,
        "affine": lens.affine,
        "target_radius": targets.radius,
        "target_height": targets.height,
        "fronts": sight.fronts,
        "blind": deflate(np.packbits(sight.blind)) if sight.blind.any() else (),
        "turns": sight.steered,
    }


def _camera_view(message: Any, origin: Floats) -> CameraView:
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = numbers(message, "rotation", (3, 3), -1.001, 1.001), origin
    if origin[2] <= 0.0 or np.abs(pose[:3, :3] @ pose[:3, :3].T - np.eye(3)).max() > 1e-3:
        raise malformed("the camera is not above the ground, or its `rotation` is none")
    lens = _lens(message)
    blind = np.broadcast_to(False, (lens.height, lens.width))
    if len(message.blind):
        bits = inflate(message, "blind", -(-blind.size // 8))
        blind = np.unpackbits(bits, count=blind.size).view(bool).reshape(blind.shape)
    fronts = numbers(message, "fronts", (-1, 5))
    if len(fronts) > MAX_CLUSTERS or (fronts[:, LENGTH : WIDTH + 1] < 0.0).any():
        raise malformed("`fronts` are too many, or have a negative size")
    radius = number(message, "target_radius", TINY, 1e6)
    # The range of sizes and the pointing error serve only to place detections, which is done.
    targets = TargetSize(radius, number(message, "target_height", 0.0, 1e6), 1.0)
    perspective = GroundPerspective(Camera(lens, pose), targets, 0.0)
    return CameraView(lens, pose, radius, Sight(perspective, blind, fronts, bool(message.turns)))


def _lens(message: Any) -> Lens:
    if message.model not in MODELS:
        raise malformed(f"`model` is none of {', '.join(MODELS)}")
    width, height = (int(number(message, side, 1, MAX_IMAGE_SIDE)) for side in ("width", "height"))
    fx, fy = numbers(message, "focal", (2,), 1e-3).tolist()
    cx, cy = numbers(message, "centre", (2,)).tolist()
    distortion = tuple(numbers(message, "distortion", (8,)).tolist())
    affine = tuple(numbers(message, "affine", (5,)).tolist())
    if not affine[0] * affine[3]:
        raise malformed("`affine` has no inverse")
    return Lens(width, height, (fx, fy), (cx, cy), distortion, message.model, affine)
