"""`calibrate camera` on points drawn from a real camera, and the speed of the lens maps.

Needs the recordings in KEEPSIGHT_DATA (default ../shared/data).
"""

import timeit
from collections import Counter
from functools import partial

import numpy as np

from benchmarks.accuracy.laser_data import DATA, have_data
from tracking_core.common.arrays import Floats
from tracking_core.geometry.cameras.calibration_file import read_calibration
from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.fit import best_fit
from tracking_core.geometry.cameras.homography import camera_from_homography
from tracking_core.geometry.cameras.points import consistent

SEEDS = 25
NOISE = 0.5
"""Pixels, per axis."""
REACH = 50.0
"""Metres from the camera within which points are drawn."""


def draw(camera: Camera, count: int, random: np.random.Generator) -> Floats:
    """Exact points (count, 4), spread evenly over the part of the image that is in reach."""
    size = camera.lens.width - 1, camera.lens.height - 1
    pixels = random.uniform((0, 0), size, (4 * count, 2))
    ground = camera.to_ground(pixels)
    near = np.hypot(*(ground - camera.position[:2]).T) < REACH
    return np.column_stack([pixels, ground])[near][:count]


def accuracy(truth: Camera, count: int) -> None:
    size = truth.lens.width, truth.lens.height
    held_out = draw(truth, 2000, np.random.default_rng(SEEDS))
    results: dict[str, list[tuple[float, float, str]]] = {"none": [], "auto": []}
    accused = found = 0
    for seed in range(SEEDS):
        random = np.random.default_rng(seed)
        points = draw(truth, count, random)
        points[:, :2] += random.normal(0.0, NOISE, (count, 2))
        kept = consistent(points, size)
        accused += not kept.all()
        for kind, rows in results.items():
            fit = best_fit(points[kept], size, kind)
            lens, homography = fit.calibration()
            camera = camera_from_homography(homography, lens, fit.steepest(points[kept, :2]))
            errors = np.hypot(*(camera.to_ground(held_out[:, :2]) - held_out[:, 2:]).T)
            rows.append((np.sqrt(np.mean(errors**2)), camera.position[2], fit.model.kind))
        points[0, 2] += 1.0
        found += np.flatnonzero(~consistent(points, size)).tolist() == [0]
    for kind, rows in results.items():
        rms, heights, kinds = zip(*rows, strict=True)
        print(
            f"{count} points, --lens {kind}: held-out RMS {np.median(rms):.3f} m (median), "
            f"{np.quantile(rms, 0.9):.3f} m (90%); height {np.median(heights):.2f} m; "
            f"chose {dict(Counter(kinds))}"
        )
    print(f"  of {SEEDS} files: a 1 m typo named in {found}, a good point left out in {accused}")


def main() -> None:
    truth = read_calibration(DATA / "video/pets09/View_001.xml").camera()
    print(f"pets09, {truth.position[2]:.2f} m high")
    rows = np.loadtxt(DATA / "video/pets09/gt.txt", delimiter=",")
    feet = rows[:, 2:4] + rows[:, 4:6] * (0.5, 1.0) - 1.0
    offsets = truth.project(rows[:, 7:9]) - feet
    print(
        f"  truth in metres less feet: {offsets.mean(0).round(2)} +- {offsets.std(0).round(2)} px"
    )
    plane = truth.lens.to_plane(feet[:10])
    for name, points in (("to_plane", feet[:10]), ("to_pixels", plane)):
        times = timeit.repeat(partial(getattr(truth.lens, name), points), number=1000, repeat=9)
        print(f"  {name} of 10 points: {1e3 * min(times):.1f} us")
    for count in (12, 30):
        accuracy(truth, count)


if __name__ == "__main__" and have_data():
    main()
