"""The tracker of the `search` scenario against truth: ids, false tracks, clouds and cost.

A track belongs to the car that gave its latest detection.
"""

from collections import Counter
from collections.abc import Mapping
from functools import partial
from time import thread_time
from typing import Any

import numpy as np

from benchmarks.seeded import over_seeds, parser_for
from tracking_core.datatypes import Frame
from tracking_core.pipeline import Pipeline
from tracking_core.settings import parse_overrides
from tracking_core.simulation.loop import run_loop
from tracking_core.simulation.scenario import load_scenario

NEAR = 20.0
GATE = 20.0
"""Squared standard deviations within which a detection is a car's."""
AWAY = 2.0
"""Seconds without a detection after which a car counts as found again."""
UNSEEN = 0.0, 5.0, 10.0, 20.0, 40.0, 90.0


class Tally:
    """Counts over the frames of one run."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.clouds = np.zeros((len(UNSEEN) - 1, 4))
        """By time unseen: cases, estimates NEAR the car, the clouds' own odds of that, and cars
        that are NEAR no particle."""
        self._cars: dict[int, int] = {}
        self._latest: dict[int, tuple[int, float]] = {}
        self._before: list[int] = []

    def add(self, frame: Frame, truth: np.ndarray) -> None:
        """Take in a frame and the cars' places (N, 2)."""
        for cluster in np.flatnonzero(frame.clusters.owners):
            self._detection(frame, cluster, truth)
        tracks, self._before = frame.tracks, frame.tracks.ids.tolist()
        cars = [self._cars.get(number, -1) for number in self._before]
        true = [car for car in cars if car >= 0]
        self.counts.update(frames=1, tracks=len(cars), twins=len(true) - len(set(true)))
        bins = np.searchsorted(UNSEEN[1:-1], tracks.stamp - tracks.last_seen)
        for row in np.flatnonzero(~tracks.seen & (np.array(cars) >= 0)):
            places, estimate = tracks.particles.states[row, :, :2], tracks.states[row, :2]
            car, weights = truth[cars[row]], tracks.particles.weights[row]
            claimed = weights @ _near(places, estimate)
            self.clouds[bins[row]] += 1, _near(estimate, car), claimed, ~_near(places, car).any()

    def _detection(self, frame: Frame, cluster: int, truth: np.ndarray) -> None:
        clusters, stamp = frame.clusters, frame.observation.stamp
        noise = frame.observation.shared_noise[(clusters.labels == cluster).argmax()] + np.eye(2)
        misses, number = truth - clusters.means[cluster], int(clusters.owners[cluster])
        squares = (misses @ np.linalg.inv(noise) * misses).sum(axis=1)
        if squares.min() > GATE:
            self.counts["false"] += number not in self._cars
            self._cars.setdefault(number, -1)
            return
        car = int(squares.argmin())
        old, last = self._latest.get(car, (0, stamp))
        if stamp - last > AWAY and (old == number or old in self._before):
            self.counts.update(found=1, kept=int(old == number))
        self.counts["ids"] += number not in self._cars
        self._cars[number], self._latest[car] = car, (number, stamp)


def _near(places: np.ndarray, place: np.ndarray) -> np.ndarray:
    return np.linalg.norm(places - place, axis=-1) < NEAR


def run(seed: int, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Fly the scenario once."""
    scenario, tally, truths, times = load_scenario("search", overrides), Tally(), {}, []
    pipeline = Pipeline(scenario.settings)
    tracker = pipeline._tracker
    update = tracker.update

    def timed(*arguments: Any) -> Any:
        start, result = thread_time(), update(*arguments)
        times.append(1e3 * (thread_time() - start))
        return result

    tracker.update = timed
    for step in run_loop(scenario, seed, pipeline):
        if step.truth is not None:
            truths[round(step.stamp, 1)] = step.truth[1]
        for frame, _ in step.frames:
            stamps = np.array(list(truths))
            tally.add(frame, truths.pop(stamps[np.abs(stamps - frame.observation.stamp).argmin()]))
    return {**tally.counts, "clouds": tally.clouds.tolist(), "ms": float(np.median(times))}


def main() -> None:
    """Print the figures."""
    parser = parser_for(__doc__)
    parser.set_defaults(seeds=4)
    arguments = parser.parse_args()
    runs = over_seeds("tracker", partial(run, overrides=parse_overrides(arguments.set)), arguments)
    names = "frames", "tracks", "twins", "false", "ids", "found", "kept"
    total = {name: sum(each.get(name, 0) for each in runs) for name in names}
    print(
        f"{len(runs)} runs: {total['ids']} true and {total['false']} false tracks. A car that is "
        f"found again while its track lives keeps its id in {total['kept']} of {total['found']} "
        f"cases. {total['twins'] / total['tracks']:.1%} of the reported tracks double another. "
        f"The tracker takes {np.median([each['ms'] for each in runs]):.1f} ms a frame (median), "
        f"for {total['tracks'] / total['frames']:.1f} tracks.\n"
    )
    print(f"| Unseen (s) | Cases | Within {NEAR:g} m | The cloud's own odds | Outside the cloud |")
    print("|---" * 5 + "|")
    for k, (cases, *sums) in enumerate(np.sum([each["clouds"] for each in runs], axis=0)):
        shares = " | ".join(f"{value / max(cases, 1):.1%}" for value in sums)
        print(f"| {UNSEEN[k]:g} to {UNSEEN[k + 1]:g} | {cases:.0f} | {shares} |")


if __name__ == "__main__":
    main()
