"""keepsight beside Stone Soup and norfair-rs, its cost by the number of targets, and its start-up.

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

from benchmarks.accuracy.laser_data import DATA, have_data, table
from benchmarks.performance import norfair_peer
from benchmarks.performance.speed_scenes import MOUNT, crowd, keepsight, swarm
from benchmarks.scoreboard.peers import clusters, gnn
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
PEERS = "norfair", "stone_soup"
SWARMS, SWARM_FRAMES = (100, 1000, 10_000), 60


class Ours:
    """As gnn.Baseline: from each message, already in memory, to its tracks and outlines."""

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
    def result(self) -> gnn.Result:
        return gnn.Result(np.vstack(self._rows), 1e3 * self._seconds / len(self._rows))


Rival = Ours | gnn.Baseline | norfair_peer.Norfair


def race(rivals: Sequence[Rival], frames: int) -> list[gnn.Result]:
    steps = [iter(rival) for rival in rivals]
    for _ in range(frames // TURN + 1):
        for own in steps:
            list(islice(own, TURN))
    return [rival.result for rival in rivals]


def beside_peers(rounds: int, peers: set[str]) -> None:
    if "norfair" in peers and not norfair_peer.INSTALLED:
        peers = peers - {"norfair"}
        print("No rows for norfair-rs: pip install norfair-rs, on Python 3.12 or later.\n")
    print("| Scene | Tracker | ms per frame | Times ours | GOSPA | MOTA | IDF1 | Switches |")
    print("|---|---|---|---|---|---|---|---|")
    points = gnn.detections(DATA / "synthetic/points100/detections.csv")
    centres = clusters.centres(DATA / "synthetic/crowd/bag")
    people = gnn.for_clusters(centres, "people")
    for scene, source, preset, cutoff, frames, tuning, norfair in (
        ("points100", "detections.csv", "points", 5.0, points, gnn.POINTS, norfair_peer.POINTS),
        ("crowd", "bag", "people", 0.5, centres, people, norfair_peer.CROWD),
    ):
        settings = load_settings(preset)
        with open_recording(DATA / "synthetic" / scene / source, settings) as recording:
            items = list(recording.items)
        times = []
        for _ in range(rounds):
            rivals: dict[str, Rival] = {"keepsight": Ours(items, settings)}
            if "norfair" in peers:
                for name, whole in (("update alone", False), ("arrays in and out", True)):
                    rivals[f"norfair-rs, {name}"] = norfair_peer.Norfair(frames, norfair, whole)
            if "stone_soup" in peers:
                for name, fixed in (("fixed step", True), ("any step", False)):
                    stepped = replace(tuning, fixed_step=fixed)
                    rivals[f"Stone Soup, {name}"] = gnn.Baseline(frames, stepped)
            results = race(list(rivals.values()), len(frames))
            times.append([result.milliseconds for result in results])
        for name, result, own in zip(rivals, results, np.transpose(times), strict=True):
            s = score(table(f"synthetic/{scene}/truth.csv"), result.rows, cutoff)
            ratios = own / np.transpose(times)[0]
            print(
                f"| {scene} | {name} | {np.median(own):.2f} | {np.median(ratios):.3g} "
                f"({ratios.min():.3g} to {ratios.max():.3g}) | {s.gospa:.3f} | {s.mota:.3f} | "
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
    parser.add_argument("--only", choices=PEERS, help="run only the comparison with this peer")
    arguments = parser.parse_args()
    rounds, only = arguments.rounds, arguments.only
    if have_data():
        beside_peers(rounds, {only} if only else set(PEERS))
    if only:
        return
    by_targets(rounds)
    with tempfile.TemporaryDirectory() as scratch:
        start_up(Path(scratch), rounds)


if __name__ == "__main__":
    main()
