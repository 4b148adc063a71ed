"""Pixels to the ground, by a PETS calibration file (Tsai, 1987)."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.scoreboard.tables import Floats


def on_ground(calibration: Path, pixels: Floats) -> Floats:
    """Where the rays through `pixels` (N, 2) meet z = 0, (N, 2) in metres. The file is in mm."""
    parts = ElementTree.parse(calibration).getroot()
    tsai = {name: float(value) for part in parts for name, value in part.attrib.items()}
    on_chip = (pixels - (tsai["cx"], tsai["cy"])) * (tsai["dpx"] / tsai["sx"], tsai["dpy"])
    undistorted = on_chip * (1 + tsai["kappa1"] * (on_chip**2).sum(axis=1, keepdims=True))
    to_camera = Rotation.from_euler("xyz", [tsai["rx"], tsai["ry"], tsai["rz"]]).as_matrix()
    rays = np.column_stack([undistorted, np.full(len(pixels), tsai["focal"])]) @ to_camera
    centre = -np.array([tsai["tx"], tsai["ty"], tsai["tz"]]) @ to_camera
    return np.asarray(centre[:2] - centre[2] * rays[:, :2] / rays[:, 2:]) / 1000
