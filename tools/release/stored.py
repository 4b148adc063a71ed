"""Small files of every stored format, written as a user would have them written."""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from tracking_core.cli.main import main
from tracking_core.pipeline import Pipeline
from tracking_core.settings import load_settings

from . import made_up

COMMANDS = (
    "simulate scenario.yaml --seed 3 --out simulated",
    "refine simulated --method rts --out refined",
    "track points.csv --config points --set motion.model=field --set tracker.lag=2 --out flow",
    "track points.csv --config points --set motion.model=imm --out modes",
    "track det.txt --fps 5 --out pixels",
    "calibrate camera marks.csv --size 640x480 --lens radial --out camera.yaml",
    "simulate scenario.yaml --set duration=20 --out long",
    "calibrate laser long/bag --out laser.yaml",
)
"""Paths are relative, since some are stored."""


def write(folder: Path) -> None:
    """Make `folder`, with the inputs and what this keepsight makes of them."""
    leave_out = shutil.ignore_patterns("bare_*")
    shutil.copytree(Path(__file__).with_name("inputs"), folder, ignore=leave_out)
    before = Path.cwd()
    os.chdir(folder)
    try:
        _write_tables()
        for command in COMMANDS:
            options = [] if command.startswith("calibrate") else ["--no-report"]
            if main([*command.split(), *options]):
                raise RuntimeError(f"'keepsight {command}' failed.")
        shutil.rmtree("long")
        for kind in ("beam", "grid"):
            _write_background(kind)
    finally:
        os.chdir(before)


def _write_tables() -> None:
    _table("points.csv", "t,x,y", ([t, *p] for t in range(20) for p in made_up.vessels(t)))
    marks = np.array([[x, y, 0.0] for x in (5.0, 7.0, 10.0, 14.0) for y in (-3.0, -1.0, 1.0, 3.0)])
    _table("marks.csv", "u,v,x,y", np.column_stack([made_up.pixels(marks), marks[:, :2]]))
    rows = [  # MOTChallenge counts frames from 1, and puts the image's corner at (1, 1).
        [frame + 1, -1, *(box[:2] + 1.5), *(box[2:] - box[:2]), 0.9]
        for frame in range(15)
        for box in made_up.boxes(frame / 5)
    ]
    _table("det.txt", "", rows)


def _table(name: str, header: str, rows: Iterable[Iterable[float]]) -> None:
    np.savetxt(name, np.array(list(rows)), "%.6g", ",", header=header, comments="")


def _write_background(kind: str) -> None:
    pipeline = Pipeline(load_settings(overrides={"laser.background": kind}))
    for step in range(50):
        pipeline.feed("scan", made_up.room(step / 10))
    pipeline.flush()
    pipeline.save_background(f"{kind}_background.npz")
