"""Ray-cast scans of walls and ellipses. Usable without the simulator, to build test scenes.

A wall is a row x1, y1, x2, y2. An ellipse is a row x, y, a, b, heading, with the semi-axis `a`
along its heading. Lengths are in metres.
"""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.inputs import Scan
from tracking_core.simulation.scene import ScannerScene

MIN_RANGE = 0.05
TORSO = (0.14, 0.24)
"""Semi-axes of a person at waist height: ahead, and to the side."""
LEG_RADIUS = 0.06
LEG_SPREAD = 0.1
"""Distance of each leg from the line of travel."""


def torsos(positions: Floats, headings: Floats) -> Floats:
    """Ellipses (N, 5) of people at `positions` (N, 2), cut at the waist."""
    return np.column_stack([positions, np.tile(TORSO, (len(positions), 1)), headings])


def legs(positions: Floats, headings: Floats, swings: Floats) -> Floats:
    """Ellipses (2 N, 5), left legs first. `swings` (N,) is how far each left leg is ahead."""
    cos, sin = np.cos(headings), np.sin(headings)
    left = np.column_stack([swings * cos - LEG_SPREAD * sin, swings * sin + LEG_SPREAD * cos])
    centres = np.concatenate([positions + left, positions - left])
    return circles(np.column_stack([centres, np.full(len(centres), LEG_RADIUS)]))


def circles(rows: Floats) -> Floats:
    """Ellipses (N, 5) from rows x, y, radius."""
    return np.column_stack([rows, rows[:, 2], np.zeros(len(rows))])


def rectangles(poses: Floats, length: float, width: float) -> Floats:
    """Walls (4 N, 4) round `poses` (N, 3) of x, y and heading."""
    own = 0.5 * (length * np.array([1, -1, -1, 1]) + 1j * width * np.array([1, 1, -1, -1]))
    tails = poses[:, :1] + 1j * poses[:, 1:2] + own * np.exp(1j * poses[:, 2:])
    heads = np.roll(tails, -1, axis=1)
    return np.stack([tails.real, tails.imag, heads.real, heads.imag], axis=-1).reshape(-1, 4)


def cast(origin: Floats, angles: Floats, walls: Floats, ellipses: Floats) -> Floats:
    """Exact distance (B,) from `origin` (2,) to the first surface at each angle; inf if none."""
    dx, dy = np.cos(angles)[:, None], np.sin(angles)[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        hits = np.hstack(
            [
                _wall_hits(dx, dy, np.reshape(walls, (-1, 4)), origin),
                _ellipse_hits(dx, dy, np.reshape(ellipses, (-1, 5)), origin),
            ]
        )
    return np.asarray(np.where(hits >= 0.0, hits, np.inf).min(axis=1, initial=np.inf))


def _wall_hits(dx: Floats, dy: Floats, walls: Floats, origin: Floats) -> Floats:
    (sx, sy), (ex, ey) = (walls[:, :2] - origin).T, (walls[:, 2:] - walls[:, :2]).T
    crossing = dx * ey - dy * ex
    along = (sx * dy - sy * dx) / crossing
    # The slack keeps a ray from slipping through the corner where two walls meet.
    return np.where(np.abs(along - 0.5) <= 0.5 + 1e-9, (sx * ey - sy * ex) / crossing, np.inf)


def _ellipse_hits(dx: Floats, dy: Floats, ellipses: Floats, origin: Floats) -> Floats:
    """Solved in each ellipse's own axes, scaled to make it a unit circle."""
    x, y, a, b, heading = ellipses.T
    cos, sin, x, y = np.cos(heading), np.sin(heading), origin[0] - x, origin[1] - y
    px, py = (x * cos + y * sin) / a, (y * cos - x * sin) / b
    ux, uy = (dx * cos + dy * sin) / a, (dy * cos - dx * sin) / b
    square, half_linear = ux**2 + uy**2, px * ux + py * uy
    root = np.sqrt(half_linear**2 - square * (px**2 + py**2 - 1.0))
    entry = (-half_linear - root) / square
    return np.where(entry >= 0.0, entry, (root - half_linear) / square)


def simulate_scan(
    scanner: ScannerScene,
    stamp: float,
    pose: Floats,
    walls: Floats,
    ellipses: Floats,
    rng: np.random.Generator,
    frame: str = "laser",
) -> Scan:
    """A noisy scan from `pose` (x, y, yaw), with REP 117's values: NaN marks a dropout."""
    increment = scanner.field_of_view / scanner.beams
    first = -increment * (scanner.beams - 1) / 2.0
    angles = pose[2] + first + increment * np.arange(scanner.beams)
    ranges = cast(pose[:2], angles, walls, ellipses) + rng.normal(0.0, scanner.noise, len(angles))
    ranges[ranges > scanner.max_range] = np.inf
    ranges[ranges < MIN_RANGE] = -np.inf
    ranges[rng.random(len(angles)) < scanner.dropout] = np.nan
    # A LaserScan holds float32, so a replay of the recorded bag gives the same tracks.
    header = (
        float(np.float32(value)) for value in (first, increment, MIN_RANGE, scanner.max_range)
    )
    angle_min, angle_increment, range_min, range_max = header
    ranges = ranges.astype(np.float32).astype(float)
    return Scan(stamp, frame, angle_min, angle_increment, range_min, range_max, ranges)
