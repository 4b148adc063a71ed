"""Saved laser backgrounds: a NumPy .npz archive with one group of arrays for each scanner."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tracking_core.common.archives import Archive, checked
from tracking_core.sensing.laser.beam_background import BeamBackground, Surfaces
from tracking_core.sensing.laser.grid_background import MAX_SIDE, GridBackground, RollingGrid

FILE = Archive("background", 1)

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
    FILE.save(path, {"scanners": entries}, arrays, _restore_all)


def load_backgrounds(path: Path) -> dict[str, Learned]:
    """The backgrounds in a file, by scanner frame."""
    return FILE.load(path, _restore_all)


def _restore_all(header: Mapping[str, Any], arrays: Mapping[str, Any]) -> dict[str, Learned]:
    scanners = enumerate(header["scanners"])
    return {str(entry["frame"]): _restore(entry, arrays, number) for number, entry in scanners}


def _restore(entry: dict[str, Any], arrays: Mapping[str, Any], number: int) -> Learned:
    """Every shape is checked, so that a damaged file fails now and not at each scan."""
    if entry["kind"] == "beam":
        first, step = float(entry["first"]), float(entry["step"])
        if not (np.isfinite(first) and 1e-6 < step < 4.0):
            raise ValueError("impossible angles")
        beams = BeamBackground(first, step)
        for name, array in zip(Surfaces._fields, beams.surfaces, strict=True):
            array[...] = checked(arrays[f"{number}_{name}"], array.shape)
        return beams
    layers = arrays[f"{number}_layers"]
    side, numbers = len(layers), [float(entry[name]) for name in ("cell", "travel", "sweep")]
    if not (32 <= side <= MAX_SIDE and side & (side - 1) == 0 and 0.01 <= numbers[0] <= 2.0):
        raise ValueError("impossible grid")
    grid = GridBackground(numbers[0], 0.0)
    layers = np.ascontiguousarray(checked(layers, (side, side, 4)), np.float32)
    grid.cells = RollingGrid(layers, *checked(np.array(numbers), (3,)).tolist())
    return grid
