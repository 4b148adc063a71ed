"""keepsight beside Stone Soup, its cost by the number of targets, and its start-up.

The rivals take turns, 100 frames at a time, so that a change in the machine's pace meets all of
them. Times are CPU time on one thread, and the median of the rounds.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from time import process_time

import numpy as np

from benchmarks.accuracy import stone_soup
from benchmarks.accuracy.laser_data import DATA, have_data, table
from benchmarks.performance.speed_scenes import MOUNT, crowd, keepsight, swarm
from tracking_core.common.arrays import Floats
from tracking_core.inputs import Detections, Message
from tracking_core.metrics.scoring import score
from tracking_core.pipeline import Pipeline
from tracking_core.recordings.runs.folder import RunFolder
from tracking_core.recordings.sources import open_recording
from tracking_core.recordings.tables.table import read_tracks
from tracking_core.settings import Settings, load_settings

TURN = 100
"""Frames. In a shorter turn, a quick tracker is mostly timed on caches that the others filled."""
SWARMS, SWARM_FRAMES = (100, 1000, 10_000), 60


class Ours:
    """As stone_soup.Baseline: from each message, already in memory, to its tracks and outlines."""

    def __init__(self, items: Sequence[tuple[str, Message]], settings: Settings) -> None:
        self._items, self._pipeline = items, Pipeline(settings)
        self._pipeline.warm_up(cameras=False)
        self._rows: list[Floats] = []
        self._seconds = 0.0

    def __iter__(self) -> Iterator[float]:
        for item in [*self._items, None]:
            start = process_time()
            frames = self._pipeline.feed(*item) if item else self._pipeline.flush()
            self._seconds += process_time() - start
            for tracks in (frame.tracks for frame in frames):
                stamps = np.full(len(tracks), tracks.stamp)
                self._rows.append(np.column_stack([stamps, tracks.ids, tracks.states[:, :2]]))
                yield tracks.stamp

    @property
    def result(self) -> stone_soup.Result:
        return stone_soup.Result(np.vstack(self._rows), 1e3 * self._seconds / len(self._rows))


def race(rivals: Sequence[Ours | stone_soup.Baseline], frames: int) -> list[stone_soup.Result]:
    steps = [iter(rival) for rival in rivals]
    for _ in range(frames // TURN + 1):
        for own in steps:
            list(islice(own, TURN))
    return [rival.result for rival in rivals]


def beside_stone_soup(rounds: int) -> None:
    print("| Scene | Tracker | ms per frame | Times ours | GOSPA | MOTA | IDF1 | Switches |")
    print("|---|---|---|---|---|---|---|---|")
    for scene, source, preset, cutoff, frames, tuning in (
        ("points100", "detections.csv", "points", 5.0, stone_soup.detections(), stone_soup.POINTS),
        ("crowd", "bag", "people", 0.5, stone_soup.centroids(), stone_soup.CROWD),
    ):
        settings, tunings = load_settings(preset), (tuning, replace(tuning, fixed_step=False))
        with open_recording(DATA / "synthetic" / scene / source, settings) as recording:
            items = list(recording.items)
        times = []
        for _ in range(rounds):
            rivals = [Ours(items, settings), *(stone_soup.Baseline(frames, t) for t in tunings)]
            results = race(rivals, len(frames))
            times.append([result.milliseconds for result in results])
        names = "keepsight", "Stone Soup, fixed step", "Stone Soup, any step"
        for name, result, own in zip(names, results, np.transpose(times), strict=True):
            s = score(table(f"synthetic/{scene}/truth.csv"), result.rows, cutoff)
            ratios = own / np.transpose(times)[0]
            print(
                f"| {scene} | {name} | {np.median(own):.2f} | {np.median(ratios):.1f} "
                f"({ratios.min():.1f} to {ratios.max():.1f}) | {s.gospa:.3f} | {s.mota:.3f} | "
                f"{s.idf1:.3f} | {s.switches} |",
                flush=True,
            )


def by_targets(rounds: int) -> None:
    scenes = [
        [("radar", Detections(t, "odom", points)) for t, _, points in swarm(count, SWARM_FRAMES)]
        for count in SWARMS
    ]
    times, settings = [], load_settings("points")
    for _ in range(rounds):
        results = race([Ours(items, settings) for items in scenes], SWARM_FRAMES)
        times.append([result.milliseconds for result in results])
    print("\n| Targets | ms per frame | Times the first | Tracks at the end |\n|---|---|---|---|")
    for count, result, own in zip(SWARMS, results, np.transpose(times), strict=True):
        ratio, stamps = np.median(own / np.transpose(times)[0]), result.rows[:, 0]
        print(f"| {count} | {np.median(own):.2f} | {ratio:.1f} | {sum(stamps == stamps[-1])} |")


def start_up(scratch: Path, rounds: int) -> None:
    """The bag ends soon after its first track, so the whole run bounds the wait for that."""
    with RunFolder(scratch / "short", Settings(), report=False) as folder:
        for scan, _ in crowd(5.0):
            folder.add_message("scan", scan)
    out = scratch / "tracked"
    track = "track", scratch / "short/bag", "--out", out, "--static-tf", MOUNT
    print("\n| Command | Wall seconds | CPU seconds |\n|---|---|---|")
    for name, command in (("--help", ["--help"]), ("track, 100 scans, to its exit", track)):
        costs = [keepsight(*command) for _ in range(rounds + 1)][1:]
        wall, cpu = np.median([(cost.wall, cost.cpu) for cost in costs], axis=0)
        print(f"| {name} | {wall:.2f} | {cpu:.2f} |", flush=True)
    if not len(read_tracks(out / "tracks.csv")):
        raise RuntimeError("The short bag gave no track.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    rounds = parser.parse_args().rounds
    if have_data():
        beside_stone_soup(rounds)
    by_targets(rounds)
    with tempfile.TemporaryDirectory() as scratch:
        start_up(Path(scratch), rounds)


if __name__ == "__main__":
    main()
