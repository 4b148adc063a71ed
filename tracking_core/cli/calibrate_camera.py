"""`keepsight calibrate camera`."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from tracking_core.cli.console import printable
from tracking_core.common.arrays import Bools, Floats
from tracking_core.errors import InputError
from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.fit import MODELS, Model, best_fit
from tracking_core.geometry.cameras.homography import camera_from_homography
from tracking_core.geometry.cameras.points import check_points, consistent, describe
from tracking_core.inputs import Image
from tracking_core.messages.images import read_picture
from tracking_core.recordings.calibration_file import CAMERA, check_replaceable, write_camera
from tracking_core.recordings.tables.table import read_columns
from tracking_core.recordings.videos.video import IMAGE_SUFFIXES, open_video

POOR, HOPELESS = 0.005, 0.05
"""RMS errors, as fractions of the image's longer side, that get a warning and a refusal."""
STEEP = 0.25
"""Radians off the vertical, within which a view shows too little perspective."""
MAX_NAMED = 10


def run(arguments: Namespace) -> None:
    """Fit a fixed camera to pixels with known places on the ground, and write its calibration."""
    check_replaceable(arguments.out, CAMERA)
    name, size = str(arguments.points), arguments.size or _image_size(arguments.image)
    table = read_columns(arguments.points, ("u", "v", "x", "y"))
    points = table.values
    check_points(points, size, name, table.lines)
    kept = consistent(points, size)
    good = points[kept]
    if not kept.all():
        check_points(good, size, f"{name}, without {describe(points, int(kept.argmin()))}")
    least = min(model.least_points for model in MODELS if arguments.lens in ("auto", model.kind))
    if len(good) < least:
        raise InputError(
            f"A {arguments.lens} lens needs {least} points that agree, and {name} has {len(good)}. "
            "Add points, or give --lens none."
        )
    fit = best_fit(good, size, arguments.lens)
    if not np.sqrt(fit.squares(good).mean()) < HOPELESS * max(size):
        raise InputError(
            f"No camera sees the points of {name} like that. Check that each row pairs a pixel "
            "with its own place on flat ground, and leave --lens at auto."
        )
    lens, homography = fit.calibration()
    pixel = fit.steepest(good[:, :2])
    camera = camera_from_homography(homography, lens, pixel)
    write_camera(arguments.out, lens, homography, pixel)
    lines = [
        *_summary(camera, fit.model, good),
        *_warnings(camera, points, kept),
        f"Calibration, for --calibration: {arguments.out}",
    ]
    print("\n".join(map(printable, lines)))


def _image_size(path: Path) -> tuple[int, int]:
    if path.suffix.lower() in IMAGE_SUFFIXES:
        pixels = read_picture(path)
    else:
        with open_video(path, 1.0) as video:
            pixels = next((item.pixels for _, item in video.items if isinstance(item, Image)), None)
    if pixels is None:
        raise InputError(f"{path} holds no readable picture. Give the size with --size WxH.")
    return pixels.shape[1], pixels.shape[0]


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.nanmean(np.square(errors).sum(axis=1))))


def _summary(camera: Camera, model: Model, points: Floats) -> list[str]:
    pixels, ground, lens = points[:, :2], points[:, 2:], camera.lens
    errors = _rms(camera.project(ground) - pixels), _rms(camera.to_ground(pixels) - ground)
    x, y, height = camera.position.round(2) + 0.0
    kind = "no distortion" if model.kind == "none" else model.kind
    return [
        f"From {len(points)} points in a {lens.width}x{lens.height} image:",
        f"  RMS error  {errors[0]:.2f} px, {errors[1]:.3f} m",
        f"  lens       {kind}, focal length about {lens.focal[0]:.0f} px",
        f"  camera     about {height:.2f} m above ({x:.2f}, {y:.2f})",
    ]


def _warnings(camera: Camera, points: Floats, kept: Bools) -> list[str]:
    lines, lens, good = [], camera.lens, points[kept]
    for index in np.flatnonzero(~kept)[:MAX_NAMED].tolist():
        x, y = camera.to_ground(points[None, index, :2])[0]
        shows = f"({x:.2f}, {y:.2f})" if np.isfinite(x) else "no ground"
        lines.append(f"Left out {describe(points, index)}: mistyped? That pixel shows {shows}.")
    if len(points) - len(good) > MAX_NAMED:
        lines.append(f"Left out {len(points) - len(good) - MAX_NAMED} more.")
    if _rms(camera.project(good[:, 2:]) - good[:, :2]) > POOR * max(lens.width, lens.height):
        lines.append("The fit is poor. Check the points, and that they all lie on flat ground.")
    if len(good) < 8:
        lines.append("So few points can hide a mistake or a lens. Give 10 or more, spread widely.")
    if lens.model == "plumb_bob" and np.isnan(lens.to_plane(lens.border(1))).any():
        lines.append("The lens does not reach the corners. Add points there, or --lens fisheye.")
    if lens.model == "plumb_bob" and camera.pose[2, 2] < -np.cos(STEEP):
        lines.append("From straight above, the focal length and the height are only guesses.")
    if np.linalg.det(camera.pose) < 0.0:
        lines.append("Seen from above, y is clockwise from x. Tracks will use these axes too.")
    return lines
