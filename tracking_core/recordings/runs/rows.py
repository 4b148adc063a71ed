"""Lines of the text files in a run folder."""

import numpy as np

from tracking_core.common.arrays import Floats, Ints
from tracking_core.datatypes import Command, Switch, Tracks
from tracking_core.recordings.tables.motchallenge import CORNER

_PLAIN = str.maketrans({",": "; ", ";": "; ", '"': "'"})
TRACK_COLUMNS = "t,id,x,y,vx,vy,existence,seen,var_x,cov_xy,var_y,radius"
HEADERS = {
    "tracks.csv": TRACK_COLUMNS + "\n",
    "switches.csv": "t,id,x,y,before,after,probability\n",
    "sighting_times.csv": "line,id,t,t_sigma\n",
    "truth.csv": "t,id,x,y\n",
    "commands.csv": "t,pan,tilt,zoom,vx,vy,vz,yaw_rate,mode,target,aim_x,aim_y,aim_z,"
    "utility,reason\n",
}


def track_header(tracks: Tracks) -> str:
    """The first line of a table of tracks such as these."""
    more = [] if tracks.headings is None else ["heading", "heading_sigma"]
    return ",".join([TRACK_COLUMNS, *more, *(f"p_{name}" for name in tracks.mode_names)]) + "\n"


def track_rows(tracks: Tracks) -> str:
    """Lines of tracks.csv."""
    if not len(tracks):
        return ""
    radius = tracks.radii.sum(axis=1) / max(tracks.radii.shape[1], 1)
    spread = tracks.covariances[:, (0, 0, 1), (0, 1, 1)]
    more = [each for each in (tracks.headings, tracks.modes) if each is not None]
    table = np.column_stack([tracks.states, tracks.existence, tracks.seen, spread, radius, *more])
    line = f"{_stamp(tracks.stamp)},%d,%.4f,%.4f,%.4f,%.4f,%.4f,%d,%.5g,%.5g,%.5g,%.4f"
    line += ",%.4f" * sum(each.shape[1] for each in more) + "\n"
    rows = zip(tracks.ids.tolist(), table.tolist(), strict=True)
    return "".join(line % (number, *row) for number, row in rows)


def switch_row(switch: Switch) -> str:
    """A line of switches.csv."""
    (x, y), modes = switch.position, f"{_text(switch.before)},{_text(switch.after)}"
    return f"{_stamp(switch.stamp)},{switch.id},{x:.4f},{y:.4f},{modes},{switch.probability:.4f}\n"


def sighting_row(line: int, track: int, stamp: float, sigma: float) -> str:
    """A line of sighting_times.csv."""
    return f"{line},{track},{_stamp(stamp)},{sigma:.4f}\n"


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
    return "".join(f"{_stamp(stamp)},{number:d},{x:.4f},{y:.4f}\n" for number, (x, y) in rows)


def command_row(command: Command) -> str:
    """A line of commands.csv."""
    setpoints = (command.pan, command.tilt, command.zoom, *command.velocity, command.yaw_rate)
    cells = [_stamp(command.stamp), *(f"{value:.5f}" for value in setpoints), _text(command.mode)]
    cells.append("" if command.target is None else str(command.target))
    cells += [""] * 3 if command.aim is None else [f"{value:.4f}" for value in command.aim]
    cells += ["" if command.utility is None else f"{command.utility:.3f}", _text(command.reason)]
    return ",".join(cells) + "\n"


def _text(words: str) -> str:
    """One cell that is no formula, and needs no quotes: many readers just split at commas."""
    words = " ".join(words.translate(_PLAIN).split())
    return f"'{words}" if words.startswith(("=", "+", "-", "@")) else words


def _stamp(stamp: float) -> str:
    """The shortest digits that read back as the same float, with no exponent."""
    return np.format_float_positional(stamp, trim="0")
