"""Time and size of the report on a long run: python -m benchmarks.performance.report [HOURS].

The run is made up: 20 targets at 20 Hz, with 300 foreground and 780 scenery points in a scan.
Its video is a texture that slides by.
"""

import resource
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

from tracking_core.datatypes import Clusters, Frame, Observation, Picture, PointKind, Tracks
from tracking_core.report.builder import Report

RATE, TARGETS, EPOCH = 20, 20, 1.7e9
BEAMS = np.linspace(-2.3, 2.3, 1080)
DIRECTIONS = np.column_stack([np.cos(BEAMS), np.sin(BEAMS)])


@dataclass
class Fan:
    ends: np.ndarray
    origin = np.zeros(3)

    def footprint(self):
        return self.ends


def wander(step):
    """Ids, each of which lasts a minute, and states (N, 4)."""
    index = np.arange(TARGETS)
    phase = step / RATE * (0.1 + index / 200) + index
    ids = index + TARGETS * ((step + 60 * index) // (60 * RATE))
    return ids, np.column_stack(
        [8 * np.cos(phase), 6 * np.sin(1.3 * phase), -np.sin(phase), np.cos(1.3 * phase)]
    )


def make_frame(step, rng):
    stamp, (ids, states) = EPOCH + step / RATE, wander(step)
    labels, ones = np.repeat(np.arange(TARGETS), 15), np.ones(TARGETS)
    points = rng.normal(states[labels, :2], 0.1)
    ends = DIRECTIONS * rng.normal(12, 0.02, (len(BEAMS), 1))
    flat = np.ones(len(points))
    seen = Observation(
        stamp, PointKind.CONTOUR, points, flat, flat, flat, Fan(ends), None, ends[300:]
    )
    covariances = np.eye(4) * rng.uniform(1e-3, 2e-3, (TARGETS, 4, 1))
    radii = rng.normal(0.25, 0.02, (TARGETS, 32))
    tracks = Tracks(stamp, ids, ones, states, covariances, radii, radii / 5, ones > 0, stamp * ones)
    return Frame(
        "scan", "odom", seen, Clusters(labels, states[:, :2], covariances[:, :2, :2]), tracks
    )


def measure(title, frames, path):
    report, costs = Report("benchmark"), []
    for frame in frames:
        start = time.thread_time()
        report.add_frame(frame, 1.0)
        costs.append(time.thread_time() - start)
    start = time.process_time()
    report.write(path, {})
    print(
        f"{title}: add_frame {1e3 * np.mean(costs[:500]):.3f} ms before thinning, "
        f"{1e3 * np.mean(costs):.3f} ms overall; "
        f"write {time.process_time() - start:.1f} s; {path.stat().st_size / 1e6:.1f} MB; "
        f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB"
    )


def measure_report(hours, path):
    rng, count = np.random.default_rng(0), round(hours * 3600 * RATE)
    measure(f"report of {count} frames", (make_frame(step, rng) for step in range(count)), path)


def measure_video(count, width, height, path):
    rng = np.random.default_rng(0)
    coarse = rng.integers(0, 256, (45, 120, 3), np.uint8)
    texture = cv2.resize(coarse, (2 * width, height), interpolation=cv2.INTER_CUBIC)
    frame = replace(make_frame(0, rng), boxes=np.zeros((TARGETS, 4)))
    views = (texture[:, step % width :][:, :width] for step in range(count))
    filmed = (replace(frame, picture=Picture(view, np.zeros((1, 1), bool))) for view in views)
    measure(f"video of {count} frames, {width} x {height}", filmed, path)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        hours, page = float(sys.argv[1]) if sys.argv[1:] else 1.0, Path(folder) / "report.html"
        measure_report(hours, page)
        cv2.setNumThreads(1)  # So that this thread's time is all of it.
        measure_video(800, 768, 576, page)
        measure_video(round(hours * 3600 * RATE), 1920, 1080, page)
