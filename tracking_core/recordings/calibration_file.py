"""The settings file that `keepsight calibrate laser` writes."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

import yaml

from tracking_core.drafts import replacing
from tracking_core.errors import OutputError
from tracking_core.settings import FORMAT_VERSION

HEADING = "# Written by `keepsight calibrate laser`, which replaces it unless lines are added.\n"
UNTOUCHED = re.compile(
    re.escape(f"{HEADING}format_version: {FORMAT_VERSION}\nlaser:\n")
    + r"(  (sigma|occlusion|random): [-+.e0-9]+\n){1,3}"
)
MAX_BYTES = 1000


def check_replaceable(path: Path) -> None:
    """Raise OutputError unless `path` is free, or holds a calibration and nothing else."""
    if not os.path.lexists(path):
        return
    if path.is_file() and path.stat().st_size < MAX_BYTES:
        text = path.read_text("utf-8", "replace")
        if not text or UNTOUCHED.fullmatch(text):
            return
    raise OutputError(f"{path} exists and is not just a calibration. Give --out a new file.")


def write_calibration(path: Path, values: Mapping[str, float]) -> None:
    """Write settings of the `laser` group, all at once or not at all."""
    tree = {"format_version": FORMAT_VERSION, "laser": dict(values)}
    try:
        check_replaceable(path)
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        with replacing(target, "laser.yaml") as draft:
            draft.write_text(HEADING + yaml.safe_dump(tree, sort_keys=False), "utf-8")
    except OSError as error:
        raise OutputError(
            f"Cannot write {path}: {error.strerror}. Give --out another place."
        ) from None
