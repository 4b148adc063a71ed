"""A slewing, zooming camera over `courtyard`: what its motion starts, and what it adds to a laser.

The gimbal follows a script, so that each sensor alone and both together get the same messages.
"""

import sys
from dataclasses import replace

import cv2
import numpy as np

from benchmarks.accuracy.laser_data import track
from tracking_core.inputs import GimbalState, Image, Scan
from tracking_core.metrics.scoring import score
from tracking_core.simulation.scenario import load_scenario
from tracking_core.simulation.simulator import Simulator

CUTOFF = 0.5


def record(seed: int, overrides: dict | None = None):
    """Messages, truth at the scans' stamps, and settings. The gimbal darts every 4 s."""
    scenario = load_scenario("courtyard", overrides or {})
    simulator, random = Simulator(scenario, seed), np.random.default_rng(seed)
    home, messages, truth = np.array([simulator.gimbal.pan, simulator.gimbal.tilt]), [], []
    while not simulator.finished:
        t = simulator.stamp
        if t % 4.0 < 0.5 * simulator.period:
            aim, zoom = home + random.uniform(-1, 1, 2) * (0.3, 0.1), random.uniform(1.0, 2.0)
        simulator.command_gimbal(*(aim + 0.08 * np.sin([1.1 * t, 0.7 * t])), zoom + 0.2 * np.sin(t))
        messages += (new := simulator.step())
        if any(isinstance(message, Scan) for _, message in new):
            ids, places = simulator.truth()
            truth.append(np.column_stack([np.full(len(ids), simulator.stamp), ids, places]))
    return messages, np.vstack(truth), scenario.settings


def without(messages: list, kind: type) -> list:
    return [item for item in messages if not isinstance(item[1], kind)]


def coarse(messages: list) -> list:
    """Gimbal feedback as an Axis camera gives it: once a second, in whole degrees."""
    kept, second = [], -1
    for topic, message in messages:
        if isinstance(message, GimbalState):
            if int(message.stamp) == second:
                continue
            second, (pan, tilt) = (
                int(message.stamp),
                np.radians(np.rint(np.degrees([message.pan, message.tilt]))),
            )
            message = replace(message, pan=float(pan), tilt=float(tilt))
        kept.append((topic, message))
    return kept


def main(seeds: int) -> None:
    cv2.setNumThreads(1)
    results: dict[str, list] = {}
    births = {"gimbal angles": 0, "angles once a second": 0, "no pose": 0}
    for seed in range(seeds):
        messages, truth, settings = record(seed)
        late = settings.input.model_copy(update={"max_lateness": 1.2, "wait": 1.5})
        patient = settings.model_copy(update={"input": late})
        for name, items in {
            "laser": without(messages, Image),
            "camera": without(messages, Scan),
            "both": messages,
            "both, angles once a second": coarse(messages),
        }.items():
            run = track(items, patient if "once" in name else settings)
            rows = replace(run, frames=run.nearest(np.unique(truth[:, 0]))).rows
            s = score(truth, rows, CUTOFF)
            results.setdefault(name, []).append(
                (s.mota, s.idf1, s.switches, s.gospa, run.milliseconds)
            )
        empty = without(record(seed, {"scene.targets.routes": []})[0], Scan)
        images = [item for item in empty if isinstance(item[1], Image)]
        for name, items in zip(births, (empty, coarse(empty), images), strict=True):
            births[name] += track(items, settings).ids
    print(f"Means of {seeds} seeds, cut-off {CUTOFF} m")
    print("| Sensors | MOTA | IDF1 | Switches | GOSPA | ms per frame |\n|---|---|---|---|---|---|")
    for name, rows in results.items():
        print(
            "| {} | {:.3f} | {:.3f} | {:.1f} | {:.3f} m | {:.1f} |".format(name, *np.mean(rows, 0))
        )
    print("Tracks born in the empty yard:", ", ".join(f"{n} with {k}" for k, n in births.items()))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 5)
