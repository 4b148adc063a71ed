"""How fast `keepsight simulate search` runs, and how well a car's box is placed on the ground."""

import argparse
import contextlib
import io
import tempfile
from time import process_time

import numpy as np

from benchmarks.accuracy.laser_data import DATA
from tracking_core.cli.main import main as keepsight
from tracking_core.geometry.cameras.camera import Camera
from tracking_core.geometry.cameras.lens import Lens
from tracking_core.geometry.transforms import OPTICAL, gimbal_pose, pose_matrix
from tracking_core.inputs import Boxes, CameraInfo
from tracking_core.sensing.context import SensorContext
from tracking_core.sensing.detections.boxes import BoxSensor
from tracking_core.simulation.detector import Detector
from tracking_core.simulation.scenario import load_scenario
from tracking_core.simulation.simulator import Simulator
from tracking_core.simulation.traffic import CAR

LOOKS = 2000


def placing(degrees: float, zoom: float) -> str:
    """Cars at any heading, anywhere in the image, before the camera of `search`."""
    scenario = load_scenario("search", {"scene.detector.false_alarms": 0.0})
    settings, scene, rng = scenario.settings, scenario.scene.camera, np.random.default_rng(0)
    matrix = scene.intrinsics(zoom)
    sensor, detector = (
        BoxSensor(settings, SensorContext(settings)),
        Detector(scenario.scene, None, CAR, rng),
    )
    lens = Lens.from_info(CameraInfo(0.0, "eye", scene.width, scene.height, matrix))

    def camera(pan: float, tilt: float) -> Camera:
        head = gimbal_pose(pan, tilt - np.radians(degrees))
        return Camera(lens, pose_matrix(*scene.position) @ head @ OPTICAL)

    true, errors, squares = camera(0.0, 0.0), [], []
    for place in true.to_ground(rng.uniform(0.0, (scene.width, scene.height), (LOOKS, 2))):
        found = detector.detect(
            true.pose, matrix, np.array([[*place, rng.uniform(0, np.pi), *CAR]])
        )
        reported = camera(*rng.normal(0.0, scene.pointing_noise, 2))
        seen = sensor.place(Boxes(0.0, "eye", *found), reported)
        if len(seen.points):
            errors.append(seen.points.mean(axis=0) - place)
            squares.append(errors[-1] @ np.linalg.solve(seen.shared_noise[0], errors[-1]))
    bias, rms = np.linalg.norm(np.mean(errors, axis=0)), np.sqrt(2.0 * np.mean(np.square(errors)))
    return f"| {degrees}° | {zoom:g} | {bias:.2f} | {rms:.2f} | {np.mean(squares):.1f} |"


def speed(name: str, file: str, seeds: int) -> str:
    """Processor time of the whole command but for Python's start, and of the simulator alone."""
    scenario, whole, alone = load_scenario("search", {"map.file": file}), [], []
    with tempfile.TemporaryDirectory() as folder:
        words = ["simulate", "search", "--set", f"map.file={file}", "--out", f"{folder}/run"]
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            keepsight([*words, "--set", "duration=10"])  # It may compile.
            for seed in range(seeds):
                start = process_time()
                if keepsight([*words, "--seed", str(seed)]):
                    raise RuntimeError(f"Seed {seed} failed on {file}.")
                whole.append(process_time() - start)
                start, simulator = process_time(), Simulator(scenario, seed)
                while not simulator.finished:
                    simulator.step()
                alone.append(process_time() - start)
    cells = (
        f"{np.mean(s):.1f} s, {scenario.duration / np.mean(s):.0f} times" for s in (whole, alone)
    )
    return f"| {name} | {' | '.join(cells)} |"


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2, help="runs that are timed on each map")
    seeds = parser.parse_args().seeds
    print("| Looking down by | Zoom | Bias (m) | RMS error (m) | NEES |\n" + "|---" * 5 + "|")
    for degrees, zoom in ((20, 1), (20, 2), (45, 1), (45, 2), (90, 1), (90, 2)):
        print(placing(degrees, zoom), flush=True)
    print("\n| Map | Whole command, against real time | Simulator alone |\n|---|---|---|")
    print(speed("Town", "town", seeds), flush=True)
    if (kotka := DATA / "maps/kotka.osm").is_file():
        print(speed("Kotka", str(kotka), seeds))


if __name__ == "__main__":
    main()
