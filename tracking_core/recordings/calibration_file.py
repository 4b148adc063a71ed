"""The files that `keepsight calibrate` writes."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import yaml

from tracking_core.common.arrays import Floats
from tracking_core.common.drafts import replace_text
from tracking_core.errors import OutputError
from tracking_core.geometry.cameras import calibration_file as camera_file
from tracking_core.geometry.cameras.lens import Lens
from tracking_core.settings import FORMAT_VERSION

HEADING = "# Written by `keepsight calibrate {}`, which replaces it unless lines are added.\n"
LASER = re.compile(
    re.escape(f"{HEADING.format('laser')}format_version: {FORMAT_VERSION}\nlaser:\n")
    + r"(  (sigma|occlusion|random): [-+.e0-9]+\n){1,3}"
)
CAMERA_TEXT = f"""{HEADING.format("camera")}format_version: {camera_file.FORMAT_VERSION}
size: {{}}
lens:
  model: {{}}
  focal: {{}}
  centre: {{}}
  distortion: {{}}
homography:  # from undistorted pixels to metres on the ground
  - {{}}
  - {{}}
  - {{}}
ground_pixel: {{}}
"""
CAMERA = re.compile(r"(\w+|\[[-+.e0-9, ]*\])".join(map(re.escape, CAMERA_TEXT.split("{}"))))
MAX_BYTES = 1000


def check_replaceable(path: Path, untouched: re.Pattern[str]) -> None:
    """Raise OutputError unless `path` is free, or holds only what LASER or CAMERA matches."""
    if not os.path.lexists(path):
        return
    if path.is_file() and path.stat().st_size < MAX_BYTES:
        text = path.read_text("utf-8", "replace")
        if not text or untouched.fullmatch(text):
            return
    raise OutputError(f"{path} exists and is not just a calibration. Give --out a new file.")


def write_laser(path: Path, values: Mapping[str, float]) -> None:
    """Write settings of the `laser` group, all at once or not at all."""
    tree = {"format_version": FORMAT_VERSION, "laser": dict(values)}
    _write(path, HEADING.format("laser") + yaml.safe_dump(tree, sort_keys=False), LASER)


def write_camera(path: Path, lens: Lens, homography: Floats, ground_pixel: Floats) -> None:
    """Write the arguments of `camera_from_homography`, all at once or not at all."""

    def row(values: Iterable[float]) -> str:
        line: str = yaml.safe_dump(list(map(float, values)), default_flow_style=True, width=200)
        return line.removesuffix("\n")

    terms = lens.distortion[: 1 if lens.model == "fov" else 5]
    text = CAMERA_TEXT.format(
        [lens.width, lens.height],
        lens.model,
        *map(row, (lens.focal, lens.centre, terms, *homography, ground_pixel)),
    )
    _write(path, text, CAMERA)


def _write(path: Path, text: str, untouched: re.Pattern[str]) -> None:
    try:
        check_replaceable(path, untouched)
        replace_text(path, "calibration.yaml", text)
    except OSError as error:
        raise OutputError(
            f"Cannot write {path}: {error.strerror}. Give --out another place."
        ) from None
