"""Calibration files of fixed cameras, told apart by content. docs/calibration.md has the forms."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.errors import InputError
from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.homography import (
    camera_from_homography,
    intrinsics,
    likely_pinhole,
)
from tracking_core.geometry.cameras.lens import Lens
from tracking_core.geometry.cameras.syntax import FORMATS, numbers, read_tree
from tracking_core.geometry.transforms import FARTHEST, OPTICAL, invert, pose_matrix
from tracking_core.inputs import CameraInfo

FORMAT_VERSION = 1
USUAL_SIZE = (1920, 1080)
"""Stands in where neither the file nor the caller knows the images' size."""
MAX_SIDE = 100_000
ENTRIES = ("format_version", "size", "lens", "homography", "ground_pixel", "pose")
POSE_EXAMPLE = "'pose: {position: [0, 0, 5], yaw: 0 deg, pitch: 30 deg, roll: 0 deg}'"

Tree = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Calibration:
    """What the file at `path` holds: a Camera, or a homography (3, 3) for images of any size."""

    path: Path
    content: Camera | Floats

    @property
    def size(self) -> tuple[int, int] | None:
        """Width and height of the calibrated images, if the file gives them."""
        if isinstance(self.content, Camera):
            return self.content.lens.width, self.content.lens.height
        return None

    @property
    def warning(self) -> str:
        """What the user should check although the file can be used; mostly empty."""
        if isinstance(self.content, Camera):
            return ""
        by_u, by_v, constant = np.abs(self.content[2])
        if by_u <= max(2.0 * by_v, 0.1 * constant / USUAL_SIZE[0]):
            return ""
        return (
            f"By {self.path}, the camera lies on its side. If it does not, the homography takes "
            "(row, column), as the ETH data set's do: swap its first two columns."
        )

    def camera(self, size: tuple[int, int] | None = None) -> Camera:
        """The camera over the ground z = 0, in metres, for images of `size` (width, height).

        Raises InputError if the file is for images of another shape.
        """
        size = size or self.size or USUAL_SIZE
        if isinstance(self.content, Camera):
            return Camera(self.content.lens.resized(size, str(self.path)), self.content.pose)
        return camera_from_homography(self.content, likely_pinhole(self.content, size))


def read_calibration(path: Path) -> Calibration:
    """Read a calibration file. Raises InputError, which says what to change."""
    tree, name = read_tree(path), f"{path}:"
    if tree.get("format_version", str(FORMAT_VERSION)) != str(FORMAT_VERSION):
        raise InputError(f"{path} has a format_version other than 1. Upgrade keepsight.")
    content = _tsai(tree, name) if "intrinsic" in tree else _described(tree, name)
    calibration = Calibration(path, content)
    camera = calibration.camera()
    if not (camera.position[2] > 0.0 and np.abs(camera.position).max() < FARTHEST):
        raise InputError(
            f"{path} puts the camera at a height of {camera.position[2]:.3g} m. It must be above "
            "the ground, which is z = 0. Check the pose and its units."
        )
    if not len(camera.footprint(FARTHEST)):
        raise InputError(f"{path} has the camera see no ground. A positive pitch looks down.")
    return calibration


def _tsai(tree: Tree, name: str) -> Camera:
    """The XML of PETS and ETISEO, in millimetres, after R. Tsai (1987)."""

    def values(element: str, keys: str) -> list[float]:
        entries = tree[element] if isinstance(tree.get(element), dict) else {}
        where = f"of <{element.capitalize()}>"
        return [numbers(entries.get(k), f"{name} {k} {where}", 1).item() for k in keys.split()]

    width, height, dpx, dpy = values("geometry", "width height dpx dpy")
    focal, kappa, cx, cy, sx = values("intrinsic", "focal kappa1 cx cy sx")
    x, y, z, roll, pitch, yaw = values("extrinsic", "tx ty tz rx ry rz")
    if min(dpx, dpy, focal, sx) <= 0.0:
        raise InputError(f"{name} dpx, dpy, focal and sx must be positive. Correct them.")
    matrix = intrinsics((focal * sx / dpx, focal / dpy), (cx, cy))
    lens = _lens(_size([width, height], name), matrix, np.array([kappa * focal**2]), "tsai", name)
    pose = invert(pose_matrix(x / 1000.0, y / 1000.0, z / 1000.0, yaw, pitch, roll))
    if pose[2, 3] < 0.0:  # The file's z points into the ground. Its x and y stay as they are.
        pose[2] *= -1.0
    return Camera(lens, pose)


def _described(tree: Tree, name: str) -> Camera | Floats:
    """keepsight's own entries, those of ROS's camera_calibration, or OpenCV's matrices."""
    matrices = [key for key, value in tree.items() if isinstance(value, dict) and "data" in value]
    size = lens = None
    if "size" in tree:
        size = _size(numbers(tree["size"], f"{name} size", 2).tolist(), name)
    elif "image_width" in tree or "camera_matrix" in tree:
        sides = [numbers(tree.get(k), f"{name} {k}", 1)[0] for k in ("image_width", "image_height")]
        size = _size(sides, name)
    if size and "camera_matrix" in tree:
        matrix = numbers(tree["camera_matrix"], f"{name} camera_matrix", 9)
        terms = _terms(tree.get("distortion_coefficients"), f"{name} distortion_coefficients")
        lens = _lens(size, matrix, terms, tree.get("distortion_model", ""), name)
    elif matrices and not {"lens", "pose"} & set(tree):
        tree = {**tree, "homography": tree[_homography_key(matrices, name)]}
    elif set(ENTRIES[1:]).isdisjoint(tree):
        raise InputError(f"{name} this is not a camera calibration. {FORMATS}.")
    else:
        _entries(tree, ENTRIES, f"{name} the file")
        if not size and {"lens", "pose", "ground_pixel"} & set(tree):
            raise InputError(f"{name} size is missing. Add 'size: [WIDTH, HEIGHT]', in pixels.")
        lens = _own_lens(tree["lens"], size, name) if size and "lens" in tree else None

    if ("pose" in tree) == ("homography" in tree):
        raise InputError(
            f"{name} give either a pose or a homography, to place the camera over the ground. For "
            f"one 5 m up that looks along x, add {POSE_EXAMPLE}. Or fit a homography with "
            "'keepsight calibrate camera'."
        )
    if "pose" in tree:
        if lens is None:
            raise InputError(f"{name} a pose needs a lens. Add 'lens: {{focal: F}}', in pixels.")
        return Camera(lens, _pose(tree["pose"], name))
    homography = _homography(tree["homography"], name)
    if size is None:
        return homography
    lens, pixel = lens or likely_pinhole(homography, size), None
    if "ground_pixel" in tree:
        pixel = numbers(tree["ground_pixel"], f"{name} ground_pixel", 2)
    return camera_from_homography(homography, lens, pixel)


def _homography_key(matrices: list[str], name: str) -> str:
    named = [key for key in matrices if key in ("h", "homography")] or matrices
    if len(named) > 1 or re.fullmatch(r"[km]\d?|mtx|.*(camera|intrinsic).*", named[0]):
        raise InputError(
            f"{name} no matrix is clearly the one from pixels to the ground. Name that one "
            "homography, and a lens's camera_matrix and distortion_coefficients."
        )
    return named[0]


def _homography(value: Any, name: str) -> Floats:
    matrix = numbers(value, f"{name} homography", 9).reshape(3, 3)
    # Scaled so that neither the units nor a map's far origin make it look singular.
    scaled = matrix * (1000.0, 1000.0, 1.0)
    lengths = np.linalg.norm(scaled, axis=1, keepdims=True)
    if lengths.min() < 1e-30 or np.linalg.svd(scaled / lengths, compute_uv=False)[-1] < 1e-12:
        raise InputError(f"{name} the homography has no inverse. Check its numbers.")
    return matrix


def _entries(value: Any, known: Sequence[str], name: str) -> Tree:
    if not isinstance(value, dict):
        raise InputError(f"{name} must have the entries {', '.join(known)}. Write 'name: value'.")
    if unknown := [key for key in value if key not in known]:
        raise InputError(f"{name} has the entry {unknown[0][:40]!r}. Use {', '.join(known)}.")
    return value


def _size(sides: Sequence[float], name: str) -> tuple[int, int]:
    if not all(1 <= side <= MAX_SIDE and side == round(side) for side in sides):
        raise InputError(f"{name} the size is {sides[0]:g}x{sides[1]:g}. Give it in whole pixels.")
    return int(sides[0]), int(sides[1])


def _terms(value: Any, name: str) -> Floats:
    value = value.get("data", "") if isinstance(value, dict) else value
    return np.zeros(0) if value in (None, []) else numbers(value, name, 1, 2, 4, 5, 8, 12, 14)


def _lens(size: tuple[int, int], matrix: Floats, terms: Floats, model: Any, name: str) -> Lens:
    model = model.strip().lower() if isinstance(model, str) else "?"
    return Lens.from_info(CameraInfo(0.0, "", *size, matrix, terms, model), name=f"{name} the lens")


def _own_lens(value: Any, size: tuple[int, int], name: str) -> Lens:
    entries = _entries(value, ("model", "focal", "centre", "distortion"), f"{name} lens")
    focal = numbers(entries.get("focal"), f"{name} lens.focal", 1, 2)
    if focal.min() < 0.02 * max(size):
        raise InputError(f"{name} lens.focal is {focal.min():g}. Give it in pixels, not in mm.")
    centre = 0.5 * (np.array(size, float) - 1.0)
    if "centre" in entries:
        centre = numbers(entries["centre"], f"{name} lens.centre", 2)
    matrix = intrinsics((focal[0], focal[-1]), (centre[0], centre[1]))
    terms = _terms(entries.get("distortion"), f"{name} lens.distortion")
    return _lens(size, matrix, terms, entries.get("model", ""), name)


def _pose(value: Any, name: str) -> Floats:
    entries = _entries(value, ("position", "yaw", "pitch", "roll"), f"{name} pose")
    position = numbers(entries.get("position"), f"{name} pose.position", 3)
    angles = [_angle(entries.get(k, "0"), f"{name} pose.{k}") for k in ("yaw", "pitch", "roll")]
    return np.asarray(pose_matrix(*position, *angles) @ OPTICAL)


def _angle(value: Any, name: str) -> float:
    if isinstance(value, str) and (degrees := re.fullmatch(r"(.*)(deg|degrees|°)", value)):
        return float(np.radians(numbers(degrees[1], name, 1)[0]))
    angle = float(numbers(value, name, 1)[0])
    if abs(angle) > 6.3:
        raise InputError(f"{name} is {angle:g} radians. For degrees, write '{angle:g} deg'.")
    return angle
