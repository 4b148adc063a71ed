"""Lines of the text files in a run folder."""

import numpy as np

from tracking_core.common.arrays import Floats, Ints
from tracking_core.datatypes import Command, Switch, Tracks
from tracking_core.recordings.tables.cells import FORMULA_SIGNS
from tracking_core.recordings.tables.motchallenge import CORNER

_PLAIN = str.maketrans({",": "; ", ";": "; ", '"': "'"})
HEADERS = {
    "switches.csv": "t,id,x,y,before,after,probability\n",
    "sighting_times.csv": "line,id,t,t_sigma\n",
    "truth.csv": "t,id,x,y\n",
    "commands.csv": "t,pan,tilt,zoom,vx,vy,vz,yaw_rate,mode,target,aim_x,aim_y,aim_z,"
    "utility,reason\n",
}


def switch_row(switch: Switch) -> str:
    """A line of switches.csv."""
    (x, y), modes = switch.position, f"{text_cell(switch.before)},{text_cell(switch.after)}"
    return (
        f"{stamp_cell(switch.stamp)},{switch.id},{x:.4f},{y:.4f},{modes},{switch.probability:.4f}\n"
    )


def sighting_row(line: int, track: int, stamp: float, sigma: float) -> str:
    """A line of sighting_times.csv."""
    return f"{line},{track},{stamp_cell(stamp)},{sigma:.4f}\n"


def mot_rows(frame_number: int, tracks: Tracks, boxes: Floats, on_ground: bool) -> str:
    """MOTChallenge lines of the tracks' `boxes` (N, 4), which are as in Frame."""
    shown = np.isfinite(boxes).all(axis=1)
    low, high = boxes[shown, :2], boxes[shown, 2:]
    columns = [low + CORNER, high - low, tracks.existence[shown]]
    line = f"{frame_number},%d,%.2f,%.2f,%.2f,%.2f,%.4f,"
    line += "%.4f,%.4f,0\n" if on_ground else "-1,-1,-1\n"
    table = np.column_stack([*columns, tracks.states[shown, :2]] if on_ground else columns)
    rows = zip(tracks.ids[shown].tolist(), table.tolist(), strict=True)
    return "".join(line % (number, *row) for number, row in rows)


def truth_rows(stamp: float, ids: Ints, positions: Floats) -> str:
    """Lines of truth.csv."""
    rows = zip(ids, positions, strict=True)
    return "".join(f"{stamp_cell(stamp)},{number:d},{x:.4f},{y:.4f}\n" for number, (x, y) in rows)


def command_row(command: Command) -> str:
    """A line of commands.csv."""
    setpoints = (command.pan, command.tilt, command.zoom, *command.velocity, command.yaw_rate)
    cells = [
        stamp_cell(command.stamp),
        *(f"{value:.5f}" for value in setpoints),
        text_cell(command.mode),
    ]
    cells.append("" if command.target is None else str(command.target))
    cells += [""] * 3 if command.aim is None else [f"{value:.4f}" for value in command.aim]
    cells += [
        "" if command.utility is None else f"{command.utility:.3f}",
        text_cell(command.reason),
    ]
    return ",".join(cells) + "\n"


def text_cell(words: str) -> str:
    """One cell that is no formula, and needs no quotes: many readers just split at commas."""
    words = " ".join(words.translate(_PLAIN).split())
    return f"'{words}" if words.startswith(FORMULA_SIGNS) else words


def stamp_cell(stamp: float) -> str:
    """The shortest digits that read back as the same float, with no exponent."""
    return np.format_float_positional(stamp, trim="0")
