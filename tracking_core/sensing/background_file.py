"""Saved laser backgrounds: a NumPy .npz archive with one group of arrays for each scanner."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tracking_core.drafts import replacing
from tracking_core.errors import InputError, OutputError
from tracking_core.sensing.beam_background import BeamBackground, Surfaces
from tracking_core.sensing.grid_background import MAX_SIDE, Cells, GridBackground

FORMAT, FORMAT_VERSION = "keepsight background", 1
MAX_BYTES = 1 << 30

Learned = BeamBackground | GridBackground


def save_backgrounds(path: Path, backgrounds: Mapping[str, Learned]) -> None:
    """Write the background of each scanner frame. Only an older background is ever replaced."""
    entries, arrays = [], {}
    for number, (frame, learned) in enumerate(backgrounds.items()):
        if isinstance(learned, BeamBackground):
            entries.append(
                {"frame": frame, "kind": "beam", "first": learned.first, "step": learned.step}
            )
            arrays.update({f"{number}_{name}": a for name, a in learned.surfaces._asdict().items()})
        else:
            layers, size, travel, sweep = learned.cells
            entries.append(
                {"frame": frame, "kind": "grid", "cell": size, "travel": travel, "sweep": sweep}
            )
            arrays[f"{number}_layers"] = layers
    header = {"format": FORMAT, "format_version": FORMAT_VERSION, "scanners": entries}
    arrays["header"] = np.array(json.dumps(header))
    try:
        if path.exists():
            try:
                load_backgrounds(path)
            except InputError:
                raise OutputError(
                    f"{path} exists and is no saved background. Choose another name."
                ) from None
        with replacing(path, "background.npz") as draft:
            np.savez_compressed(draft, **arrays)
    except OSError as error:
        raise OutputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None


def load_backgrounds(path: Path) -> dict[str, Learned]:
    """The backgrounds in a file, by scanner frame."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise ValueError("too large")
        with np.load(path, allow_pickle=False) as arrays:
            header = json.loads(str(arrays["header"]))
            if header["format"] != FORMAT:
                raise ValueError("another format")
            if header["format_version"] != FORMAT_VERSION:
                raise InputError(f"{path} was saved by a later release. Upgrade keepsight.")
            scanners = enumerate(header["scanners"])
            return {
                str(entry["frame"]): _restore(entry, arrays, number) for number, entry in scanners
            }
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (ValueError, KeyError, TypeError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error):
        raise InputError(
            f"{path} is no saved background, or is damaged. Give the background.npz of a run."
        ) from None


def _restore(entry: dict[str, Any], arrays: Mapping[str, Any], number: int) -> Learned:
    """Every shape is checked, so that a damaged file fails now and not at each scan."""
    if entry["kind"] == "beam":
        first, step = float(entry["first"]), float(entry["step"])
        if not (np.isfinite(first) and 1e-6 < step < 4.0):
            raise ValueError("impossible angles")
        beams = BeamBackground(first, step)
        for name, array in zip(Surfaces._fields, beams.surfaces, strict=True):
            array[...] = _checked(arrays[f"{number}_{name}"], array.shape)
        return beams
    layers = arrays[f"{number}_layers"]
    side, numbers = len(layers), [float(entry[name]) for name in ("cell", "travel", "sweep")]
    if not (32 <= side <= MAX_SIDE and side & (side - 1) == 0 and 0.01 <= numbers[0] <= 2.0):
        raise ValueError("impossible grid")
    grid = GridBackground(numbers[0], 0.0)
    layers = np.ascontiguousarray(_checked(layers, (side, side, 4)), np.float32)
    grid.cells = Cells(layers, *_checked(np.array(numbers), (3,)).tolist())
    return grid


def _checked(array: Any, shape: tuple[int, ...]) -> Any:
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError("damaged array")
    return array
