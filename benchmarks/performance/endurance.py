"""An hour of a simulated crowd: memory, time per scan, and the health of every covariance."""

import argparse
import resource
from itertools import islice
from time import process_time

import numpy as np

from benchmarks.performance.speed_scenes import MOUNT, PERIOD, crowd
from tracking_core.pipeline import Pipeline
from tracking_core.settings import load_settings

PARTS = 6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60.0)
    minutes = parser.parse_args().minutes
    pipeline = Pipeline(load_settings("people", {"input.static_tf": MOUNT}))
    pipeline.warm_up(cameras=False)
    scans, length = crowd(60.0 * minutes), round(60.0 * minutes / PERIOD / PARTS)
    print("| Minute | Peak memory | ms per scan | People | Tracks | Last id | Least eigenvalue |")
    print("|---|---|---|---|---|---|---|")
    checked = faults = 0
    for part in range(1, PARTS + 1):
        seconds, least, people, tracks = 0.0, np.inf, 0, 0
        for scan, places in islice(scans, length):
            start = process_time()
            pipeline.feed("scan", scan)
            seconds += process_time() - start
            people, tracks = people + len(places), tracks + len(pipeline.tracks)
            # The tracker's own hold the outlines and the tentative tracks too.
            for own in pipeline.tracks.covariances, pipeline._tracker._state.table.covariances:
                lowest = np.linalg.eigvalsh(own)[:, 0]
                skew = np.abs(own - own.transpose(0, 2, 1)).max(axis=(1, 2), initial=0.0)
                checked, faults = checked + len(own), faults + np.sum(~(lowest > skew))
                least = lowest.min(initial=least)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"| {part * minutes / PARTS:g} | {peak:.1f} MB | {1e3 * seconds / length:.2f} | "
            f"{people / length:.1f} | {tracks / length:.1f} | "
            f"{pipeline.tracks.ids.max(initial=0)} | {least:.1e} |",
            flush=True,
        )
    print(f"{faults} of {checked} covariances are not symmetric and positive definite.")
    if faults or pipeline.dropped:
        raise SystemExit(f"Failed. {pipeline.problems or ''}")


if __name__ == "__main__":
    main()
