"""Runs a motion model on paths whose association is known, as the theses' tables do."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tracking_core.motion.choice import choose_motion
from tracking_core.motion.model import Fixes, MotionModel
from tracking_core.settings import load_settings


def make_model(preset: str, overrides: Mapping[str, Any]) -> MotionModel:
    s = load_settings(preset, overrides)
    return choose_motion(s, print)


def begin(model: MotionModel, places: np.ndarray, sigma: float, speed: float) -> None:
    """Start a track at each of `places` (N, 2), as the tracker would."""
    spread = np.diag([sigma**2, sigma**2, 0.5 * speed**2, 0.5 * speed**2])
    model.start(np.pad(places, ((0, 0), (0, 2))), np.tile(spread, (len(places), 1, 1)))


def fixes(rows: np.ndarray, places: np.ndarray, sigma: float) -> Fixes:
    return Fixes(rows, places, np.tile(sigma**2 * np.eye(2), (len(rows), 1, 1)))


def table(head: list[str], rows: list[list[str]]) -> str:
    lines = [f"| {' | '.join(cells)} |" for cells in (head, *rows)]
    return "\n".join([lines[0], "|---" * len(head) + "|", *lines[1:], ""])
